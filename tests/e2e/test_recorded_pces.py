"""Replays what Pola and Netphony really sent, into the agent and pcc-rib."""
import pytest

from harness import ROUTER, lsp_pb2, pcep, shared, sr_lsp, wait_for
from harness.imitations import netphony, pola
from harness.pcep import Class

# Name, colour, endpoint, and the route at creation; an update keeps the last hop.
POLA = {"srmpls": ("pola-mpls", 100, "192.0.2.3", [16002, 16003]),
        "srv6": ("pola-srv6", 200, "2001:db8::3", ["2001:db8:a:2:1::", "2001:db8:a:3:1::"]),
        "srv6-usid": ("pola-usid", 300, "2001:db8:1::3", ["fcbb:bb00:2::", "fcbb:bb00:3::"])}
POLA_PROFILES = {"rfc": "pola", "cisco": "cisco_legacy", "juniper": "juniper_legacy"}
# The headends in the recordings that are not the harness's router.
HEADENDS = {"127.0.1.1": ROUTER["ipv4"], "10.95.47.193": ROUTER["ipv4"],
            "10.95.86.214": ROUTER["ipv4"], "2001:db8:1::1": ROUTER["ipv6"]}


def recorded(name):
    return shared(f"corpus/{name}.bin").read_bytes()


def replay(pce, name, plsp_id=None):
    """Sends a recorded message, about our router and PLSP-ID, and returns its answer."""
    message = pcep.parse(recorded(name))
    data = message.data
    if plsp_id:
        old = message.first(Class.LSP).body
        data = data.replace(old, (plsp_id << 12 | message.flags).to_bytes(4, "big") + old[4:])
    for theirs, ours in HEADENDS.items():
        data = data.replace(pcep.packed(theirs), pcep.packed(ours))
    pce.send(data)
    answer = pce.wait_answer(message.srp_id)
    assert answer.kind == pcep.PCRPT, answer.error
    return answer


def start(bed, opening, profile):
    pce = bed.pce(open=recorded(opening))
    agent = bed.agent(pce.entry(profile=profile))
    return pce, agent


def installed(agent, name):
    """The LSP and its route, which the agent has from pcc-rib's result."""
    lsp = agent.lsps()[name].lsp
    assert lsp.pce_initiated and lsp.state.oper == lsp_pb2.OPER_STATE_ACTIVE
    return lsp, [each.sid or each.label for path in lsp.state.paths for each in path.segments]


@pytest.mark.parametrize("mode, kind, profile", [
    (mode, kind, profile) for mode in POLA_PROFILES for kind in POLA
    for profile in dict.fromkeys(["standard", "pola", POLA_PROFILES[mode]])
    if mode != "juniper" or kind == "srmpls"])
def test_pola(bed, mode, kind, profile):
    name, color, endpoint, route = POLA[kind]
    pce, agent = start(bed, f"pola/{mode}-open", profile)
    bed.pcc_rib()
    pce.wait_synced()

    report = replay(pce, f"pola/{mode}-{kind}-initiate")
    assert (report.name, report.created, report.delegated, report.labels) == (
        name, True, True, route)
    lsp, hops = installed(agent, name)
    assert (lsp.color, lsp.endpoint, hops) == (color, endpoint, route)
    if mode == "rfc":  # Pola finds the policy by this.
        assert report.first(Class.ASSOCIATION).tlvs[31] == (color.to_bytes(4, "big")
                                                            + pcep.packed(endpoint))

    updated = replay(pce, f"pola/{mode}-{kind}-update", report.plsp_id)
    assert (updated.labels, updated.oper) == (route[1:], pcep.ACTIVE)
    assert installed(agent, name)[1] == route[1:]

    assert replay(pce, f"pola/{mode}-{kind}-remove", report.plsp_id).removed
    assert not agent.lsps() and len(pce.sessions) == 1 and not pce.of_kind(pcep.PCERR)


