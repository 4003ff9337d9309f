"""Each limit in docs/configuration.md and docs/lab-pce.md is passed under a cap on memory.

Those of the listeners are in test_listeners.py.
"""
import contextlib
import itertools
import re
import signal
import socket
import threading
import urllib.request

import grpc
import pytest

from harness import (BIN, CAPABILITIES, ROOT, ROUTER, TIMEOUT, admin_pb2, free_port, http2, pcep,
                     rib_pb2, sr_lsp, wait_for)
from harness.processes import MEMORY_CAP, connect

pytestmark = pytest.mark.scale
CAPPED = ["/usr/bin/prlimit", MEMORY_CAP]
CONNECT = "/pcc.v1.Rib/Connect"
HELLO = rib_pb2.RibMessage(hello={"client_name": "raw", "router": ROUTER,
                                  "capabilities": CAPABILITIES})


def creations(count, width=1):
    return b"".join(pcep.initiate(n, f"{n:0{width}}", [16001], color=n)
                    for n in range(1, count + 1))


def rejections(rib, lsps):
    return [each for start in range(0, len(lsps), 1000)
            for each in rib.change([{"put": lsp} for lsp in lsps[start:start + 1000]])]


def groups(*numbers):
    return [{"id": number % 60000 + 1, "source": f"192.0.2.{number // 60000 + 1}",
             "disjoint": {"link": True}} for number in numbers]


# RFC 8281 section 8.5: 19/6 is "PCE-initiated LSP limit reached", and 19/10 is "frequency".
@pytest.mark.parametrize("limit, error", [("lsps", (19, 6)), ("initiated_per_pce", (19, 6)),
                                          ("initiations_per_second", (19, 10))])
def test_creations_over_a_limit_are_refused(bed, limit, error):
    pce, _, _ = bed.trio(prefix=CAPPED, limits={limit: 5})
    pce.send(creations(2000))
    errors = [pce.wait_answer(n).error for n in range(1, 2001)]
    assert errors[:6] == [None] * 5 + [error] and set(errors) == {None, error}


def test_requests_wait_their_turn(bed):
    pce, _, _ = bed.trio([sr_lsp(f"d{n}") for n in range(1100)], prefix=CAPPED)
    pce.wait_request(1023)
    pce.round_trip()
    assert len(pce.requests) == 1024


def test_operations_wait_for_the_rib(bed):
    pce, agent, rib = bed.trio(prefix=CAPPED, limits={"pending_operations": 100},
                               timers={"operation_timeout": "10m"})
    rib.handler = lambda operation: None
    pce.send(creations(500))
    wait_for(lambda: len(rib.operations) >= 100, "the operations")
    assert agent.status().pending_operations == len(rib.operations) == 100


@pytest.mark.parametrize("most, make", [
    (1024, lambda size: sr_lsp("x" * size, [16001])),
    (254, lambda size: sr_lsp("x", [16001], state={
        "oper": "OPER_STATE_UP", "paths": [{"segments": [{"label": 16001}]}] * size})),
    (16, lambda size: sr_lsp("x", [16001], state={
        "oper": "OPER_STATE_DOWN", "binding_sids": [{"label": 100 + n} for n in range(size)]})),
    (64, lambda size: sr_lsp("x", [16001], associations=groups(*range(size)))),
], ids=["name", "paths", "binding SIDs", "associations"])
def test_an_lsp_is_bounded(bed, most, make):
    bed.agent(prefix=CAPPED)
    rib = bed.rib(capabilities={**CAPABILITIES, "max_paths": 254})
    assert len(rejections(rib, [make(most + 1)])) == 1
    assert rejections(rib, [make(most)]) == []


# RFC 8697 section 7.4: 26/2 is "too many LSPs in the group", and 26/3 is "too many groups".
@pytest.mark.parametrize("count, groups_of, error", [
    (256, lambda n: groups(0), (26, 2)),
    (1024, lambda n: groups(*range(64 * n + 1, 64 * n + 65)), (26, 3))], ids=["LSPs", "groups"])
def test_association_groups_are_bounded(bed, count, groups_of, error):
    pce, _, _ = bed.trio([sr_lsp(f"m{n}", [16001], associations=groups_of(n))
                          for n in range(count)], prefix=CAPPED)
    # Disjointness group 1 of 192.0.2.1, by link (RFC 8800 section 5.2).
    joining = pcep.obj(40, bytes([0, 0, 0, 0, 0, 2, 0, 1, 192, 0, 2, 1])
                       + pcep.tlv(46, bytes([0, 0, 0, 1])))
    pce.send(pcep.message(pcep.PCINITIATE, pcep.initiate(1, "x", [16001], color=1)[4:], joining))
    assert pce.wait_answer(1).error == error


