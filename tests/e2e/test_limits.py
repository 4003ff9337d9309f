"""Each limit in docs/configuration.md is passed under a cap on memory.

Those of the listeners are in test_listeners.py.
"""
import signal
import threading

import grpc
import pytest

from harness import CAPABILITIES, ROUTER, TIMEOUT, pcep, rib_pb2, sr_lsp, wait_for
from harness.processes import MEMORY_CAP

pytestmark = pytest.mark.scale
CAPPED = ["prlimit", MEMORY_CAP]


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
        yield rib_pb2.RibMessage(hello={"client_name": "deaf", "router": ROUTER,
                                        "capabilities": CAPABILITIES})
        while not ended.is_set():
            yield batch
    # With a fixed window, or the client's library would read on its behalf.
    with grpc.insecure_channel(bed.target, [("grpc.http2.bdp_probe", 0)]) as channel:
        call = channel.stream_stream("/pcc.v1.Rib/Connect", rib_pb2.RibMessage.SerializeToString)(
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
