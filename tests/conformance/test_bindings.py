"""Binding SIDs (RFC 9604)."""
from harness import pcep, wait_for
from harness.pcep import ADMIN, DELEGATE, SRV6, ero, packed
from lab import close_reasons, dynamic, errors, sr, srv6, state, table
from objects import binding, bindings_of, label_binding, structured_binding, u32

STRUCTURE = {"locator_block": 32, "locator_node": 16, "function": 16}


def bound(*bindings):
    return sr(state=state([{"label": 16001}], binding_sids=list(bindings)))


@table("value, expected", {
    "label": ({"label": 15001}, label_binding(15001)),
    "sid": ({"sid": "fc00::b"}, binding(2, packed("fc00::b"))),
    "structure": ({"sid": "fc00::b", "behavior": 14, "structure": STRUCTURE}, structured_binding()),
})
def test_a_binding_is_reported(lab, value, expected):
    assert bindings_of(lab.start(bound(value)).lsps["a"]) == [expected]


def test_a_binding_is_changed_and_withdrawn_with_r(lab):
    pce = lab.start(bound({"label": 15001}))
    for count, (lsp, expected) in enumerate([
            (bound({"label": 15002}), [label_binding(15001, True), label_binding(15002)]),
            (bound(), [label_binding(15002, True)])], start=1):
        lab.rib.put(lsp)
        assert bindings_of(wait_for(lambda: pce.reports[count:], "a report")[0]) == expected


@table("tlvs, code", {
    "long-structure": (structured_binding(structure=(64, 32, 32, 1)), (10, 37)),
    "unknown-behaviour": (structured_binding(behavior=0), (10, 37)),
    "reserved-label": (label_binding(3), (32, 1)),
    "remove-no-value": (binding(2, remove=True), (32, 4)),
    "remove-wrong-value": (binding(2, packed("fc00::c"), remove=True), (32, 4)),
    "label-in-two-types": (label_binding(15001) + binding(1, u32(15001 << 12)), (32, 5)),
    "sid-in-two-types": (binding(2, packed("fc00::b")) + structured_binding(), (32, 5)),
})
def test_a_bad_binding_is_refused(lab, tlvs, code):
    lab.start(srv6())
    assert lab.update(ero(["fc00::5"]), tlvs=tlvs, setup_type=SRV6).error == code
    assert not lab.rib.operations


@table("tlvs, refusal, code", {
    "taken": (label_binding(15001), "BINDING_UNAVAILABLE", (32, 2)),
    "none-left": (binding(0), "BINDING_EXHAUSTED", (32, 3)),
})
def test_a_binding_that_the_rib_cannot_allocate_is_refused(lab, tlvs, refusal, code):
    lab.start(sr())
    lab.refuse(refusal)
    assert lab.update(ero([16005]), tlvs=tlvs).error == code


def test_when_strict_a_binding_in_a_reply_is_malformed(lab):
    pce = lab.start(dynamic(), switches={"strict": True})
    lab.reply(pcep.lsp(pce.lsps["a"].plsp_id, 0, tlvs=label_binding(15001)), ero([16005]))
    assert close_reasons(lab.wait_closed()) == [3] and not lab.rib.operations


def test_allocation_by_the_pce_ends_the_session(lab):
    pce = lab.start(sr())
    pce.send(lab.update_message(7, ero([16005]), tlvs=label_binding(15001),
                                flags=0x800 | DELEGATE | ADMIN))
    assert errors(lab.wait_closed()) == [(19, 16)]
