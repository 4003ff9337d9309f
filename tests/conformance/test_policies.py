"""Candidate paths of SR Policies (RFC 9862)."""
import json

import pytest

from harness import pcep, wait_for
from harness.pcep import SRV6, ero, packed, tlv
from lab import errors, sr, srv6, table
from objects import (ENDPOINT, HEADEND, OPEN, association, association_types, candidate_id,
                     label_binding, opening, policy, policy_id, policy_of, u32)

PRIORITY, EXPLICIT_NULL, INVALIDATION = 68, 69, 70
# For each of those TLVs: the capability flag that it needs, and a value.
OPTIONS = {"priority": (PRIORITY, 0x1, u32(5 << 24)),
           "explicit-null": (EXPLICIT_NULL, 0x2, u32(3 << 24)),
           "invalidation": (INVALIDATION, 0x4, u32(1 << 16))}


def candidate(lsp="a", **fields):
    return sr(lsp, candidate_path={"discriminator": 1, **fields})


def in_force(lab):
    """The options that the agent holds for the LSP "a", as TLV types."""
    path = lab.agent.lsps()["a"].lsp.candidate_path
    return [kind for kind, is_set in [(PRIORITY, path.HasField("priority")),
                                      (EXPLICIT_NULL, path.explicit_null),
                                      (INVALIDATION, path.drop_upon_invalid)] if is_set]


def test_each_pce_gets_the_same_identifiers(lab):
    lab.start(candidate("a"), candidate("b", discriminator=2), backup=OPEN)
    for pce in lab.pces:
        for name, discriminator in (("a", 1), ("b", 2)):
            assert policy_of(pce.lsps[name]).body.startswith(association(6, 1)[4:])
            tlvs = policy_of(pce.lsps[name]).tlvs
            assert tlv(31, tlvs[31]) == policy_id(100)
            assert tlv(57, tlvs[57]) == candidate_id(30, discriminator)


def test_the_operator_can_view_the_identifiers(lab):
    identifier = {"protocol_origin": 20, "originator_asn": 64500, "originator": "192.0.2.7",
                  "discriminator": 9}
    lab.start(candidate(**identifier))
    shown = json.loads(lab.agent.ctl("show", "lsps", "a", "--json").stdout)["lsp"]
    assert (shown["source"], shown["color"], shown["endpoint"]) == (HEADEND, 100, ENDPOINT)
    assert identifier.items() <= shown["candidate_path"].items()


@table("associations", {"not-listed": association_types(1, 2), "no-list": b""})
def test_a_pce_that_does_not_list_the_association_gets_none(lab, associations):
    pce = lab.start(sr(), open=opening(associations=associations))
    assert policy_of(pce.lsps["a"]) is None


@table("changed", {"policy": sr(color=2), "candidate-path": candidate(discriminator=2)})
def test_a_new_identifier_makes_a_new_lsp(lab, changed):
    pce = lab.start(sr())
    lab.rib.put(changed)
    wait_for(lambda: len(pce.reports) == 3, "two reports")
    old, removal, new = pce.reports
    assert removal.removed and old.plsp_id == removal.plsp_id != new.plsp_id


@pytest.mark.parametrize("origin, expected", [(1, 10), (2, 20), (3, 30), (20, 20)])
def test_the_origin_is_pceps_variant(lab, origin, expected):
    pce = lab.start(candidate(protocol_origin=origin))
    assert policy_of(pce.lsps["a"]).tlvs[57][0] == expected


@table("field, kind", {"policy": ("policy_name", 56), "path": ("name", 58)})
def test_a_name_is_printable_ascii_and_never_empty(lab, field, kind):
    pce = lab.start(candidate("plain", discriminator=1, **{field: "gold 1"}),
                    candidate("odd", discriminator=2, **{field: "g\u00f6ld\n\0"}),
                    candidate("none", discriminator=3))
    assert policy_of(pce.lsps["plain"]).tlvs[kind] == b"gold 1"
    assert all(0x20 <= byte < 0x7F for byte in policy_of(pce.lsps["odd"]).tlvs[kind])
    assert kind not in policy_of(pce.lsps["none"]).tlvs


@table("objects, code", {
    "no-association": (b"", (6, 22)),
    "no-candidate-path-id": (association(6, 1, policy_id(2)), (6, 21)),
    "two-policies": (policy(2) + policy(3), (26, 7)),
    "colour-0": (policy(0), (26, 20)),
    "association-id-2": (association(6, 2, policy_id(2) + candidate_id()), (26, 20)),
    "no-policy-id": (association(6, 1, candidate_id()), (26, 20)),
    "another-headend": (policy(2, source="203.0.113.7"), (26, 20)),
})
def test_a_creation_with_a_bad_policy_is_refused(lab, objects, code):
    lab.start()
    assert lab.create(ero([16005]), association=objects).error == code


