"""State reports and their synchronisation (RFC 8231 and 8232)."""
import pytest

from harness import pcep, wait_for
from harness.pcep import ACTIVE, ADMIN, DELEGATE, DOWN, SR_MPLS, SRV6, SYNC, Class, ero, tlv
from lab import dynamic, errors, rsvp_te, settle, sr, srv6, state, table
from objects import (INSTANTIATION, OPEN, RESYNC, TRIGGERED, UPDATE, VERSION, classes_of, opening,
                     stateful, u32)

WITH_F = {"triggered_initial_sync": True}


def offering(flags, **changes):
    return opening(stateful=stateful(UPDATE | INSTANTIATION | flags), **changes)


def all_reports(session):
    """With the markers."""
    return [unit for sent in session.of_kind(pcep.PCRPT) for unit in sent.units]


def version_of(carrier):
    return int.from_bytes(carrier.tlvs[23], "big")


def trigger(srp_id, plsp_id):
    """With a route, which must be ignored."""
    return pcep.update(srp_id, plsp_id, [16009], flags=SYNC | DELEGATE | ADMIN)


def test_a_synchronisation_and_what_follows(lab):
    pce = lab.start(sr("a"), dynamic("b", color=2))
    lab.rib.put(sr("a", [16002]))
    pce.wait_lsp("a", labels=[16002])
    first, second, marker, *later = all_reports(pce)
    assert (first.name, second.name, marker.plsp_id) == ("a", "b", 0)
    assert first.sync and second.sync and later
    assert not any(each.sync for each in [marker, *later, pce.wait_request()])
    assert marker.labels == second.labels == [] and first.labels == [16001]
    assert first.delegated and all(each.delegated for each in later if each.name == "a")


def test_each_pce_hears_of_changes_and_removals(lab):
    lab.start(sr(), backup=OPEN)
    lab.rib.put(sr(state=state([{"label": 16001}], oper="DOWN")))
    for pce in lab.pces:
        pce.wait_lsp("a", oper=DOWN)
    lab.rib.delete("a")
    for pce in lab.pces:
        wait_for(lambda: pce.reports[-1].removed, "the removal")


@table("lsp, setup_type", {"sr": (sr(), SR_MPLS), "srv6": (srv6(), SRV6)})
def test_a_report_names_its_setup_type(lab, lsp, setup_type):
    pce = lab.start(lsp)
    lab.rib.delete("a")
    wait_for(lambda: not pce.lsps, "the removal")
    for report in pce.reports:
        assert (report.srp_id, report.first(Class.SRP).tlvs[28]) == (0, u32(setup_type))


@table("endpoint, kind, size", {"ipv4": ("192.0.2.3", 18, 4), "ipv6": ("2001:db8::3", 19, 16)})
def test_an_lsp_that_is_not_signalled_has_lsp_id_0(lab, endpoint, kind, size):
    pce = lab.start(rsvp_te(endpoint=endpoint, state=state(oper="DOWN")))
    identifiers = pce.lsps["a"].tlvs[kind]
    assert identifiers[size:size + 2] == bytes(2) and identifiers[-size:] == pcep.packed(endpoint)


def test_make_before_break_reports_both_paths(lab):
    pce = lab.start(rsvp_te())

    def signal_again(operation):
        result = lab.rib.apply(operation)
        result["state"].lsp_id = 2
        return result
    lab.rib.handler = signal_again
    answer = lab.update(ero(["10.0.0.2"]), setup_type=pcep.RSVP_TE)
    wait_for(lambda: pce.reports[-1].removed, "the old path's removal")
    assert [(each.tlvs[18][4:6], each.removed, each.srp_id or 0) for each in pce.reports] == [
        (b"\0\1", False, 0), (b"\0\2", False, answer.srp_id), (b"\0\1", True, 0)]


def test_the_rib_must_name_each_lsp(lab):
    [rejection] = lab.rib.change([{"put": sr("")}])
    assert rejection.field == "name"