@pytest.mark.parametrize("profile", ["standard", "pola"])
@pytest.mark.parametrize("kind", ["srv6", "srv6-usid"])
def test_a_misframed_message_closes_the_session_and_harms_nothing(bed, kind, profile):
    pce, agent = start(bed, "pola/juniper-open", profile)
    rib = bed.rib()
    session = pce.wait_synced()
    replay(pce, "pola/juniper-srmpls-initiate")
    pce.send(recorded(f"pola/juniper-{kind}-initiate-malformed"))
    wait_for(lambda: session.closed, "the session to end")
    assert session.messages[-1].kind == pcep.CLOSE and session.messages[-1].data[-1] == 3
    assert list(pce.wait_synced(2).lsps) == list(rib.lsps) == ["pola-mpls"]
    assert len(rib.operations) == 1


@pytest.mark.parametrize("opening", ["pola/rfc-open-echo", "pola/rfc-open-keepalive64",
                                     "pola/rfc-open-to-frr", "netphony/master-open"])
def test_other_opens_lead_to_a_session(bed, opening):
    pce, _ = start(bed, opening, "standard")
    bed.rib([sr_lsp("a", [16001])])
    assert pce.wait_synced().lsps["a"].labels == [16001]


@pytest.mark.parametrize("profile", ["standard", "netphony"])
@pytest.mark.parametrize("kind, name, color", [("srmpls", "net-1", 0),
                                               ("srpolicy", "PCE-INI-2CPs-2", 100)])
def test_netphony(bed, kind, name, color, profile):
    pce, agent = start(bed, "netphony/develop-open", profile)
    bed.pcc_rib()
    pce.wait_synced()

    report = replay(pce, f"netphony/develop-initiate-{kind}")
    assert (report.name, report.created, report.delegated, report.labels) == (
        name, True, True, [16002, 16003])
    assert 18 in report.tlvs  # Netphony stops at a report without IPV4-LSP-IDENTIFIERS.
    lsp, hops = installed(agent, name)
    assert (lsp.color, lsp.endpoint, hops) == (color, "127.0.1.3", [16002, 16003])

    assert replay(pce, "netphony/develop-update-srmpls", report.plsp_id).labels == [16003]
    assert installed(agent, name)[1] == [16003]
    assert replay(pce, "netphony/develop-remove", report.plsp_id).removed
    assert not agent.lsps() and len(pce.sessions) == 1 and not pce.of_kind(pcep.PCERR)


def test_netphonys_candidate_path_is_for_its_authors_router(bed):
    pce, _ = start(bed, "netphony/develop-open", "auto")
    rib = bed.rib()
    pce.wait_synced()
    pce.send(recorded("netphony/develop-initiate-srpolicy"))
    assert pce.wait_answer(2).error == (26, 20) and not rib.operations  # RFC 9862 section 4.4.


@pytest.mark.parametrize("profile", ["standard", "netphony"])
def test_netphony_updates_a_delegated_lsp(bed, profile):
    pce, _ = start(bed, "netphony/develop-open", profile)
    rib = bed.rib([sr_lsp("deleg", [16002], delegate=True)])
    plsp_id = pce.wait_lsp("deleg", delegated=True).plsp_id
    assert replay(pce, "netphony/develop-update-on-delegation", plsp_id).labels == [16003]
    assert rib.labels("deleg") == [16003]


@pytest.mark.parametrize("name, imitated", {
    "pola/rfc-srmpls-initiate": pola.initiate(1, "pola-mpls", [16002, 16003], 100, "192.0.2.3"),
    "pola/rfc-srmpls-update": pola.update(2, 1, "pola-mpls", [16003]),
    "pola/rfc-srmpls-remove": pola.remove(3, 1, "pola-mpls", 100),
    "pola/rfc-srv6-initiate": pola.initiate(4, "pola-srv6", POLA["srv6"][3], 200, "2001:db8::3"),
    "netphony/master-open": netphony.Netphony133.opening,
    "netphony/develop-open": netphony.NetphonyDevelop.opening,
    "netphony/develop-update-srmpls": netphony.update(3, 1, [16003]),
    "netphony/develop-remove": netphony.remove(4, 1),
}.items(), ids=lambda value: value if isinstance(value, str) else "")
def test_the_imitations_send_what_was_recorded(name, imitated):
    assert imitated.hex(" ", 4) == recorded(name).hex(" ", 4)
