"""pcc-rib --dataplane linux beside FRR, judged by the packets that reach the diamond's far end."""
import json
import signal

import pytest

from diamond import IGP_DETOUR, IGP_PATH, PLAIN, TO_PLAIN
from harness import pcep, wait_for
from linux_router import FALLBACK, Router, gold, many, own_routes, preferred, routes_of_many_on
from network import Seen, Traffic, ip, ip_batch

# BGP has this prefix too.
STEERING = [{"color": 100, "endpoint": "192.0.2.3", "prefixes": [PLAIN]}]
# Two paths over link a that are not the IGP's, and how their packets leave r1.
THERE_AND_BACK, VIA_R4 = (16003, 16002, 16003), (16003, 16004, 16003)
FIRST_OBJECT = 205 << 24
# RFC 9604 section 4, and its flag R.
TE_PATH_BINDING_TLV, REMOVED = 55, 0x80


@pytest.fixture
def router(diamond, head_bed):
    return Router(head_bed, diamond, STEERING)


def objects_of_ours():
    """The next-hop objects in pcc-rib's range of ids, whoever owns them now."""
    return [each for each in json.loads(ip("-json nexthop")) if each["id"] >= FIRST_OBJECT]


def test_a_pces_paths_are_followed_and_handed_back_to_bgp_without_loss(diamond, router):
    pce = router.start()
    with Traffic(diamond, TO_PLAIN, pause=0.002) as traffic:
        wait_for(lambda: traffic.seen)
        made = pce.ask(pcep.initiate, "made", [16004, 16003], 100)
        assert router.send(TO_PLAIN) == Seen("b", (16003,))
        for path in [THERE_AND_BACK, VIA_R4] * 5:
            assert router.update("made", path).oper == pcep.ACTIVE
            assert router.send(TO_PLAIN) == Seen("a", path)
        wait_for(lambda: "bgp" not in ip(f"route show {PLAIN}"), "zebra to withdraw its route")

        assert pce.ask(pcep.remove, made.plsp_id).removed
        # On a busy machine zebra may need longer than pcc-rib gives it.
        router.rib.signal(signal.SIGSTOP)
        wait_for(lambda: "bgp" in ip(f"route show {PLAIN}"), "zebra's route")
        router.rib.signal(signal.SIGCONT)
        diamond.wait_path(TO_PLAIN, IGP_PATH)
    assert None not in traffic.seen
    assert own_routes() == "" and objects_of_ours() == []


@pytest.mark.parametrize("failure", ["carrier", "shutdown"])
def test_bgp_takes_over_when_an_adjacency_fails_and_keeps_a_prefix_that_is_left_to_it(
        diamond, router, failure):
    router.start_rib(policies=gold(preferred(diamond.adjacency_label("a"), *THERE_AND_BACK)))
    assert router.send(TO_PLAIN) == Seen("a", THERE_AND_BACK)
    wait_for(lambda: "bgp" not in ip(f"route show {PLAIN}"), "zebra to withdraw its route")
    try:
        diamond.fail("a") if failure == "carrier" else ip("link set a0 down")
        diamond.wait_path(TO_PLAIN, IGP_DETOUR)
        router.reload(policies=[])
    finally:
        ip("link set a0 up")
        diamond.repair("a")
    # zebra must not believe again in a route that the kernel dropped without a message.
    diamond.wait_path(TO_PLAIN, IGP_PATH)
    assert "kernel" not in json.dumps(diamond.head.show("zebra", f"ip route {PLAIN}"))


def test_many_policies_fall_back_and_return_and_the_clean_up_leaves_bgp(diamond, router):
    count = 200
    others = many(count, preferred(diamond.adjacency_label("b"), 16003), preferred(16002, 16003)
                  | {"name": "second", "preference": 100})
    router.start_rib(policies=gold(FALLBACK) + others["policies"],
                     steering=STEERING + others["steering"])
    assert routes_of_many_on("b0") == count
    diamond.fail("b")
    wait_for(lambda: routes_of_many_on("a0") == count, "every policy to fall back")
    diamond.repair("b")
    diamond.wait_path(TO_PLAIN, Seen("b", (16003,)))
    assert objects_of_ours() == []

    router.rib.stop()
    # As the manual says.
    for family in ("inet", "inet6", "mpls"):
        ip_batch("route flush proto 205\nroute flush proto 206\n", "-f", family)
    diamond.wait_path(TO_PLAIN, IGP_PATH)


