"""The example RIB in Python, against the real agent."""
import sys

from harness import ROOT, pcep
from harness.api import GENERATED

EXAMPLE = ROOT / "deploy/examples/python_rib.py"
DOWN, UP, ACTIVE = pcep.DOWN, pcep.UP, pcep.ACTIVE


def start(bed):
    pce = bed.pce()
    rib = bed.start(sys.executable, EXAMPLE, bed.target, env={"PYTHONPATH": GENERATED})
    agent = bed.agent(pce)
    pce.wait_synced()
    return pce, agent, rib


def test_the_example_is_under_150_lines():
    assert len(EXAMPLE.read_text().splitlines()) < 150


def test_it_takes_updates_creations_and_removals(bed):
    pce, _, rib = start(bed)
    pce.send(pcep.reply(pce.wait_request(), [16009]))
    gold = pce.wait_lsp("gold/computed", oper=ACTIVE, labels=[16009], delegated=True)
    report = pce.ask(pcep.update, gold.plsp_id, [16002, 16003])
    assert (report.oper, report.labels) == (ACTIVE, [16002, 16003])
    rib.wait_log(r"forwarding by 'gold/computed': \[\[16002, 16003\]\]")

    # At equal preference the configured path wins, until it loses its route.
    made = pce.ask(pcep.initiate, "made", [16004], 100)
    assert made.oper == UP
    assert pce.ask(pcep.update, gold.plsp_id, []).oper == DOWN
    pce.wait_lsp("made", oper=ACTIVE)
    assert pce.ask(pcep.remove, made.plsp_id).removed
    assert "rejected" not in rib.log


def test_it_restores_a_restarted_agent(bed):
    pce, agent, _ = start(bed)
    made = pce.ask(pcep.initiate, "made", [16004, 16005], 7)
    agent.kill()
    agent.start()
    pce.wait_synced(2)
    again = pce.wait_lsp("made", oper=ACTIVE)
    assert (again.plsp_id, again.labels) == (made.plsp_id, [16004, 16005])