def test_a_report_must_fit_one_message(bed):
    pce = bed.pce()
    bed.agent(pce, prefix=CAPPED)
    rib = bed.rib(capabilities={**CAPABILITIES, "sr_mpls": {"unlimited_depth": True}})
    pce.wait_synced()
    # A label takes 8 bytes in the ERO and 8 in the RRO, of a message's 65,535.
    assert len(rejections(rib, [sr_lsp("long", [16001] * 4100)])) == 1
    # RFC 8281 section 8.5: 24/1 is "unacceptable instantiation parameters".
    assert pce.ask(pcep.initiate, "long", [16001] * 4100, color=1).error == (24, 1)
    assert pce.ask(pcep.initiate, "fits", [16001] * 3000, color=1).labels == [16001] * 3000


def test_a_rib_that_writes_faster_than_the_agent_works_is_held_back(bed):
    agent = bed.agent(prefix=CAPPED)
    changes = [{"put": sr_lsp(f"p{n}", [16001] * 10)} for n in range(100)]
    batch = rib_pb2.RibMessage(changes={"batch": 1, "changes": changes}).SerializeToString()
    before = agent.peak_bytes()
    with connect(bed.target) as channel:
        # Parsed, so many batches would take more than the cap on memory.
        answers = channel.stream_stream(CONNECT)(
            itertools.chain([HELLO.SerializeToString()], itertools.repeat(batch)), timeout=TIMEOUT)
        for _ in range(3000):
            next(answers)
    assert agent.peak_bytes() - before < 32 << 20


def test_no_operation_starts_while_the_rib_has_much_unread(bed):
    pce, port = bed.pce(), free_port()
    agent = bed.agent(pce, prefix=CAPPED, metrics={"listen": port},
                      timers={"operation_timeout": "10m"})
    scraper = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def unread():
        page = scraper.open(f"http://127.0.0.1:{port}/metrics", timeout=TIMEOUT).read().decode()
        return float(re.search(r"\npcc_rib_unsent_bytes (\S+)", page)[1])

    def create():
        with contextlib.suppress(OSError):
            pce.send(creations(8000, width=1000))
    with http2.greet(bed.target) as rib:
        rib.sendall(http2.call(1, CONNECT) + b"".join(
            http2.message(1, each.SerializeToString())
            for each in (HELLO, rib_pb2.RibMessage(snapshot_end={}))))
        pce.wait_synced()
        threading.Thread(target=create, daemon=True).start()
        wait_for(lambda: unread() >= 1 << 20, "the limit")
        # Each of these takes a turn of the loop, in which more would otherwise start.
        assert max(agent.status().pending_operations for _ in range(200)) < 3000
        assert unread() < 4 << 20


def test_previews_are_bounded(bed):
    pce = bed.pce()
    agent, _ = bed.agent(pce, prefix=CAPPED), bed.pcc_rib()
    pce.wait_synced().send(creations(10000))
    pce.wait_answer(10000)
    request = admin_pb2.PreviewCapabilitiesRequest(capabilities=CAPABILITIES)

    def refusals():
        calls = [agent.admin.PreviewCapabilities.future(request, TIMEOUT) for _ in range(100)]
        return {(call.code(), call.details()) for call in calls if call.exception()}
    assert wait_for(refusals) == {(grpc.StatusCode.RESOURCE_EXHAUSTED,
                                   "too many previews are running")}
    assert agent.admin.PreviewCapabilities(request, TIMEOUT).peers


def test_the_largest_batch_gets_one_whole_ack(bed):
    agent = bed.agent(prefix=CAPPED)
    lsps = [sr_lsp(f"p{n}", [16001], endpoint="192.0.2.3" if n % 100 else "nowhere")
            for n in range(4096)]
    rejected = bed.rib().change([{"put": lsp} for lsp in lsps])
    assert [each.name for each in rejected] == [lsp.name for lsp in lsps[::100]]
    assert agent.status().lsps == len(lsps) - len(rejected)


def test_the_largest_message_gets_every_answer(bed):
    pce, _, _ = bed.trio(prefix=CAPPED)
    # Every other request lacks its LSP object (6/8), and the rest name an unknown one (19/3).
    pce.send(pcep.message(pcep.PCUPD, *(
        pcep.srp(n) + pcep.lsp(7) * (n % 2) + pcep.ero([]) for n in range(1, 2001))))
    assert [pce.wait_answer(n).error for n in range(1, 2001)] == [(19, 3), (6, 8)] * 1000


