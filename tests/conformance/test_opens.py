"""What the agent puts in its Open, and what it makes of the PCE's."""
from harness import pcep
from harness.pcep import SRV6, Class, ero, tlv
from lab import errors, rsvp_te, settle, sr, srv6, table
from objects import (INSTANTIATION, OPEN, SR_CAPABILITY, SRV6_CAPABILITY, UPDATE, VERSION,
                     association_types, opening, ranges, setup_types, split_tlvs, stateful, u32)

NO_TYPES = {"sr_mpls": None, "srv6": None, "rsvp_te": False}


def own_open(pce):
    return pce.wait_message(pcep.OPEN).first(Class.OPEN)


@table("capabilities, expected", {
    "rsvp-te": ({"rsvp_te": True}, "00000001 00"),
    "sr": ({"sr_mpls": {"msd": 10, "algorithm": False}}, "00000001 01000000 001a0004 0000000a"),
    "sr-unlimited": ({"sr_mpls": {"msd": 10, "unlimited_depth": True, "algorithm": False}},
                     "00000001 01000000 001a0004 00000100"),
    "srv6": ({"srv6": {"max_segments_left": 5, "max_h_encaps": 6, "algorithm": False}},
             "00000001 03000000 001b0008 00000000 2905 2c06"),
})
def test_setup_types_are_advertised(lab, capabilities, expected):
    pce = lab.start(capabilities={**NO_TYPES, **capabilities})
    assert own_open(pce).tlvs[34] == bytes.fromhex(expected)


def test_a_router_without_a_setup_type_opens_no_session(lab):
    pce = lab.connect(capabilities=NO_TYPES)
    assert "setup type" in lab.agent.peer(pce.name).reason and not pce.sessions


def test_each_capability_is_advertised_once(lab):
    pce = lab.start(speaker_id="r1")
    assert len(pce.wait_message(pcep.OPEN).objects) == 1
    own = own_open(pce)
    assert sorted(kind for kind, _, _ in split_tlvs(own.body, 4)) == [16, 24, 34, 35, 60, 71]
    assert own.tlvs[24] == b"r1"
    assert tlv(35, own.tlvs[35]) == association_types(1, 2, 6)
    assert own.tlvs[60] == bytes.fromhex("0008 0001")


def test_no_speaker_id_is_no_tlv(lab):
    assert 24 not in own_open(lab.start(speaker_id="")).tlvs


@table("switches, flags", {
    "default": ({}, 0x1F),
    "update": ({"update": False}, 0x1E),
    "triggered-initial-sync": ({"triggered_initial_sync": True}, 0x3F),
    "sync-optimizations": ({"sync_optimizations": False}, 0x05),
})
def test_stateful_flags_follow_the_switches(lab, switches, flags):
    assert own_open(lab.start(switches=switches)).tlvs[16][3] & 0x3F == flags


def test_stateful_operation_can_be_turned_off(lab):
    pce = lab.connect(sr(), switches={"stateful": False})
    assert 16 not in own_open(pce).tlvs
    pce.wait_message(pcep.KEEPALIVE)
    settle(pce)
    pce.send(pcep.update(7, 1, [16005]))
    session = lab.wait_closed()
    assert session.answers[7].error == (19, 2) and not session.of_kind(pcep.PCRPT)


def test_the_default_port_is_the_registered_one(bed):
    assert bed.agent({"address": "127.0.0.1", "disabled": True}).peer().port == 4189


def test_each_session_has_the_next_id(lab):
    pce = lab.start()
    first = own_open(pce).body[3]
    pce.drop()
    pce.wait_synced(2)
    assert own_open(pce).body[3] == (first + 1) % 256


VERSIONED = stateful(UPDATE | INSTANTIATION | VERSION)


