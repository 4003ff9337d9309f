"""No client can take what others need, and a monitoring user can change nothing."""
import contextlib
import os
import resource
import socket
import stat
import subprocess
import threading
import urllib.request

import grpc
import pytest

from harness import BIN, TIMEOUT, admin_pb2, free_port, http2, pcep, sr_lsp, wait_for
from harness.processes import MEMORY_CAP, connect

CONNECT, WATCH = "/pcc.v1.Rib/Connect", "/pcc.v1.Admin/Watch"


@pytest.fixture(params=[pytest.param([MEMORY_CAP], marks=pytest.mark.scale, id="capped"),
                        pytest.param([], id="uncapped")])
def prlimit(request):
    """The sanitizers cannot run under a cap on memory, so these tests run both ways."""
    return ["prlimit", "--nofile=1024:1024", *request.param]


@pytest.fixture
def held():
    """A list of sockets, which are closed after the test."""
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    sockets = []
    yield sockets
    for each in sockets:
        each.close()


def outcome(target, method, request=b"", **options):
    with connect(target) as channel:
        try:
            list(channel.unary_stream(method)(request, timeout=TIMEOUT, **options))
        except grpc.RpcError as error:
            return error.code()
    return grpc.StatusCode.OK


def scrape(port):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}/metrics?x=1", timeout=TIMEOUT) as response:
        return response.read().decode()


def test_floods_of_connections_leave_room_for_the_rib_and_pces(bed, prlimit, held):
    view, port = f"unix:{bed.folder}/view.sock", free_port()
    pce, agent, rib = bed.trio(prefix=prlimit, metrics={"listen": port},
                               southbound={"listen": bed.target, "read_only_listen": view})
    for target in (bed.target, view, f"127.0.0.1:{port}"):
        held += [http2.dial(target) for _ in range(400)]
    for target in (bed.target, view) * 300:
        with contextlib.suppress(ConnectionError):
            held.append(http2.greet(target))
            held[-1].sendall(http2.call(1, CONNECT if len(held) % 3 else WATCH))
    agent.ctl("reset", "pce1")
    pce.wait_synced(2)
    assert pce.ask(pcep.initiate, "first", [16001], color=1).labels == [16001]
    assert rib.error is None
    rib.connect().change([])
    wait_for(lambda: agent.status().rib_state == admin_pb2.RIB_STATE_READY, "the new RIB")
    assert pce.ask(pcep.initiate, "second", [16001], color=2).labels == [16001]
    assert "pcc_build_info" in scrape(port)
    bed.run("pccctl", "--agent", view, "show", "status").check_returncode()
    assert "a newer one took its place" in agent.log


# UBSan needs descriptors for its checks.
@pytest.mark.scale
def test_accepting_resumes_after_descriptors_run_out(bed, held):
    port = free_port()
    agent = bed.agent(metrics={"listen": port})
    former = resource.prlimit(agent.pid, resource.RLIMIT_NOFILE)
    room = len(os.listdir(f"/proc/{agent.pid}/fd")) + 8
    resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, (room, former[1]))
    held += [http2.dial(target) for target in (bed.target, f"127.0.0.1:{port}") * 20]
    wait_for(lambda: len(os.listdir(f"/proc/{agent.pid}/fd")) >= room, "the last descriptor")
    resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, former)
    agent.ctl("show", "status")
    assert "pcc_build_info" in scrape(port)


def test_calls_that_say_nothing_do_not_keep_the_rib_out(bed, prlimit, held):
    bed.agent(prefix=prlimit)
    held.append(http2.greet(bed.target))
    held[0].sendall(b"".join(http2.call(2 * n + 1, CONNECT) for n in range(200)))
    answer = bytearray()
    wait_for(lambda: answer.extend(held[0].recv(1 << 16)) or b"grpc-status" in answer, "the cap")
    assert bed.rib().welcome


