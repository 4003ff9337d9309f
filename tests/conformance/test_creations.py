"""PCE-initiated LSPs (RFC 8281)."""
import grpc
import pytest

from harness import pcep, wait_for
from harness.pcep import ADMIN, PCINITIATE, Class, end_points, ero, lsp, message, srp
from lab import sr, table
from objects import (BOUND, DELAY, ENDPOINT, HEADEND, OPEN, bandwidth, lspa, metric, metrics_of,
                     policy)

ENDS = end_points(HEADEND, ENDPOINT)


def test_a_creation_uses_and_reports_the_pces_attributes(lab):
    pce = lab.start(sr())
    report = lab.create(ero([16005]), lspa(1, 3), bandwidth(1e6), metric(DELAY, 900, BOUND))
    assert report.created and report.delegated and report.labels == [16005]
    assert report.plsp_id not in (0, pce.lsps["a"].plsp_id)
    assert report.first(Class.LSPA).body == lspa(1, 3)[4:]
    assert report.first(Class.BANDWIDTH).body == bandwidth(1e6)[4:]
    assert metrics_of(report) == [(DELAY, BOUND, 900)]
    used = lab.wait_operation("create").create.lsp.constraints
    assert (used.exclude_any, used.setup_priority, used.bandwidth_bps) == (1, 3, 8e6)


def test_the_router_chooses_a_source_that_the_pce_leaves_open(lab):
    lab.start()
    report = lab.create(ero(["10.0.0.5"]), setup_type=pcep.RSVP_TE, association=b"",
                        ends=end_points("0.0.0.0", ENDPOINT))
    assert report.tlvs[18][:4] == pcep.packed(HEADEND)


def test_the_first_end_points_count(lab):
    lab.start()
    report = lab.create(ero(["10.0.0.5"]), setup_type=pcep.RSVP_TE, association=b"",
                        ends=ENDS + end_points(HEADEND, "192.0.2.9"))
    assert report.tlvs[18][-4:] == pcep.packed(ENDPOINT)


def test_c_is_in_every_report_and_the_removal_is_answered(lab):
    pce = lab.start(backup=OPEN)
    plsp_id = lab.create(ero([16005])).plsp_id
    lab.update(ero([16006]), name="made")
    pce.drop()
    assert pce.wait_synced(2).lsps["made"].sync
    removal = pce.ask(pcep.remove, plsp_id)
    assert removal.removed and removal.first(Class.SRP).body[3] & 0x1
    assert "made" not in lab.rib.lsps
    assert all(report.created for each in lab.pces for session in each.sessions
               for report in session.reports)


@table("objects, code", {
    "plsp-id": (lsp(0xFFFF0, name="x") + ENDS + ero([16005]) + policy(2), (19, 8)),
    "unknown-orphan": (lsp(0xFFFF0), (19, 3)),
    "no-ero": (lsp(0, name="x") + ENDS + policy(2), (6, 9)),
    "no-name": (lsp(0) + ENDS + ero([16005]) + policy(2), (10, 8)),
    "name-in-use": (lsp(0, name="a") + ENDS + ero([16005]) + policy(2), (23, 1)),
    "unacceptable": (lsp(0, name="x") + ENDS + ero(["10.0.0.5"]) + policy(2), (24, 1)),
})
def test_a_bad_creation_gets_its_error(lab, objects, code):
    pce = lab.start(sr())
    assert pce.ask(lambda srp_id: message(PCINITIATE, srp(srp_id), objects)).error == code
    assert not lab.rib.operations


@table("refusal, code", {"internal": ("INTERNAL", (24, 2)), "signalling": ("SIGNALING", (24, 3))})
def test_a_creation_that_fails_gets_its_error(lab, refusal, code):
    lab.start()
    lab.refuse(refusal)
    assert lab.create(ero([16005])).error == code


def test_a_creation_beyond_the_limit_is_refused(lab):
    lab.start(limits={"initiated_per_pce": 1})
    assert lab.create(ero([16005])).created
    assert lab.create(ero([16005]), name="more", association=policy(2)).error == (19, 6)


@table("name, by, code", {
    "unknown": (None, 0, (19, 3)),
    "not-delegated": ("made", 1, (19, 1)),
    "configured": ("a", 0, (19, 9)),
})
def test_a_bad_removal_gets_its_error(lab, name, by, code):
    pce = lab.start(sr(), backup=OPEN)
    lab.create(ero([16005]))
    plsp_id = pce.lsps[name].plsp_id if name else 0xFFFF0
    assert lab.pces[by].ask(pcep.remove, plsp_id).error == code
    assert set(lab.rib.lsps) == {"a", "made"}


@pytest.mark.parametrize("method", ["Revoke", "Redelegate"])
def test_the_operator_cannot_take_a_created_lsp_from_a_live_pce(lab, method):
    pce = lab.start(backup=OPEN)
    lab.create(ero([16005]))
    with pytest.raises(grpc.RpcError) as refusal:
        lab.agent.call(method, lsp="made")
    pce.round_trip()
    assert refusal.value.code() == grpc.StatusCode.FAILED_PRECONDITION
    assert all(report.delegated for report in pce.reports)


def test_an_orphan_goes_to_the_pce_that_claims_it(lab):
    pce = lab.start()
    plsp_id = lab.create(ero([16005])).plsp_id
    assert not lab.update(ero([]), name="made", flags=ADMIN).delegated
    assert pce.ask(pcep.adopt, plsp_id).delegated


def test_an_orphan_is_removed_at_the_state_timeout(lab):
    pce = lab.start(timers={"redelegation": "0s", "state_timeout": "50ms"})
    lab.create(ero([16005]))
    pce.stop()
    wait_for(lambda: "made" not in lab.rib.lsps, "the removal")


def test_the_operator_may_keep_orphans_instead(lab):
    pce = lab.start(timers={"redelegation": "0s", "state_timeout": "0s"},
                    delegation={"at_state_timeout": "keep"})
    lab.create(ero([16005]))
    pce.stop()
    wait_for(lambda: not lab.agent.lsps()["made"].delegated_to, "the end of the delegation")
    pce.start()
    assert pce.wait_synced(2).lsps["made"].labels == lab.rib.labels("made") == [16005]
