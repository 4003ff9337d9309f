"""From a PCE's message, through pcc-agent and pcc-rib, to the packets that the kernel sends."""
import signal
import socket
import struct

import pytest

from harness import TIMEOUT, pcep, wait_for
from linux_router import (FALLBACK, PREFERRED, STEERING, V4, V6, gold, many, own_routes, preferred,
                          routes_of_many_on)
from network import Seen, Traffic, ip, ip_batch, set_sysctls

DOWN, UP, ACTIVE = pcep.DOWN, pcep.UP, pcep.ACTIVE


def multipath(srp_id, plsp_id, paths, setup_type=pcep.SR_MPLS):
    """A PCUpd with a PATH-ATTRIB and an ERO for each (weight, hops)."""
    objects = [pcep.obj(pcep.Class.PATH_ATTRIB, struct.pack("!II", 0, number)
                        + pcep.tlv(61, struct.pack("!I", weight))) + pcep.ero(hops)
               for number, (weight, hops) in enumerate(paths, 1)]
    return pcep.message(pcep.PCUPD, pcep.srp(srp_id, setup_type), pcep.lsp(plsp_id), *objects)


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
    shown = " ".join(router.agent.ctl("show", "policies", "--detail").stdout.split())
    assert ("Steered: 198.51.100.0/24 2001:db8:100::/48 Binding SID: label=30001"
            " Next hop: 10.0.1.2 on a0, labels 16002 16005, weight 3"
            " Next hop: 10.0.2.2 on b0, labels 16006, weight 1") in shown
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
    ip("nexthop add id 8 via 10.0.1.2 dev a0 proto 206")
    router.rib.start().wait_log("the restart hold is over; 1 stale")
    assert router.send(V4) == Seen("b", (16003,))
    assert ip("-f mpls route show").count("\n") == 2
    assert router.send("203.0.113.1") == Seen("a", ())
    assert "id 7 " in ip("nexthop") and "id 8 " not in ip("nexthop")


def test_a_held_route_gives_way_when_its_link_fails(router):
    router.start(policies=gold(PREFERRED, FALLBACK), kernel={"restart_hold": "1h"})
    router.update("gold/main", [16002, 16008])
    router.agent.stop()
    router.rib.stop()
    router.rib.start()
    wait_for(lambda: router.rib.log.count(" loaded ") == 2)
    assert router.send(V4) == Seen("a", (16002, 16008))
    ip("link set dev a down")
    wait_for(lambda: router.send(V4, patience=0.3) == Seen("b", (16003,)), "the fallback")


def test_routes_that_vanish_without_a_message_are_put_back(router):
    router.start_rib(policies=gold(PREFERRED, binding_sid=30001))
    before = own_routes()

    def unseen(script):
        router.rib.signal(signal.SIGSTOP)
        ip_batch(script)
        assert own_routes() != before
        router.rib.signal(signal.SIGCONT)
        wait_for(lambda: own_routes() == before, "the routes")

    unseen("link set a0 down\nlink set a0 up\n")
    unseen("address del 10.0.1.1/24 dev a0\naddress add 10.0.1.1/24 dev a0\n")
    # Far more notifications than the socket holds come before the one that matters.
    flood = "route add fc00:9::/32 dev b0\nroute del fc00:9::/32 dev b0\n"
    unseen(flood * 15000 + "route del 198.51.100.0/24\n")
    assert "notifications from the kernel were lost" in router.rib.log


def test_a_reload_hands_prefixes_and_labels_to_another_policy_without_loss(router):
    def sections(first, second):
        filler = many(200, FALLBACK)
        return {"policies": [{**gold(PREFERRED)[0], **first}, *filler["policies"],
                             {**gold(FALLBACK)[0], "name": "silver", "color": 200, **second}],
                "steering": [{**STEERING[0], "color": 100 if first else 200}]}

    label = {"binding_sid": 90001}
    router.start_rib(**sections(label, {}))
    for how, first, second in (({}, {}, label), ({}, label, {}), ({"label": 90001}, {}, label)):
        with Traffic(router.network, V4, pause=0.001, **how) as traffic:
            wait_for(lambda: traffic.seen)
            router.reload(**sections(first, second))
            wait_for(lambda: len(traffic.seen) > 1)
        assert set(traffic.seen) == {Seen("a", (16002, 16003)), Seen("b", (16003,))}


