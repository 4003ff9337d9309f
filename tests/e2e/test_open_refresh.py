import pytest

from harness import pcep, sr_lsp, wait_for
from harness.pcep import Class


def msd(carrier):
    return pcep.parse_tlvs(carrier.tlvs[34][8:])[26][3]


@pytest.mark.scale
def test_raising_the_msd_costs_one_notification_and_no_report(bed):
    pce, agent, rib = bed.trio([sr_lsp(f"lsp-{each}", [16001], delegate=True)
                                for each in range(10000)])
    wait_for(lambda: all(report.delegated for report in list(pce.lsps.values())), "delegation")
    assert len(pce.lsps) == 10000
    before = len(pce.messages)
    rib.announce(sr_mpls={"msd": 12})
    refresh = pce.wait_message(pcep.PCNTF).first(Class.NOTIFICATION)
    # Listing is done in slices too, so any walk that the change began is over when this ends.
    assert len(agent.lsps()) == 10000 and agent.peer().pending_reports == 0
    pce.round_trip()
    assert [each.kind for each in pce.messages[before:] if each.kind != pcep.KEEPALIVE] == [
        pcep.PCNTF, pcep.PCERR]
    assert msd(refresh) == 12 and len(pce.sessions) == 1


def test_a_refresh_is_a_full_snapshot(trio):
    pce, _, rib = trio
    rib.announce(sr_mpls={"msd": 12})
    refresh = pce.wait_message(pcep.PCNTF).first(Class.NOTIFICATION).tlvs
    opening = pce.messages[0].first(Class.OPEN).tlvs
    assert refresh.pop(34) != opening.pop(34) and refresh == opening


def test_a_peer_without_r_gets_a_new_session_and_keeps_its_paths(bed):
    pce, _, rib = bed.trio([sr_lsp("a", [16001], delegate=True)],
                           pce=bed.pce(open=pcep.open_message(refresh=False)))
    pce.ask(pcep.update, pce.lsps["a"].plsp_id, [16002])
    rib.announce(sr_mpls={"msd": 12})
    second, first = pce.wait_synced(2), pce.sessions[0]
    assert not first.of_kind(pcep.PCNTF) and first.messages[-1].kind == pcep.CLOSE
    assert msd(second.messages[0].first(Class.OPEN)) == 12
    assert second.lsps["a"].delegated and second.lsps["a"].labels == [16002]
    assert len(rib.operations) == 1


def test_a_path_that_no_longer_fits_goes_down(bed):
    pce, _, rib = bed.trio([sr_lsp("long", [16001, 16002, 16003], delegate=True),
                            sr_lsp("short", [16001])])
    rib.announce(sr_mpls={"msd": 2})
    assert pce.wait_lsp("long", oper=pcep.DOWN).lsp_error
    assert pce.lsps["short"].oper == pcep.ACTIVE and len(pce.sessions) == 1


def test_a_pce_that_withdraws_instantiation_loses_what_it_created(trio):
    pce, _, rib = trio
    pce.ask(pcep.initiate, "made", [16001], color=5)
    pce.send(pcep.notification(255, 1, pcep.capability_tlvs(stateful=0x1)))
    wait_for(lambda: not pce.lsps and not rib.lsps, "the removal")
    assert len(pce.sessions) == 1


def test_a_refused_refresh_leads_to_a_new_session(trio):
    pce, _, rib = trio
    rib.announce(sr_mpls={"msd": 12})
    pce.wait_message(pcep.PCNTF)
    pce.send(pcep.message(pcep.PCERR, pcep.obj(Class.ERROR, bytes([0, 0, 252, 1]))))
    assert msd(pce.wait_synced(2).messages[0].first(Class.OPEN)) == 12
    pce.round_trip()
    assert len(pce.sessions) == 2 and not pce.of_kind(pcep.PCNTF)