@pytest.mark.parametrize("compression", [None, grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_a_message_is_measured_before_it_is_held(bed, prlimit, compression):
    agent = bed.agent(prefix=prlimit)

    def request_of(size):
        name = admin_pb2.ListLspsRequest(name="x" * (size - 5)).SerializeToString()
        return outcome(bed.target, "/pcc.v1.Admin/ListLsps", name, compression=compression)
    assert request_of(4 << 20) == grpc.StatusCode.OK
    assert request_of((4 << 20) + 1) == grpc.StatusCode.RESOURCE_EXHAUSTED
    before = agent.peak_bytes()
    assert request_of(64 << 20) == grpc.StatusCode.RESOURCE_EXHAUSTED
    # AddressSanitizer keeps what was freed.
    assert agent.peak_bytes() - before < 48 << 20 or MEMORY_CAP not in prlimit


def test_a_message_may_not_swell_when_it_is_parsed(bed, prlimit):
    bed.agent(prefix=prlimit)
    field = admin_pb2.DESCRIPTOR.pool.FindFieldByName("pcc.v1.ComputeRequest.requests")
    empty_requests = bytes([field.number << 3 | 2, 0]) * 2_000_000
    assert outcome(bed.target, "/pcc.v1.Admin/Compute",
                   empty_requests) == grpc.StatusCode.RESOURCE_EXHAUSTED


def test_endless_headers_are_cut_off(bed, prlimit, held):
    bed.agent(prefix=prlimit)
    held.append(http2.greet(bed.target))
    # A name of 16 MB, as RFC 7541 section 5.1 writes lengths.
    held[0].sendall(http2.frame(http2.HEADERS, 0, 1, b"\0\x7f\xff\xff\xff\x07"))
    with pytest.raises(ConnectionError):
        for _ in range(900):
            held[0].sendall(http2.frame(http2.CONTINUATION, 0, 1, b"a" * 16000))


def test_requests_on_open_calls_share_one_budget(bed, prlimit):
    pce, agent, rib = bed.trio(prefix=prlimit)
    bystander = agent.call("Watch")
    next(bystander)
    request = admin_pb2.WatchRequest(lsp="x" * (3 << 20)).SerializeToString()
    with connect(bed.target) as channel, pytest.raises(grpc.RpcError):
        calls = []
        for _ in range(12):
            calls.append(channel.unary_stream(WATCH)(request, timeout=TIMEOUT))
            next(calls[-1])
    agent.wait_log("its calls took the most")
    assert pce.ask(pcep.initiate, "x", [16001], color=1).labels == [16001]
    assert next(bystander) and rib.error is None


def test_reflection_takes_few_threads(bed, prlimit, held):
    agent = bed.agent(prefix=prlimit)
    before = len(os.listdir(f"/proc/{agent.pid}/task"))
    method = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
    held.append(http2.greet(bed.target))
    held[0].sendall(b"".join(http2.call(2 * n + 1, method) for n in range(100)))
    answer = bytearray()
    wait_for(lambda: answer.extend(held[0].recv(1 << 16)) or b"grpc-status" in answer, "a refusal")
    assert len(os.listdir(f"/proc/{agent.pid}/task")) - before < 20


def test_a_metrics_client_is_read_once(bed, prlimit):
    port = free_port()
    bed.agent(prefix=prlimit, metrics={"listen": port})
    for block in (b"GET /metrics HTTP/1.1\r\n\r\n" * 40000, b"x" * (1 << 20)):
        with socket.create_connection(("127.0.0.1", port), TIMEOUT) as client:
            with pytest.raises(ConnectionError):
                for _ in range(400):
                    client.sendall(block)
    assert "pcc_build_info" in scrape(port)


@pytest.mark.scale
def test_stalled_watchers_share_one_backlog(bed, held):
    pce, agent, _ = bed.trio(prefix=["prlimit", MEMORY_CAP])
    for _ in range(128):
        held.append(http2.greet(bed.target))
        held[-1].sendall(http2.call(1, WATCH, b""))
    for each in held:
        wait_for(lambda: b"watching" in each.recv(1 << 16, socket.MSG_PEEK), "a watcher")
    assert outcome(bed.target, WATCH) == grpc.StatusCode.RESOURCE_EXHAUSTED
    before = agent.peak_bytes()
    pce.send(b"".join(pcep.initiate(n, f"{n:01000}", [16001], color=n) for n in range(1, 3001)))
    pce.wait_answer(3000)
    assert agent.status().counters["lost_watch_events"] > 0
    assert agent.peak_bytes() - before < 64 << 20


@pytest.fixture
def long_lsps():
    return [sr_lsp(f"{n:01000}", [16001]) for n in range(1500)]


@pytest.mark.scale
@pytest.mark.parametrize("method", ["ListLsps", "ListPolicies"])
def test_stalled_listings_share_one_budget(bed, held, long_lsps, method):
    _, agent, _ = bed.trio(long_lsps, prefix=["prlimit", MEMORY_CAP])
    held.append(http2.greet(bed.target))
    # No page is ever taken, since the window stays shut.
    held[0].sendall(b"".join(http2.call(2 * n + 1, f"/pcc.v1.Admin/{method}", b"")
                             for n in range(128)))
    assert any(b"read slowest" in payload for _, payload in http2.frames(held[0]))
    assert len(agent.lsps()) == len(long_lsps)


@pytest.mark.scale
def test_cancelled_calls_do_not_pile_up(bed, held, long_lsps):
    pce, agent, _ = bed.trio(long_lsps, prefix=["prlimit", MEMORY_CAP])
    held.append(http2.greet(bed.target))
    held[0].sendall(http2.open_windows())
    answered = threading.Semaphore(0)

    def read():
        with contextlib.suppress(OSError):
            for kind, _ in http2.frames(held[0]):
                if kind == http2.PING:
                    answered.release()
    threading.Thread(target=read, daemon=True).start()
    before = agent.peak_bytes()
    for first in range(1, 40000, 200):
        streams = range(first, first + 200, 2)
        for frames in ([http2.call(n, "/pcc.v1.Admin/ListLsps", b"") for n in streams],
                       [http2.frame(http2.RESET, 0, n, bytes([0, 0, 0, 8])) for n in streams]):
            held[0].sendall(b"".join(frames) + http2.frame(http2.PING, 0, 0, bytes(8)))
            assert answered.acquire(timeout=TIMEOUT)
    assert pce.ask(pcep.initiate, "x", [16001], color=1).labels == [16001]
    assert agent.peak_bytes() - before < 100 << 20


def test_a_client_whose_socket_is_full_does_not_keep_the_agent_from_stopping(bed, held, long_lsps):
    _, agent, _ = bed.trio(long_lsps[:300])
    held.append(http2.greet(bed.target))
    held[0].sendall(http2.open_windows() + b"".join(
        http2.call(2 * n + 1, "/pcc.v1.Admin/ListLsps", b"") for n in range(8)))
    wait_for(lambda: len(held[0].recv(1 << 16, socket.MSG_PEEK)) > 30000, "the first page")
    assert len(agent.lsps()) == 300
    assert agent.stop() == 0


@pytest.mark.scale
def test_clients_that_say_nothing_are_hung_up_on(bed, held):
    port = free_port()
    bed.agent(prefix=["prlimit", MEMORY_CAP], metrics={"listen": port})
    held += [http2.dial(target) for target in (bed.target, f"127.0.0.1:{port}") * 16]
    assert {each.recv(1) for each in held} == {b""}


# By default a gRPC server, such as that of release 1.0.0, hangs up after three pings.
@pytest.mark.scale
def test_pcc_rib_watches_over_a_quiet_agent_without_pings(bed, held):
    held.append(socket.create_server(("127.0.0.1", 0)))
    held[0].settimeout(TIMEOUT)
    bed.start("pcc-rib", "--agent", f"127.0.0.1:{held[0].getsockname()[1]}",
              "--file", bed.write("rib.yaml", bed.rib_file()))
    held.append(held[0].accept()[0])
    held[1].settimeout(TIMEOUT)
    assert held[1].recv(1, socket.MSG_PEEK) and held[1].recv(24).startswith(b"PRI ")
    held[1].sendall(http2.frame(http2.SETTINGS, 0, 0) + http2.frame(http2.SETTINGS, 1, 0))
    ends = (kind for kind, payload in http2.frames(held[1])
            if kind == http2.PING or (kind, payload) == (http2.DATA, bytes(5)))
    assert next(ends) == http2.DATA


def test_a_client_may_send_keepalives(bed, held):
    bed.agent()
    held.append(http2.greet(bed.target))
    answer = bytearray()
    for number in range(10):
        held[0].sendall(http2.frame(http2.PING, 0, 0, b"ping-%03d" % number))
        wait_for(lambda: answer.extend(held[0].recv(999)) or b"ping-%03d" % number in answer)
    assert b"too_many_pings" not in answer


@pytest.mark.scale
def test_a_rib_whose_host_vanishes_is_found_out(bed):
    if subprocess.run(["unshare", "-n", "true"]).returncode != 0:
        pytest.skip("network namespaces need root")
    target = "127.0.0.1:57400"
    agent = bed.agent(southbound={"listen": target}, wait=False,
                      prefix=["unshare", "-n", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"])
    agent.wait_log("listening")
    inside = ["/usr/bin/nsenter", "-t", str(agent.pid), "-n"]
    rib = bed.start(*inside, BIN / "pcc-rib", "--agent", target, "--file",
                    bed.write("rib.yaml", bed.rib_file()))
    agent.wait_log("rib: .*snapshot")
    told = len(agent.log), len(rib.log)
    subprocess.run([*inside, "nft", "add table ip t; add chain ip t c "
                    "{ type filter hook input priority 0; policy drop; }"], check=True)
    wait_for(lambda: "warning rib:" in agent.log[told[0]:], "the agent to miss the RIB")
    wait_for(lambda: "no stream" in rib.log[told[1]:], "the RIB to miss the agent")


def test_the_read_only_listener_serves_only_what_changes_nothing(bed):
    path = bed.folder / "view.sock"
    view = f"unix:{path}"
    pce, agent, rib = bed.trio([sr_lsp("a", [16001], delegate=True)],
                               southbound={"listen": bed.target, "read_only_listen": view})
    assert stat.S_IMODE(path.stat().st_mode) == 0o666
    for words in (["show", "lsps", "a"], ["show", "policies"], ["show", "peers"],
                  ["show", "status"], ["preview", "--msd", "3"]):
        result = bed.run("pccctl", "--agent", view, *words)
        assert result.returncode == 0 and result.stdout, result.stderr
    watcher = bed.start("pccctl", "--agent", view, "watch")
    watcher.wait_log("watching")

    served = {"GetStatus", "ListPeers", "ListLsps", "GetLsp", "ListPolicies", "Watch",
              "PreviewCapabilities"}
    others = set(admin_pb2.DESCRIPTOR.services_by_name["Admin"].methods_by_name) - served
    assert {"Capture", "Compute", "Revoke", "Reload"} < others
    for method in [CONNECT, *(f"/pcc.v1.Admin/{name}" for name in others)]:
        assert outcome(view, method) == grpc.StatusCode.PERMISSION_DENIED, method
    refused = bed.run("pccctl", "--agent", view, "reset", "pce1")
    assert refused.returncode == 1 and "read-only" in refused.stderr
    pce.round_trip()
    assert len(pce.sessions) == 1 and rib.error is None

    bed.write(agent.file, bed.config(pce))
    assert "needs a restart" in agent.ctl("reload").stdout
    watcher.wait_log("reloaded")
    watcher.kill()
    assert agent.stop() == 0 and not path.exists()


@pytest.mark.parametrize("southbound, cause", [
    ({"read_only_listen": "192.0.2.1:5000"}, "read_only_listen: a listener that is not on"),
    ({"listen": "unix:a", "read_only_listen": "unix:a"}, "read_only_listen: must differ"),
    ({"read_only_listen": "unix:a", "read_only_tls": {}}, "read_only_tls: applies only")])
def test_a_bad_read_only_listener_is_refused(bed, southbound, cause):
    file = bed.write("a.yaml", {"southbound": southbound})
    result = bed.run("pcc-agent", "--check", "--config", file)
    assert result.returncode == 1 and cause in result.stderr
