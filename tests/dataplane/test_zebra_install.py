"""What docs/zebra.md tells an operator to do: the move from pathd, and the units."""
import pwd
import re
import shutil
from pathlib import Path

import pytest

from diamond import IGP_PATH, TO_COLORED, TO_PLAIN
from harness import ROOT, pcep, wait_for
from harness.processes import write
from network import Traffic
from systemd import UNITS, Systemd
from zebra_head import BINDING, DETOUR, OVER_B, SEEN_DETOUR, SEEN_OVER_B, gold, path


def columns_of_the_guide():
    """pathd's configuration, the RIB's file and the agent's file."""
    rows = re.findall(r"(?m)^(.*)│ ?(.*)$", (ROOT / "docs/zebra.md").read_text())
    pathd, ours = ("".join(row[side].rstrip() + "\n" for row in rows) for side in (0, 1))
    return pathd, *ours.split("# /etc/pcc-agent/agent.yaml\n")


def test_the_guide_takes_a_router_from_pathd_to_pcc_rib(head, diamond):
    pathd, rib, agent = columns_of_the_guide()
    rib += f"zebra: {{state_file: {head.bed.folder}/zebra.state}}\n"
    checked = head.bed.run("pcc-agent", "--check", "--config", head.bed.write("agent.yaml", agent))
    assert checked.returncode == 0, checked.stderr

    diamond.head.launch("pathd", "", ("-M", "pathd_pcep"))
    try:
        diamond.head.wait_started("pathd")
        # Line by line, so that one that pathd does not take fails the test.
        diamond.head.configure("pathd", *(line for line in pathd.splitlines()
                                          if line and not line.startswith("!")))
        diamond.wait_path(TO_COLORED, SEEN_OVER_B)
        diamond.wait_path(TO_PLAIN, SEEN_OVER_B, label=BINDING)
        assert head.start_rib(rib).wait() == 1 and "pathd is running" in head.rib.log
        assert diamond.send(TO_PLAIN, label=BINDING) == SEEN_OVER_B
    finally:
        diamond.head.stop("pathd")

    with Traffic(diamond, TO_COLORED, pause=0.005) as traffic:
        wait_for(lambda: not head.binding_labels(), "pathd's binding label to go")
        head.start_rib(rib)
        diamond.wait_path(TO_PLAIN, SEEN_OVER_B, label=BINDING)
        diamond.wait_path(TO_COLORED, SEEN_OVER_B)
    assert None not in traffic.seen


@pytest.fixture
def systemd(head_bed):
    Path("/etc/pcc-agent").mkdir()
    with Systemd(head_bed.folder, {"pcc-rib.service": UNITS / "zebra.conf"}) as result:
        yield result
    shutil.rmtree("/etc/pcc-agent")
    Path("/run/frr/pcc-rib.api").unlink(missing_ok=True)


def test_the_units_need_no_privilege_and_restart_without_loss(systemd, head_bed, diamond):
    def write_rib(*policies, **sections):
        write(Path("/etc/pcc-agent/rib.yaml"), head_bed.rib_file(policies=policies, **sections))

    def wait_connections(count):
        wait_for(lambda: systemd.log.count("connected to zebra") == count, f"connection {count}")

    pce = head_bed.pce()
    write(Path("/etc/pcc-agent/agent.yaml"), {"pces": [pce.entry()]})
    write_rib(gold(path("main", DETOUR, delegate=True)))
    systemd.systemctl("start", "pcc-rib")
    plsp_id = pce.wait_lsp("gold/main", oper=pcep.ACTIVE).plsp_id
    diamond.wait_path(TO_COLORED, SEEN_DETOUR)
    for unit, user in (("pcc-rib", "pcc-rib"), ("pcc-rib-zebra", "frr")):
        assert systemd.systemctl("is-active", unit) == "active"
        status = systemd.status_of(unit)
        assert set(status["Uid"]) == {str(pwd.getpwnam(user).pw_uid)}
        assert int(*status["CapEff"], 16) == int(*status["CapBnd"], 16) == 0
    relay = Path("/run/frr/pcc-rib.api").stat()
    assert (relay.st_uid, relay.st_mode & 0o777) == (pwd.getpwnam("pcc-rib").pw_uid, 0o600)

    assert pce.ask(pcep.update, plsp_id, OVER_B).oper == pcep.ACTIVE
    diamond.wait_path(TO_COLORED, SEEN_OVER_B)
    diamond.wait_path(TO_PLAIN, SEEN_OVER_B, label=BINDING)
    with Traffic(diamond, TO_COLORED, pause=0.02) as routed, \
            Traffic(diamond, TO_PLAIN, pause=0.02, label=BINDING) as bound:
        systemd.systemctl("restart", "pcc-rib")
        wait_connections(2)
        systemd.systemctl("kill", "--signal=KILL", "pcc-rib")
        wait_connections(3)
        # This reload is refused, and systemctl must say so.
        write_rib(zebra={"release": "8.4"})
        assert systemd.run("systemctl", "reload", "pcc-rib").returncode != 0
        assert "needs a restart" in systemd.log
    assert set(routed.seen) == set(bound.seen) == {SEEN_OVER_B}

    # zebra makes its socket anew, and the relay must reach that one too.
    diamond.head.restart()
    diamond.wait_path(TO_PLAIN, SEEN_OVER_B, label=BINDING)
    diamond.wait_path(TO_COLORED, SEEN_OVER_B)
    write_rib()
    systemd.systemctl("reload", "pcc-rib")
    diamond.wait_path(TO_COLORED, IGP_PATH)
