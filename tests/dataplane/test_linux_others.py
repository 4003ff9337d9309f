"""What the Linux data plane makes of routes that an earlier process or another program left."""
import pytest

from harness import pcep, wait_for
from linux_router import FALLBACK, PREFERRED, PREFIXES, V4, V6, gold, own_routes, preferred
from network import Seen, ip, ip_batch

HOLD = {"restart_hold": "1h"}


def restart(router, meanwhile=""):
    loads = router.rib.log.count(" loaded ")
    router.rib.stop()
    ip_batch(meanwhile)
    router.rib.start()
    wait_for(lambda: router.rib.log.count(" loaded ") > loads, "the restart")


def catch_up():
    """Returns when pcc-rib has acted on all earlier events, as it puts back a deleted route."""
    ip("-f mpls route del 30002")
    wait_for(lambda: "30002" in own_routes(), "the label to be put back")


SILVER = {**gold(FALLBACK)[0], "name": "silver", "color": 200, "binding_sid": 30002}


@pytest.mark.parametrize("drop", [False, True])
def test_a_restart_does_not_hold_the_routes_of_a_policy_that_is_down(router, drop):
    router.start_rib(policies=gold(PREFERRED, binding_sid=30001, drop_upon_invalid=drop),
                     kernel=HOLD)
    router.rib.stop()
    ip("-f mpls route del 16002")
    router.rib.start()
    wait_for(lambda: "16003" not in own_routes(), "the routes to go")
    assert own_routes().count("blackhole") == (2 if drop else 0)


def test_a_restart_holds_a_pces_route_while_the_configured_path_is_down(router):
    router.start(policies=[*gold(preferred(16009)), SILVER], kernel=HOLD)
    router.update("gold/main", [16002, 16008])
    router.agent.stop()
    restart(router)
    catch_up()
    assert router.send(V4) == Seen("a", (16002, 16008))


def test_a_link_loses_only_its_ipv4_routes_and_only_with_its_last_address(router):
    router.start(policies=[*gold(PREFERRED, FALLBACK, binding_sid=30001), SILVER], kernel=HOLD)
    router.update("gold/main", [16002, 16008])
    router.agent.stop()
    restart(router, "address add 10.0.8.1/24 dev a0\n")
    held = Seen("a", (16002, 16008))
    ip_batch("address add 10.0.9.1/24 dev a0\naddress del 10.0.9.1/24 dev a0\n"
             "address del 10.0.1.1/24 dev a0\n")
    catch_up()
    assert router.send(V4) == router.send(V4, label=30001) == held

    ip("address del 10.0.8.1/24 dev a0")
    wait_for(lambda: "16002/16003" in ip(f"route show {PREFIXES[0]}"), "the configured path")
    catch_up()
    assert "16008" in ip(f"-6 route show {PREFIXES[1]}") and "16008" in ip("-f mpls route show")


@pytest.mark.parametrize("running", [True, False])
def test_a_route_that_is_put_ahead_of_ours_is_not_overwritten(router, running):
    pce = router.start(policies=gold(PREFERRED), kernel=HOLD)
    command = f"route prepend {PREFIXES[0]} via 10.0.2.2 metric 10 proto static\n"
    restart(router, command) if not running else ip_batch(command)
    pce.wait_lsp("gold/main", oper=pcep.DOWN)
    wait_for(lambda: own_routes() == "", "our routes to go")
    # This fails if the route is gone.
    ip(f"route del {PREFIXES[0]} proto static")
    pce.wait_lsp("gold/main", oper=pcep.ACTIVE)
    assert router.send(V4).path[:2] == (16002, 16003)


def test_a_route_behind_ours_and_a_leg_that_is_joined_to_ours_stay(router):
    pce = router.start(policies=gold(PREFERRED), kernel=HOLD)
    ip(f"route append {PREFIXES[0]} via 10.0.2.2 metric 10 proto static")
    restart(router)
    router.reload(policies=gold(preferred(16002, 16008)))
    assert router.send(V4) == Seen("a", (16002, 16008))
    assert "static" in ip(f"route show {PREFIXES[0]}")

    ip(f"route append {PREFIXES[1]} via fd00:2::2 metric 10 proto static")
    pce.wait_lsp("gold/main", oper=pcep.DOWN)
    wait_for(lambda: own_routes() == "", "our routes to go")
    assert router.send(V4) == router.send(V6) == Seen("b", ())


def test_a_route_behind_ours_survives_an_outage_and_a_change_of_path(router):
    router.start_rib(policies=[*gold(PREFERRED, FALLBACK), SILVER])
    ip_batch(f"route append {PREFIXES[0]} via 10.0.2.2 metric 10 proto static\n"
             "link set a0 down\n")
    wait_for(lambda: "dev b0" in ip(f"-6 route show {PREFIXES[1]}"), "the IPv6 route to move")
    wait_for(lambda: router.send(V4) == Seen("b", (16003,)), "the fallback")
    assert "static" in ip(f"route show {PREFIXES[0]}")

    ip(f"route append {PREFIXES[1]} dev b0 metric 10 proto static")
    catch_up()
    assert router.send(V6) == Seen("b", (16003, 2))


def test_routes_for_a_tos_or_a_source_do_not_end_the_hold(router):
    router.start(policies=[*gold(PREFERRED), SILVER], kernel=HOLD)
    router.update("gold/main", [16002, 16008])
    router.agent.stop()
    restart(router, f"route add {PREFIXES[0]} tos 0x10 via 10.0.2.2 metric 10\n"
                    f"route add {PREFIXES[1]} from 2001:db8:7::/48 via fd00:2::2 metric 10\n")
    catch_up()
    assert own_routes().count("16008") == 2


def test_a_route_that_goes_with_its_source_address_blocks_no_longer(router):
    ip_batch("address add 10.0.9.1/24 dev b0\n"
             f"route add {PREFIXES[0]} via 10.0.2.2 src 10.0.9.1 metric 10\n")
    pce = router.start(policies=gold(PREFERRED))
    pce.wait_lsp("gold/main", oper=pcep.DOWN)
    ip("address del 10.0.9.1/24 dev b0")
    pce.wait_lsp("gold/main", oper=pcep.ACTIVE)


def test_a_policy_forwards_while_another_program_has_its_srv6_binding_sid(router):
    sids = ("fc00:2::1", "fc00:3::1")
    ip("route add fc00:1::b dev b0 metric 10 proto static")
    router.start_rib(policies=gold(preferred(*sids), binding_sid="fc00:1::b"))
    router.rib.wait_log("goes without a binding SID: binding SID fc00:1::b is not available")
    assert "is down" not in router.rib.log
    wait_for(lambda: router.send(V4) == Seen("a", sids), "the steered traffic")
    ip("route del fc00:1::b proto static")
    wait_for(lambda: "B6.Encaps" in own_routes(), "the binding SID")
