"""pcc-rib as a process: its service manager, its reloads and its connection."""
import fcntl
import os
import signal
import socket
import subprocess

from harness import TIMEOUT, free_port, pcep, wait_for
from harness.processes import BIN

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


def test_the_reload_command_says_whether_the_file_was_taken(bed):
    rib = bed.pcc_rib()
    rib.wait_log(" loaded ")
    bed.write(rib.file, bed.rib_file(lsps=[LSP, LSP]))
    refused = bed.run("pcc-rib", "--reload", rib.pid)
    assert refused.returncode == 1 and "the reload was refused" in refused.stderr
    bed.write(rib.file, bed.rib_file(lsps=[LSP]))
    assert bed.run("pcc-rib", "--reload", rib.pid).returncode == 0
    rib.wait_log("1 LSPs added")
    assert bed.run("pcc-rib").returncode == 2


def test_a_full_log_pipe_holds_up_nothing(bed):
    pce = bed.pce()
    bed.agent(pce)
    reader, writer = os.pipe()
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    file = bed.write("rib.yaml", bed.rib_file(lsps=[LSP]))
    rib = subprocess.Popen([BIN / "pcc-rib", "--agent", bed.target, "--file", file], stderr=writer)
    try:
        pce.wait_lsp("a", oper=pcep.ACTIVE)
        rib.terminate()
        assert rib.wait(TIMEOUT) == 0
    finally:
        rib.kill()
        os.close(reader)
        os.close(writer)


def test_a_binding_label_among_the_igps_draws_a_warning(bed):
    file = bed.write("check.yaml", bed.rib_file(lsps=[{**LSP, "binding_sid": 15001}]))
    checked = bed.run("pcc-rib", "--check", "--file", file)
    assert checked.returncode == 0 and "15001 is inside the SRLB" in checked.stderr


def test_a_pces_path_outlives_a_restart_in_which_its_binding_label_is_taken(bed):
    def initiate(srp_id):
        # RFC 9604 section 4: TLV 55, in which binding type 0 is a label in the first 20 bits.
        binding = pcep.tlv(55, bytes(4) + (30001 << 4).to_bytes(3, "big"))
        return pcep.message(pcep.PCINITIATE, pcep.srp(srp_id), pcep.lsp(0, name="x", tlvs=binding),
                            pcep.end_points("192.0.2.1", "192.0.2.3"), pcep.ero([16003]),
                            pcep.policy_association("192.0.2.1", 7, "192.0.2.3"))

    pce = bed.pce()
    agent, rib = bed.agent(pce), bed.pcc_rib()
    pce.wait_synced()
    assert pce.ask(initiate).oper == pcep.ACTIVE
    rib.kill()
    bed.write(rib.file.name, bed.rib_file(lsps=[{**LSP, "binding_sid": 30001}]))
    rib.start()
    pce.wait_lsp("a", oper=pcep.ACTIVE)
    wait_for(lambda: not agent.lsps()["x"].lsp.state.binding_sids, "x to lose its label")
    pce.round_trip()
    assert (pce.lsps["x"].oper, pce.lsps["x"].labels) == (pcep.ACTIVE, [16003])


def test_the_operator_sees_whether_anything_is_steered(bed):
    def steered():
        lines = agent.ctl("show", "policies", "--detail").stdout.splitlines()
        return [line.split(maxsplit=1)[1] for line in lines if "Steered:" in line]

    key = {"color": 100, "endpoint": "192.0.2.3"}
    policies = [{"name": "gold", **key,
                 "candidate_paths": [{"name": "a", "segment_lists": LSP["segment_lists"]}]}]
    steering = [{**key, "prefixes": ["198.51.100.0/24"]}]
    agent, rib = bed.agent(), bed.pcc_rib(policies=policies)
    wait_for(lambda: steered() == ["nothing that the RIB reports"])
    rib.reload(bed.rib_file(policies=policies, steering=steering))
    wait_for(lambda: steered() == ["198.51.100.0/24"])
    rib.reload(bed.rib_file(policies=policies, steering=steering, memory={"unreachable": [16002]}))
    wait_for(lambda: steered() == ["nothing, as no path is active"])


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
