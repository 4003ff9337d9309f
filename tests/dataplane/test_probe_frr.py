"""Probes on a router that runs FRR: with the zebra data plane, and under the package's units."""
import contextlib
import re
import shutil
import urllib.request
from pathlib import Path

import pytest

from diamond import TO_PLAIN
from fan import netem
from harness import TIMEOUT, pcep, wait_for
from harness.processes import write
from network import ip_batch, set_sysctls
from systemd import UNITS, Systemd
from zebra_head import BINDING, DETOUR, OVER_B, SEEN_DETOUR, SEEN_OVER_B, gold, path

MODES = "loopback", "stamp", "sbfd"
QUICK = {"interval": "200ms", "hold_down": "500ms", "address_endpoint": True}
MAIN_AND_BACKUP = path("main", OVER_B, preference=200), path("backup", DETOUR)
# zebra resolves a label for an IPv6 endpoint only if the label's next hop is IPv6 too.
STATIC_LSP = "mpls lsp 17004 fd00:2::2 implicit-null"
IPV6 = {1: ["address {} 2001:db8::1/128 dev lo", "address {} fd00:2::1/64 dev b0 nodad"],
        4: ["address {} fd00:2::2/64 dev b nodad", "address {} fd00:4::1/64 dev d0 nodad",
            "route {} 2001:db8::1 via fd00:2::1"],
        3: ["address {} 2001:db8::3/128 dev lo", "address {} fd00:4::2/64 dev d nodad",
            "route {} 2001:db8::1 via fd00:4::1"]}
# From linux/capability.h.
NET_BIND_SERVICE, NET_ADMIN, NET_RAW = 1 << 10, 1 << 12, 1 << 13


@pytest.fixture
def ipv6_over_b(diamond):
    """IPv6 between r1 and r3 by way of r4."""
    for n, commands in IPV6.items():
        with diamond.routers[n].entered():
            ip_batch("".join(each.format("add") + "\n" for each in commands))
            set_sysctls({"ipv6/conf/all/forwarding": 1})
    diamond.head.configure("zebra", STATIC_LSP)
    yield
    diamond.head.configure("zebra", f"no {STATIC_LSP}")
    for n, commands in IPV6.items():
        with diamond.routers[n].entered():
            ip_batch("".join(each.format("del") + "\n" for each in reversed(commands)))


@contextlib.contextmanager
def silent_failure_beyond_b(diamond):
    netem(diamond.routers[4], "d0", "loss", "100%")
    try:
        yield
    finally:
        netem(diamond.routers[4], "d0")


def start_reflectors(bed, diamond):
    file = bed.write("r3.yaml", {
        "router": {"ipv4": "192.0.2.3", "ipv6": "2001:db8::3"},
        "reflector": {"stamp": "[::]:862", "sbfd": "[::]:7784",
                      "allow": ["192.0.2.1/32", "2001:db8::1/128"]}})
    with diamond.routers[3].entered():
        tail = bed.start("pcc-rib", "--agent", f"unix:{bed.folder}/none.sock", "--file", file)
    tail.wait_log(" loaded ")


def test_every_mode_and_family_moves_a_policy_in_zebra(ipv6_over_b, head, diamond):
    ipv4 = [gold(*MAIN_AND_BACKUP, name=mode, color=101 + i, binding_sid=BINDING + i,
                 probe={"mode": mode, **QUICK}) for i, mode in enumerate(MODES)]
    ipv6 = [gold(path("main", [17004, 16003]), name=f"{mode}6", color=111 + i,
                 binding_sid=BINDING + 10 + i, endpoint="2001:db8::3",
                 probe={"mode": mode, **QUICK}) for i, mode in enumerate(MODES)]
    start_reflectors(head.bed, diamond)
    pce = head.start(*ipv4, *ipv6)

    def wait_main_paths():
        for each in ipv4 + ipv6:
            pce.wait_lsp(f"{each['name']}/main", oper=pcep.ACTIVE)
            diamond.wait_path(TO_PLAIN, SEEN_OVER_B, label=each["binding_sid"])
    wait_main_paths()
    with silent_failure_beyond_b(diamond):
        for each in ipv4:
            diamond.wait_path(TO_PLAIN, SEEN_DETOUR, label=each["binding_sid"])
        for each in ipv4 + ipv6:
            pce.wait_lsp(f"{each['name']}/main", oper=pcep.DOWN)
    wait_main_paths()


@pytest.fixture
def systemd(head_bed):
    Path("/etc/pcc-agent").mkdir()
    with Systemd(head_bed.folder, {}) as result:
        yield result
    shutil.rmtree("/etc/pcc-agent")
    Path("/run/frr/pcc-rib.api").unlink(missing_ok=True)


def metric(name):
    with urllib.request.urlopen("http://127.0.0.1:9189/metrics", timeout=TIMEOUT) as page:
        found = re.search(rf"(?m)^{re.escape(name)} (\S+)", page.read().decode())
    return float(found[1]) if found else 0


def test_the_units_grant_what_probes_need_and_no_more(systemd, head_bed, diamond):
    def write_rib(*policies, **sections):
        write(Path("/etc/pcc-agent/rib.yaml"), head_bed.rib_file(policies=policies, **sections))

    def add_drop_in(name):
        folder = head_bed.folder / "units/pcc-rib.service.d"
        folder.mkdir(exist_ok=True)
        (folder / name).symlink_to(UNITS / name)
        systemd.systemctl("daemon-reload")

    def check_probes(capabilities):
        write_rib(gold(*MAIN_AND_BACKUP, probe=QUICK),
                  reflector={"stamp": "0.0.0.0:862", "allow": ["192.0.2.0/24"]})
        systemd.systemctl("restart", "pcc-rib")
        status = systemd.status_of("pcc-rib")
        assert int(*status["CapEff"], 16) == int(*status["CapBnd"], 16) == capabilities
        diamond.wait_path(TO_PLAIN, SEEN_OVER_B, label=BINDING)
        with silent_failure_beyond_b(diamond):
            diamond.wait_path(TO_PLAIN, SEEN_DETOUR, label=BINDING)
            wait_for(lambda: metric('pcc_probed_paths{state="down"}') == 1
                     and metric("pcc_probe_failures_total") >= 1, "the metrics to show it")
        write_rib()
        systemd.systemctl("reload", "pcc-rib")
        wait_for(lambda: BINDING not in diamond.labels(), "the policy to go")

    write(Path("/etc/pcc-agent/agent.yaml"),
          {"pces": [head_bed.pce().entry()], "metrics": {"listen": 9189}})
    systemd.systemctl("start", "pcc-agent")
    check_probes(NET_ADMIN | NET_RAW | NET_BIND_SERVICE)

    add_drop_in("zebra.conf")
    systemd.systemctl("restart", "pcc-rib")
    write_rib(probe={})
    assert systemd.run("systemctl", "reload", "pcc-rib").returncode != 0
    wait_for(lambda: "probes need CAP_NET_RAW" in systemd.log, "the cause to be logged")

    add_drop_in("zebra_probes.conf")
    check_probes(NET_RAW | NET_BIND_SERVICE)
