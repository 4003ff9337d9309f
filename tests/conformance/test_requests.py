"""Path requests, and what the agent makes of their answers (RFC 5440)."""
import struct

import grpc
import pytest

from harness import compute_pb2, pcep, wait_for
from harness.pcep import ACTIVE, DOWN, RSVP_TE, SR_MPLS, SRV6, Class, ero, message, obj, tlv
from lab import close_reasons, dynamic, errors, rsvp_te, settle, sr, srv6, state, table
from objects import (BOUND, COMPUTED, DELAY, ENDPOINT, HEADEND, SID_DEPTH, TE, classes_of,
                     groups_of, metric, metrics_of, opening, path_attrib, u32)

UNROUTED = {"dynamic": True, "delegate": False, "state": state(oper="DOWN")}


def rp(request_id, mandatory=True, setup_type=SR_MPLS):
    return obj(Class.RP, u32(0) + u32(request_id) + tlv(28, u32(setup_type)), mandatory=mandatory)


def test_a_request_has_its_objects_in_order(lab):
    request = lab.start(dynamic(constraints={
        "optimize": "METRIC_TYPE_TE", "max_delay_us": 900, "bandwidth_bps": 8e6, "exclude_any": 1,
        "include": [{"address": "10.0.0.1"}]})).wait_request()
    assert [each for each in classes_of(request) if each != Class.ASSOCIATION] == [
        Class.RP, Class.END_POINTS, Class.LSP, Class.LSPA, Class.BANDWIDTH, Class.METRIC,
        Class.METRIC, Class.IRO]
    ends = request.first(Class.END_POINTS)
    assert ends.body == pcep.packed(HEADEND) + pcep.packed(ENDPOINT)
    assert request.first(Class.RP).mandatory and ends.mandatory
    assert request.first(Class.RP).body[:4] == bytes(4), "no priority, and no flag"
    assert request.first(Class.BANDWIDTH).body == struct.pack("!f", 1e6)
    assert [(kind, flags & BOUND, value) for kind, flags, value in metrics_of(request)] == [
        (TE, 0, 0), (DELAY, BOUND, 900)]


@table("lsp, setup_type", {
    "sr": (dynamic(), SR_MPLS),
    "srv6": (srv6(**UNROUTED), SRV6),
    "rsvp-te": (rsvp_te(**UNROUTED), RSVP_TE),
})
def test_a_request_names_its_setup_type(lab, lsp, setup_type):
    tlvs = lab.start(lsp).wait_request().first(Class.RP).tlvs
    assert tlvs.get(28, u32(RSVP_TE)) == u32(setup_type)


def test_each_request_has_its_own_id(lab):
    pce = lab.start(dynamic("a"), dynamic("b", color=2))
    computation = lab.compute({}, {})
    pce.wait_request(3)
    computation.cancel()
    assert len({request.request_id for request in pce.requests} - {0}) == 4


def test_a_reoptimisation_has_the_route_and_the_bandwidth_in_use(lab):
    pce = lab.start(dynamic(constraints={"bandwidth_bps": 8e6}))
    lab.reply(ero([16005, 16006]))
    pce.wait_lsp("a", oper=ACTIVE)
    lsp = lab.rib.lsps["a"]
    lsp.constraints.bandwidth_bps = 16e6
    lab.rib.put(lsp)
    request = pce.wait_request(1)
    assert request.first(Class.RP).body[3] & 0x8
    assert request.first(Class.RRO).hops == [16005, 16006]
    assert {each.object_type: struct.unpack("!f", each.body)[0]
            for each in request.all(Class.BANDWIDTH)} == {1: 2e6, 2: 1e6}


def test_each_route_of_a_reoptimisation_follows_its_path_attrib(lab):
    pce = lab.start()
    paths = [{"id": number, "segments": [{"label": 16000 + number}]} for number in (1, 2)]
    computation = lab.compute({"reoptimize": {"paths": paths}})
    classes = classes_of(pce.wait_request())
    computation.cancel()
    assert classes[-4:] == [Class.PATH_ATTRIB, Class.RRO] * 2


def test_a_request_has_the_groups_without_r(lab):
    pce = lab.start(dynamic(associations=[{"id": 5, "disjoint": {"link": True}}]))
    assert groups_of(pce.wait_request()) == [(2, 5, 0)]


