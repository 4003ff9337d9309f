"""Probes on real packets. Times are printed and not asserted, as the machine is emulated."""
import signal

import pytest

import zebra_head
from diamond import TO_PLAIN
from fan import TAIL6, customer_of, labels_via, lists, netem, policy, sids_via
from harness import lsp_pb2, pcep, wait_for
from network import Traffic
from packets_demo import Demo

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

    fan.impair(2, "loss", "100%")
    for each in policies:
        fan.wait_link(customer_of(each), "b")
        assert pce.wait_lsp(f"{each['name']}/main", oper=pcep.DOWN).lsp_error
    pce.wait_lsp("ending/main", oper=pcep.DOWN)
    wait_liveness(agent, "watched/main", lsp_pb2.LIVENESS_DOWN)
    assert pce.lsps["watched/main"].oper == pcep.ACTIVE
    wait_liveness(agent, "shared/main", lsp_pb2.LIVENESS_DOWN, lsp_pb2.LIVENESS_UP)
    wait_for(lambda: all(seen and seen.link == "c" for seen in
                         fan.spread(customer_of(shared), 20, patience=0.3)), "one list to serve")
    shown = agent.ctl("show", "policies", "--detail").stdout
    assert "liveness down, loss 100%, down: 3 probes in a row were lost" in shown
    assert agent.status().probed_paths == 28 and agent.status().probed_paths_down >= 15

    fan.impair(2)
    for each in policies:
        fan.wait_link(customer_of(each), "a")


def test_the_delay_difference_is_that_of_the_links(fan, fan_bed):
    for n, delay in ((2, "20ms"), (3, "25ms"), (4, "40ms")):
        fan.impair(n, "delay", delay)
    modes = ("loopback", "stamp")
    agent = fan_bed.agent(wait=False)
    fan.start_reflectors(fan_bed)
    fan.start_head(fan_bed, *(
        policy(mode, color, {"mode": mode, **QUICK}, lists("all", *map(labels_via, (2, 3, 4))))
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

    with Traffic(fan, customer_of(gold), pause=0.005, patience=30) as traffic:
        answer = pce.ask(pcep.update, plsp_id, labels_via(3))
        assert answer.error or answer.lsp_error
        assert "[16003 16005]: no probe has come back" in agent.lsps()["gold/main"].last_error
        assert pce.lsps["gold/main"].labels == labels_via(2)
        assert pce.ask(pcep.update, plsp_id, labels_via(4)).labels == labels_via(4)
        wait_for(lambda: len(traffic.seen) > 1, "traffic on the new path")

        # 400 packets take two seconds or more, which is ten intervals.
        rib.signal(signal.SIGSTOP)
        sent = traffic.seen.total()
        wait_for(lambda: traffic.seen.total() > sent + 400)
        answered = agent.status().counters["probe_answered"]
        rib.signal(signal.SIGCONT)
        wait_for(lambda: agent.status().counters["probe_answered"] > answered + 15)
    assert {seen and seen.link for seen in traffic.seen} == {"a", "c"}
    assert agent.status().counters["probe_failures"] == 0


def test_probes_move_a_policy_in_zebra(head, diamond):
    policy_file = zebra_head.gold(zebra_head.path("main", zebra_head.OVER_B, preference=200),
                                  zebra_head.path("backup", zebra_head.DETOUR), probe=QUICK)
    pce = head.start(policy_file)
    diamond.wait_path(TO_PLAIN, zebra_head.SEEN_OVER_B, label=zebra_head.BINDING)
    netem(diamond.routers[4], "d0", "loss", "100%")
    try:
        diamond.wait_path(TO_PLAIN, zebra_head.SEEN_DETOUR, label=zebra_head.BINDING)
        pce.wait_lsp("gold/main", oper=pcep.DOWN)
    finally:
        netem(diamond.routers[4], "d0")
    diamond.wait_path(TO_PLAIN, zebra_head.SEEN_OVER_B, label=zebra_head.BINDING)