def test_a_large_message_is_mended_whole(bed):
    names = [f"d{n}" for n in range(1500)]
    pce, agent, _ = bed.trio([sr_lsp(name, [16001], delegate=True) for name in names],
                             prefix=CAPPED)
    plsp_ids = [pce.wait_lsp(name, delegated=True).plsp_id for name in names]
    # Each returns a delegation (RFC 8231 section 5.7.3), without the ERO that the grammar wants.
    pce.send(pcep.message(pcep.PCUPD, *(pcep.srp(n) + pcep.lsp(n, pcep.ADMIN) for n in plsp_ids)))
    assert {pce.wait_answer(n).error for n in plsp_ids} == {None}
    assert agent.status().lsps_delegated == 0


def test_a_batch_is_bounded(bed):
    bed.agent(prefix=CAPPED)
    rib = bed.rib()
    rib.change([{"delete": "absent"}] * 4096)
    rib.send(changes={"changes": [{"delete": "absent"}] * 4097})
    assert wait_for(lambda: rib.error).code() == grpc.StatusCode.RESOURCE_EXHAUSTED


def test_a_rib_that_writes_and_never_reads_is_cut_off(bed):
    agent = bed.agent(prefix=CAPPED)
    ended = threading.Event()
    # Each is rejected, which makes a large Ack.
    batch = rib_pb2.RibMessage(
        changes={"batch": 1, "changes": [{"put": {"name": "x" * 200}}] * 4000})

    def messages():
        yield HELLO
        while not ended.is_set():
            yield batch
    # With a fixed window, or the client's library would read on its behalf.
    with grpc.insecure_channel(bed.target, [("grpc.http2.bdp_probe", 0)]) as channel:
        call = channel.stream_stream(CONNECT, rib_pb2.RibMessage.SerializeToString)(
            messages(), timeout=TIMEOUT)
        try:
            agent.wait_log("the RIB has stopped reading")
        finally:
            ended.set()
            call.cancel()
    assert bed.rib().welcome


def test_captures_that_are_not_read_end(bed):
    pce, agent, _ = bed.trio(prefix=CAPPED)
    captures = [bed.start("pccctl", "--agent", bed.target, "capture", "pce1", f"{n}.pcap")
                for n in range(3)]
    for capture in captures:
        capture.wait_log("Capturing")
        capture.signal(signal.SIGSTOP)
    # A notification of a type that means nothing, with a long TLV.
    pce.send(pcep.message(pcep.PCNTF, pcep.obj(12, b"\0\0\xf0\1" + pcep.tlv(65000, bytes(60000)),
                                               mandatory=False)) * 400)
    pce.round_trip()
    for capture in captures:
        capture.signal(signal.SIGCONT)
        assert capture.wait() == 1 and "read too slowly" in capture.log


@pytest.fixture
def lab(bed):
    """The lab PCE and its port."""
    pce = bed.start(*CAPPED, BIN / "pcc-lab-pce", "--port", 0,
                    "--topology", ROOT / "deploy/examples/demo/topology.yaml")
    return pce, int(pce.wait_log(r"listening on .*:(\d+)\n")[1])


def test_idle_connections_do_not_keep_a_router_from_the_lab_pce(bed, lab):
    pce, port = lab
    with contextlib.ExitStack() as stack:
        idle = []
        for _ in range(300):
            idle.append(stack.enter_context(http2.dial(f"127.0.0.1:{port}")))
            assert idle[-1].recv(1, socket.MSG_PEEK), "no Open"
        bed.agent({"address": "127.0.0.1", "port": port})
        bed.rib()
        pce.wait_log("synchronised")
        # One that timed out would have been sent a PCErr after the Open.
        assert pcep.parse(idle[0].makefile("rb").read()).kind == pcep.OPEN


def test_the_lab_pce_does_not_read_a_router_that_does_not_read(lab):
    pce, port = lab
    request = pcep.message(pcep.PCREQ, pcep.obj(pcep.Class.RP, bytes([0, 0, 0, 0, 0, 0, 0, 1])),
                           pcep.end_points("198.51.100.1", "198.51.100.2"))
    with http2.dial(f"127.0.0.1:{port}") as router, pytest.raises(TimeoutError):
        router.sendall(pcep.open_message() + pcep.message(pcep.KEEPALIVE))
        # A PCE that is merely slow only passes sooner.
        router.settimeout(1)
        for _ in range(3000):
            router.sendall(request * 1000)
    assert pce.peak_bytes() < 48 << 20
