"""The main job against imitations of real PCEs, with an agent that is given only the address."""
import pytest

from harness import CAPABILITIES, ROOT, pcep, sr_lsp, wait_for
from harness.imitations import (GoPcep, Netphony133, NetphonyDevelop, OpenDaylight, OpenDaylight022,
                                Pola)
from harness.imitations.opendaylight import COMPUTED_ROUTE, operators_hop, update_without_ero
from harness.imitations.pola import ROUTES

KINDS = [Pola, Netphony133, NetphonyDevelop, GoPcep, OpenDaylight, OpenDaylight022]
# What each computes for a dynamic SR-MPLS path. The others can neither compute nor update one.
COMPUTED = {Pola: [16002, 16003], NetphonyDevelop: [16002, 16003], OpenDaylight: COMPUTED_ROUTE,
            OpenDaylight022: COMPUTED_ROUTE}
SIDS = ["2001:db8:2::100", "2001:db8:3::100"]
# A path with one of everything that a report can carry.
ELABORATE = {
    "constraints": {"optimize": "METRIC_TYPE_TE", "bandwidth_bps": 1e6, "max_delay_us": 900,
                    "exclude_any": 1, "objective_function": 1, "class_type": 1,
                    "max_link_utilization": 80, "include": [{"address": "192.0.2.2"}],
                    "exclude": [{"address": "192.0.2.9"}], "vendor": [{"enterprise": 32473}]},
    "associations": [{"id": 1, "disjoint": {"link": True}}]}


def start(bed, kind, lsps=(), **options):
    return bed.trio(lsps, bed.pce(kind=kind, **options))


def active(*paths, **fields):
    return {"oper": "OPER_STATE_ACTIVE", "paths": list(paths), **fields}


def rsvp_lsp(name, **fields):
    return sr_lsp(name, setup_type="SETUP_TYPE_RSVP_TE", color=None, candidate_path=None, **fields)


def srv6_lsp(name, **fields):
    return sr_lsp(name, setup_type="SETUP_TYPE_SRV6", endpoint="2001:db8::3", **fields)


@pytest.mark.parametrize("kind", KINDS)
def test_main_job_with_the_shipped_rib_file(bed, kind):
    pce = bed.pce(kind=kind)
    agent = bed.agent(pce)
    bed.pcc_rib((ROOT / "deploy/examples/rib.yaml").read_text())
    pce.wait_synced()
    pce.wait_lsp("gold/fallback", labels=[16002, 16003])
    if kind in (Pola, OpenDaylight):
        pce.wait_lsp("silver/via-r2", labels=SIDS)

    pce.wait_lsp("gold/computed", delegated=True, labels=COMPUTED.get(kind, []))
    if kind in COMPUTED:
        pce.wait_lsp("gold/fallback", oper=pcep.UP)
        updated = pce.update("gold/computed", [16004, 16003], color=100)
        assert (updated.name, updated.labels, updated.oper) == (
            "gold/computed", [16004, 16003], pcep.ACTIVE)

    if kind is not Netphony133:
        created = pce.create("bronze", [16005, 16003])
        assert (created.created, created.labels, created.oper) == (
            True, [16005, 16003], pcep.ACTIVE)
        if kind in COMPUTED:
            assert pce.update("bronze", [16003]).labels == [16003]
        assert pce.remove("bronze").removed
    assert sorted(agent.lsps()) == ["gold/computed", "gold/fallback", "silver/via-r2"]
    assert not pce.complaints and not agent.peer().errors_sent and len(pce.sessions) <= 2


@pytest.mark.parametrize("kind", KINDS[:-1])
@pytest.mark.parametrize("count", [30, pytest.param(1000, marks=pytest.mark.scale)])
def test_survives_a_new_msd_and_the_restart_of_either_end(bed, kind, count):
    routes = {f"p{i}": [16100] if i % 10 else COMPUTED.get(kind, []) for i in range(count)}
    lsps = [sr_lsp(name, [16100]) if i % 10 else sr_lsp(name, delegate=True)
            for i, name in enumerate(routes)]
    pce, agent, rib = start(bed, kind, lsps)

    def settle(sessions):
        session = pce.wait_synced(sessions)
        wait_for(lambda: {name: report.labels for name, report in session.lsps.copy().items()}
                 == routes, "every LSP with its route")
        assert {name: rib.labels(name) for name in routes} == routes and not pce.complaints
        return len(pce.sessions)

    sessions = settle(1)
    rib.announce(sr_mpls={"msd": 12})
    assert settle(sessions + 1) == sessions + 1
    assert agent.peer().advertised.values["sr_mpls.msd"] == "12"
    pce.restart()
    assert settle(sessions + 2) == sessions + 2
    agent.kill()
    agent.start().wait_ready()
    rib.connect()
    assert settle(sessions + 3) <= sessions + 4
    if kind in COMPUTED:
        assert pce.update("p0", [16003], color=rib.lsps["p0"].color).labels == [16003]


