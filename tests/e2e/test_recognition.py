"""profile: auto, and what the agent does about a PCE that keeps dropping the session."""
import re

import pytest

from harness import Pce, config_pb2, pcep, sr_lsp, wait_for
from harness.imitations import (Drop, GoPcep, ImitatedSession, Imitation, Netphony133,
                                NetphonyDevelop, OpenDaylight, OpenDaylight022, Pola)

PROFILES = {Pola: "pola", Netphony133: "netphony", NetphonyDevelop: "netphony", GoPcep: "gopcep",
            OpenDaylight: "opendaylight", OpenDaylight022: "opendaylight"}


def profile_of(agent):
    return config_pb2.Profile.Name(agent.peer().profile).removeprefix("PROFILE_").lower()


@pytest.mark.parametrize("kind", PROFILES)
def test_recognises_a_pce_once_and_says_how(bed, kind):
    pce, agent, _ = bed.trio([sr_lsp("a", [16001])], bed.pce(kind=kind))
    sessions = len(pce.sessions)
    assert sessions <= 2 and not any(session.reports for session in pce.sessions[:-1])
    evidence = agent.peer().recognized_by
    assert profile_of(agent) == PROFILES[kind] and evidence
    shown = agent.ctl("show", "peers").stdout
    assert PROFILES[kind] in shown.lower() and evidence in shown
    agent.wait_log(f"(?i){PROFILES[kind]}.*{re.escape(evidence)}")

    pce.drop()
    assert "a" in pce.wait_synced(sessions + 1).lsps
    assert len(pce.sessions) == sessions + 1 and not pce.complaints


@pytest.mark.parametrize("opening", [pcep.open_message(), pcep.open_message(stateful=0x3F),
                                     pcep.open_message(refresh=False, associations=(), paths=1)])
def test_any_other_pce_is_standard_and_gets_its_sync_unasked(bed, opening):
    pce, agent, _ = bed.trio([sr_lsp("a", [16001])], bed.pce(open=opening))
    assert (profile_of(agent), agent.peer().recognized_by, len(pce.sessions)) == ("standard", "", 1)


def test_forgets_a_pce_that_another_has_replaced(bed):
    pce, agent, _ = bed.trio([sr_lsp("a", [16001])], bed.pce(kind=Netphony133))
    sessions = len(pce.sessions)
    pce.session_class, pce.open = Pce.session_class, pcep.open_message()
    pce.restart()
    assert "a" in pce.wait_synced(sessions + 1).lsps
    assert (profile_of(agent), agent.peer().recognized_by) == ("standard", "")


@pytest.mark.parametrize("kind, complaint", [
    (Pola, "an empty ERO"), (Netphony133, "several LSPs"), (GoPcep, "several LSPs"),
    (OpenDaylight, "a report that it loses")])
def test_a_named_profile_wins_even_if_it_is_wrong(bed, kind, complaint):
    pce = bed.pce(kind=kind)
    agent = bed.agent(pce.entry(profile="standard"))
    bed.rib([sr_lsp("a", [16001]), sr_lsp("b")])
    wait_for(lambda: any(complaint in each for each in pce.complaints), complaint)
    assert (profile_of(agent), agent.peer().recognized_by) == ("standard", "")


def test_a_named_switch_wins_over_the_recognised_profile(bed):
    pce = bed.pce(kind=NetphonyDevelop)
    agent = bed.agent(pce.entry(switches={"batch_reports": True}))
    bed.rib([sr_lsp("a", [16001]), sr_lsp("b", [16002])])
    assert len(pce.wait_synced().of_kind(pcep.PCRPT)[0].units) == 2
    assert profile_of(agent) == "netphony"


def test_repeated_drops_name_the_last_message_and_a_profile(bed):
    pola = bed.pce(kind=Pola)
    agent = bed.agent(pola.entry(profile="standard"))
    bed.rib([sr_lsp("a")])
    # The request follows the fatal report, unless the drop overtakes it.
    wait_for(lambda: re.search("last message sent was PC(Req|Rpt).*pola",
                               agent.ctl("show", "peers").stdout), "a diagnosis")


class AllergicSession(ImitatedSession):
    def on_report(self, report):
        if report.name == "bad":
            raise Drop("the bad LSP")
        self.accept(report)


class Allergic(Imitation):
    """A standard PCE, but for one LSP."""

    opening = pcep.open_message()
    session_class = AllergicSession


@pytest.mark.parametrize("kind", [Allergic, Pola])
def test_one_bad_lsp_does_not_cost_the_session(bed, kind):
    lsps = [sr_lsp(f"p{i}", [16002, 16003] if kind is Allergic or i % 2 else [], delegate=True)
            for i in range(6)]
    lsps.insert(3, sr_lsp("bad", delegate=True, endpoint="192.0.2.99"))  # Not in Pola's topology.
    pce = bed.pce(kind=kind)
    agent = bed.agent(pce)
    bed.rib(lsps)
    assert wait_for(lambda: list(agent.peer().held_back.names), "an LSP to be held") == ["bad"]
    for i in range(6):
        pce.wait_synced()
        pce.wait_lsp(f"p{i}", labels=[16002, 16003])
    assert "bad" not in pce.lsps and "bad" in agent.ctl("show", "peers").stdout
    agent.wait_log("lsp=bad")


def test_a_held_lsp_is_tried_again_when_it_is_mended(bed):
    pola = bed.pce(kind=Pola)
    agent = bed.agent(pola)
    rib = bed.rib([sr_lsp("bad", color=7, delegate=True, endpoint="192.0.2.99")])
    wait_for(lambda: agent.peer().held_back.count, "an LSP to be held")
    pola.wait_synced()
    rib.put(sr_lsp("bad", [16001], color=7, endpoint="192.0.2.99"))
    pola.wait_lsp("bad", labels=[16001])
    assert not agent.peer().held_back.count
