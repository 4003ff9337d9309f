"""Reserved fields, unassigned flags and padding are sent as zero, and ignored on receipt."""
import struct

import pytest

from harness import compute_pb2, pcep, wait_for
from harness.pcep import SRV6, Class, ero, message, obj, tlv
from lab import close_reasons, dynamic, errors, rsvp_te, sr, srv6, state, table
from objects import (BOUND, DELAY, OPEN, SRV6_F, SRV6_T, bandwidth, disjoint, label_binding, lspa,
                     metric, opening, path_attrib, policy, ranges, split_tlvs, srv6_hop,
                     structured_binding, u32)

LOAD_BALANCING = 14
TLVS_START = {Class.OPEN: 4, Class.RP: 8, Class.LSP: 4, Class.SRP: 8, Class.ASSOCIATION: 12,
              Class.PATH_ATTRIB: 8}


def walk_tlvs(data, start, end):
    for kind, first, last in split_tlvs(data, start, end):
        yield ("TLV", kind), first, last
        yield ("padding", kind), last, last + -last % 4
        if kind == 34:
            count = data[first + 3]
            yield "padding of setup types", first + 4 + count, first + 4 + count + -count % 4
            yield from walk_tlvs(data, first + 4 + count + -count % 4, last)
        elif kind == 55 and data[first] == 3:
            yield "binding with a structure", first + 20, last


def walk(data):
    """Yields each part of a message, and where its contents start and end."""
    yield "common header", 0, 4
    start = 4
    while start < len(data):
        object_class, _, length = struct.unpack_from("!BBH", data, start)
        end = start + length
        yield "object header", start, start + 4
        yield ("header", object_class), start, start + 4
        yield object_class, start + 4, end
        if object_class in TLVS_START:
            yield from walk_tlvs(data, start + 4 + TLVS_START[object_class], end)
        hop = start + 4
        while object_class in (Class.ERO, Class.RRO) and hop < end:
            kind, last = data[hop] & 0x7F, hop + data[hop + 1]
            yield ("subobject", kind), hop, last
            if kind == 40 and data[hop + 3] & SRV6_T:
                yield "SID structure", last - 8, last
            hop = last
        start = end


def masked_bytes(data, part, mask):
    """(position, bits) for each byte of each such part that `mask`, in hex, covers."""
    return [pair for found, start, end in walk(data) if found == part
            for pair in zip(range(start, end), bytes.fromhex(mask))]


def with_bits_set(data, part, mask):
    result = bytearray(data)
    for position, bits in masked_bytes(data, part, mask):
        result[position] |= bits
    assert result != data, "the message lacks that part"
    return bytes(result)


FIELDS = {
    "common-header": ("common header", "1f"),
    "object-header": ("object header", "000c"),
    "open": (Class.OPEN, "1e"),  # The last flag is Open Refresh's.
    "rp": (Class.RP, "fff00000"),
    "no-path": (Class.NO_PATH, "007fffff"),
    "metric": (Class.METRIC, "fffffc"),
    "lspa": (Class.LSPA, "00" * 14 + "fcff"),
    "svec": (Class.SVEC, "ffffff00"),
    "notification": (Class.NOTIFICATION, "ffff"),
    "error": (Class.ERROR, "ffff"),
    "load-balancing": (LOAD_BALANCING, "ffffff"),
    "close": (Class.CLOSE, "ffffff"),
    "lsp": (Class.LSP, "00000600"),  # Unassigned in RFC 8231, and since then only for P2MP.
    "lsp-p-and-i": (("header", Class.LSP), "0003"),
    "srp-p-and-i": (("header", Class.SRP), "0003"),
    "association": (Class.ASSOCIATION, "fffffffe"),
    "path-attrib": (Class.PATH_ATTRIB, "fffffff0"),
    "stateful-capability": (("TLV", 16), "fff00000"),
    "sr-capability": (("TLV", 26), "fffff8"),
    "srv6-capability": (("TLV", 27), "fffffff9"),
    "setup-type": (("TLV", 28), "ffffff"),
    "association-range": (("TLV", 29), "ffff"),
    "setup-type-capability": (("TLV", 34), "ffffff"),
    "binding": (("TLV", 55), "007fffff"),
    "binding-structure": ("binding with a structure", "ffff"),
    "candidate-path-id": (("TLV", 57), "00ffffff"),
    "multipath-capability": (("TLV", 60), "0000ffe2"),
    "priority": (("TLV", 68), "00ffffff"),
    "explicit-null": (("TLV", 69), "00ffffff"),
    "invalidation": (("TLV", 70), "fefeffff"),
    "policy-capability": (("TLV", 71), "ffffffe8"),
    "sr-subobject": (("subobject", 36), "00000fe0"),
    "srv6-subobject": (("subobject", 40), "00000fe0ffff"),
    "sid-structure": ("SID structure", "00000000ffffffff"),
    "setup-types-padding": ("padding of setup types", "ffffff"),
    "name-padding": (("padding", 17), "ffffff"),
    "rsvp-error-padding": (("padding", 21), "ffffff"),
    "policy-name-padding": (("padding", 56), "ffffff"),
    "path-name-padding": (("padding", 58), "ffffff"),
}


def fields(*names):
    return table("part, mask", {name: FIELDS[name] for name in names})