def test_pcc_rib_gives_paths_unique_names_and_identifiers_that_last(bed):
    paths = [{"name": each, "segment_lists": [{"segments": [16001]}]} for each in ("x", "y")]
    pce = bed.pce()
    agent = bed.agent(pce)
    rib = bed.pcc_rib(policies=[
        {"name": f"p{color}", "color": color, "endpoint": "192.0.2.3", "candidate_paths": paths}
        for color in (1, 2)])

    def identities(session):
        return {name: tuple(report.first(Class.ASSOCIATION).tlvs[kind] for kind in (31, 57))
                for name, report in session.lsps.items()}
    before = identities(pce.wait_synced())
    assert len(set(before.values())) == 4 and all(before)
    for program in (agent, rib):
        program.kill()
    for program in (agent, rib):
        program.start()
    assert identities(pce.wait_synced(2)) == before


def test_the_version_is_in_each_report_and_grows_by_one(lab):
    pce = lab.start(sr(), open=offering(VERSION))
    assert 23 not in pce.wait_message(pcep.OPEN).first(Class.OPEN).tlvs
    lab.update(ero([16005]))
    lab.rib.delete("a")
    wait_for(lambda: not pce.lsps, "the removal")
    first, marker, updated, removed = map(version_of, all_reports(pce))
    assert first == 1 and (updated, removed) == (marker + 1, marker + 2)


def test_the_redelegation_timeout_is_a_new_version(lab):
    pce = lab.start(sr(), open=offering(VERSION), timers={"redelegation": "50ms"})
    before = version_of(all_reports(pce)[-1])
    wait_for(lambda: lab.agent.lsps()["a"].delegated_to, "the delegation")
    pce.stop()
    wait_for(lambda: not lab.agent.lsps()["a"].delegated_to, "the redelegation timeout")
    pce.start()
    assert version_of(pce.wait_synced(2).messages[0].first(Class.OPEN)) > before


def test_a_version_from_the_pce_is_ignored_outside_the_open(lab):
    pce = lab.start(sr("a"), dynamic("b", color=2), open=offering(VERSION))
    before, reserved = version_of(all_reports(pce)[-1]), tlv(23, bytes(8))
    assert version_of(lab.update(ero([16005]), tlvs=reserved)) == before + 1
    lab.reply(pcep.lsp(pce.lsps["b"].plsp_id, 0, tlvs=reserved), ero([16006]))
    pce.wait_lsp("b", oper=ACTIVE)
    assert errors(pce) == []


def test_with_f_the_pce_starts_the_synchronisation(lab):
    pce = lab.connect(sr(), open=offering(TRIGGERED), switches=WITH_F)
    pce.wait_message(pcep.KEEPALIVE)
    settle(pce)
    settle(pce)
    assert not pce.of_kind(pcep.PCRPT)
    pce.ask(trigger, 0)
    pce.wait_synced()
    assert pce.reports[0].sync and pce.lsps["a"].labels == [16001] and not lab.rib.operations


def test_a_trigger_for_all_changes_nothing(lab):
    pce = lab.start(sr(), open=offering(RESYNC))
    assert pce.ask(trigger, 0).sync
    wait_for(lambda: len(all_reports(pce)) == 4, "the second marker")
    assert pce.lsps["a"].labels == [16001] and not lab.rib.operations


def test_a_trigger_for_one_lsp_is_answered_and_changes_nothing(lab):
    pce = lab.start(sr(), open=offering(RESYNC))
    known = pce.ask(trigger, pce.lsps["a"].plsp_id)
    assert known.labels == [16001] and not known.sync and not lab.rib.operations
    unknown = pce.ask(trigger, 0xFFFF0)
    assert unknown.removed and unknown.plsp_id == 0xFFFF0


def test_a_resynchronisation_that_cannot_finish_gets_its_error(lab):
    pce = lab.start(sr(), open=offering(RESYNC))
    pce.send(pcep.message(pcep.PCUPD, trigger(7, 0)[4:], trigger(8, 0)[4:]))
    assert pce.wait_answer(7).error == (20, 5) and pce.wait_answer(8).sync


@pytest.mark.parametrize("flags", [0, TRIGGERED], ids=["neither", "only-f"])
def test_a_trigger_without_t_is_refused(lab, flags):
    pce = lab.connect(sr(), open=offering(flags), switches=WITH_F)
    if flags:
        pce.wait_message(pcep.KEEPALIVE)
        settle(pce)
        pce.ask(trigger, 0)
    pce.wait_synced()
    answer = pce.ask(trigger, 0)
    assert answer.error == (20, 4) and classes_of(answer) == [Class.SRP, Class.ERROR]
