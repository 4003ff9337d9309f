"""SR-MPLS and SRv6 routes (RFC 8664 and 9603)."""
import pytest

from harness import pcep, wait_for
from harness.pcep import SR_MPLS, SRV6, Class, ero, obj
from lab import sr, srv6, state, table
from objects import (NAI_SIZES, SR_C, SR_F, SR_M, SR_S, SRV6_F, SRV6_S, SRV6_T, SRV6_V, opening,
                     setup_types, sr_hop, srv6_hop)

RESOLVING = {"sr_mpls": {"msd": 10, "resolves_nai": True},
             "srv6": {"max_h_encaps": 6, "resolves_nai": True}}
STRUCTURE = (32, 16, 16, 0)
SR_TYPES, SRV6_TYPES = range(1, 7), (2, 4, 6)


def too_long(nai_type):
    return bytes(NAI_SIZES[nai_type] + 4)


def assert_echoed(lab, hops, **options):
    assert lab.update(ero(hops), **options).first(Class.ERO).body == b"".join(hops)


def assert_refused(lab, routes, code, **options):
    """Each route gets the error, and the RIB hears of none."""
    for hops in routes:
        assert lab.update(ero(hops), **options).error == code, hops
    assert not lab.rib.operations


def test_sr_hops_are_reported_as_they_came(lab):
    lab.start(sr(), capabilities=RESOLVING)
    assert_echoed(lab, [sr_hop(), *(sr_hop(each, SR_M) for each in SR_TYPES)])
    assert_echoed(lab, [sr_hop(each, SR_S, None) for each in SR_TYPES])
    assert_echoed(lab, [sr_hop(0, SR_F, 5), sr_hop(1, 0, 6)])
    assert_echoed(lab, [sr_hop(flags=SR_F | SR_M | SR_C, sid=16005 << 12 | 0xB40)])


def test_srv6_hops_are_reported_as_they_came(lab):
    lab.start(srv6(), capabilities=RESOLVING)
    assert_echoed(lab, [srv6_hop(), *(srv6_hop(each, SRV6_V) for each in SRV6_TYPES),
                        srv6_hop(2, SRV6_T, structure=STRUCTURE)], setup_type=SRV6)
    assert_echoed(lab, [srv6_hop(each, SRV6_S, None) for each in SRV6_TYPES], setup_type=SRV6)


@table("lsp, hop", {
    "sr": (sr(), "2408 0009 03e81000"),
    "srv6": (srv6(), "2818 0002 0000 0000 fc000000000000000000000000000001"),
})
def test_a_bare_sid_is_reported_without_a_nai(lab, lsp, hop):
    """That is the form of a binding SID too (RFC 9604 sections 6 and 7)."""
    assert lab.start(lsp).lsps["a"].first(Class.ERO).body == bytes.fromhex(hop)


@table("lsp", {
    "sr-empty-hop": sr(state=state([{}])),
    "sr-mixed": sr(state=state([{"label": 16001}, {"address": "10.0.0.1"}])),
    "sr-ttl-of-an-index": sr(state=state([{"index": 5, "ttl": 9}])),
    "sr-ttl-of-a-nai": sr(state=state([{"nai": {"node": "192.0.2.3"}, "ttl": 9}])),
    "srv6-empty-hop": srv6(state=state([{}])),
    "srv6-structure-of-a-nai": srv6(state=state(
        [{"nai": {"node": "2001:db8::3"}, "structure": {"function": 16}}])),
    "path-id-twice": sr(state=state(*[{"id": 1, "segments": [{"label": 16001}]}] * 2)),
})
def test_a_route_that_the_wire_forbids_is_rejected_from_the_rib(lab, lsp):
    [rejection] = lab.rib.change([{"put": lsp}])
    assert rejection.field.startswith("state.paths")


def test_labels_reach_the_rib_top_first_and_without_the_pces_ttl(lab):
    lab.start(sr())
    lab.update(ero([sr_hop(sid=16005 << 12 | 0xF01), 16006]))
    segments = lab.wait_operation("update").update.paths[0].segments
    assert [[value for _, value in each.ListFields()] for each in segments] == [[16005], [16006]]


@table("lsp, hops", {
    "sr": (sr(labels=[16001, 16002]), [16001, 16002]),
    "srv6": (srv6(state=state([{"sid": "fc00::1"}, {"sid": "fc00::2"}])), ["fc00::1", "fc00::2"]),
})
def test_a_recorded_route_runs_from_first_to_last(lab, lsp, hops):
    pce = lab.start(lsp, switches={"report_sr_rro": True})
    assert pce.lsps["a"].first(Class.RRO).hops == hops