@table("objects, code", {
    "colour": (policy(2), (26, 20)),
    "endpoint": (policy(endpoint="192.0.2.9"), (26, 20)),
    "candidate-path": (policy(discriminator=2), (26, 21)),
})
def test_an_update_cannot_change_an_identifier(lab, objects, code):
    lab.start(sr())
    assert lab.update(objects, ero([16005])).error == code


def test_pcc_rib_refuses_an_identifier_or_a_binding_that_is_taken(bed):
    pce = bed.pce()
    bed.agent(pce)
    bed.pcc_rib()
    pce.wait_synced()

    def create(name, color):
        return pce.ask(lambda srp_id: pcep.message(
            pcep.PCINITIATE, pcep.srp(srp_id), pcep.lsp(0, name=name, tlvs=label_binding(15001)),
            ero([16005]), policy(color, origin=10)))
    assert create("first", 1).created
    assert create("same-identifier", 1).error == (26, 21)
    assert create("same-binding", 2).error == (32, 2)


def test_the_destination_defaults_to_the_policys_endpoint(lab):
    lab.start()
    assert lab.create(ero([16005]), ends=b"").tlvs[18][-4:] == packed(ENDPOINT)
    assert lab.rib.lsps["made"].source == HEADEND


def test_the_first_of_each_tlv_in_the_association_counts(lab):
    lab.start()
    first = {56: b"p", 58: b"c", 59: u32(7)}
    tlvs = b"".join(map(tlv, first, first.values()))
    again = policy_id(9) + candidate_id(10, 9) + tlv(56, b"q") + tlv(58, b"d") + tlv(59, u32(8))
    report = lab.create(ero([16005]), association=policy(2, origin=10, tlvs=tlvs + again))
    assert policy_of(report).tlvs == {31: policy_id(2)[4:], 57: candidate_id(10)[4:], **first}


def test_the_first_of_each_option_counts(lab):
    lab.start(sr())
    first = {kind: value for kind, _, value in OPTIONS.values()}
    again = tlv(PRIORITY, u32(6 << 24)) + tlv(EXPLICIT_NULL, u32(4 << 24)) + tlv(70, u32(0))
    report = lab.update(ero([16005]), tlvs=b"".join(map(tlv, first, first.values())) + again)
    assert {kind: report.tlvs[kind] for kind in first} == first


def test_when_strict_the_association_needs_its_capability(lab):
    pce = lab.start(open=opening(policy=b""), switches={"strict": True})
    pce.send(pcep.initiate(7, "made", [16005], color=2))
    assert errors(lab.wait_closed()) == [(10, 44)]


@table("kind, flag, value", OPTIONS)
def test_an_option_is_sent_only_to_a_pce_with_its_flag(lab, kind, flag, value):
    lab.start(candidate(priority=5, explicit_null="EXPLICIT_NULL_BOTH", drop_upon_invalid=True),
              open=opening(policy=tlv(71, u32(0x17 & ~flag))), backup=OPEN)
    assert [pce.lsps["a"].tlvs.get(kind) for pce in lab.pces] == [None, value]


@table("kind, flag, value", OPTIONS)
def test_an_option_from_a_pce_without_its_flag_is_ignored(lab, kind, flag, value):
    lab.start(sr(), open=opening(policy=tlv(71, u32(0x17 & ~flag))))
    every = b"".join(tlv(each, given) for each, _, given in OPTIONS.values())
    assert lab.update(ero([16005]), tlvs=every).labels == [16005]
    assert in_force(lab) == [each for each, _, _ in OPTIONS.values() if each != kind]


def test_explicit_null_is_ignored_for_srv6(lab):
    lab.start(srv6())
    report = lab.update(ero(["fc00::5"]), tlvs=tlv(EXPLICIT_NULL, u32(3 << 24)), setup_type=SRV6)
    assert report.labels == ["fc00::5"] and in_force(lab) == []


@table("tlvs", {
    "unknown-explicit-null": tlv(EXPLICIT_NULL, u32(99 << 24)),
    "operational-flags": tlv(INVALIDATION, u32(1 << 24)),
})
def test_ignored_in_an_option(lab, tlvs):
    lab.start(sr())
    report = lab.update(ero([16005]), tlvs=tlvs)
    assert report.labels == [16005] and in_force(lab) == []
    assert report.tlvs.get(INVALIDATION, bytes(4)) == bytes(4)