def test_another_programs_route_blocks_a_policy_only_while_it_is_there(router):
    pce = router.start(policies=gold(PREFERRED))
    ip("route replace 198.51.100.0/24 via 10.0.2.2 metric 10 proto static")
    pce.wait_lsp("gold/main", oper=DOWN)
    assert router.send(V4) == Seen("b", ()) and own_routes() == ""
    ip("route del 198.51.100.0/24")
    pce.wait_lsp("gold/main", oper=ACTIVE)
    assert router.send(V4) == Seen("a", (16002, 16003))


def test_ipv6_takes_repeated_and_uneven_lists_and_sids_behind_next_hop_objects(router):
    def lists(*each):
        return gold({"name": "only", "segment_lists": [{"segments": one} for one in each]})

    deep = [16002, *range(17000, 17008)]
    router.start_rib(policies=lists([16004], [16004], deep))
    assert set(router.network.spread(V6, 60)) == {Seen("b", (2,)), Seen("a", (*deep, 2))}

    set_sysctls({"ipv4/nexthop_compat_mode": 0})
    ip_batch("nexthop add id 9 via fd00:1::2 dev a0\nroute add fc00:7::/32 nhid 9\n")
    router.reload(policies=lists(["fc00:7::1", "fc00:3::1"]))
    assert router.send(V6) == Seen("a", ("fc00:7::1", "fc00:3::1"))
    ip("nexthop del id 9")
    wait_for(lambda: own_routes() == "", "the policy to go down")


def test_a_first_sid_returns_to_a_route_that_was_passed_over_while_its_link_was_down(router):
    set_sysctls({"ipv6/conf/a0/ignore_routes_with_linkdown": 1})
    ip_batch("route add fc00:2::/31 via fd00:2::2\nlink set dev a down\n")
    wait_for(lambda: "dev b0" in ip("route get fc00:2::1"), "the kernel to notice")
    router.start_rib(policies=gold(preferred("fc00:2::1", "fc00:3::1")))
    for state, link in ("up", "a0"), ("down", "b0"), ("up", "a0"):
        ip(f"link set dev a {state}")
        wait_for(lambda: own_routes().count(f"dev {link}") == 2, f"the routes to take {link}")


def test_the_watchdog_is_fed_in_the_middle_of_a_mass_fail_over(router):
    count = 500
    # sd_notify() waits while the socket is full, so pcc-rib takes a turn for each message read.
    set_sysctls({"unix/max_dgram_qlen": 1})
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(router.bed.folder / "notify"))
        manager.settimeout(TIMEOUT)
        router.start_rib(env={"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "30"},
                         wait=False, **many(count, PREFERRED, FALLBACK))
        while manager.recv(99) != b"READY=1":
            pass
        assert routes_of_many_on("a0") == count
        ip("link set dev a down")
        moved = [0]
        while moved[-1] < count:
            assert manager.recv(99) == b"WATCHDOG=1"
            moved.append(routes_of_many_on("b0"))
        assert len(set(moved)) > 5


def test_a_refused_reload_fails_the_reload_command(router):
    router.start_rib(policies=gold(PREFERRED))
    router.bed.write("rib.yaml",
                     router.bed.rib_file(kernel={"table": 100}, policies=gold(PREFERRED)))
    assert router.bed.run("pcc-rib", "--reload", router.rib.pid).returncode == 1
    router.rib.wait_log("kernel.table and kernel.metric cannot be reloaded")
    assert router.send(V4) == Seen("a", (16002, 16003))