def test_a_policy_returns_after_frr_restarts_and_stays_while_pcc_rib_does(diamond, router):
    pce = router.start(policies=gold(preferred(*THERE_AND_BACK), binding_sid=30001))
    router.update("gold/main", VIA_R4)
    diamond.head.stop()
    pce.wait_lsp("gold/main", oper=pcep.DOWN)
    diamond.head.start()
    diamond.wait_path(TO_PLAIN, Seen("a", VIA_R4))
    diamond.wait_path(TO_PLAIN, Seen("a", VIA_R4), label=30001)

    with Traffic(diamond, TO_PLAIN, pause=0.002) as traffic:
        router.rib.kill()
        router.rib.start()
        wait_for(lambda: router.rib.log.count("connected to the agent") == 2)
        assert router.update("gold/main", THERE_AND_BACK).oper == pcep.ACTIVE
    assert None not in traffic.seen and IGP_PATH not in traffic.seen


def test_a_binding_label_in_the_srlb_draws_a_warning_and_yields_to_isisd(diamond, router):
    label = diamond.adjacency_label("b")
    diamond.fail("b")
    wait_for(lambda: label not in diamond.labels(), "isisd to give up the label")
    pce = router.start(policies=gold(preferred(*THERE_AND_BACK), binding_sid=label))
    router.rib.wait_log(f"binding label {label} is inside the SRLB")
    assert router.send(TO_PLAIN, label=label) == Seen("a", THERE_AND_BACK)

    diamond.repair("b")
    assert diamond.adjacency_label("b") == label
    # RFC 9256 section 6.2: an alert, and the policy stays valid without its binding SID.
    router.rib.wait_log(f"goes without a binding SID: binding SID {label} is not available")
    wait_for(lambda: TE_PATH_BINDING_TLV not in pce.lsps["gold/main"].tlvs
             or pce.lsps["gold/main"].tlvs[TE_PATH_BINDING_TLV][1] & REMOVED, "the PCE to be told")
    assert pce.lsps["gold/main"].oper == pcep.ACTIVE and "is down" not in router.rib.log
    assert router.send(TO_PLAIN) == Seen("a", THERE_AND_BACK)
    diamond.wait_path(TO_PLAIN, Seen("b", (16003,)), label=(label, 16003))


def test_an_upgrade_takes_over_routes_on_next_hop_objects_without_loss(diamond, router):
    # What release 7cc11c6 leaves in the kernel for this policy, and for one that is gone.
    member = "via 10.0.1.2 dev a0 onlink proto 205"
    ip_batch(f"""
        nexthop add id {FIRST_OBJECT + 1} encap mpls 16003/16002/16003 {member}
        nexthop add id {FIRST_OBJECT + 2} encap mpls 16003/16004/16003 {member}
        nexthop add id {FIRST_OBJECT + 3} group {FIRST_OBJECT + 1}/{FIRST_OBJECT + 2} proto 205
        route add {PLAIN} nhid {FIRST_OBJECT + 3} proto 205 metric 10
        nexthop add id {FIRST_OBJECT + 4} encap mpls 16003 via 10.0.1.2 dev a0 onlink proto 206
        route add 100.0.0.0/24 nhid {FIRST_OBJECT + 4} proto 206 metric 10
        nexthop add id {FIRST_OBJECT + 5} encap mpls 16004 {member}
        nexthop del id {FIRST_OBJECT + 5}
        """)
    wait_for(lambda: len(objects_of_ours()) == 5, "zebra to copy the object that was deleted")
    ip("-f mpls route add 30001 proto 205 nexthop as 16003/16002/16003 via inet 10.0.1.2 dev a0"
       " nexthop as 16003/16004/16003 via inet 10.0.1.2 dev a0")
    both = {"name": "both", "segment_lists": [{"segments": THERE_AND_BACK}, {"segments": VIA_R4}]}
    wait_for(lambda: "bgp" not in ip(f"route show {PLAIN}"), "zebra to withdraw its route")
    with Traffic(diamond, TO_PLAIN, pause=0.002) as steered, \
            Traffic(diamond, TO_PLAIN, pause=0.002, label=30001) as bound:
        wait_for(lambda: steered.seen and bound.seen)
        router.start_rib(policies=gold(both, binding_sid=30001), kernel={"restart_hold": "0s"})
        router.rib.wait_log("the restart hold is over; 1 stale")
    assert set(steered.seen + bound.seen) <= {Seen("a", THERE_AND_BACK), Seen("a", VIA_R4)}
    assert "nhid" not in own_routes() and "100.0.0.0" not in own_routes()
    router.rib.wait_log("5 unused next-hop objects of an earlier release stay until zebra stops")
    assert [each["protocol"] for each in objects_of_ours()] == ["205"] * 3 + ["206", "zebra"]
    diamond.head.stop()
    wait_for(lambda: objects_of_ours() == [], "the objects to be deleted")
    diamond.head.start()
    assert objects_of_ours() == []