@table("constraints, expected", {
    "above-the-limit": ({"max_sid_depth": 99}, 10),
    "minimised": ({"optimize": "METRIC_TYPE_SID_DEPTH"}, 10),
    "within-the-limit": ({"max_sid_depth": 4}, 4),
})
def test_a_sid_depth_is_a_bound_within_the_sessions(lab, constraints, expected):
    [(kind, flags, value)] = metrics_of(lab.start(dynamic(constraints=constraints)).wait_request())
    assert (kind, flags & BOUND, value) == (SID_DEPTH, BOUND, expected)


@table("asked", {
    "metric-twice": {"constraints": {
        "max_delay_us": 9, "metrics": [{"type": DELAY, "value": 8, "bound": True}]}},
    "load-balancing-and-multipath": {"constraints": {"paths": 2},
                                     "load_balancing": {"max_paths": 2}},
})
def test_a_forbidden_request_is_not_sent(lab, asked):
    pce = lab.start()
    with pytest.raises(grpc.RpcError) as refusal:
        lab.compute(asked).result()
    pce.round_trip()
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT and not pce.requests


def test_a_cancellation_names_the_request(lab):
    pce = lab.start(dynamic())
    request = pce.wait_request()
    lab.rib.delete("a")
    sent = pce.wait_message(pcep.PCNTF)
    assert classes_of(sent) == [Class.RP, Class.NOTIFICATION]
    assert (sent.request_id, sent.notification) == (request.request_id, (1, 1))
    assert not sent.first(Class.RP).mandatory


def test_a_pce_cannot_cancel_in_the_pccs_name(lab):
    pce = lab.start(dynamic())
    pce.send(message(pcep.PCNTF, rp(pce.wait_request().request_id, mandatory=False),
                     obj(Class.NOTIFICATION, bytes([0, 0, 1, 1]))))
    lab.reply(ero([16005]))
    pce.wait_lsp("a", oper=ACTIVE)
    assert errors(pce) == []


@pytest.mark.parametrize("error_type", [2, 5, 6, 7])
def test_an_error_ends_the_request(lab, error_type):
    pce = lab.start(dynamic())
    pce.send(message(pcep.PCERR, rp(pce.wait_request().request_id, mandatory=False),
                     obj(Class.ERROR, bytes([0, 0, error_type, 1]))))
    lab.reply(ero([16005]))
    assert pce.wait_message(pcep.PCERR).error == (8, 0) and not lab.rib.operations


@table("request_id", {"unknown": 999, "zero": 0})
def test_unknown_replies_get_an_error_and_then_a_close(lab, request_id):
    pce = lab.start()
    pce.send(message(pcep.PCREP, rp(request_id), ero([16005])) * 6)
    session = lab.wait_closed()
    for error in session.of_kind(pcep.PCERR):
        assert classes_of(error) == [Class.RP, Class.ERROR]
        assert error.request_id == request_id and not error.first(Class.RP).mandatory
    assert errors(session) == [(8, 0)] * 5 and close_reasons(session) == [4]
    assert session.messages[-1].kind == pcep.CLOSE


def test_a_close_ends_the_requests_and_the_first_reason_counts(lab):
    pce = lab.start()
    computation = lab.compute()
    pce.wait_request()
    session, count = pce.sessions[0], len(pce.messages)
    pce.send(message(pcep.CLOSE, obj(Class.CLOSE, u32(2)), obj(Class.CLOSE, u32(5))))
    assert computation.exception().code() == grpc.StatusCode.UNAVAILABLE
    assert len(lab.wait_closed().messages) == count and session.closed
    assert "dead" in lab.agent.wait_log(f"{pce.name}\\b.*closed the session: (.*)")[1].lower()


def test_a_reply_of_another_setup_type_ends_the_session(lab):
    pce = lab.start(dynamic())
    pce.send(message(pcep.PCREP, rp(pce.wait_request().request_id, setup_type=SRV6),
                     ero(["fc00::5"])))
    assert errors(lab.wait_closed()) == [(21, 2)] and not lab.rib.operations


@table("changes, answer, code", {
    "no-rp": ({}, None, (6, 1)),
    "too-deep": ({}, ero(range(16001, 16012)), (10, 3)),
    "multipath-not-negotiated": ({"multipath": b""}, path_attrib(1) + ero([16005]), (10, 45)),
    "weight-not-negotiated": ({"multipath": tlv(60, u32(8 << 16))},
                              path_attrib(1, tlv(61, u32(2))) + ero([16005]), (19, 36)),
})
def test_a_bad_reply_gets_its_error(lab, changes, answer, code):
    pce = lab.start(dynamic(), open=opening(**changes))
    request_id = pce.wait_request().request_id
    pce.send(message(pcep.PCREP, rp(request_id) + answer if answer else ero([16005])))
    error = pce.wait_message(pcep.PCERR)
    assert error.error == code and error.request_id == (answer and request_id)
    assert not lab.rib.operations


