"""Several paths in one LSP (RFC 10066), and the difference of their delays."""
from harness import pcep
from harness.pcep import ACTIVE, Class, ero, tlv
from lab import dynamic, sr, state, table
from objects import (BOUND, COMPUTED, DELAY_DIFFERENCE, OPEN, classes_of, metric, metrics_of,
                     multipath, opening, path_attrib, u32)

TWO_PATHS = path_attrib(1) + ero([16005]) + path_attrib(2) + ero([16006])
BOUNDED = {"paths": 2, "max_delay_difference_us": 500}


def test_each_path_of_a_report_follows_its_path_attrib(lab):
    paths = [{"id": each, "weight": each, "segments": [{"label": 16000 + each}]} for each in (1, 2)]
    report = lab.start(sr(state=state(*paths)), switches={"report_sr_rro": True}).lsps["a"]
    assert classes_of(report)[-8:] == [Class.PATH_ATTRIB, Class.ERO] * 2 + [
        Class.PATH_ATTRIB, Class.RRO] * 2
    assert [each.body[4:] for each in report.all(Class.PATH_ATTRIB)[:2]] == [
        u32(each) + tlv(61, u32(each)) for each in (1, 2)]


def test_a_path_without_a_weight_has_weight_1(lab):
    lab.start(sr())
    report = lab.update(path_attrib(1, tlv(61, u32(3))), ero([16005]), path_attrib(2), ero([16006]))
    assert [each.tlvs.get(61, u32(1)) for each in report.all(Class.PATH_ATTRIB)] == [u32(3), u32(1)]
    paths = lab.wait_operation("update").update.paths
    assert [each.weight if each.HasField("weight") else 1 for each in paths] == [3, 1]


def test_only_a_pce_with_multipath_sees_the_capability_in_an_lsp(lab):
    lab.start(sr(constraints={"paths": 2}), open=opening(multipath=b""), backup=OPEN)
    assert [pce.lsps["a"].tlvs.get(60) for pce in lab.pces] == [None, multipath(2)[4:]]


@table("capability, objects, code", {
    "not-negotiated": (b"", path_attrib(1) + ero([16005]), (10, 45)),
    "path-id-twice": (multipath(8), (path_attrib(1) + ero([16005])) * 2, (10, 38)),
    "too-many": (multipath(0), (path_attrib(0) + ero([16005])) * 9, (19, 36)),
    "weight": (multipath(8, 0), path_attrib(1, tlv(61, u32(2))) + ero([16005]), (19, 36)),
    "opposite-path": (multipath(8), path_attrib(1, tlv(63, u32(0) + u32(2))) + ero([16005]),
                      (19, 36)),
    "forwarding-class": (multipath(8), path_attrib(1, tlv(76, u32(1))) + ero([16005]), (19, 36)),
    "opposite-path-0": (multipath(8), path_attrib(1, tlv(63, bytes(8))) + ero([16005]), (19, 37)),
    "composite-with-hops": (multipath(8), path_attrib(1, tlv(67, u32(5))) + ero([16005]), (19, 21)),
})
def test_bad_paths_are_refused(lab, capability, objects, code):
    lab.start(sr(), open=opening(multipath=capability))
    assert lab.update(objects).error == code and not lab.rib.operations


def test_a_delay_difference_is_asked_for_as_a_bound_to_be_computed(lab):
    request = lab.start(dynamic(constraints=BOUNDED)).wait_request()
    assert metrics_of(request) == [(DELAY_DIFFERENCE, BOUND | COMPUTED, 500)]


def test_a_reply_over_the_delay_difference_is_not_installed(lab):
    pce = lab.start(dynamic("a", constraints=BOUNDED), dynamic("b", color=2, constraints=BOUNDED))
    for index, value in enumerate((501, 500)):
        request = lab.reply(TWO_PATHS, metric(DELAY_DIFFERENCE, value, COMPUTED), index=index)
    pce.wait_lsp(request.name, oper=ACTIVE)
    assert [operation.name for operation in lab.rib.operations] == [request.name]


def test_an_update_over_the_delay_difference_is_refused(lab):
    lab.start(sr(constraints=BOUNDED))
    answer = lab.update(TWO_PATHS, metric(DELAY_DIFFERENCE, 501, COMPUTED))
    assert (answer.lsp_error, answer.paths) == (4, [[16001]])


def test_a_creation_over_its_own_delay_difference_is_refused(lab):
    lab.start()
    answer = lab.create(TWO_PATHS, metric(DELAY_DIFFERENCE, 500, BOUND),
                        metric(DELAY_DIFFERENCE, 501, COMPUTED))
    assert answer.error == (24, 1)


def test_the_first_delay_difference_counts(lab):
    lab.start(sr(constraints=BOUNDED))
    answer = lab.update(TWO_PATHS, *(metric(DELAY_DIFFERENCE, each, COMPUTED) for each in (9, 999)))
    assert answer.paths == [[16005], [16006]]


def test_local_policy_may_bar_the_delay_difference(lab):
    lab.start(sr(), delay_difference={"refuse_for": ["sr_mpls"]})
    answer = lab.update(TWO_PATHS, metric(DELAY_DIFFERENCE, 500, BOUND))
    assert answer.kind == pcep.PCERR and answer.error[0] == 5