@pytest.mark.parametrize("kind", KINDS)
def test_takes_in_every_kind_of_report(bed, kind):
    hop, adjacency = {"address": "192.0.2.3"}, {"local": "198.51.100.0", "remote": "198.51.100.1"}
    structured = {"sid": SIDS[0], "nai": {"node": "2001:db8::2"}, "behavior": 1,
                  "structure": {"locator_block": 32, "locator_node": 16, "function": 16}}
    pce, _, _ = start(bed, kind, [
        sr_lsp("bound", [16001], **ELABORATE, state=active(
            {"segments": [{"label": 24001, "nai": adjacency}]}, binding_sids=[{"label": 15001}])),
        sr_lsp("spread", [16001], state=active({"segments": [{"label": 16001}], "id": 1},
                                               {"segments": [{"label": 16002}], "id": 2})),
        srv6_lsp("six", dynamic=False, state=active({"segments": [structured]})),
        rsvp_lsp("signalled", dynamic=False, **ELABORATE,
                 state=active({"segments": [hop], "recorded": [hop]}, tunnel_id=1, lsp_id=1))])
    assert not pce.complaints
    shown = {Pola: {"six"}, GoPcep: set(), OpenDaylight: {"six", "signalled"}}
    assert set(pce.lsps) == {"bound", "spread"} | shown.get(kind, {"signalled"})


@pytest.mark.parametrize("kind", [Pola, GoPcep, OpenDaylight])
def test_reads_the_refusal_of_an_update(bed, kind):
    pce, _, _ = start(bed, kind, [sr_lsp("a", [16001])])
    assert pce.ask(pcep.update, pce.lsps["a"].plsp_id, [16002]).error == (19, 1)
    assert not pce.complaints


def test_pola_computes_and_creates_srv6(bed):
    pola, _, _ = start(bed, Pola, [srv6_lsp("six", delegate=True)])
    pola.wait_lsp("six", labels=ROUTES["2001:db8::3"], oper=pcep.ACTIVE)
    assert pola.create("new", SIDS, endpoint="2001:db8::3").labels == SIDS
    assert pola.remove("new", endpoint="2001:db8::3").removed and not pola.complaints


def test_pola_updates_the_delegated_candidate_path(bed):
    def path(name, preference, delegate):
        return sr_lsp(name, [16001], color=7, delegate=delegate,
                      candidate_path={"discriminator": preference, "preference": preference})

    def check(name, label):
        plsp_id = pola.wait_lsp(name, delegated=True).plsp_id
        wait_for(lambda: getattr(pola.find(7), "plsp_id", None) == plsp_id, f"Pola to find {name}")
        assert pola.update(name, [label], color=7).labels == rib.labels(name) == [label]

    pola, _, rib = start(bed, Pola, [sr_lsp("other", [16001]), path("a", 300, False),
                                     path("b", 200, True), path("c", 100, False)])
    check("b", 16002)
    rib.delete("other")  # Pola moves its last path to the front.
    wait_for(lambda: "other" not in pola.lsps, "the removal")
    check("b", 16003)
    rib.put(path("b", 200, False), path("c", 100, True))
    check("c", 16004)
    assert not pola.complaints


@pytest.mark.scale
@pytest.mark.parametrize("kind", [Pola, GoPcep])
def test_5000_policies_reach_a_pce_that_cannot_reassemble(bed, kind):
    pce, _, _ = start(bed, kind, [sr_lsp(f"p{i}", [16002, 16003]) for i in range(5000)])
    assert len(pce.lsps) == 5000 and not pce.complaints and len(pce.sessions) == 1


def test_pola_takes_the_open_of_a_router_with_only_rsvp_te(bed):
    pola = bed.pce(kind=Pola)
    bed.agent(pola)
    bed.rib(capabilities={"rsvp_te": True})
    wait_for(lambda: pola.synced or pola.complaints, "the sync")
    assert not pola.complaints


