"""Every command of pccctl against the real agent."""
import json
import os
import re
import signal
import stat
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import BIN, CAPABILITIES, pcep, sr_lsp, wait_for


def objects(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def row(result, name):
    """The cells of the one table row that has this cell."""
    (cells,) = [cells for line in result.stdout.splitlines()
                if name in (cells := re.split(r"  +", line.strip()))]
    return cells


@pytest.fixture
def router(bed):
    """A policy with two candidate paths, an LSP that is down, and one that the PCE created."""
    def candidate(name, preference):
        return {"policy_name": "gold", "name": name, "preference": preference,
                "discriminator": preference}
    pce, agent, rib = bed.trio([
        sr_lsp("gold/best", [16001, 16002, 16003], color=100, delegate=True,
               candidate_path=candidate("best", 200), constraints={"max_delay_us": 20000}),
        sr_lsp("gold/spare", [16004], color=100, candidate_path=candidate("spare", 50), state={
            "oper": "OPER_STATE_UP", "paths": [{"segments": [{"label": 16004}]}]}),
        sr_lsp("broken", [16005], color=7, endpoint="192.0.2.7", state={
            "oper": "OPER_STATE_DOWN", "reason": "no route to the first hop",
            "paths": [{"segments": [{"label": 16005}]}]})])
    pce.wait_lsp("gold/best", delegated=True)
    pce.ask(pcep.initiate, "silver", [16006], color=200)
    return pce, agent, rib


def test_options_go_before_or_after_the_command(bed):
    agent = bed.agent()
    for words in (["--json", "--agent", bed.target, "show", "status"],
                  ["show", "--json", "status", "--agent", bed.target],
                  ["show", "status", "--json", "--agent", bed.folder / "api.sock"]):
        assert objects(bed.run("pccctl", *words))[0]["rib_state"] == "RIB_STATE_WAITING"
    result = bed.run("pccctl", "show", "status", env={**os.environ, "PCC_AGENT": agent.target})
    assert "no RIB has sent its snapshot" in result.stdout


@pytest.mark.parametrize("words, cause", [
    ([], "subcommand"), (["shwo"], "shwo"), (["show"], "subcommand"), (["show", "lsp5"], "lsp5"),
    (["show", "lsps", "--state", "sideways"], "down|up|active"), (["reset"], "PCE"),
    (["show", "lsps", "--color", "-1"], "--color"), (["log-level", "loud"], "debug|info"),
    (["request"], ""), (["--tls-key", "k", "reload"], "--tls-cert")])
def test_usage_errors_exit_2(bed, words, cause):
    result = bed.run("pccctl", "--agent", bed.target, *words)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith("pccctl: ") and cause in result.stderr


def test_an_absent_agent_exits_3(bed):
    result = bed.run("pccctl", "--agent", bed.target, "show", "lsps")
    assert (result.returncode, result.stdout) == (3, "")
    assert bed.target in result.stderr and "is pcc-agent running?" in result.stderr


def test_permission_denied_exits_3(bed):
    bed.agent()
    (bed.folder / "api.sock").chmod(0)
    # Root obeys file modes once it has lost its capabilities.
    prefix = ["/usr/bin/setpriv", "--bounding-set=-all", "--inh-caps=-all"] * (os.geteuid() == 0)
    result = bed.run(*prefix, BIN / "pccctl", "--agent", bed.target, "show", "status")
    assert result.returncode == 3 and "Permission denied" in result.stderr


def test_unknown_names_exit_1(bed):
    agent = bed.agent()
    for words in (["show", "lsps"], ["show", "peers"], ["show", "counters"], ["reset"], ["revoke"],
                  ["redelegate"], ["watch", "--pce"]):
        result = agent.ctl(*words, "absent", check=False)
        assert (result.returncode, result.stdout) == (1, "") and "absent" in result.stderr


def test_show_status_and_peers_say_why(bed):
    pce, away = bed.pce(), bed.pce("away", listen=False)
    agent = bed.agent(pce, away)
    bed.rib([sr_lsp("a", [16001])])
    pce.wait_synced()
    wait_for(lambda: "refused" in row(agent.ctl("show", "peers"), "away")[-1], "the reason")
    assert row(agent.ctl("show", "peers"), "pce1")[1:3] == [f"127.0.0.1:{pce.port}", "up"]
    assert re.search(r"Open Refresh: +yes", agent.ctl("show", "peers", "pce1").stdout)
    status = agent.ctl("show", "status").stdout
    assert re.search(r"PCEs: +1 of 2 up\n +away is ", status) and "1 of 1 up" in status
    first, second = objects(agent.ctl("show", "peers", "--json"))
    assert (first["state"], first["delegated_lsps"], second["name"]) == (
        "SESSION_STATE_UP", 0, "away")


def test_show_lsps(router):
    _, agent, _ = router
    table = agent.ctl("show", "lsps")
    assert row(table, "gold/best")[2:] == ["sr_mpls", "192.0.2.3", "100", "active", "local", "pce1",
                                           "16001 16002 16003"]
    assert row(table, "broken")[-1] == "no route to the first hop"
    detail = agent.ctl("show", "lsps", "gold/best").stdout
    assert "max_delay_us=20000" in detail and "preference=200" in detail
    assert detail in agent.ctl("show", "lsps", "--detail").stdout
    assert detail == agent.ctl("show", "lsps", "--plsp-id", row(table, "gold/best")[0]).stdout

    for words, names in [(["--state", "DOWN"], ["broken"]), (["--color", "200"], ["silver"]),
                         (["--match", "gold"], ["gold/best", "gold/spare"]),
                         (["--origin", "pce"], ["silver"]), (["--setup-type", "rsvp-te"], []),
                         (["--endpoint", "192.0.2.7"], ["broken"]),
                         (["--pce", "pce1", "--origin", "local"], ["gold/best"])]:
        found = objects(agent.ctl("show", "lsps", "--json", *words))
        assert sorted(info["lsp"]["name"] for info in found) == names
        assert all(info["orphan"] is False for info in found)


def test_show_policies(router):
    _, agent, _ = router
    assert row(agent.ctl("show", "policies"), "gold/spare")[:6] == [
        "gold", "100", "192.0.2.3", "gold/spare", "50", "up"]
    assert "gold/best is active" in agent.ctl("show", "policies", "gold").stdout
    (gold,) = objects(agent.ctl("show", "policies", "--color", "100", "--json"))
    assert [path["lsp"]["name"] for path in gold["candidate_paths"]] == ["gold/best", "gold/spare"]


def test_a_long_list_has_one_heading_and_every_row(bed):
    agent = bed.agent()
    bed.rib([sr_lsp(f"lsp{n}", [16001]) for n in range(3000)])
    lines = agent.ctl("show", "lsps").stdout.splitlines()
    assert [line.split()[1] for line in lines] == ["NAME", *(f"lsp{n}" for n in range(3000))]


def test_show_capabilities_puts_wanted_beside_advertised(bed):
    pce = bed.pce(open=pcep.open_message(refresh=False))
    agent = bed.agent(pce.entry(switches={"defer_capabilities": True}))
    rib = bed.rib()
    pce.wait_synced()
    assert "wanted" not in agent.ctl("show", "capabilities").stdout
    rib.announce(sr_mpls={"msd": 12})
    wait_for(lambda: "sr_mpls.msd advertised 10, wanted 12" in agent.ctl("show", "peers").stdout)
    cells = row(agent.ctl("show", "capabilities"), "sr_mpls.msd")
    assert (cells[1], cells[-1]) == ("10", "wanted: 12")
    (both,) = objects(agent.ctl("show", "capabilities", "--json"))
    assert both["status"]["capabilities"]["sr_mpls"]["msd"] == 12
    assert both["peers"][0]["advertised"]["values"]["sr_mpls.msd"] == "10"


def test_show_counters(trio):
    pce, agent, _ = trio
    pce.round_trip()
    assert row(agent.ctl("show", "counters"), "19/3") == ["19/3", "1", "0"]
    (both,) = objects(agent.ctl("show", "counters", "pce1", "--json"))
    assert both["peers"][0]["errors_sent"] == {"19/3": "1"}


def test_watch(bed, trio):
    pce, agent, _ = trio
    start = ["pccctl", "--agent", agent.target, "watch"]
    once = bed.start(*start, "--kind", "lsp", "--lsp", "silv", "--count", "1")
    interrupted, orphaned = bed.start(*start), bed.start(*start)
    for watcher in (once, interrupted, orphaned):
        watcher.wait_log("watching")
    pce.ask(pcep.initiate, "bronze", [16006], color=300)
    pce.ask(pcep.initiate, "silver", [16006], color=200)
    assert once.wait() == 0 and "lsp=silver" in once.log and "bronze" not in once.log
    interrupted.signal(signal.SIGINT)
    assert interrupted.wait() == 0
    agent.stop()
    assert orphaned.wait() != 0 and "the agent is stopping" in orphaned.log


def test_decode_needs_no_agent(bed):
    file = bed.write("open.bin", pcep.open_message())
    for words in (["--json", "decode", file], ["decode", "--check", "--json", file]):
        assert objects(bed.run("pccctl", *words))[0]["type"] == pcep.OPEN
    assert bed.run("pccctl", "decode", bed.write("cut", pcep.open_message()[:-2])).returncode == 1


def test_request(trio):
    pce, agent, rib = trio
    with ThreadPoolExecutor() as pool:
        for index, (hops, status) in enumerate([([16001, 16003], 0), (None, 1)]):
            asked = pool.submit(agent.ctl, "request", "--bound", "delay=500", "192.0.2.3",
                                check=False)
            pce.send(pcep.reply(pce.wait_request(index), hops))
            assert asked.result().returncode == status
            assert ("16003" in asked.result().stdout) == bool(hops)
    assert not rib.operations


def test_a_request_ends_with_its_client_or_for_want_of_a_pce(bed, trio):
    pce, agent, _ = trio
    client = bed.start("pccctl", "--agent", agent.target, "request", "192.0.2.3")
    pce.wait_request()
    client.kill()
    assert pce.wait_message(pcep.PCNTF).notification == (1, 1)
    pce.stop()
    wait_for(lambda: agent.peer().reason, "the session to end")
    result = agent.ctl("request", "192.0.2.3", check=False)
    assert result.returncode == 1 and "no session" in result.stderr


def test_monitor(trio):
    pce, agent, _ = trio
    with ThreadPoolExecutor() as pool:
        asked = pool.submit(agent.ctl, "monitor", "--liveness", "--json")
        question = pce.wait_message(pcep.PCMONREQ)
        echoed = [pcep.obj(kind, question.first(kind).body)
                  for kind in (pcep.Class.MONITORING, pcep.Class.PCC_ID_REQ)]
        pce_id = pcep.obj(25, pcep.packed("192.0.2.100"))
        pce.send(pcep.message(pcep.PCMONREP, *echoed, pce_id))
        assert "192.0.2.100" in json.dumps(objects(asked.result()))


def test_preview_changes_nothing(bed, router):
    pce, agent, _ = router
    lowered = {**CAPABILITIES, "sr_mpls": {"msd": 2}, "pce_initiated": False}
    text = agent.ctl("preview", "--msd", "2", "--pce-initiated", "false").stdout
    assert text == agent.ctl("preview", bed.write("bare.yaml", lowered)).stdout
    rib_file = bed.write("rib.yaml", bed.rib_file(capabilities=lowered))
    assert text == agent.ctl("preview", rib_file).stdout
    assert "Open Refresh" in text and re.search(r"sr_mpls.msd +10 +2\n", text)
    assert "would go down:\n    gold/best" in text and "RIB:\n    silver" in text
    (unchanged,) = objects(agent.ctl("preview", "--json"))
    assert unchanged["peers"][0]["action"] == "CAPABILITY_ACTION_NONE"
    for content in ("\nsr_mpls: {mds: 2}", "capabilities:\n  sr_mpls: {mds: 2}"):
        result = agent.ctl("preview", bed.write("bad.yaml", content), check=False)
        assert result.returncode == 1 and re.search("bad.yaml:2: .*mds", result.stderr)
    pce.round_trip()
    assert not pce.of_kind(pcep.PCNTF) and "silver" in agent.lsps()


def test_revoke_redelegate_and_reset(router):
    pce, agent, _ = router
    agent.ctl("revoke", "gold/best")
    pce.wait_lsp("gold/best", delegated=False)
    assert objects(agent.ctl("redelegate", "gold/best", "--json")) == [{"delegated_to": "pce1"}]
    pce.wait_lsp("gold/best", delegated=True)
    assert agent.ctl("revoke", "silver", check=False).returncode == 1
    agent.ctl("reset", "pce1")
    pce.wait_synced(2)


def test_reload_and_log_level(bed, trio):
    pce, agent, _ = trio
    agent.ctl("log-level", "debug")
    pce.ask(pcep.initiate, "silver", [16006], color=200)
    agent.wait_log("Z debug ")
    assert agent.ctl("reload").stdout == "Reloaded; no change.\n"
    bed.write(agent.file, bed.config(pce, bed.pce("added")))
    assert "added" in agent.ctl("reload").stdout
    bed.write(agent.file, "timres: {}")
    result = agent.ctl("reload", check=False)
    assert result.returncode == 1 and "timers" in result.stderr


def test_capture_spans_sessions_and_tshark_reads_it(bed, trio):
    pce, agent, _ = trio
    file = bed.folder / "pce1.pcap"
    assert agent.ctl("capture", "absent", file, check=False).returncode == 1 and not file.exists()
    cut = pcep.update(7, 0xFFFFE, [16000])
    pce.send(pcep.update(6, 0xFFFFE, [16000]) + cut[:10])
    pce.wait_answer(6)
    capture = bed.start("pccctl", "--agent", agent.target, "capture", "pce1", file)
    capture.wait_log("Capturing")
    pce.send(cut[10:])
    pce.ask(pcep.initiate, "silver", [16006], color=200)
    agent.ctl("reset", "pce1")
    pce.wait_synced(2)
    marker = struct.pack("!I", 0xABCDEF)
    pce.send(pcep.update(0xABCDEF, 0xFFFFE, [16000]))
    wait_for(lambda: file.read_bytes().count(marker) == 2, "the last messages")
    assert capture.stop() == 0 and stat.S_IMODE(file.stat().st_mode) == 0o600

    kinds = [message["type"] for message in objects(agent.ctl("decode", "--json", file))]
    assert kinds.count(pcep.PCINITIATE) == kinds.count(pcep.PCUPD) == 1
    assert kinds.count(pcep.OPEN) == 2
    fields = subprocess.run(["tshark", "-r", file, "-d", f"tcp.port=={pce.port},pcep", "-Tfields",
                             "-e", "pcep.msg"], capture_output=True, text=True, check=True).stdout
    assert [int(kind) for kind in re.findall(r"\d+", fields)] == kinds
