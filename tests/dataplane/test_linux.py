"""From a PCE's message, through pcc-agent and pcc-rib, to the packets that the kernel sends."""
import os
import struct

import pytest

if not os.environ.get("PCC_IN_GUEST"):
    pytest.skip("tests/dataplane/run runs these in a virtual machine", allow_module_level=True)

from harness import Bed, pcep, wait_for
from network import Network, Seen, Traffic, ip

V4, V6 = "198.51.100.7", "2001:db8:100::7"
DOWN, UP, ACTIVE = pcep.DOWN, pcep.UP, pcep.ACTIVE
STEERING = [{"color": 100, "endpoint": "192.0.2.3",
             "prefixes": ["198.51.100.0/24", "2001:db8:100::/48"]}]
FALLBACK = {"name": "fallback", "segment_lists": [{"segments": [16004, 16003]}]}
PREFERRED = {"name": "main", "preference": 200, "delegate": True,
             "segment_lists": [{"segments": [16002, 16003]}]}


def gold(*candidates, **more):
    return [{"name": "gold", "color": 100, "endpoint": "192.0.2.3",
             "candidate_paths": candidates, **more}]


def multipath(srp_id, plsp_id, paths, setup_type=pcep.SR_MPLS):
    """A PCUpd with a PATH-ATTRIB and an ERO for each (weight, hops)."""
    objects = [pcep.obj(pcep.Class.PATH_ATTRIB, struct.pack("!II", 0, number)
                        + pcep.tlv(61, struct.pack("!I", weight))) + pcep.ero(hops)
               for number, (weight, hops) in enumerate(paths, 1)]
    return pcep.message(pcep.PCUPD, pcep.srp(srp_id, setup_type), pcep.lsp(plsp_id), *objects)


def own_routes():
    return "".join(ip(f"-f {family} route show proto {protocol}")
                   for family in ("inet", "inet6", "mpls") for protocol in (205, 206))


class Router:
    def __init__(self, bed, network):
        self.bed, self.network, self.send = bed, network, network.send

    def start(self, **sections):
        self.pce = self.bed.pce()
        self.agent = self.bed.agent(self.pce, wait=False)
        self.start_rib(**sections)
        self.pce.wait_synced()
        return self.pce

    def start_rib(self, **sections):
        self.sections = {"steering": STEERING, **sections}
        file = self.bed.write("rib.yaml", self.bed.rib_file(**self.sections))
        self.rib = self.bed.start("pcc-rib", "--agent", self.bed.target, "--file", file,
                                  "--dataplane", "linux", file=file)
        self.rib.wait_log(" loaded ")

    def reload(self, **sections):
        self.sections.update(sections)
        loads = self.rib.log.count(" loaded ")
        self.rib.reload(self.bed.rib_file(**self.sections))
        wait_for(lambda: self.rib.log.count(" loaded ") > loads, "the reload")

    def update(self, name, hops, *more):
        return self.pce.ask(pcep.update, self.pce.lsps[name].plsp_id, hops, *more)


@pytest.fixture
def router():
    network = Network()
    with Bed() as bed:
        yield Router(bed, network)
        print(own_routes(), ip("nexthop"))
    network.close()


