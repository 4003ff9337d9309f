"""Delegation and updates (RFC 8231), and their setup types (RFC 8408)."""
from harness import pcep, wait_for
from harness.pcep import ACTIVE, ADMIN, DOWN, PCUPD, SR_MPLS, SRV6, Class, ero, message, obj, tlv
from lab import errors, sr, srv6, table
from objects import (BOUND, DELAY, INSTANTIATION, OPEN, classes_of, disjoint, groups_of, metric,
                     metrics_of, opening, stateful, u32)

NO_WAIT = {"redelegation": "0s", "state_timeout": "50ms"}


def test_an_update_is_reported_to_each_pce(lab):
    lab.start(sr(), backup=OPEN)
    for _ in range(2):  # The second changes nothing.
        answer = lab.update(ero([16005]))
        assert (answer.oper, answer.labels, answer.delegated) == (ACTIVE, [16005], True)
        assert answer.first(Class.SRP).tlvs[28] == u32(SR_MPLS)
    lab.pces[1].wait_lsp("a", labels=[16005])


def test_updates_of_one_lsp_are_applied_and_answered_in_turn(lab):
    """The SRP-ID wraps on the way."""
    pce = lab.start(sr())
    steps = {0xFFFFFFFD: [16005], 0xFFFFFFFE: [16006], 1: [16007]}
    pce.send(message(PCUPD, *(lab.update_message(srp_id, ero(labels))[4:]
                              for srp_id, labels in steps.items()),
                     lab.update_message(2, ero([]), flags=ADMIN)[4:]))
    for srp_id in (*steps, 2):
        pce.wait_answer(srp_id)
    assert [(each.srp_id, each.labels) for each in pce.reports if each.srp_id] == [
        *steps.items(), (2, [16007])]


def test_an_update_that_leaves_the_lsp_down_is_reported_with_the_cause(lab):
    lab.start(sr())
    lab.fail(7)
    answer = lab.update(ero([16005]))
    assert (answer.oper, answer.lsp_error) == (DOWN, 7)


@table("refusal, error", {
    "unacceptable": ("UNACCEPTABLE", 4),
    "internal": ("INTERNAL", 5),
    "sid-verification": ("SID_VERIFICATION", 10),
})
def test_an_update_that_fails_is_reported_with_the_present_state(lab, refusal, error):
    lab.start(srv6())
    lab.refuse(refusal)
    answer = lab.update(ero(["fc00::5"]), setup_type=SRV6)
    assert (answer.oper, answer.labels, answer.lsp_error) == (ACTIVE, ["fc00::1"], error)


@table("objects, code", {
    "no-srp": (lambda lsp: lsp + ero([16005]), (6, 10)),
    "no-lsp": (lambda lsp: pcep.srp(7) + ero([16005]), (6, 8)),
    "no-ero": (lambda lsp: pcep.srp(7) + lsp, (6, 9)),
    "unknown-lsp": (lambda lsp: pcep.srp(7) + pcep.lsp(0xFFFF0) + ero([16005]), (19, 3)),
    "unknown-object": (lambda lsp: pcep.srp(7) + lsp + ero([16005]) + obj(200), (3, 1)),
    "unsupported-object": (lambda lsp: pcep.srp(7) + lsp + ero([16005]) + obj(14, bytes(8)),
                           (4, 1)),
    "another-setup-type": (lambda lsp: pcep.srp(7, SRV6) + lsp + ero(["fc00::5"]), (21, 2)),
})
def test_a_bad_update_gets_its_error(lab, objects, code):
    pce = lab.start(sr())
    sent = message(PCUPD, objects(pcep.lsp(pce.lsps["a"].plsp_id)))
    pce.send(sent)
    pce.round_trip()
    error = pce.wait_message(pcep.PCERR)
    assert error.error == code and error.srp_id == pcep.parse(sent).srp_id
    assert classes_of(error)[-1] == Class.ERROR and not lab.rib.operations


