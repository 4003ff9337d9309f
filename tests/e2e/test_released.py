"""What scripts rely on in the last release: flags, --json fields, metrics and the example files.

Run as a program, this stores them from the programs in $PCC_BIN_DIR.
"""
import json
import re
import urllib.request

import pytest

from harness import ROOT, TIMEOUT, Bed, free_port, pcep, sr_lsp

RELEASED = ROOT / "tests/api/released"
SHOWN = ["status", "peers", "lsps", "policies", "capabilities", "counters"]


def flags(bed):
    commands = [[program] for program in ("pcc-agent", "pcc-rib", "pcc-lab-pce", "pccctl")]
    for command in commands:
        text = bed.run(*command, "--help").stdout
        yield " ".join(command)
        for names in re.findall(r"^ {2,6}(-[\w-]+(?:, ?-[\w-]+)*)", text, re.MULTILINE):
            yield from (" ".join([*command, name]) for name in re.split(", ?", names))
        _, *listed = re.split("subcommands:", text, flags=re.IGNORECASE)
        commands += [[*command, name] for name in re.findall(r"^  (\w\S*)", "".join(listed), re.M)]


def fields(path, value):
    """Yields the path and the type of each value in a JSON document."""
    # The keys of a set of capabilities are data: they say what was offered.
    if isinstance(value, dict) and not path.endswith(".values"):
        for key, each in value.items():
            yield from fields(f"{path}.{key}", each)
    elif isinstance(value, list):
        for each in value:
            yield from fields(f"{path}[]", each)
    yield f"{path}: {type(value).__name__.replace('int', 'float')}"


def output(bed):
    port = free_port()
    pce, agent, _ = bed.trio([sr_lsp("a", [16001], delegate=True)], metrics={"listen": port})
    pce.ask(pcep.update, pce.wait_lsp("a", delegated=True).plsp_id, [16002])
    pce.ask(pcep.initiate, "b", [16001], color=1)
    pce.round_trip()
    messages = pcep.open_message() + pcep.initiate(1, "b", [16001], color=1)
    for words in [*(f"show {each}" for each in SHOWN), "show lsps a", "preview --msd 1", "decode",
                  "reload", "revoke a", "redelegate a", "log-level info"]:
        for line in agent.ctl("--json", *words.split(), input=messages.hex()).stdout.splitlines():
            yield from fields(f"pccctl --json {words} ", json.loads(line))
    watcher = bed.start("pccctl", "--agent", bed.target, "--json", "watch")
    yield from fields("pccctl --json watch ", json.loads(watcher.wait_log(".*\n")[0]))

    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}/metrics", timeout=TIMEOUT) as response:
        page = response.read().decode()
    yield from (f"metric {each}" for each in re.findall("^# TYPE (.*)", page, re.MULTILINE))
    for name, labels in re.findall(r"^(\w+)\{(.*)\}", page, re.MULTILINE):
        yield f"metric {name} by " + ", ".join(re.findall(r'(\w+)="', labels))


def surface(bed):
    return {*flags(bed), *output(bed)}


def test_flags_json_fields_and_metrics_are_kept(bed):
    assert set((RELEASED / "surface.txt").read_text().splitlines()) - surface(bed) == set()


@pytest.mark.parametrize("program, flag, file, verdict", [
    ("pcc-agent", "--config", "agent.yaml", ": ok"),
    ("pcc-rib", "--file", "rib.yaml", "3 LSPs")])
def test_the_released_examples_open(bed, program, flag, file, verdict):
    result = bed.run(program, flag, RELEASED / file, "--check")
    assert result.returncode == 0 and verdict in result.stdout, result.stderr


if __name__ == "__main__":
    with Bed() as own_bed:
        (RELEASED / "surface.txt").write_text("\n".join(sorted(surface(own_bed))) + "\n")
