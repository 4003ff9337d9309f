"""pcc-agent as a service: its command line, socket, signals, reloads, log and metrics."""
import json
import os
import re
import signal
import socket
import stat
import struct
import subprocess
import urllib.error
import urllib.request
from pathlib import Path

import grpc
import pytest

from harness import ROOT, TIMEOUT, admin_pb2, free_port, pcep, sr_lsp, wait_for


def scrape(port, path="/metrics"):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}{path}", timeout=TIMEOUT) as response:
        return response.read().decode()


def refusal(call):
    with pytest.raises(grpc.RpcError) as caught:
        call()
    return caught.value


def test_version_and_usage(bed):
    assert re.fullmatch(r"pcc-agent \d+\.\d+\.\d+\n", bed.run("pcc-agent", "--version").stdout)
    result = bed.run("pcc-agent")
    assert result.returncode == 2 and "--config" in result.stderr


def test_check_accepts_the_example_and_starts_nothing(bed):
    result = bed.run("pcc-agent", "--check", "--config", ROOT / "deploy/examples/agent.yaml")
    assert result.returncode == 0, result.stderr
    assert bed.run("pcc-agent", "--check", "-c", bed.write("a.yaml", bed.config())).returncode == 0
    assert not (bed.folder / "api.sock").exists()


@pytest.mark.parametrize("text, expected", [
    ("pces:\n- address: 192.0.2.9\n  keepalive: 300s\n", r":3: pces\[0\].keepalive: "),
    ("pces:\n- address: 192.0.2.9\n  md5_key_file: absent\n",
     r":3: pces\[0\].md5_key_file: cannot read .*absent: No such file"),
    ("pces:\n- address: 192.0.2.9\n  md5_key_file: .\n", ":3: .*regular file"),
    ("\nsouthbound: {listen: /run/a.sock}\n", ":2: southbound.listen: expected unix:PATH"),
    ("southbound: {listen: '0.0.0.0:5000'}\n", ":1: southbound.listen: .*needs southbound.tls"),
    ("metrics: {listen: 99999}\n", ":1: metrics.listen: expected a port"),
    ("log: {level: loud}\n", ":1: log.level: "),
])
def test_check_names_line_key_and_cause(bed, text, expected):
    result = bed.run("pcc-agent", "--check", "--config", bed.write("a.yaml", text))
    assert result.returncode == 1 and re.search("a.yaml" + expected, result.stderr), result.stderr


def test_socket_mode_ignores_the_umask_and_the_folder_is_made(bed):
    path = bed.folder / "run/pcc 100%/api.sock"
    content = {"southbound": {"listen": f"unix:{path}"}}
    agent = bed.agent(content=content, prefix=["sh", "-c", 'umask 0; exec "$@"', "sh"], wait=False)
    agent.wait_log("listening")
    assert stat.S_IMODE(path.stat().st_mode) == 0o660
    assert stat.S_IMODE(path.parent.stat().st_mode) == 0o755
    assert bed.run("pccctl", "--agent", f"unix:{path}", "show", "status").returncode == 0
    assert agent.stop() == 0 and not path.exists()


def test_a_live_socket_is_refused_and_a_stale_one_replaced(bed):
    agent = bed.agent()
    second = bed.run("pcc-agent", "--config", agent.file)
    assert second.returncode == 1 and "already running" in second.stderr
    agent.ctl("show", "status")
    agent.kill()
    assert (bed.folder / "api.sock").exists()
    agent.start().wait_ready()


def test_a_port_in_use_is_named(bed):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}
        for section in ("southbound", "metrics"):
            file = bed.write("a.yaml", bed.config(**{section: listen}))
            result = bed.run("pcc-agent", "--config", file)
            assert result.returncode == 1 and "already in use" in result.stderr