def test_configured_paths_need_no_agent(router):
    def explicit(*lists):
        return {"name": "only", "segment_lists": [{"segments": each} for each in lists]}

    ip("-f mpls route add 16005 nexthop as 100 via inet 10.0.1.2 dev a0"
       " nexthop as 200 via inet 10.0.2.2 dev b0")
    router.start_rib(policies=gold(explicit([16005, 16003]), binding_sid=30001))
    router.rib.wait_log("RSVP-TE is not advertised")
    both = {Seen("a", (100, 16003)), Seen("b", (200, 16003))}
    assert set(router.network.spread(V4, 40)) == both
    assert set(router.network.spread(V4, 40, label=30001)) == both
    assert router.send(V6).path[1:] == (16003, 2)

    router.reload(policies=gold(explicit([16004]), explicit_null="ipv4"),
                  steering=[{**STEERING[0], "steer_endpoint": True}])
    assert router.send(V4) == router.send("192.0.2.3") == Seen("b", (0,))
    assert router.send(V6) == Seen("b", (2,))
    assert "30001" not in own_routes()

    lists = [("fc00:2::1", "fc00:3::1"), ("fc00:4::1", "fc00:3::1")]
    router.reload(policies=gold(explicit(*lists), binding_sid="fc00:1::b"))
    both = {Seen("a", lists[0]), Seen("b", lists[1])}
    assert set(router.network.spread(V4, 40)) == set(router.network.spread(V6, 40)) == both
    assert set(router.network.spread("fc00:9::1", 40, via_sid="fc00:1::b")) == both

    router.reload(steering=[{**STEERING[0], "prefixes": ["fc00:2::/48", "fc00:4::/48"]}])
    router.rib.wait_log("is itself steered")
    assert own_routes() == ip("nexthop") == ""


def test_packets_carry_the_labels_that_the_pce_sent(router):
    pce = router.start()
    assert router.send(V4, patience=0.2) is None
    report = pce.ask(pcep.initiate, "made", [16002, 16007, 16003], 100)
    assert report.oper == ACTIVE
    assert router.send(V4) == Seen("a", (16002, 16007, 16003))
    assert router.send(V6) == Seen("a", (16002, 16007, 16003, 2))

    with Traffic(router.network, V4) as traffic:
        wait_for(lambda: traffic.seen)
        assert router.update("made", [16004, 16009, 16003]).oper == ACTIVE
        wait_for(lambda: len(traffic.seen) > 1)
    assert set(traffic.seen) == {Seen("a", (16002, 16007, 16003)), Seen("b", (16009, 16003))}

    assert pce.ask(pcep.remove, report.plsp_id).removed
    assert own_routes() == ip("nexthop") == ""


def test_weights_split_the_flows_and_the_binding_label_swaps(router):
    pce = router.start(policies=gold(PREFERRED, binding_sid=30001))
    assert router.send(V4, label=30001) == Seen("a", (16002, 16003))
    report = pce.ask(multipath, pce.lsps["gold/main"].plsp_id,
                     [(3, [16002, 16005]), (1, [16004, 16006])])
    assert report.oper == ACTIVE
    for how in ({}, {"label": 30001}):
        seen = router.network.spread(V4, **how)
        print(seen)
        assert set(seen) == {Seen("a", (16002, 16005)), Seen("b", (16006,))}
        # Five standard deviations either side of three in four.
        assert 256 <= seen[Seen("a", (16002, 16005))] <= 344


def test_packets_carry_the_srv6_sids_that_the_pce_sent(router):
    srv6 = {**PREFERRED, "segment_lists": [{"segments": ["fc00:2::1", "fc00:3::1"]}]}
    pce = router.start(policies=gold(srv6, binding_sid="fc00:1::b"))
    assert router.send(V6) == Seen("a", ("fc00:2::1", "fc00:3::1"))
    sids = ("fc00:4::1", "fc00:5::1", "fc00:3::d6")
    assert router.update("gold/main", sids, pcep.SRV6).oper == ACTIVE
    assert router.send(V6) == router.send(V4) == Seen("b", sids)
    assert router.send("fc00:9::1", via_sid="fc00:1::b") == Seen("b", sids)

    pce.ask(multipath, pce.lsps["gold/main"].plsp_id,
            [(1, ["fc00:2::1", "fc00:3::1"]), (3, sids)], pcep.SRV6)
    seen = router.network.spread(V6)
    assert set(seen) == {Seen("a", ("fc00:2::1", "fc00:3::1")), Seen("b", sids)}
    assert 256 <= seen[Seen("b", sids)] <= 344

    ip("route del fc00:4::/32")
    wait_for(lambda: "fc00:4::1" not in own_routes(), "the failed list to go")
    assert set(router.network.spread(V6, 20)) == {Seen("a", ("fc00:2::1", "fc00:3::1"))}


