"""pcc-rib as a process: its service manager, its reloads and its connection."""
import signal
import socket
import subprocess

from harness import TIMEOUT, free_port, pcep

LSP = {"name": "a", "endpoint": "192.0.2.3", "segment_lists": [{"segments": [16002]}]}


def test_systemd_is_notified(bed):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(bed.folder / "notify"))
        manager.settimeout(TIMEOUT)

        def next_state():
            return next(state for state in iter(lambda: manager.recv(99), None)
                        if state != b"WATCHDOG=1").split()[0]
        rib = bed.start("pcc-rib", "--agent", bed.target, "--file",
                        bed.write("rib.yaml", bed.rib_file()),
                        env={"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "60000"})
        assert next_state() == b"READY=1"
        assert manager.recv(99) == manager.recv(99) == b"WATCHDOG=1"
        rib.signal(signal.SIGHUP)
        assert [next_state(), next_state()] == [b"RELOADING=1", b"READY=1"]
        rib.signal(signal.SIGTERM)
        assert next_state() == b"STOPPING=1"
        assert rib.wait() == 0


def test_a_bad_reload_changes_nothing_and_a_good_one_follows(bed):
    rib, pce = bed.pcc_rib(lsps=[LSP]), bed.pce()
    rib.wait_log("no stream to the agent")
    bed.agent(pce)
    pce.wait_lsp("a", oper=pcep.ACTIVE)
    rib.reload(bed.rib_file(lsps=[LSP, LSP]))
    rib.wait_log(r"reload failed.*yaml:\d+: lsps\[1\].name: duplicate")
    rib.reload(bed.rib_file(lsps=[LSP], memory={"unreachable": [16002]}))
    pce.wait_lsp("a", oper=pcep.DOWN)
    assert len(pce.reports) == 2


def test_a_second_rib_waits_for_the_first_to_go(bed):
    pce = bed.pce()
    bed.agent(pce)
    first = bed.pcc_rib()
    first.wait_log("connected")
    second = bed.start("pcc-rib", "--agent", bed.target, "--name", "second", "--file",
                       bed.write("second.yaml", bed.rib_file(lsps=[LSP])))
    second.wait_log("no stream to the agent")
    assert first.stop() == 0
    pce.wait_lsp("a", oper=pcep.ACTIVE)


def test_it_connects_over_mutual_tls(bed):
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=router", "-addext",
                    "subjectAltName=DNS:router.example.net", "-keyout", "r.key", "-out", "r.pem"],
                   cwd=bed.folder, check=True, capture_output=True)
    pce, target = bed.pce(), f"127.0.0.1:{free_port()}"
    tls = {"certificate_file": "r.pem", "key_file": "r.key", "ca_file": "r.pem"}
    bed.agent(pce, southbound={"listen": target, "tls": tls}, wait=False).wait_log("listening")
    common = ["--agent", target, "--file", bed.write("rib.yaml", bed.rib_file(lsps=[LSP]))]
    result = bed.run("pcc-rib", *common, "--tls-ca", "absent.pem")
    assert result.returncode == 1 and "absent.pem: No such file" in result.stderr
    bed.start("pcc-rib", *common, "--tls-ca", "r.pem", "--tls-cert", "r.pem", "--tls-key", "r.key",
              "--tls-server-name", "router.example.net")
    pce.wait_lsp("a", oper=pcep.ACTIVE)