@table("routes, code", {
    "inconsistent": ([[sr_hop(nai=bytes(4))],
                      *([sr_hop(each, SR_M, nai=too_long(each))] for each in SR_TYPES),
                      *([sr_hop(each, SR_S)] for each in SR_TYPES)], (10, 11)),
    "unknown-nai-type": ([[sr_hop(9, SR_M, nai=bytes(4))]], (10, 13)),
    "no-sid-no-nai": ([[sr_hop(0, SR_S | SR_F, None)]], (10, 6)),
    "only-a-nai": ([[sr_hop(1, SR_S, None)]], (4, 4)),
    "s-with-m-or-c": ([[sr_hop(1, SR_S | each, None)] for each in (SR_M, SR_C, SR_M | SR_C)],
                      (10, 11)),
    "implicit-null": ([[3], [16005, 3]], (10, 2)),
    "early-bottom-of-stack": ([[sr_hop(flags=SR_F | SR_M | SR_C, sid=16005 << 12 | 0x140), 16006]],
                              (10, 4)),
    "c-without-m": ([[sr_hop(flags=SR_F | SR_C)]], (10, 11)),
    "loose-adjacency-index": ([[sr_hop(each, 0, 5, loose=True)] for each in (3, 4, 5, 6)],
                              (10, 11)),
    "mixed-subobjects": ([[16005, "10.0.0.1"], ["10.0.0.1", 16005]], (10, 5)),
    "mixed-sids": ([[16005, sr_hop(0, SR_F, 5)], [16005, sr_hop(1, SR_S, None)]], (10, 20)),
    "too-deep": ([range(16001, 16012)], (10, 3)),
    "srv6-hop": ([["fc00::5"]], (19, 19)),
})
def test_a_bad_sr_route_is_refused(lab, routes, code):
    lab.start(sr())
    assert_refused(lab, routes, code)


@table("routes, code", {
    "inconsistent": ([[srv6_hop(nai=bytes(4))], [srv6_hop(flags=SRV6_F | SRV6_T)],
                      [srv6_hop(2, SRV6_S | SRV6_T, None, structure=STRUCTURE)],
                      *([srv6_hop(each, 0, nai=too_long(each))] for each in SRV6_TYPES),
                      *([srv6_hop(each, SRV6_S)] for each in SRV6_TYPES)], (10, 11)),
    "long-structure": ([[srv6_hop(flags=SRV6_F | SRV6_T, structure=(64, 32, 32, 1))]], (10, 37)),
    "too-deep": ([["fc00::5"] * 7], (10, 40)),
    "unknown-nai-type": ([[srv6_hop(1, 0)], [srv6_hop(9, 0, nai=bytes(16))]], (10, 41)),
    "no-sid-no-nai": ([[srv6_hop(0, SRV6_S | SRV6_F, None)]], (10, 42)),
    "only-a-nai": ([[srv6_hop(2, SRV6_S, None)]], (4, 4)),
    "mixed-subobjects": ([["fc00::5", "10.0.0.1"], ["fc00::5", 16005]], (10, 43)),
})
def test_a_bad_srv6_route_is_refused(lab, routes, code):
    lab.start(srv6())
    assert_refused(lab, routes, code, setup_type=SRV6)


@table("lsp, setup_type, hops", {
    "sr": (sr(), SR_MPLS, [sr_hop(0, SR_M), *(sr_hop(each, SR_M | SR_F) for each in SR_TYPES)]),
    "srv6": (srv6(), SRV6, [srv6_hop(0, 0), *(srv6_hop(each, SRV6_F) for each in SRV6_TYPES)]),
})
def test_when_strict_f_must_agree_with_the_nai_type(lab, lsp, setup_type, hops):
    lab.start(lsp, switches={"strict": True})
    assert_refused(lab, [[each] for each in hops], (10, 11), setup_type=setup_type)


@table("lsp, setup_type, hop, bare", {
    "sr": (sr(), SR_MPLS, sr_hop(1, nai=b""), sr_hop()),
    "srv6": (srv6(), SRV6, srv6_hop(2, nai=b""), srv6_hop()),
})
def test_the_nai_type_is_ignored_without_a_nai(lab, lsp, setup_type, hop, bare):
    lab.start(lsp)
    assert lab.update(ero([hop]), setup_type=setup_type).first(Class.ERO).body == bare


def test_srv6_needs_its_capability(lab):
    lab.start(open=opening(types=setup_types(0, 1)))
    assert lab.create(ero(["fc00::5"]), setup_type=SRV6).error == (19, 19)


@table("hop, code", {
    "sr": (sr_hop(0, SR_S | SR_F, None), (10, 7)),
    "srv6": (srv6_hop(0, SRV6_S | SRV6_F, None), (10, 35)),
})
def test_a_recorded_hop_needs_a_sid_or_a_nai(lab, hop, code):
    lab.start(sr())
    assert lab.update(ero([16005]), obj(Class.RRO, hop)).error == code


@pytest.mark.parametrize("refusal, value", [
    ("UNKNOWN_SID", 14), ("NAI_UNRESOLVED", 15), ("NO_SRGB", 16), ("BEYOND_SRGB", 17),
    ("NO_SRLB", 18), ("BEYOND_SRLB", 19), ("TOO_DEEP", 3), ("BAD_LABEL", 2)])
def test_a_route_that_the_rib_cannot_convert_is_refused(lab, refusal, value):
    pce = lab.start(sr())
    lab.refuse(refusal)
    assert lab.update(ero([16005])).error == (10, value)
    [path] = lab.agent.lsps()["a"].lsp.state.paths
    assert path.segments[0].label == 16001 and pce.lsps["a"].labels == [16001]


@table("capabilities, sub_tlv", {
    "sr": ({"sr_mpls": {"msd": 7, "algorithm": False}}, "001a0004 00000007"),
    "srv6": ({"srv6": {"max_h_encaps": 7}}, "2c07"),
})
def test_without_open_refresh_a_new_depth_needs_a_new_session(lab, capabilities, sub_tlv):
    pce = lab.start(open=opening(refresh=False))
    lab.rib.announce(**capabilities)
    assert not lab.wait_closed().of_kind(pcep.PCNTF)
    wait_for(lambda: len(pce.sessions) == 2, "a second session")
    assert bytes.fromhex(sub_tlv) in pce.wait_message(pcep.OPEN).first(Class.OPEN).tlvs[34]