def test_when_strict_a_reply_needs_p_on_its_rp(lab):
    pce = lab.start(dynamic(), switches={"strict": True})
    pce.send(message(pcep.PCREP, rp(pce.wait_request().request_id, False), ero([16005])))
    assert pce.wait_message(pcep.PCERR).error == (10, 1) and not lab.rib.operations


def test_a_reply_over_a_bound_is_not_installed(lab):
    pce = lab.start(dynamic(constraints={"max_delay_us": 900}))
    lab.reply(ero([16005]), metric(DELAY, 901, COMPUTED))
    assert pce.wait_lsp("a", lsp_error=4).oper == DOWN and not lab.rib.operations


def test_the_first_metric_of_a_reply_counts(lab):
    pce = lab.start(dynamic(constraints={"max_delay_us": 900}))
    lab.reply(ero([16005]), metric(DELAY, 800, COMPUTED), metric(DELAY, 5000, COMPUTED))
    pce.wait_lsp("a", oper=ACTIVE)


def test_a_path_is_asked_for_and_reported_before_it_is_delegated(lab):
    pce = lab.start(rsvp_te(**{**UNROUTED, "delegate": True}))
    pce.wait_request()
    assert not any(report.delegated for report in pce.reports)
    lab.reply(ero(["10.0.0.5"]))
    assert pce.wait_lsp("a", oper=ACTIVE, delegated=True).labels == ["10.0.0.5"]


@table("error", {"internal": 5, "sid-verification": 10})
def test_a_computed_path_that_fails_is_reported_down_with_the_cause(lab, error):
    pce = lab.start(srv6(**UNROUTED))
    lab.fail(error)
    lab.reply(ero(["fc00::5"]))
    assert pce.wait_lsp("a", lsp_error=error).oper == DOWN


def test_a_computed_sid_that_the_rib_cannot_verify_is_reported_so(lab):
    pce = lab.start(srv6(**UNROUTED))
    lab.refuse("SID_VERIFICATION")
    lab.reply(ero(["fc00::5"]))
    assert pce.wait_lsp("a", lsp_error=10).oper == DOWN


def test_a_delegated_lsp_is_not_requested(lab):
    pce = lab.start(backup=opening())
    lab.rib.put(dynamic(delegate=True))
    lab.reply(ero([16005]))
    pce.wait_lsp("a", delegated=True)
    lsp = lab.rib.lsps["a"]
    lsp.constraints.max_delay_us = 900
    lab.rib.put(lsp)
    wait_for(lambda: metrics_of(pce.lsps["a"]), "the new bound in a report")
    for each in lab.pces:
        each.round_trip()
    assert sum(len(each.requests) for each in lab.pces) == 1


def test_a_reoptimisation_revokes_the_delegation_first(lab):
    pce = lab.start(dynamic(delegate=True))
    lab.reply(ero([16005]))
    pce.wait_lsp("a", delegated=True)
    lab.agent.call("Reoptimize", lsp="a")
    pce.wait_request(1)
    assert not pce.lsps["a"].delegated


@table("policy", {"l-clear": tlv(71, u32(0x7)), "no-capability": b""})
def test_a_policy_is_not_requested_without_the_l_flag(lab, policy):
    pce = lab.start(dynamic(delegate=True), open=opening(policy=policy))
    pce.wait_lsp("a", delegated=True)
    pce.round_trip()
    assert not pce.requests


def test_a_stateless_pce_sees_nothing_stateful(lab):
    pce = lab.connect(dynamic("a"), sr("b", color=2), open=opening(stateful=b""))
    request = lab.reply(ero([16005]))
    lab.wait_operation("update")
    settle(pce)
    assert not request.first(Class.LSP) and not pce.of_kind(pcep.PCRPT)


def test_a_one_off_answer_over_a_bound_is_rejected(lab):
    lab.start()
    computation = lab.compute({"constraints": {"max_delay_us": 900}})
    lab.reply(ero([16005]), metric(DELAY, 901, COMPUTED))
    assert computation.result().responses[0].outcome == compute_pb2.PATH_OUTCOME_REJECTED