def test_a_failure_falls_back_and_a_repair_returns(router):
    pce = router.start(policies=gold(PREFERRED, FALLBACK, drop_upon_invalid=True))

    def expect(main, fallback, seen):
        pce.wait_lsp("gold/main", oper=main)
        pce.wait_lsp("gold/fallback", oper=fallback)
        assert router.send(V4, patience=1) == seen

    ip("link set dev a down")
    expect(DOWN, ACTIVE, Seen("b", (16003,)))
    ip("link set dev a up")
    ip("neighbour replace 10.0.1.2 lladdr 02:00:00:00:01:02 dev a0")
    expect(ACTIVE, UP, Seen("a", (16002, 16003)))
    ip("-f mpls route replace 16002 as 17002 via inet 10.0.2.2 dev b0")
    wait_for(lambda: router.send(V4) == Seen("b", (17002, 16003)), "the IGP's new next hop")
    ip("-f mpls route del 16002")
    expect(DOWN, ACTIVE, Seen("b", (16003,)))

    # With no valid path the traffic is dropped, although the default route would take it.
    ip("route add default via 10.0.1.2")
    ip("-f mpls route del 16004")
    # RFC 9862 section 5.2.3: the path that drops the traffic is reported up.
    expect(UP, DOWN, None)
    router.reload(policies=gold(PREFERRED, FALLBACK))
    expect(DOWN, DOWN, Seen("a", ()))

    router.reload(kernel={"next_hops": [{"label": 16004, "via": "fd00:2::2", "interface": "b0"}]})
    expect(DOWN, ACTIVE, Seen("b", (16004, 16003)))
    ip("route del 198.51.100.0/24")
    wait_for(lambda: router.send(V4) == Seen("b", (16004, 16003)), "the route to be put back")


@pytest.mark.parametrize("program", ["agent", "rib"])
def test_kill_and_restart_under_traffic_loses_no_packet(router, program):
    pce = router.start(policies=gold(FALLBACK), kernel={"restart_hold": "5s"})
    pce.ask(lambda srp_id: pcep.message(
        pcep.PCINITIATE, pcep.srp(srp_id), pcep.lsp(0, name="made"),
        pcep.end_points("192.0.2.1", "192.0.2.3"), pcep.ero([16002, 16008]),
        pcep.policy_association("192.0.2.1", 100, "192.0.2.3", preference=200)))
    with Traffic(router.network, V4) as traffic:
        wait_for(lambda: traffic.seen)
        getattr(router, program).kill()
        getattr(router, program).start()
        if program == "agent":
            pce.wait_synced(2)
        else:
            router.rib.wait_log("the restart hold is over; 0 stale")
        pce.wait_lsp("made", oper=ACTIVE)
        sent = traffic.seen.total()
        wait_for(lambda: traffic.seen.total() > sent + 100)
    assert set(traffic.seen) == {Seen("a", (16002, 16008))}


def test_a_restart_drops_what_nobody_asks_for_and_spares_other_routes(router):
    ip("route add 203.0.113.0/24 via 10.0.1.2 metric 10 proto bgp")
    ip("nexthop add id 7 via 10.0.1.2 dev a0")
    other = {"color": 7, "endpoint": "192.0.2.3", "prefixes": ["203.0.113.0/24"]}
    pce = router.start(policies=gold(PREFERRED, FALLBACK, binding_sid=30001),
                       steering=[*STEERING, other], kernel={"restart_hold": "1s"})
    assert pce.ask(pcep.initiate, "clash", [16004], 7).error
    assert "another program has that route" in router.agent.log + str(router.agent.peer())

    router.update("gold/main", [16002, 16008])
    router.agent.stop()
    router.rib.stop()
    router.bed.write("rib.yaml", router.bed.rib_file(**{**router.sections,
                                                        "policies": gold(FALLBACK)}))
    router.rib.start().wait_log("the restart hold is over; 1 stale")
    assert router.send(V4) == Seen("b", (16003,))
    assert ip("-f mpls route show").count("\n") == 2
    assert router.send("203.0.113.1") == Seen("a", ())
    assert "id 7 " in ip("nexthop")