@table("options", {
    "pce": {"open": opening(stateful=stateful(INSTANTIATION))},
    "pcc": {"switches": {"update": False}},
})
def test_an_update_needs_u_on_both_sides(lab, options):
    pce = lab.start(sr(), **options)
    assert not pce.lsps["a"].delegated
    assert lab.update(ero([16005])).error == (19, 1)
    pce.round_trip()


@table("build", {
    "update": lambda plsp_id: pcep.update(7, plsp_id, [16005], setup_type=2),
    "creation": lambda _: pcep.initiate(7, "made", [16005], color=2, setup_type=2),
})
def test_an_unsupported_setup_type_ends_the_session(lab, build):
    pce = lab.start(sr())
    pce.send(build(pce.lsps["a"].plsp_id))
    assert errors(lab.wait_closed()) == [(21, 1)]


def test_the_first_setup_type_counts(lab):
    pce = lab.start(sr())
    answer = pce.ask(lambda srp_id: message(
        PCUPD, obj(Class.SRP, u32(0) + u32(srp_id) + tlv(28, u32(SR_MPLS)) + tlv(28, u32(2))),
        pcep.lsp(pce.lsps["a"].plsp_id), ero([16005])))
    assert answer.labels == [16005]


def test_an_unknown_tlv_is_ignored(lab):
    lab.start(sr())
    assert lab.update(ero([16005]), tlvs=tlv(999, b"abc")).labels == [16005]


def test_the_first_metric_of_a_type_counts(lab):
    lab.start(sr())
    answer = lab.update(ero([16005]), metric(DELAY, 900, BOUND), metric(DELAY, 800, BOUND))
    assert metrics_of(answer) == [(DELAY, BOUND, 900)]


@table("labels", {"empty": [], "with-a-route": [16005]})
def test_d_clear_returns_the_delegation(lab, labels):
    lab.start(sr())
    assert not lab.update(ero(labels), flags=ADMIN).delegated
    assert lab.update(ero([16006])).error == (19, 1)


def test_a_returned_lsp_reverts_at_the_state_timeout(lab):
    lab.start(sr(), timers=NO_WAIT)
    lab.update(ero([16005]))
    lab.update(ero([]), flags=ADMIN)
    lab.wait_operation("revert")


@table("revoke", {
    "by-the-operator": lambda lab: lab.agent.call("Revoke", lsp="a"),
    "by-the-rib": lambda lab: lab.rib.put(sr(delegate=False)),
})
def test_a_revocation_is_reported(lab, revoke):
    pce = lab.start(sr())
    assert pce.lsps["a"].delegated
    revoke(lab)
    pce.wait_lsp("a", delegated=False)


def test_an_update_that_a_revocation_overtakes_completes_and_times_out(lab):
    pce = lab.start(sr(), timers=NO_WAIT)
    lab.rib.handler = lambda _: None
    pce.send(lab.update_message(7, ero([16005])))
    operation = lab.wait_operation("update")
    lab.agent.call("Revoke", lsp="a")
    lab.rib.handler = lab.rib.apply
    lab.rib.send(results={"results": [{"id": operation.id, **lab.rib.apply(operation)}]})
    assert pce.wait_answer(7).labels == [16005]
    lab.wait_operation("revert")


def test_a_lost_pces_state_gives_way_to_the_operators(bed):
    pce, _, rib = bed.trio([sr(constraints={"max_hops": 9})], timers=NO_WAIT)
    answer = pce.ask(lambda srp_id: message(
        PCUPD, pcep.srp(srp_id), pcep.lsp(pce.lsps["a"].plsp_id), disjoint(5), ero([16005]),
        metric(DELAY, 900, BOUND)))
    assert groups_of(answer) == [(2, 5, 0)] and len(metrics_of(answer)) == 2
    pce.stop()
    wait_for(lambda: rib.labels("a") == [16001], "the state timeout")
    pce.start()
    report = pce.wait_synced(2).lsps["a"]
    assert (report.labels, groups_of(report), metrics_of(report)) == ([16001], [], [(3, BOUND, 9)])
