"""Kinds of fault that users of other PCCs have met. Byte order is checked in test_wire.py."""
import socket
import struct

import pytest

from harness import admin_pb2, free_port, lsp_pb2, pcep, rib_pb2, sr_lsp, wait_for
from harness.pcep import Class


def test_open_lists_sr_with_its_sub_tlv(trio):
    setup_types = trio[0].messages[0].first(Class.OPEN).tlvs[34]
    assert pcep.SR_MPLS in setup_types[4:4 + setup_types[3]]
    assert pcep.parse_tlvs(setup_types[8:])[26][3] == 10


def test_the_old_top_level_sr_capability_is_understood(bed):
    tlvs = pcep.tlv(16, struct.pack("!I", 5)) + pcep.tlv(26, bytes([0, 0, 0, 10]))
    pce, _, _ = bed.trio(pce=bed.pce(open=pcep.open_message(tlvs=tlvs)))
    assert pce.ask(pcep.initiate, "a", [16001]).labels == [16001]


def test_an_update_for_an_unknown_lsp_is_refused_and_the_session_goes_on(bed):
    pce, _, _ = bed.trio([sr_lsp("a", [16001], delegate=True)])
    assert pce.ask(pcep.update, 4242, [16002]).error == (19, 3)
    assert pce.ask(pcep.update, pce.lsps["a"].plsp_id, [16002]).labels == [16002]
    assert len(pce.sessions) == 1


def test_a_long_segment_list_is_taken_whole_or_refused(bed):
    pce, _, rib = bed.trio([sr_lsp("a", [16001], delegate=True)])
    rib.announce(sr_mpls={"msd": 255})
    pce.wait_message(pcep.PCNTF)
    labels = list(range(16000, 16255))
    assert pce.ask(pcep.update, pce.lsps["a"].plsp_id, labels).labels == labels
    assert pce.ask(pcep.update, pce.lsps["a"].plsp_id, labels + [17000]).error == (10, 3)
    assert rib.labels("a") == labels


def test_what_a_pce_created_is_reported_in_sync_and_still_its_own(trio):
    pce, _, rib = trio
    plsp_id = pce.ask(pcep.initiate, "made", [16001], color=5).plsp_id
    pce.drop()
    report = pce.wait_synced(2).lsps["made"]
    assert (report.plsp_id, report.sync, report.created, report.delegated) == (
        plsp_id, True, True, True)
    assert pce.ask(pcep.remove, plsp_id).removed
    assert not rib.lsps and not pce.requests


def test_a_request_for_an_lsp_carries_the_lsp_object(bed):
    pce, agent, _ = bed.trio([sr_lsp("a")])
    assert pce.wait_request().plsp_id == agent.lsps()["a"].plsp_id


def test_an_orphan_can_be_adopted(bed):
    owner, heir = bed.pce(), bed.pce()
    agent = bed.agent(owner, heir, timers={"redelegation": 0, "state_timeout": "infinite"})
    rib = bed.rib()
    owner.wait_synced()
    plsp_id = owner.ask(pcep.initiate, "made", [16001], color=5).plsp_id
    heir.wait_lsp("made", delegated=False)
    owner.stop()
    wait_for(lambda: agent.lsps()["made"].delegated_to != owner.name, "the delegation to end")
    assert heir.ask(pcep.adopt, plsp_id).delegated
    assert heir.ask(pcep.update, plsp_id, [16002]).labels == [16002] == rib.labels("made")


def test_no_colour_is_invented(bed):
    pce, _, rib = bed.trio(pce=bed.pce(open=pcep.open_message(associations=())))
    report = pce.ask(pcep.initiate, "plain", [16001])
    assert not rib.lsps["plain"].HasField("color")
    assert not report.all(Class.ASSOCIATION) and 67 not in report.tlvs


def test_no_path_is_an_answer_and_silence_is_not(bed):
    pce, agent, rib = bed.trio([sr_lsp("refused")], timers={
        "request_timeout": "2s", "retry": "10ms", "max_retry": "20ms"})
    pce.send(pcep.reply(pce.wait_request()))
    rib.put(sr_lsp("ignored"))
    first, second = pce.wait_request(1), pce.wait_request(2)
    assert first.plsp_id == second.plsp_id == agent.lsps()["ignored"].plsp_id
    assert first.request_id != second.request_id
    cancellation = pce.wait_message(pcep.PCNTF)
    assert (cancellation.notification, cancellation.request_id) == ((1, 1), first.request_id)
    assert rib.statuses["refused"].reason


def test_a_change_of_preferred_pce_repeats_no_sync(bed):
    first, second = bed.pce(), bed.pce()
    agent = bed.agent(first, second, delegation={"revertive": True})
    bed.rib([sr_lsp("a", [16001], delegate=True), sr_lsp("b", [16002])])
    first.wait_lsp("a", delegated=True)
    second.wait_synced()
    second.wait_lsp("a", delegated=False)
    before = len(second.reports)
    agent.reload({**agent.config, "pces": [first.entry(), second.entry(precedence=1)]})
    second.wait_lsp("a", delegated=True)
    first.wait_lsp("a", delegated=False)
    second.round_trip()
    assert [(report.name, report.sync) for report in second.reports[before:]] == [("a", False)]
    assert len(first.sessions) == len(second.sessions) == 1


@pytest.mark.scale
def test_churn_leaks_neither_memory_nor_room(bed):
    pce, agent, rib = bed.trio(limits={"lsps": 1000})

    def cycle(number):
        ids = range(10000 * number + 1, 10000 * number + 1001)
        pce.send(b"".join(pcep.initiate(each, f"lsp-{each}", [16001], color=each) for each in ids))
        plsp_ids = [pce.wait_answer(each).plsp_id for each in ids]
        pce.send(b"".join(pcep.remove(each + 5000, plsp) for each, plsp in zip(ids, plsp_ids)))
        assert all(pce.wait_answer(each + 5000).removed for each in ids)
        return agent.resident_bytes()

    sizes = [cycle(number) for number in range(60)]
    assert sizes[-1] - sizes[19] < 4 << 20, sizes
    assert agent.status().lsps == 0 and not rib.lsps


