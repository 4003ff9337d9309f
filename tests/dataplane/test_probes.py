"""Probes on real packets.

The machine is emulated and may be starved, so no test here bounds a time: those are the work of
tests/southbound/rib/probe, on a simulated clock. A loopback probe comes back within the system
call that sends it, so only that mode is required never to be lost.
"""
import signal

import pytest

from fan import TAIL, TAIL6, customer_of, labels_via, lists, policy, sids_via
from harness import TIMEOUT, lsp_pb2, pcep, wait_for
from network import Traffic
from packets_demo import Demo

# RFC 8231 section 7.3.3.
UNKNOWN_REASON, UNACCEPTABLE_PARAMETERS = 1, 4
QUICK = {"interval": "200ms", "hold_down": "500ms"}


def paths(agent, name):
    info = agent.lsps().get(name)
    return info.lsp.state.paths if info else []


def wait_liveness(agent, name, *states):
    __tracebackhide__ = True
    wait_for(lambda: tuple(path.probe.liveness for path in paths(agent, name)) == states,
             f"the lists of {name} to be {states}")


def test_the_demo(fan, fan_bed):
    Demo(fan, fan_bed).run()


def test_a_silent_failure_moves_traffic_in_every_mode_and_family(fan, fan_bed):
    policies = []
    for mode in ("loopback", "stamp", "sbfd"):
        for plane, via in (("mpls", labels_via), ("srv6", sids_via)):
            for family, endpoint in (("ipv4", {}), ("ipv6", {"endpoint": TAIL6})):
                # Linux takes no packet for ::ffff:127.0.0.1.
                probe = {"mode": mode, "address_endpoint": family == "ipv6", **QUICK}
                policies.append(policy(
                    f"{mode}-{plane}-{family}", len(policies) + 1, probe,
                    lists("main", via(2), preference=200), lists("backup", via(3)), **endpoint))
    ending = policy("ending", 20, {"append_destination": True, **QUICK},
                    lists("main", ["fc00:0:2::", "fc00:0:5::"]), endpoint=TAIL6)
    watched = policy("watched", 21, {"report_only": True, **QUICK}, lists("main", labels_via(2)))
    shared = policy("shared", 22, QUICK, lists("main", labels_via(2), labels_via(4)))
    pce = fan_bed.pce()
    agent = fan_bed.agent(pce, wait=False)
    fan.start_reflectors(fan_bed)
    fan.start_head(fan_bed, *policies, ending, watched, shared)
    for each in policies:
        fan.wait_link(customer_of(each), "a")
    wait_liveness(agent, "ending/main", lsp_pb2.LIVENESS_UP)
    wait_for(lambda: agent.status().probed_paths == 28, "the agent to know of every list")

    fan.impair(2, "loss", "100%")
    for each in policies:
        fan.wait_link(customer_of(each), "b")
        assert pce.wait_lsp(f"{each['name']}/main", oper=pcep.DOWN).lsp_error == UNKNOWN_REASON
    pce.wait_lsp("ending/main", oper=pcep.DOWN)
    wait_liveness(agent, "watched/main", lsp_pb2.LIVENESS_DOWN)
    assert not paths(agent, "watched/main")[0].down
    pce.wait_lsp("watched/main", oper=pcep.ACTIVE)
    wait_liveness(agent, "shared/main", lsp_pb2.LIVENESS_DOWN, lsp_pb2.LIVENESS_UP)
    wait_for(lambda: all(seen and seen.link == "c" for seen in
                         fan.spread(customer_of(shared), 20, patience=0.3)), "one list to serve")
    shown = agent.ctl("show", "policies", "--detail").stdout
    assert "liveness down, loss 100%, down: 3 probes in a row were lost" in shown
    assert agent.status().probed_paths_down >= 15

    fan.impair(2)
    for each in policies:
        fan.wait_link(customer_of(each), "a")


