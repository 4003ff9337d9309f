"""A capability that an Open Refresh withdraws (draft-stone-pce-update-open)."""
from harness import pcep, wait_for
from harness.pcep import ero, tlv
from lab import sr, table
from objects import (INSTANTIATION, UPDATE, association_types, disjoint, multipath, open_tlvs,
                     path_attrib, policy, stateful, u32)

WEIGHTED = path_attrib(1, tlv(61, u32(9))) + ero([16005]) + path_attrib(2) + ero([16006])


def refresh(pce, **changes):
    pce.send(pcep.notification(255, 1, open_tlvs(**changes)))


@table("objects, tlvs, changes, is_held", {
    "priority": (ero([16005]), tlv(68, u32(5 << 24)), {"policy": tlv(71, u32(0x16))},
                 lambda lsp: lsp.candidate_path.HasField("priority")),
    "explicit-null": (ero([16005]), tlv(69, u32(3 << 24)), {"policy": tlv(71, u32(0x15))},
                      lambda lsp: lsp.candidate_path.explicit_null),
    "invalidation": (ero([16005]), tlv(70, u32(1 << 16)), {"policy": tlv(71, u32(0x13))},
                     lambda lsp: lsp.candidate_path.drop_upon_invalid),
    "preference": (policy(tlvs=tlv(59, u32(300))) + ero([16005]), b"",
                   {"associations": association_types(1, 2), "policy": b""},
                   lambda lsp: lsp.candidate_path.preference == 300),
    "group": (disjoint(5) + ero([16005]), b"", {"associations": association_types(1, 6)},
              lambda lsp: lsp.associations),
    "weights": (WEIGHTED, b"", {"multipath": multipath(8, 0)},
                lambda lsp: any(path.weight == 9 for path in lsp.state.paths)),
    "multipath": (WEIGHTED, b"", {"multipath": b""}, lambda lsp: len(lsp.state.paths) > 1),
})
def test_what_an_update_set_goes_with_its_capability(lab, objects, tlvs, changes, is_held):
    pce = lab.start(sr())
    lab.update(objects, tlvs=tlvs)
    assert is_held(lab.agent.lsps()["a"].lsp)
    refresh(pce, **changes)
    wait_for(lambda: not is_held(lab.agent.lsps()["a"].lsp), "the reset")
    assert len(pce.sessions) == 1


def test_created_lsps_go_with_the_i_flag(lab):
    pce = lab.start()
    lab.create(ero([16005]))
    refresh(pce, stateful=stateful(UPDATE))
    wait_for(lambda: not pce.lsps and not lab.rib.lsps, "the removal")


@table("changes, objects, code", {
    "update": ({"stateful": stateful(INSTANTIATION)}, ero([16005]), (19, 1)),
    "weights": ({"multipath": multipath(8, 0)}, WEIGHTED, (19, 36)),
    "omitted-multipath": ({"multipath": b""}, WEIGHTED, (10, 45)),
    "omitted-stateful": ({"stateful": b""}, ero([16005]), (19, 2)),
})
def test_a_withdrawn_capability_cannot_be_used(lab, changes, objects, code):
    pce = lab.start(sr())
    session = pce.sessions[0]
    refresh(pce, **changes)
    pce.send(lab.update_message(7, objects))
    assert wait_for(lambda: session.answers.get(7), "the answer").error == code