def test_health_and_reflection(bed):
    channel = bed.agent().channel
    check = channel.unary_unary("/grpc.health.v1.Health/Check")
    serving = b"\x08\x01"
    assert check(b"") == check(b"\x0a\x0apcc.v1.Rib") == serving
    assert refusal(lambda: check(b"\x0a\x01x")).code() == grpc.StatusCode.NOT_FOUND
    assert refusal(lambda: check(b"\xff")).code() == grpc.StatusCode.INVALID_ARGUMENT
    assert next(channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")) == serving
    unknown = channel.unary_unary("/pcc.v1.Admin/Absent")
    assert refusal(lambda: unknown(b"")).code() == grpc.StatusCode.UNIMPLEMENTED

    reflect = channel.stream_stream(
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    list_services, file_containing_symbol = b"\x3a\x00", b"\x22\x0cpcc.v1.Admin"
    services, file = reflect(iter([list_services, file_containing_symbol]))
    assert all(name in services for name in (b"pcc.v1.Rib", b"pcc.v1.Admin", b"v1.Health"))
    assert b"PreviewCapabilities" in file


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_closes_sessions_and_tells_the_rib(bed, number):
    pce, agent, rib = bed.trio([sr_lsp("a", [16001], delegate=True)])
    agent.signal(signal.SIGPIPE)
    agent.signal(number)
    assert agent.wait() == 0
    wait_for(lambda: pce.closed and rib.error, "both to notice")
    assert pce.messages[-1].kind == pcep.CLOSE
    assert rib.error.code() == grpc.StatusCode.UNAVAILABLE and not rib.operations
    assert "stopping" in agent.log


def test_systemd_is_notified(bed):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(bed.folder / "notify"))
        manager.settimeout(TIMEOUT)

        def next_state():
            return next(state for state in iter(lambda: manager.recv(99), None)
                        if state != b"WATCHDOG=1")
        agent = bed.agent(wait=False, env={"NOTIFY_SOCKET": manager.getsockname(),
                                           "WATCHDOG_USEC": "600000"})
        assert next_state() == b"READY=1" and (bed.folder / "api.sock").exists()
        assert manager.recv(99) == b"WATCHDOG=1"
        agent.signal(signal.SIGHUP)
        assert [next_state(), next_state()] == [b"RELOADING=1", b"READY=1"]
        agent.signal(signal.SIGTERM)
        assert next_state() == b"STOPPING=1"
        assert agent.wait() == 0


def test_reload_touches_only_what_changed(bed):
    first, agent, _ = bed.trio()
    second = bed.pce()
    agent.reload(bed.config(first, second))
    second.wait_synced()
    agent.reload(bed.config(first, second.entry(keepalive=10)))
    second.wait_synced(2)
    agent.reload(bed.config(first))
    wait_for(lambda: second.closed, "the removed PCE's session to end")
    assert len(first.sessions) == 1 and not first.closed


def test_a_bad_reload_changes_nothing(bed):
    port = free_port()
    pce, agent, _ = bed.trio(metrics={"listen": port})
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for content, cause in [
                ("pces: [", r"yaml:\d"),
                (bed.config(pce.entry(md5_key_file="absent")), "md5_key_file"),
                (bed.config(log={"format": "json"}, metrics={"listen": taken.getsockname()[1]}),
                 "already in use")]:
            agent.reload(content)
            agent.wait_log(f"Z error config: reload refused, nothing changed: .*{cause}")
            assert re.search(cause, refusal(lambda: agent.call("Reload")).details())
    assert "\npcc_last_reload_successful 0\n" in scrape(port)
    pce.round_trip()
    assert len(pce.sessions) == 1


def test_reload_moves_metrics_and_says_that_the_api_needs_a_restart(bed):
    old, new = free_port(), free_port()
    agent = bed.agent(metrics={"listen": old})
    bed.write(agent.file, bed.config(metrics={"listen": f"localhost:{new}"},
                                     southbound={"listen": f"unix:{bed.folder}/other.sock"}))
    assert "needs a restart" in " ".join(agent.call("Reload").changes)
    assert "needs a restart" in " ".join(agent.call("Reload").changes)
    assert "pcc_build_info" in scrape(new)
    with pytest.raises(urllib.error.URLError):
        scrape(old)


def test_json_log(bed):
    _, agent, _ = bed.trio(log={"format": "json"})
    assert agent.stop() == 0
    events = [json.loads(line) for line in agent.log.splitlines()]
    assert any(event["kind"] == "EVENT_KIND_SESSION" and event["pce"] == "pce1" for event in events)


def test_a_log_that_nobody_reads_stops_nothing(bed):
    pce = bed.pce()
    fifo = bed.folder / "log"
    os.mkfifo(fifo)
    reader = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    agent = bed.agent(pce, log={"level": "debug"},
                      prefix=["sh", "-c", f'exec "$@" 2>{fifo}', "sh"])
    bed.rib()
    pce.wait_synced()
    pce.send(b"".join(pcep.initiate(n, f"{n:0500}", [16001], color=n) for n in range(1, 3001)))
    pce.wait_answer(3000)
    assert agent.status().counters["dropped_log_lines"] > 0
    assert agent.stop() == 0
    os.close(reader)


def test_a_stalled_watcher_delays_nobody_and_is_told_its_loss(bed):
    pce, agent, _ = bed.trio()
    watcher = bed.start("pccctl", "--agent", agent.target, "--json", "watch")
    watcher.wait_log("EVENT_KIND_WATCHING")
    watcher.signal(signal.SIGSTOP)
    for batch in range(1, 41):
        numbers = range(1000 * batch, 1000 * batch + 1000)
        pce.send(b"".join(pcep.initiate(n, f"{n:01000}", [16001], color=n) for n in numbers))
        pce.wait_answer(numbers[-1])
        if agent.status().counters["lost_watch_events"]:
            break
    lost = agent.status().counters["lost_watch_events"]
    assert lost > 0
    watcher.signal(signal.SIGCONT)
    assert int(watcher.wait_log(r'EVENTS_LOST.*"lost":"(\d+)"')[1]) >= lost


def test_an_idle_loop_waits_with_no_timeout(bed):
    agent = bed.agent(wait=False)
    agent.wait_log("listening")

    def sleeps_without_limit():
        # The fourth argument of epoll_wait is its timeout.
        words = Path(f"/proc/{agent.pid}/syscall").read_text().split()
        return len(words) > 4 and struct.pack("<Q", int(words[4], 16))[:4] == b"\xff" * 4
    if not os.access(f"/proc/{agent.pid}/syscall", os.R_OK):
        pytest.skip("the kernel does not show system calls")
    wait_for(sleeps_without_limit, "the loop to wait with no timeout")


def test_metrics_pass_promtool_and_back_the_alerts(bed):
    port = free_port()
    pce, agent, _ = bed.trio([sr_lsp("a", [16001], delegate=True)], metrics={"listen": port})
    pce.ask(pcep.update, pce.wait_lsp("a", delegated=True).plsp_id, [16002])
    pce.round_trip()
    page = scrape(port)
    for line in ['pcc_peer_state{pce="pce1",state="up"} 1', 'pcc_rib_state{state="ready"} 1',
                 'pcc_lsps{origin="local",state="up"} 1', "pcc_delegated_lsps 1",
                 'pcc_peer_errors_total{pce="pce1",direction="sent",type="19"} 1',
                 "pcc_update_latency_seconds_count 1"]:
        assert line in page.splitlines()
    assert agent.status().longest_turn_us > 0
    with pytest.raises(urllib.error.HTTPError):
        scrape(port, "/")

    alerts = ROOT / "deploy/examples/alerts.yaml"
    subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=True)
    subprocess.run(["promtool", "check", "rules", alerts], check=True)
    served = set(re.findall(r"^pcc_\w+", page, re.MULTILINE))
    assert set(re.findall(r"\bpcc_\w+", alerts.read_text())) <= served
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert not [name for name in re.findall(r"^# TYPE (\w+)", page, re.MULTILINE)
                if f"`{name}`" not in manual]


def test_unknown_names_are_not_found(bed):
    agent = bed.agent()
    for method in ("Watch", "Capture"):
        error = refusal(lambda: next(agent.call(method, pce="absent")))
        assert error.code() == grpc.StatusCode.NOT_FOUND
    assert next(agent.call("Watch")).kind == admin_pb2.EVENT_KIND_WATCHING