def test_one_dead_next_hop_of_the_first_segment_moves_traffic(fan, fan_bed):
    policies = [policy(name, color, {"mode": mode, **QUICK}, lists("main", main, preference=200),
                       lists("backup", via(4)), endpoint=endpoint)
                for color, (name, mode, main, via, endpoint) in enumerate([
                    ("mpls", "loopback", [16005], labels_via, TAIL),
                    ("sbfd", "sbfd", [16005], labels_via, TAIL),
                    ("srv6", "loopback", [TAIL6], sids_via, TAIL6)], 1)]
    agent = fan_bed.agent(wait=False)
    fan.start_reflectors(fan_bed)
    fan.start_head(fan_bed, *policies)
    agent.wait_ready()
    for n in (2, 3):
        for each in policies:
            wait_liveness(agent, f"{each['name']}/main", lsp_pb2.LIVENESS_UP)
        fan.impair(n, "loss", "100%")
        for each in policies:
            fan.wait_link(customer_of(each), "c")
            wait_liveness(agent, f"{each['name']}/main", lsp_pb2.LIVENESS_DOWN)
        for name in ("mpls/main", "srv6/main"):
            assert paths(agent, name)[0].reason.endswith("lost over 1 of 2 next hops")
        fan.impair(n)


def test_the_delay_difference_is_that_of_the_links(fan, fan_bed):
    for n, delay in ((2, "20ms"), (3, "25ms"), (4, "40ms")):
        fan.impair(n, "delay", delay)
    modes = ("loopback", "stamp")
    # A starved machine holds packets back. With the widest window, one prompt round is enough.
    probe = {**QUICK, "window": 100}
    agent = fan_bed.agent(wait=False)
    fan.start_reflectors(fan_bed)
    fan.start_head(fan_bed, *(
        policy(mode, color, {"mode": mode, **probe}, lists("all", *map(labels_via, (2, 3, 4))))
        for color, mode in enumerate(modes, 1)))

    def measured(name):
        info = agent.lsps().get(name)
        delays = [path.delay_us for path in info.lsp.state.paths] if info else [0, 0]
        return (info and info.delay_difference_us == pytest.approx(20000, rel=0.1)
                and delays[1] - delays[0] == pytest.approx(5000, rel=0.1) and delays)
    agent.wait_ready()
    for mode in modes:
        print(mode, wait_for(lambda: measured(f"{mode}/all"), f"{mode} to measure 20 ms"))


def test_an_update_is_proven_first_and_a_stall_is_no_loss(fan, fan_bed):
    gold = policy("gold", 100, QUICK, lists("main", labels_via(2), delegate=True))
    pce = fan_bed.pce()
    agent = fan_bed.agent(pce, wait=False, timers={"operation_timeout": "120s"})
    rib = fan.start_head(fan_bed, gold)
    plsp_id = pce.wait_lsp("gold/main", oper=pcep.ACTIVE, delegated=True).plsp_id
    fan.impair(3, "loss", "100%")

    with Traffic(fan, customer_of(gold), pause=0.005, patience=TIMEOUT) as traffic:
        answer = pce.ask(pcep.update, plsp_id, labels_via(3))
        assert answer.lsp_error == UNACCEPTABLE_PARAMETERS
        assert "[16003 16005]: no probe has come back" in agent.lsps()["gold/main"].last_error
        assert pce.lsps["gold/main"].labels == labels_via(2)
        assert pce.ask(pcep.update, plsp_id, labels_via(4)).labels == labels_via(4)
        wait_for(lambda: len(traffic.seen) > 1, "traffic on the new path")

        # 400 packets take two seconds or more, which is ten intervals.
        rib.signal(signal.SIGSTOP)
        sent = traffic.seen.total()
        wait_for(lambda: traffic.seen.total() > sent + 400)
        rib.signal(signal.SIGCONT)
        # The first counts to come may be from before the stop, and the next from just after it.
        for _ in range(3):
            answered = agent.status().counters["probe_answered"]
            wait_for(lambda: agent.status().counters["probe_answered"] > answered)
    assert {seen and seen.link for seen in traffic.seen} == {"a", "c"}
    assert agent.status().counters["probe_failures"] == 0
