"""Kills, failover, overload and partition."""
import contextlib
import ctypes
import itertools
import os
import subprocess

import pytest

from harness import ROOT, TIMEOUT, admin_pb2, free_port, pcep, sr_lsp, wait_for

POLICY = {"name": "gold", "color": 100, "endpoint": "192.0.2.3", "candidate_paths": [
    {"name": "a", "delegate": True, "segment_lists": [{"segments": [16001]}]}]}


def program(pce, name):
    """Updates a configured LSP and creates another. Returns their PLSP-IDs."""
    pce.wait_synced()
    plsp_id = pce.wait_lsp(name, delegated=True).plsp_id
    assert pce.ask(pcep.update, plsp_id, [16002]).labels == [16002]
    return {name: plsp_id, "made": pce.ask(pcep.initiate, "made", [16003], color=5).plsp_id}


def wait_rib(agent, state):
    wait_for(lambda: agent.status().rib_state == state, admin_pb2.RibState.Name(state))


def test_an_agent_restart_changes_no_forwarding(bed):
    pce, agent, rib = bed.trio([sr_lsp("a", [16001], delegate=True)])
    plsp_ids = program(pce, "a")
    agent.kill()
    agent.start()
    rib.connect()
    pce.wait_synced(2)
    for name, labels in ("a", [16002]), ("made", [16003]):
        pce.wait_lsp(name, plsp_id=plsp_ids[name], labels=labels, delegated=True, oper=pcep.ACTIVE)
    pce.round_trip()
    assert pce.lsps["made"].created and len(rib.operations) == 2


def test_a_rib_restart_causes_no_report(bed):
    pce = bed.pce()
    agent, rib = bed.agent(pce), bed.pcc_rib(policies=[POLICY])
    plsp_ids = program(pce, "gold/a")
    before = len(pce.reports)
    rib.kill()
    wait_rib(agent, admin_pb2.RIB_STATE_GRACE)
    assert pce.ask(pcep.initiate, "late", [16004], color=6).error == (24, 2)
    rib.start()
    wait_rib(agent, admin_pb2.RIB_STATE_READY)
    wait_for(lambda: not agent.status().pending_operations, "the RIB to be restored")
    assert pce.ask(pcep.update, plsp_ids["made"], [16005]).oper == pcep.ACTIVE
    assert [report.labels for report in pce.reports[before:]] == [[16005]]


def test_lsps_go_down_when_the_rib_stays_away(bed):
    pce, _, rib = bed.trio([sr_lsp("a", [16001])], timers={"rib_grace": "100ms"})
    rib.close()
    pce.wait_lsp("a", oper=pcep.DOWN)
    rib.connect()
    pce.wait_lsp("a", oper=pcep.ACTIVE)


@pytest.mark.parametrize("order", list(itertools.permutations(["agent", "rib", "pce"])),
                         ids="-".join)
def test_each_is_killed_in_turn(bed, order):
    pce = bed.pce()
    agent, rib = bed.agent(pce), bed.pcc_rib(policies=[POLICY])
    plsp_ids = program(pce, "gold/a")
    labels = {"gold/a": [16002], "made": [16003]}
    for step, victim in enumerate(order):
        sessions = len(pce.sessions)
        if victim == "rib":
            rib.kill()
            wait_rib(agent, admin_pb2.RIB_STATE_GRACE)
            rib.start()
            wait_rib(agent, admin_pb2.RIB_STATE_READY)
        else:
            agent.kill() if victim == "agent" else pce.stop()
            agent.start() if victim == "agent" else pce.start()
            pce.wait_synced(sessions + 1)
        for name, plsp_id in plsp_ids.items():
            pce.wait_lsp(name, plsp_id=plsp_id, labels=labels[name], delegated=True)
            labels[name] = [17000 + step]
            assert pce.ask(pcep.update, plsp_id, labels[name]).oper == pcep.ACTIVE


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))), ids=str)
def test_all_are_killed_and_return_in_any_order(bed, order):
    pce = bed.pce()
    agent, rib = bed.agent(pce), bed.pcc_rib(policies=[POLICY])
    program(pce, "gold/a")
    agent.kill()
    rib.kill()
    pce.stop()
    for index in order:
        (agent, rib, pce)[index].start()
    # The memory data plane has lost the PCE's paths too, and the PCE must be told so.
    session = pce.wait_synced(2)
    assert {name: report.labels for name, report in session.lsps.items()} == {"gold/a": [16001]}
    program(pce, "gold/a")


def test_failover_moves_the_delegation_and_keeps_the_path(bed):
    first, second = bed.pce(), bed.pce()
    bed.agent(first, second, timers={"redelegation": "100ms"})
    rib = bed.rib([sr_lsp("a", [16001], delegate=True)])
    holder, other = wait_for(lambda: next((pair for pair in ((first, second), (second, first))
                                           if pair[0].wait_lsp("a").delegated), None), "a holder")
    plsp_id = holder.ask(pcep.update, holder.lsps["a"].plsp_id, [16002]).plsp_id
    other.wait_lsp("a", labels=[16002], delegated=False)
    assert other.ask(pcep.update, plsp_id, [16009]).error == (19, 1)
    holder.stop()
    other.wait_lsp("a", labels=[16002], delegated=True, oper=pcep.ACTIVE)
    assert len(rib.operations) == 1
    assert other.ask(pcep.update, plsp_id, [16003]).labels == rib.labels("a") == [16003]