@pytest.fixture(scope="module")
def transcript(shared_lab):
    """A session in which the agent sends each kind of message, object and TLV."""
    lab = shared_lab
    structure = {"locator_block": 32, "locator_node": 16, "function": 16}
    pce = lab.start(
        sr("a", candidate_path={"discriminator": 1, "policy_name": "p", "name": "c", "priority": 5,
                                "explicit_null": "EXPLICIT_NULL_BOTH", "drop_upon_invalid": True},
           state=state({"segments": [{"label": 16001}], "id": 1, "weight": 2},
                       binding_sids=[{"label": 15001}])),
        srv6("b", color=2, state=state(
            [{"sid": "fc00::1", "structure": structure}],
            binding_sids=[{"sid": "fc00::b", "behavior": 14, "structure": structure}])),
        rsvp_te("c", state=state(oper="DOWN", error="LSP_ERROR_RSVP", rsvp_error_spec="AQIDBAU=")),
        dynamic("d", color=3, constraints={"max_delay_us": 9, "exclude_any": 1}))
    pce.wait_request()
    lab.rib.delete("d")
    pce.wait_message(pcep.PCNTF)
    computation = lab.compute({"load_balancing": {"max_paths": 2}}, {}, sets=[{}])
    pce.wait_request(1)
    pce.round_trip()
    lab.agent.call("ResetSession", pce=pce.name)
    computation.cancel()
    messages = [each.data for each in lab.wait_closed().messages]
    lab.clear()
    return messages


@fields(*(name for name in FIELDS if name not in ("no-path", "association-range")))
def test_sent_as_zero(transcript, part, mask):
    found = [data[position] & bits for data in transcript
             for position, bits in masked_bytes(data, part, mask)]
    assert found and not any(found)


@fields("common-header", "object-header", "open", "stateful-capability", "setup-type-capability",
        "sr-capability", "srv6-capability", "association-range", "multipath-capability",
        "policy-capability")
def test_ignored_in_an_open(lab, part, mask):
    pce = lab.start(open=OPEN)
    plain = lab.agent.peer(pce.name).negotiated
    pce.open = with_bits_set(opening(ranges=ranges((2, 100, 10))), part, mask)
    pce.drop()
    pce.wait_synced(2)
    assert lab.agent.peer(pce.name).negotiated == plain


def assert_same_effect(lab, build, part, mask):
    """The update has the same answer, and gives the RIB the same, with the bits set and clear."""
    outcomes = []
    for each in (lambda srp_id: with_bits_set(build(srp_id), part, mask), build):
        answer = lab.pce.ask(each)
        assert answer.kind == pcep.PCRPT and not answer.lsp_error
        outcomes.append((answer.objects[1:], str(lab.rib.lsps["a"].state)))
    assert lab.rib.operations and outcomes[0] == outcomes[1]


@fields("common-header", "object-header", "lsp", "metric", "lspa", "association", "path-attrib",
        "binding", "candidate-path-id", "priority", "explicit-null", "invalidation", "sr-subobject")
def test_ignored_in_an_update(lab, part, mask):
    lab.start(sr())
    tlvs = label_binding(15001) + tlv(68, u32(5 << 24)) + tlv(69, u32(3 << 24)) + tlv(70, u32(0))
    assert_same_effect(lab, lambda srp_id: lab.update_message(
        srp_id, disjoint(5), policy(), path_attrib(1), ero([16005]), lspa(1), bandwidth(1e6),
        metric(DELAY, 900, BOUND), tlvs=tlvs), part, mask)


@fields("srv6-subobject", "sid-structure", "binding-structure")
def test_ignored_in_an_srv6_update(lab, part, mask):
    lab.start(srv6())
    hop = srv6_hop(flags=SRV6_F | SRV6_T, structure=(32, 16, 16, 0))
    assert_same_effect(lab, lambda srp_id: lab.update_message(
        srp_id, ero([hop]), tlvs=structured_binding(), setup_type=SRV6), part, mask)


@table("kind, answer, outcome, field", {
    "rp": (pcep.PCREP, ero([16005]), "FOUND", FIELDS["rp"]),
    "no-path": (pcep.PCREP, obj(Class.NO_PATH, bytes(4)), "NO_PATH", FIELDS["no-path"]),
    "notification": (pcep.PCNTF, obj(Class.NOTIFICATION, bytes([0, 0, 1, 2])), "CANCELLED",
                     FIELDS["notification"]),
    "error": (pcep.PCERR, obj(Class.ERROR, bytes([0, 0, 5, 1])), "ERROR", FIELDS["error"]),
})
def test_ignored_in_an_answer(lab, kind, answer, outcome, field):
    pce = lab.start()
    computation = lab.compute()
    rp = obj(Class.RP, pce.wait_request().first(Class.RP).body, mandatory=kind == pcep.PCREP)
    pce.send(with_bits_set(message(kind, rp, answer), *field))
    assert compute_pb2.PathOutcome.Name(computation.result().responses[0].outcome).endswith(outcome)
    assert errors(pce) == []


def test_ignored_in_a_close(lab):
    pce = lab.start()
    session = pce.sessions[0]
    pce.send(with_bits_set(message(pcep.CLOSE, obj(Class.CLOSE, u32(1))), *FIELDS["close"]))
    wait_for(lambda: session.closed)
    assert errors(session) == close_reasons(session) == []
