"""The main job through all three programs. The package tests run this on what they install."""
from harness import pcep, wait_for

GOLD = {"name": "gold", "color": 100, "endpoint": "192.0.2.3", "candidate_paths": [
    {"name": "computed", "preference": 200, "dynamic": {"optimize": "delay"}},
    {"name": "fallback", "preference": 100, "segment_lists": [{"segments": [16002, 16003]}]}]}


def test_main_job(bed):
    pce = bed.pce()
    agent = bed.agent(pce)
    rib = bed.pcc_rib(policies=[GOLD])
    pce.wait_synced()
    assert pce.lsps["gold/fallback"].labels == [16002, 16003]
    assert pce.lsps["gold/fallback"].oper == pcep.ACTIVE

    pce.send(pcep.reply(pce.wait_request(), [16004, 16003]))
    computed = pce.wait_lsp("gold/computed", labels=[16004, 16003], oper=pcep.ACTIVE,
                            delegated=True)
    pce.wait_lsp("gold/fallback", oper=pcep.UP)

    assert pce.ask(pcep.update, computed.plsp_id, [16005, 16003]).labels == [16005, 16003]
    created = pce.ask(pcep.initiate, "silver", [16006], color=200)
    assert (created.name, created.created, created.oper) == ("silver", True, pcep.ACTIVE)
    assert "silver" in agent.ctl("show", "lsps").stdout

    rib.reload(bed.rib_file(policies=[GOLD], capabilities={
        **bed.rib_file()["capabilities"], "sr_mpls": {"msd": 12}}))
    assert pce.wait_message(pcep.PCNTF).notification == (255, 1)

    assert pce.ask(pcep.remove, created.plsp_id).removed
    assert sorted(agent.lsps()) == ["gold/computed", "gold/fallback"]
    assert agent.stop() == 0
    wait_for(lambda: pce.closed, "the session to end")
    assert pce.messages[-1].kind == pcep.CLOSE and len(pce.sessions) == 1
