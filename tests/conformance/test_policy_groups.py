"""The policy association (RFC 9005)."""
import struct

from harness import pcep
from harness.pcep import Class, ero, tlv
from lab import sr, table
from objects import association, association_types, groups_of, opening, ranges

ROUTER = {"policy_groups": [{"id": 7, "takes_parameters": True}, {"id": 8}]}
LISTED = {"associations": association_types(1, 2, 3, 6)}
GOLD = tlv(48, b"gold")


def start(lab, **changes):
    return lab.start(sr(), capabilities=ROUTER, open=opening(**LISTED, **changes))


def test_the_type_is_listed_without_a_range(lab):
    tlvs = start(lab).messages[0].first(Class.OPEN).tlvs
    assert (3,) in struct.iter_unpack("!H", tlvs[35]) and 29 not in tlvs


def test_a_pce_that_does_not_list_the_type_neither_gets_nor_gives_it(lab):
    pce = lab.start(sr(associations=[{"id": 7, "policy": {}}]), capabilities=ROUTER)
    assert groups_of(pce.lsps["a"]) == []
    assert lab.update(association(3, 7), ero([16005])).error == (26, 1)


def test_a_range_is_ignored(lab):
    start(lab, ranges=ranges((3, 0, 0), (3, 100, 10)))
    assert groups_of(lab.update(association(3, 7), ero([16005]))) == [(3, 7, 0)]


def test_only_the_first_parameters_count(lab):
    start(lab)
    assert lab.update(association(3, 7, GOLD + tlv(48, b"lead")), ero([16005])).kind == pcep.PCRPT
    assert lab.wait_operation("update").update.policy_group.policy.parameters == b"gold"


@table("objects, code", {
    "unknown": (association(3, 9), (26, 4)),
    "global-source": (association(3, 7, tlv(30, bytes(4))), (26, 4)),
    "extended-id": (association(3, 7, tlv(31, b"abcd")), (26, 4)),
    "long-parameters": (association(3, 7, tlv(48, bytes(2000))), (26, 13)),
    "second": (association(3, 7) + association(3, 8), (26, 7)),
    "unexpected-parameters": (association(3, 8, GOLD), (26, 12)),
})
def test_a_bad_choice_is_refused(lab, objects, code):
    start(lab)
    assert lab.update(objects, ero([16005])).error == code
    assert groups_of(lab.update(ero([16006]))) == []


def test_parameters_that_the_rib_refuses(lab):
    start(lab)
    lab.refuse("BAD_POLICY_PARAMETERS")
    assert lab.update(association(3, 7, GOLD), ero([16005])).error == (26, 13)