def test_short_writes_resume_where_they_stopped(trio):
    pce, agent, rib = trio
    pce.reading.clear()
    while not agent.peer().unsent_bytes:
        rib.put(*(sr_lsp(f"{len(rib.lsps) + each:0999}", [16001]) for each in range(200)))
    pce.reading.set()
    wait_for(lambda: pce.lsps.keys() == rib.lsps.keys(), "every report")


def test_split_and_joined_reads(trio):
    pce, agent, _ = trio
    for byte in pcep.initiate(1, "split", [16001], color=1):
        pce.send(bytes([byte]))
        agent.status()  # Lets the agent read this byte by itself.
    pce.send(b"".join(pcep.initiate(n, f"joined-{n}", [16001], color=n) for n in (2, 3)))
    assert [pce.wait_answer(each).name for each in (1, 2, 3)] == ["split", "joined-2", "joined-3"]


def test_an_empty_ero_is_accepted(bed):
    pce, _, rib = bed.trio([sr_lsp("a", [16001], delegate=True)])
    # The first accepts the delegation (RFC 8231 section 5.7.1); a later one withdraws the route.
    assert pce.ask(pcep.update, pce.lsps["a"].plsp_id, []).labels == [16001]
    report = pce.ask(pcep.update, pce.lsps["a"].plsp_id, [])
    assert (report.kind, report.oper, rib.labels("a")) == (pcep.PCRPT, pcep.DOWN, [])


def test_up_is_reported_only_when_the_rib_says_so(trio):
    pce, _, rib = trio
    rib.handler = lambda operation: None
    pce.send(pcep.initiate(1, "a", [16001], color=1))
    operation = wait_for(lambda: rib.operations, "an operation")[0]
    pce.round_trip()
    assert not pce.reports
    rib.send(results={"results": [rib_pb2.Result(id=operation.id, state={
        "oper": lsp_pb2.OPER_STATE_DOWN, "error": lsp_pb2.LSP_ERROR_SID_VERIFICATION,
        "paths": operation.create.route.paths})]})
    report = pce.wait_answer(1)
    assert (report.oper, report.lsp_error) == (pcep.DOWN, 10)


def test_a_policy_falls_back_when_its_first_hop_fails(bed):
    policies = [{"name": "p", "color": 1, "endpoint": "192.0.2.3", "candidate_paths": [
        {"name": "best", "preference": 200, "segment_lists": [{"segments": [16002, 16003]}]},
        {"name": "spare", "preference": 100, "segment_lists": [{"segments": [16004, 16003]}]}]}]
    pce = bed.pce()
    agent, rib = bed.agent(pce), bed.pcc_rib(policies=policies)
    pce.wait_lsp("p/best", oper=pcep.ACTIVE)
    rib.reload(bed.rib_file(policies=policies, memory={"unreachable": [16002]}))
    pce.wait_lsp("p/best", oper=pcep.DOWN)
    pce.wait_lsp("p/spare", oper=pcep.ACTIVE)
    assert "16002" in agent.lsps()["p/best"].lsp.state.reason


def test_a_connection_to_itself_is_not_a_session(bed):
    port = free_port()
    agent = bed.agent({"address": "127.0.0.1", "port": port, "source_address": "127.0.0.1",
                       "source_port": port})
    bed.rib()
    wait_for(lambda: "ourselves" in agent.peer().reason, "the reason")
    assert agent.peer().state != admin_pb2.SESSION_STATE_UP


def test_whatever_is_down_says_why(bed):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        agent = bed.agent(bed.pce().entry(source_address="127.0.0.1",
                                          source_port=taken.getsockname()[1]))
        bed.rib([sr_lsp("a")])
        wait_for(lambda: "already in use" in agent.ctl("show", "peers").stdout, "the reason")
        assert "PCE" in agent.lsps()["a"].lsp.state.reason


def test_the_last_error_is_specific_and_kept_in_words(bed):
    pce, agent, _ = bed.trio([sr_lsp("a", [16001], delegate=True)])
    assert pce.ask(pcep.update, pce.lsps["a"].plsp_id, [16002, 3]).error == (10, 2)
    assert "label" in agent.peer().last_error_sent.lower()
    assert "label" in agent.lsps()["a"].last_error.lower()


def test_reload_unsets_an_option_and_resets_only_that_session(bed):
    changed, untouched = bed.pce(), bed.pce()
    agent = bed.agent(changed.entry(keepalive="10s"), untouched)
    bed.rib()
    assert changed.wait_synced().messages[0].first(Class.OPEN).body[1] == 10
    untouched.wait_synced()
    agent.reload(bed.config(changed, untouched))
    assert changed.wait_synced(2).messages[0].first(Class.OPEN).body[1] == 30
    untouched.round_trip()
    assert len(untouched.sessions) == 1


def test_any_start_order_works(bed):
    pce = bed.pce(listen=False)
    path = {"name": "a", "segment_lists": [{"segments": [16001]}]}
    rib = bed.pcc_rib(
        policies=[{"name": "p", "color": 1, "endpoint": "192.0.2.3", "candidate_paths": [path]}])
    rib.wait_log(bed.target)
    agent = bed.agent(pce)
    wait_for(lambda: "refused" in agent.peer().reason, "a failed attempt")
    pce.start()
    assert pce.wait_synced().lsps["p/a"].labels == [16001]