@table("changes, code", {
    "no-setup-type": ({"types": tlv(34, u32(0))}, (10, 11)),
    "setup-types-overrun": ({"types": tlv(34, u32(5) + bytes(4))}, (10, 11)),
    "sub-tlv-overruns": ({"types": setup_types(1, sub_tlvs=SR_CAPABILITY[:6])}, (10, 11)),
    "no-common-type": ({"types": setup_types(2, sub_tlvs=b"")}, (21, 2)),
    "sr-without-sub-tlv": ({"types": setup_types(1, sub_tlvs=b"")}, (10, 12)),
    "srv6-without-sub-tlv": ({"types": setup_types(3, sub_tlvs=b"")}, (10, 34)),
    "version-0": ({"stateful": VERSIONED, "version": tlv(23, bytes(8))}, (20, 6)),
    "version-all-ones": ({"stateful": VERSIONED, "version": tlv(23, b"\xff" * 8)}, (20, 6)),
    "type-list-twice": ({"again": association_types(2)}, (1, 1)),
    "ranges-twice": ({"ranges": ranges((2, 1, 9)), "again": ranges((2, 20, 9))}, (1, 1)),
    "range-from-0": ({"ranges": ranges((2, 0, 9))}, (1, 1)),
    "range-from-ffff": ({"ranges": ranges((2, 0xFFFF, 1))}, (1, 1)),
    "range-empty": ({"ranges": ranges((2, 1, 0))}, (1, 1)),
    "range-past-ffff": ({"ranges": ranges((2, 0xFF00, 0x200))}, (1, 1)),
    "ranges-overlap": ({"ranges": ranges((2, 1, 10), (2, 10, 5))}, (1, 1)),
})
def test_a_bad_open_is_refused(lab, changes, code):
    pce = lab.connect(open=opening(**changes))
    pce.wait_message(pcep.OPEN)
    session = lab.wait_closed()
    assert errors(session) == [code] and not session.of_kind(pcep.KEEPALIVE)


@table("changes", {
    "unknown-tlv": {"unknown": tlv(999, b"abc")},
    "duplicate-setup-types": {"types": setup_types(0, 1, 1, 3, 0)},
    "second-setup-type-capability": {"again": setup_types(2, sub_tlvs=b"")},
    "unknown-sub-tlv": {"types": setup_types(
        0, 1, 3, sub_tlvs=tlv(999, b"abc") + SR_CAPABILITY + SRV6_CAPABILITY)},
    "sr-depth": {"types": setup_types(0, 1, 3, sub_tlvs=tlv(26, u32(1)) + SRV6_CAPABILITY)},
    "srv6-flags-and-depths": {"types": setup_types(
        0, 1, 3, sub_tlvs=SR_CAPABILITY + tlv(27, u32(0x2) + bytes([41, 1, 44, 1])))},
    "range-of-unsupported-type": {"ranges": ranges((99, 0, 0))},
    "adjacent-ranges": {"ranges": ranges((2, 1, 10), (2, 11, 5))},
    "second-policy-capability": {"again": tlv(71, u32(0))},
})
def test_ignored_in_an_open(lab, changes):
    pce = lab.start(sr("a"), srv6("b", color=2), open=OPEN)
    plain = lab.agent.peer(pce.name).negotiated
    pce.open = opening(**changes)
    pce.drop()
    pce.wait_synced(2)
    assert lab.agent.peer(pce.name).negotiated == plain
    labels, sids = [16005, 16006], ["fc00::5", "fc00::6"]
    assert lab.update(ero(labels)).labels == labels
    assert lab.update(ero(sids), name="b", setup_type=SRV6).labels == sids


@table("types, reported", {
    "sub-tlvs-of-unlisted-types": (setup_types(0), ["rsvp-te"]),
    "only-sr": (setup_types(1), ["sr"]),
    "no-capability": (b"", ["rsvp-te"]),
})
def test_a_pce_sees_only_the_setup_types_that_it_has(lab, types, reported):
    pce = lab.start(rsvp_te("rsvp-te"), sr("sr"), srv6("srv6", color=2), open=opening(types=types))
    assert list(pce.lsps) == reported
