"""The policy association (RFC 9005), by which a PCE picks one of the router's templates."""
import struct

import pytest

from harness import CAPABILITIES, pcep, rib_pb2, sr_lsp, wait_for
from harness.pcep import Class

TEMPLATES = [{"name": "steered", "association_id": 7, "steer_endpoint": True},
             {"name": "bound", "association_id": 8, "association_source": "192.0.2.101"},
             {"name": "rest", "default": True}]
PARAMETERS = pcep.tlv(48, b"gold")


def group(number, tlvs=b"", source="192.0.2.100", remove=False):
    return pcep.obj(Class.ASSOCIATION,
                    struct.pack("!HHHH", 0, remove, 3, number) + pcep.packed(source) + tlvs)


def with_groups(build):
    """A builder of pcep's, which takes further objects as `groups`."""
    return lambda *arguments, groups, **keywords: pcep.message(
        (plain := build(*arguments, **keywords))[1], plain[4:], *groups)


def create(pce, *groups):
    return pce.ask(with_groups(pcep.initiate), "a", [16003], color=100, groups=groups)


def update(pce, *groups):
    return pce.ask(with_groups(pcep.update), pce.lsps["a"].plsp_id, [16003], groups=groups)


def policy_groups(report):
    """The ids of those that the LSP is in."""
    fields = [struct.unpack_from("!HHH", each.body, 2) for each in report.all(Class.ASSOCIATION)]
    return [number for flags, kind, number in fields if kind == 3 and not flags]


def listed_types(carrier):
    return [kind for (kind,) in struct.iter_unpack("!H", carrier.tlvs[35])]


@pytest.fixture
def pce(bed):
    return bed.pce(open=pcep.open_message(associations=(1, 2, 3, 6)))


def start(bed, pce, **sections):
    agent, rib = bed.agent(pce), bed.pcc_rib(**sections)
    pce.wait_synced()
    return agent, rib


def wait_template(agent, name, steered=()):
    def shown():
        state = agent.lsps()["a"].lsp.state.forwarding
        return state.cause.endswith(f"template {name}") and tuple(state.steered) == steered
    wait_for(shown, f"the template {name}")


def test_a_pce_picks_a_template_and_the_default_serves_the_rest(bed, pce):
    agent, rib = start(bed, pce, templates=TEMPLATES)
    opening = pce.messages[0].first(Class.OPEN)
    assert 3 in listed_types(opening) and 29 not in opening.tlvs
    assert policy_groups(create(pce, group(7))) == [7]
    wait_template(agent, "steered", ("192.0.2.3/32",))
    assert policy_groups(update(pce)) == [7]

    # Each program restores the other.
    agent.kill()
    agent.start()
    assert policy_groups(pce.wait_synced(2).lsps["a"]) == [7]
    rib.kill()
    bed.write(rib.file.name, bed.rib_file(templates=[{**TEMPLATES[0], "name": "again"},
                                                     *TEMPLATES[1:]]))
    rib.start()
    wait_template(agent, "again", ("192.0.2.3/32",))

    assert policy_groups(update(pce, group(8, source="192.0.2.101"), group(7, remove=True))) == [8]
    wait_template(agent, "bound")
    assert policy_groups(update(pce, group(8, source="192.0.2.101", remove=True))) == []
    wait_template(agent, "rest")


def test_each_bad_choice_draws_its_error_and_changes_nothing(bed, pce):
    agent, _ = start(bed, pce, templates=TEMPLATES)
    cases = [([group(9)], (26, 4)), ([group(8)], (26, 4)),
             ([group(7), group(8, source="192.0.2.101")], (26, 7)),
             ([group(7, PARAMETERS)], (26, 12))]
    assert [create(pce, *groups).error for groups, _ in cases] == [error for _, error in cases]
    assert not agent.lsps()
    create(pce)
    assert [update(pce, *groups).error for groups, _ in cases] == [error for _, error in cases]
    wait_template(agent, "rest")


def test_a_pce_that_does_not_list_the_type_cannot_use_it(bed):
    pce = bed.pce()
    start(bed, pce, templates=TEMPLATES)
    assert create(pce, group(7)).error == (26, 1)


def test_a_configured_path_carries_the_association_to_pces_that_list_it(bed, pce):
    other = bed.pce(address="127.0.0.2")
    bed.agent(pce, other)
    bed.pcc_rib(lsps=[{"name": "a", "endpoint": "192.0.2.3", "color": 5, "delegate": True,
                       "segment_lists": [{"segments": [16003]}],
                       "associations": [{"id": 9, "policy": {"parameters": "0x676f6c64"}}]}])
    report = pce.wait_lsp("a", delegated=True)
    assert policy_groups(report) == [9] and report.first(Class.ASSOCIATION).tlvs[48] == b"gold"
    assert policy_groups(other.wait_lsp("a")) == []
    assert policy_groups(update(pce, group(9, PARAMETERS, "192.0.2.1"))) == [9]


def test_a_change_in_support_is_an_open_refresh(bed, pce):
    agent, rib = start(bed, pce)
    assert 3 not in listed_types(pce.messages[0].first(Class.OPEN))
    rib.reload(bed.rib_file(templates=TEMPLATES))
    assert 3 in listed_types(pce.wait_message(pcep.PCNTF).first(Class.NOTIFICATION))
    assert policy_groups(create(pce, group(7))) == [7]
    rib.reload(bed.rib_file(templates=TEMPLATES[2:]))
    assert 3 not in listed_types(pce.wait_message(pcep.PCNTF, 1).first(Class.NOTIFICATION))
    wait_for(lambda: not policy_groups(pce.lsps["a"]), "a report without the group")
    wait_template(agent, "rest")
    assert len(pce.sessions) == 1


def test_any_rib_can_offer_groups_and_judge_their_parameters(bed, pce):
    bed.agent(pce)
    rib = bed.rib([sr_lsp("a", [16001], delegate=True)], capabilities={
        **CAPABILITIES, "policy_groups": [{"id": 7, "takes_parameters": True}]})
    pce.wait_lsp("a", delegated=True)
    assert policy_groups(update(pce, group(7, PARAMETERS))) == [7]
    given = wait_for(lambda: rib.operations)[0].update.policy_group
    assert (given.id, given.source, given.policy.parameters) == (7, "192.0.2.100", b"gold")

    rib.handler = lambda _: {"refusal": {"code": rib_pb2.REFUSAL_CODE_BAD_POLICY_PARAMETERS}}
    assert update(pce, group(7, pcep.tlv(48, b"lead"))).error == (26, 13)
    assert update(pce, group(7, pcep.tlv(48, bytes(2000)))).error == (26, 13)


def test_the_rib_is_told_when_the_operators_groups_end_a_pces_choice(bed, pce):
    bed.agent(pce)
    rib = bed.rib([sr_lsp("a", [16001], delegate=True)],
                  capabilities={**CAPABILITIES, "policy_groups": [{"id": 7}]})
    pce.wait_lsp("a", delegated=True)
    assert policy_groups(update(pce, group(7))) == [7]
    changed = rib.lsps["a"]
    changed.associations.add(id=1, source="192.0.2.1").disjoint.link = True
    rib.put(changed)
    wait_for(lambda: not policy_groups(pce.lsps["a"]), "a report without the group")
    wait_for(lambda: not rib.operations[-1].update.HasField("policy_group"), "the RIB to hear")
    assert rib.labels("a") == [16003]