def test_pola_is_not_left_with_a_dead_timer_of_0(bed):
    pola = bed.pce(kind=Pola)
    agent = bed.agent(pola.entry(keepalive="64s"))
    bed.rib()
    pola.wait_synced()
    assert agent.peer().peer_dead_timer_seconds == 252 and len(pola.sessions) == 2


def test_netphony_1_3_3_computes_rsvp_te_and_hears_that_it_is_up(bed):
    netphony, _, _ = start(bed, Netphony133, [rsvp_lsp("te", delegate=True)])
    assert netphony.wait_lsp("te", oper=pcep.ACTIVE).labels[-1] == "192.0.2.3"
    assert len(netphony.requests) == 1 and not netphony.complaints


def test_an_unanswered_request_gives_way_to_delegation(bed):
    netphony = bed.pce(kind=NetphonyDevelop, route=["192.0.2.2", "192.0.2.3"])
    bed.trio([rsvp_lsp("te", delegate=True)], netphony, timers={"request_timeout": "200ms"})
    netphony.wait_lsp("te", delegated=True, labels=["192.0.2.2", "192.0.2.3"])
    assert len(netphony.requests) == 1 and not netphony.complaints


def test_gopcep_finds_the_msd_where_it_looks(bed):
    gopcep = bed.pce(kind=GoPcep)
    bed.agent(gopcep.entry(profile="gopcep"))
    bed.rib()
    assert gopcep.wait_synced().agent_msd == CAPABILITIES["sr_mpls"]["msd"]


def test_opendaylight_creates_with_its_own_encodings(bed):
    odl, _, rib = start(bed, OpenDaylight)
    bound = odl.create("bound", [16002], binding_label=15001)
    # RFC 9604 section 4: binding type 1 is a whole label stack entry.
    assert bound.tlvs[55][0] == 1 and int.from_bytes(bound.tlvs[55][4:], "big") >> 12 == 15001
    assert odl.create("six", SIDS).labels == SIDS
    segment = rib.lsps["six"].state.paths[0].segments[0]
    assert (segment.nai.node, segment.structure.locator_block) == ("2001:db8::3", 32)
    assert not odl.complaints


def test_opendaylight_hears_of_each_removal(bed):
    odl, _, _ = start(bed, OpenDaylight)
    ids = [odl.create(f"t{i}", [16002]).plsp_id for i in range(20)]
    odl.send(b"".join(pcep.remove(1 + i, plsp_id) for i, plsp_id in enumerate(ids)))
    wait_for(lambda: not odl.lsps or odl.complaints, "the removals")
    assert not odl.complaints


def test_opendaylight_resyncs_one_lsp(bed):
    odl = bed.pce(kind=OpenDaylight)
    bed.agent(odl)
    bed.rib([sr_lsp("a", [16001], delegate=True)])
    odl.wait_synced()
    report = odl.resync("a")
    assert (report.labels, report.delegated, report.oper) == ([16001], True, pcep.ACTIVE)
    wait_for(lambda: not odl.resynchronising, "the end-of-sync marker")
    assert odl.update("a", [16002]).labels == [16002] and not odl.complaints


def test_opendaylight_returns_a_delegation(bed):
    odl, _, _ = start(bed, OpenDaylight, [sr_lsp("a", [16001], delegate=True)])
    report = odl.return_delegation("a")
    assert (report.labels, report.delegated, report.oper) == ([16001], False, pcep.ACTIVE)
    assert not odl.complaints


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("profile, error, build, argument", [
    ("standard", (6, 9), update_without_ero, pcep.ADMIN),
    ("standard", (10, 11), pcep.update, [operators_hop(16001)]),
    ("cisco_legacy", 4, pcep.update, [b"\x05" + pcep.hop(16001)[1:]])],
    ids=["no ERO", "F with a NAI type", "subobject type 5"])
def test_only_strict_refuses_what_is_unambiguous(bed, strict, profile, error, build, argument):
    pce = bed.pce()
    bed.agent(pce.entry(profile=profile, switches={"strict": strict}))
    rib = bed.rib([sr_lsp("a", [16002], delegate=True)])
    answer = pce.ask(build, pce.wait_synced().lsps["a"].plsp_id, argument)
    if strict:
        assert (answer.error or answer.lsp_error) == error and rib.labels("a") == [16002]
    elif build is update_without_ero:
        assert not answer.delegated
    else:
        assert answer.labels == rib.labels("a") == [16001]
