"""Runs docs/guide.md on r1 of the diamond, under systemd and with the lab PCE."""
import re
import shutil
from pathlib import Path

import pytest

from diamond import IGP_PATH, TO_PLAIN
from harness import ROOT, wait_for
from network import Traffic, ip
from systemd import UNITS, Systemd
from zebra_head import SEEN_OVER_B

TOPOLOGY = {
    "nodes": [{"name": f"r{n}", "ipv4": f"192.0.2.{n}", "label": 16000 + n} for n in (1, 2, 3, 4)],
    "links": [{"between": ["r1", "r2"], "delay_us": 5000}, {"between": ["r2", "r3"]},
              {"between": ["r1", "r4"], "igp": 20}, {"between": ["r4", "r3"]}]}


@pytest.fixture
def installed(head_bed, diamond):
    """The guest's /usr is read-only, so this stands in for the package, which is tested apart."""
    for folder in "pcc-agent", "frr", "pam.d":
        Path("/etc", folder).mkdir()
    Path("/etc/frr/vtysh.conf").touch()
    Path("/etc/pam.d/frr").write_text("auth required pam_rootok.so\n"
                                      "account required pam_rootok.so\n")
    ip("address add 192.0.2.100/32 dev lo scope host")
    with Systemd(head_bed.folder, {}) as systemd:
        yield systemd
    ip("address del 192.0.2.100/32 dev lo")
    for folder in "pcc-agent", "frr", "pam.d", "systemd":
        shutil.rmtree(Path("/etc", folder))
    Path("/run/frr/pcc-rib.api").unlink(missing_ok=True)
    # That forgets the route map, and the policy that zebra 8.4 would keep.
    diamond.head.restart()


def follow(section, systemd):
    """Runs each `sh` block, and waits until each `console` command prints what the page shows."""
    def output_of(script):
        done = systemd.run("env", "PATH=/usr/local/bin:/usr/bin:/usr/sbin", "sh", "-ec",
                           script.replace("/usr/share/pcc-agent", str(UNITS)))
        assert done.returncode == 0, script + done.stdout + done.stderr
        return done.stdout

    for kind, block in re.findall(r"(?ms)^```(sh|console)\n(.*?)^```", section):
        if kind == "sh":
            output_of(block)
            continue
        for command, shown in re.findall(r"(?m)^# (.*)\n((?:[^#].*\n)+)", block):
            pattern = r"\s+".join(map(re.escape, shown.split())).replace(r"\.\.\.", r"\S+")
            try:
                wait_for(lambda: re.fullmatch(pattern, output_of(command).strip()))
            except AssertionError:
                pytest.fail(f"{command} prints:\n{output_of(command)}")


def test_the_guide_puts_traffic_on_a_pces_path(installed, head_bed, diamond):
    _, *sections = (ROOT / "docs/guide.md").read_text().split("\n## ")
    assert [each[:9] for each in sections[4:6]] == ["5. Colour", "6. Change"]
    head_bed.start("pcc-lab-pce", "--address", "192.0.2.100", "--control", head_bed.folder / "fifo",
                   "--topology", head_bed.write("topology.yaml", TOPOLOGY))
    for section in sections[:4]:
        follow(section, installed)
    assert diamond.send(TO_PLAIN) == IGP_PATH
    follow(sections[4], installed)
    assert diamond.send(TO_PLAIN) == SEEN_OVER_B
    with Traffic(diamond, TO_PLAIN, pause=0.02) as traffic:
        follow(sections[5], installed)
        diamond.wait_path(TO_PLAIN, IGP_PATH)
    assert None not in traffic.seen
