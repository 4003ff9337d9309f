"""Groups of LSPs (RFC 8697)."""
from harness import pcep
from harness.pcep import Class, ero, obj, tlv
from lab import sr, table
from objects import association, disjoint, groups_of, opening, policy, u32

GROUPS = [{"id": 5, "disjoint": {"link": True}}, {"id": 6, "protection": {"type": 8}}]


def test_the_first_report_has_every_group(lab):
    pce = lab.start(sr("a", associations=GROUPS))
    lab.rib.put(sr("b", color=2, associations=GROUPS[:1]))
    assert pce.lsps["a"].sync and groups_of(pce.lsps["a"]) == [(1, 6, 0), (2, 5, 0)]
    assert groups_of(pce.wait_lsp("b")) == [(2, 5, 0)]


def test_a_pce_without_a_list_of_types_may_still_have_groups(lab):
    pce = lab.start(sr(associations=GROUPS[1:]), open=opening(associations=b"", policy=b""))
    assert groups_of(pce.lsps["a"]) == [(1, 6, 0)]
    assert groups_of(lab.create(ero([16005]), association=association(1, 7))) == [(1, 7, 0)]


def test_without_ranges_any_id_may_be_used(lab):
    lab.start(sr())
    report = lab.update(disjoint(1), disjoint(0xFFFE), ero([16005]))
    assert groups_of(report) == [(2, 1, 0), (2, 0xFFFE, 0)]


@table("tlvs", {"global-source": tlv(30, u32(64500)), "extended-id": tlv(31, b"abcd")})
def test_the_optional_parameters_tell_groups_apart(lab, tlvs):
    lab.start(sr("a"), sr("b", color=2, associations=GROUPS))
    assert lab.update(disjoint(5, 0x2), ero([16005])).error == (26, 5)
    assert groups_of(lab.update(disjoint(5, 0x2, tlvs), ero([16005]))) == [(2, 5, 0)]


@table("objects, code", {
    "unsupported-type": (association(99, 1), (26, 1)),
    "unknown-object-type": (obj(Class.ASSOCIATION, bytes(12), 9), (3, 2)),
    "too-many-groups": (b"".join(map(disjoint, range(10, 110))), (26, 3)),
    "unknown-group": (disjoint(9, remove=True), (26, 4)),
    "against-the-operator": (disjoint(5, 0x2), (26, 5)),
    "against-the-pce": (disjoint(7, 0x2), (26, 6)),
    "cannot-join": (disjoint(9, tlvs=tlv(31, bytes(1000))), (26, 7)),
})
def test_a_bad_association_is_refused(lab, objects, code):
    lab.start(sr("a"), sr("b", color=2, associations=GROUPS))
    assert lab.create(ero([16005]), association=policy(3) + disjoint(7)).kind == pcep.PCRPT
    assert lab.update(objects, ero([16005])).error == code