def test_a_killed_pce_process_hands_over_the_path_that_it_computed(bed):
    port, backup = free_port(), bed.pce(listen=False)
    lab = bed.start("pcc-lab-pce", "--topology", ROOT / "deploy/examples/demo/topology.yaml",
                    "--port", port, "--control", bed.folder / "fifo")
    bed.agent({"address": "127.0.0.1", "port": port}, backup, timers={"redelegation": "100ms"})
    rib = bed.rib([sr_lsp("a", delegate=True)])
    labels = wait_for(lambda: rib.labels("a"), "a computed path")
    backup.start()
    backup.wait_lsp("a", labels=labels, delegated=False)
    lab.kill()
    backup.wait_lsp("a", labels=labels, delegated=True, oper=pcep.ACTIVE)
    assert rib.labels("a") == labels and not backup.requests


def test_the_state_timeout_drops_what_a_dead_pce_supplied(bed):
    pce, _, rib = bed.trio([sr_lsp("a", [16001], delegate=True)],
                           timers={"redelegation": "50ms", "state_timeout": "100ms"})
    program(pce, "a")
    pce.stop()
    wait_for(lambda: list(rib.lsps) == ["a"] and rib.labels("a") == [16001], "the state timeout")


@pytest.mark.scale
def test_a_burst_of_100000_initiations_is_answered_in_full(bed):
    pce = bed.pce()
    agent, _ = bed.agent(pce), bed.pcc_rib()
    pce.wait_synced()
    ids = range(1, 100001)
    pce.send(b"".join(pcep.initiate(each, f"lsp-{each}", [16001], color=each) for each in ids))
    wait_for(lambda: len(pce.answers) == len(ids), "every answer", 5 * TIMEOUT)
    assert not pce.of_kind(pcep.PCERR) and len(pce.sessions) == 1
    assert all(pce.answers[each].oper == pcep.ACTIVE for each in ids)
    assert agent.status().lsps_initiated_up == len(ids)


@pytest.mark.scale
def test_a_pce_that_stops_reading_costs_bounded_memory_and_delays_no_one(bed):
    stalled, healthy = bed.pce(), bed.pce()
    agent = bed.agent(stalled, healthy.entry(keepalive="1s"))
    lsps = [sr_lsp(f"{each:0500}", [16000]) for each in range(1000)]
    rib = bed.rib(lsps)
    stalled.wait_synced().reading.clear()
    healthy.wait_synced()
    sizes = []
    for label in range(16001, 16081):
        for lsp in lsps:
            lsp.state.paths[0].segments[0].label = label
        rib.put(*lsps)
        healthy.wait_lsp(lsps[-1].name, labels=[label])
        sizes.append(agent.resident_bytes())
    keepalives = len(healthy.of_kind(pcep.KEEPALIVE))
    healthy.wait_message(pcep.KEEPALIVE, keepalives + 1)
    # The last 60 rounds alone are over 30 MiB of reports.
    assert sizes[-1] - sizes[19] < 8 << 20, sizes
    assert agent.peer(stalled.name).pending_reports <= len(lsps)
    stalled.reading.set()
    for lsp in lsps:
        stalled.wait_lsp(lsp.name, labels=[16080])
    assert len(stalled.sessions) == len(healthy.sessions) == 1


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


@pytest.fixture
def namespaces():
    """Two network namespaces, 192.0.2.1 and 192.0.2.2, joined by a link named `wire`."""
    names = [f"pcc-{os.getpid()}-{side}" for side in ("router", "pce")]
    with contextlib.ExitStack() as stack:
        for name in names:
            if subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode:
                pytest.skip("network namespaces need root")
            stack.callback(ip, f"netns delete {name}")
        ip(f"-n {names[0]} link add wire type veth peer name wire netns {names[1]}")
        for host, name in enumerate(names, 1):
            ip(f"-n {name} address add 192.0.2.{host}/24 dev wire")
            ip(f"-n {name} link set wire up")
            ip(f"-n {name} link set lo up")
        yield names


@contextlib.contextmanager
def inside(namespace):
    libc = ctypes.CDLL(None)
    with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{namespace}") as away:
        assert libc.setns(away.fileno(), 0) == 0
        try:
            yield
        finally:
            assert libc.setns(home.fileno(), 0) == 0


def test_a_silent_partition_is_found_by_the_dead_timer(namespaces, bed):
    router, far = namespaces
    with inside(far):
        remote = bed.pce(address="192.0.2.2", open=pcep.open_message(keepalive=1, dead_timer=4))
    with inside(router):
        backup = bed.pce(listen=False)
    agent = bed.agent(remote.entry(keepalive="1s"), backup, prefix=["ip", "netns", "exec", router],
                      timers={"redelegation": "100ms"})
    rib = bed.rib([sr_lsp("a", [16001], delegate=True)])
    program(remote, "a")
    backup.start()
    backup.wait_lsp("a", delegated=False)

    # Frames for a link address that nobody has are lost without a word.
    sides = [(router, "192.0.2.2"), (far, "192.0.2.1")]
    for name, peer in sides:
        ip(f"-n {name} neighbour replace {peer} dev wire lladdr 02:00:00:00:00:01 nud permanent")
    backup.wait_lsp("a", delegated=True, labels=[16002])
    agent.wait_log("(?i)dead ?timer")

    for name, peer in sides:
        ip(f"-n {name} neighbour delete {peer} dev wire")
    assert remote.wait_synced(2).lsps["made"].labels == [16003]
    assert len(rib.operations) == 2
