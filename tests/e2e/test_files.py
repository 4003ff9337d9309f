"""Files as people save them mean what a clean file means, or draw an error with line and cause."""
import json
import os
import re

import pytest
import yaml

from harness import pcep, wait_for
from harness.pcep import Class

AGENT = """\
southbound: {{listen: "{target}"}}
log: {{level: info}}
pces:
  - name: pce1
    address: 127.0.0.1
    port: {port}
    keepalive: 20s
    profile: standard
"""
RIB = """\
router: {ipv4: 192.0.2.1}
capabilities:
  sr_mpls: {msd: 10}
policies:
  - name: gôld
    color: 100
    endpoint: 192.0.2.3
    candidate_paths:
      - name: computed
        dynamic: {optimize: delay, max_delay_us: 20000}
      - name: fixed
        preference: 50
        segment_lists:
          - {segments: [16002, 16003]}
"""
VARIANTS = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16le": lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode("utf-16-le"),
    "utf-16be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "json": lambda text: json.dumps(yaml.safe_load(text), indent="\t"),
    "document marks": lambda text: f"# A comment.\n---\n{text}...",
    "letter case": lambda text: re.sub(r"\b(info|standard|delay)\b", lambda m: m[0].title(), text),
    "quoted numbers": lambda text: re.sub(r"(?<=[ \[])(\d+)(?=[\n,\]}])", r'"\1"', text),
    "bare seconds": lambda text: text.replace("20s", "20"),
    "empty lists": lambda text: text + ("lsps: []\n" if "router" in text else
                                        "delay_difference: {refuse_for: []}\n"),
    "empty sections": lambda text: text + ("lsps:\n" if "router" in text else "timers:\n"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_give_the_same_result(bed, variant):
    pce = bed.pce()
    bed.agent(content=VARIANTS[variant](AGENT.format(target=bed.target, port=pce.port)))
    bed.pcc_rib(VARIANTS[variant](RIB))
    pce.wait_synced()
    opening = pce.messages[0].first(Class.OPEN)
    assert tuple(opening.body[1:3]) == (20, 80) and opening.tlvs[34][-1] == 10
    policy = pce.lsps["gôld/fixed"].first(Class.ASSOCIATION).tlvs
    assert (policy[31], policy[59]) == (bytes.fromhex("00000064 c0000203"), bytes([0, 0, 0, 50]))
    assert pce.lsps["gôld/fixed"].labels == [16002, 16003]
    assert (b"\x0c" + bytes.fromhex("469c4000")) in [
        metric.body[3:] for metric in pce.wait_request().all(Class.METRIC)]
    assert pce.lsps["gôld/fixed"].oper == pcep.ACTIVE


@pytest.mark.parametrize("addition, line, cause", [
    ("    keepalive: 10s\n", 9, "keepalive"),
    ("log: {level: debug}\n", 9, "log"),
    ("  - {name: pce1, address: 127.0.0.2}\n", 9, "pce1"),
    ("    precedense: 1\n", 9, "precedence"),
    ("    dead_timer: soon\n", 9, "dead_timer"),
])
def test_a_bad_agent_file_is_refused(bed, addition, line, cause):
    file = bed.write("bad.yaml", AGENT.format(target=bed.target, port=4189) + addition)
    result = bed.run("pcc-agent", "--config", file, "--check")
    assert result.returncode == 1
    assert f"bad.yaml:{line}" in result.stderr and cause in result.stderr


@pytest.mark.parametrize("addition, line, cause", [
    ("    color: 200\n", 15, "color"),
    ("  - {name: gôld, color: 200, endpoint: 192.0.2.3}\n", 15, "gôld"),
    ("  - {name: other, color: 100, endpoint: 192.0.2.3}\n", 15, "100"),
    ("      - {name: fixed, dynamic: {}}\n", 15, "fixed"),
])
def test_a_duplicate_in_a_rib_file_is_refused(bed, addition, line, cause):
    rib = bed.pcc_rib(RIB + addition)
    assert rib.wait() == 1
    assert f"{rib.file.name}:{line}" in rib.log and cause in rib.log


DAMAGED = ["", "\n \n", "# all gone\n", "---\n", "null", "{}", b"\xef\xbb\xbf", bytes(512)]


@pytest.mark.parametrize("command", [("pcc-agent", "--config"), ("pcc-rib", "--file")])
def test_an_empty_file_fails_the_check(bed, command):
    for content in DAMAGED:
        result = bed.run(*command, bed.write("a.yaml", content), "--check")
        assert result.returncode == 1 and "a.yaml" in result.stderr, content
        assert content == bytes(512) or "the file is empty" in result.stderr


def test_a_damaged_agent_file_changes_nothing(bed):
    pce, agent, _ = bed.trio()
    head = f"southbound: {{listen: '{bed.target}'}}\n"
    for content in ["", head, head + "pces:\n"]:
        bed.write(agent.file, content)
        result = agent.ctl("reload", check=False)
        assert result.returncode == 1 and "pces: []" in result.stderr
    agent.file.unlink()
    os.mkfifo(agent.file)
    assert "regular file" in agent.ctl("reload", check=False).stderr
    agent.file.unlink()
    pce.round_trip()
    assert len(pce.sessions) == 1

    bed.write(agent.file, head + "pces: []\n")
    agent.ctl("reload")
    wait_for(lambda: pce.closed, "the session to end")


def test_a_damaged_rib_file_changes_nothing(bed):
    rib = bed.pcc_rib(RIB)
    rib.wait_log(" loaded ")
    head = RIB[:RIB.index("policies:")]
    for content in ["", head, head + "policies:\n"]:
        bed.write(rib.file, content)
        assert bed.run("pcc-rib", "--reload", rib.pid).returncode == 1
    rib.file.unlink()
    os.mkfifo(rib.file)
    assert bed.run("pcc-rib", "--reload", rib.pid).returncode == 1
    rib.file.unlink()

    rib.reload(head + "policies: []\n")
    rib.wait_log("0 LSPs added, 0 changed, 2 removed")
