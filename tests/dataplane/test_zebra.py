"""From a PCE's message, through pcc-agent, pcc-rib and FRR's zebra, to packets that arrive."""
import contextlib
import os
import re
import socket
import struct
import threading
import time

import pytest

from diamond import COLORED, IGP_DETOUR, IGP_PATH, TO_COLORED, TO_PLAIN, TO_STATIC
from fpm import Fpm
from harness import ROOT, TIMEOUT, pcep, wait_for
from network import Seen, Traffic
from zebra_head import (BINDING, DETOUR, OVER_B, SEEN_DETOUR, SEEN_DETOUR_OVER_B, SEEN_OVER_B,
                        gold, path)

DOWN, UP, ACTIVE = pcep.DOWN, pcep.UP, pcep.ACTIVE
UNKNOWN_LABEL = [16099, 16003]
SETUP_TYPES_TLV, TE_PATH_BINDING_TLV = 34, 55


def wait_steered(diamond, seen):
    """The coloured BGP route, the coloured static route and the binding label all go this way."""
    __tracebackhide__ = True
    diamond.wait_path(TO_COLORED, seen)
    diamond.wait_path(TO_STATIC, seen)
    diamond.wait_path(TO_PLAIN, seen, label=BINDING)


def steady(diamond):
    """Traffic on the BGP route, and traffic on the binding label."""
    return (Traffic(diamond, TO_COLORED, pause=0.005),
            Traffic(diamond, TO_PLAIN, pause=0.005, label=BINDING))


def initiate(srp_id, name, labels, color, binding=None):
    # RFC 9604 section 4: binding type 0 is a label, in the first 20 bits of its value.
    value = struct.pack("!II", 0, (binding or 0) << 12)[:7]
    tlv = pcep.tlv(TE_PATH_BINDING_TLV, value) if binding else b""
    return pcep.message(pcep.PCINITIATE, pcep.srp(srp_id), pcep.lsp(0, name=name, tlvs=tlv),
                        pcep.end_points("192.0.2.1", "192.0.2.3"), pcep.ero(labels),
                        pcep.policy_association("192.0.2.1", color, "192.0.2.3", preference=200))


def test_colored_routes_follow_the_pce_onto_a_policy_and_back(head, diamond):
    pce = head.start()
    with Traffic(diamond, TO_COLORED, pause=0.005) as traffic:
        wait_for(lambda: traffic.seen)
        report = pce.ask(initiate, "made", OVER_B, 100, BINDING)
        assert report.oper == ACTIVE
        wait_steered(diamond, SEEN_OVER_B)
        assert diamond.send(TO_PLAIN) == IGP_PATH
        shown = head.agent.lsps()["made"].lsp.state.forwarding
        assert shown.steered_by_color and [each.label for each in shown.binding_sids] == [BINDING]
        assert [(hop.via, hop.interface, hop.labels) for hop in shown.next_hops] == [
            ("10.0.2.2", "b0", [16003])]

        with Traffic(diamond, TO_PLAIN, pause=0.005, label=BINDING) as bound:
            wait_for(lambda: bound.seen)
            assert pce.ask(pcep.update, report.plsp_id, DETOUR).oper == ACTIVE
            wait_steered(diamond, SEEN_DETOUR)
        assert None not in bound.seen

        assert pce.ask(pcep.update, report.plsp_id, UNKNOWN_LABEL).oper == DOWN
        diamond.wait_path(TO_COLORED, IGP_PATH)
        assert pce.ask(pcep.update, report.plsp_id, OVER_B).oper == ACTIVE
        diamond.wait_path(TO_COLORED, SEEN_OVER_B)
        assert pce.ask(pcep.remove, report.plsp_id).removed
        diamond.wait_path(TO_COLORED, IGP_PATH)
    assert None not in traffic.seen
    wait_for(lambda: not head.binding_labels(), "the binding label to go")


def test_updates_leak_no_next_hop_and_a_bad_path_moves_no_packet(head, diamond):
    pce = head.start(gold(path("main", DETOUR, delegate=True)))
    plsp_id = pce.wait_lsp("gold/main", oper=ACTIVE).plsp_id
    wait_steered(diamond, SEEN_DETOUR)
    routed, bound = steady(diamond)
    with routed, bound:
        assert pce.ask(initiate, "better", UNKNOWN_LABEL, 100).oper == DOWN
        wait_for(lambda: routed.seen.total() > 20 < bound.seen.total())
    assert set(routed.seen) == set(bound.seen) == {SEEN_DETOUR}

    # Ten lists, each with next hops of its own.
    for last in range(100, 110):
        assert pce.ask(pcep.update, plsp_id, [*DETOUR, last]).oper == ACTIVE
        wait_for(lambda: f"/{last} " in diamond.head.ip(f"route show {COLORED}"))
    assert pce.ask(pcep.update, plsp_id, DETOUR).oper == ACTIVE
    wait_steered(diamond, SEEN_DETOUR)
    wait_for(lambda: not re.search(r"/10\d ", diamond.head.ip("nexthop")), "the next hops to go")


def test_a_failed_adjacency_leaves_no_black_hole(head, diamond):
    def start_with_adjacency(*more):
        labels = [diamond.adjacency_label("a"), 16004, 16003]
        return gold(path("main", labels, preference=200), *more)

    over_a = Seen("a", (16004, 16003))
    pce = head.start(start_with_adjacency(path("fallback", DETOUR)))
    wait_steered(diamond, over_a)
    pce.wait_lsp("gold/fallback", oper=UP)
    diamond.fail("a")
    pce.wait_lsp("gold/main", oper=DOWN)
    pce.wait_lsp("gold/fallback", oper=ACTIVE)
    wait_steered(diamond, SEEN_DETOUR_OVER_B)
    diamond.repair("a")
    pce.wait_lsp("gold/main", oper=ACTIVE)
    wait_steered(diamond, over_a)

    # With no other path, the routes go back to the IGP and must go on following it.
    head.reload(start_with_adjacency())
    diamond.fail("a")
    pce.wait_lsp("gold/main", oper=DOWN)
    diamond.wait_path(TO_COLORED, IGP_DETOUR)
    diamond.wait_path(TO_STATIC, IGP_DETOUR)
    head.reload(gold(path("main", UNKNOWN_LABEL)))
    diamond.repair("a")
    diamond.wait_path(TO_COLORED, IGP_PATH)
    diamond.fail("a")
    diamond.wait_path(TO_COLORED, IGP_DETOUR)


def test_stale_next_hops_are_repaired_without_loss(head, diamond):
    def set_metric(metric):
        diamond.head.configure("isisd", "interface a0", f"isis metric {metric}")

    def move_to_link_b():
        """What became of the packets; None if zebra dropped the IGP's own label on the way."""
        set_metric(10)
        wait_steered(diamond, SEEN_DETOUR)
        routed, bound = steady(diamond)
        with diamond.deleted_labels() as deleted, routed, bound:
            set_metric(50)
            wait_steered(diamond, SEEN_DETOUR_OVER_B)
        if deleted & set(DETOUR):
            return None
        assert BINDING not in deleted
        return routed.seen + bound.seen

    head.start(gold(path("main", DETOUR)))
    try:
        assert None not in wait_for(move_to_link_b, "a move in which the IGP's labels stay")
        set_metric(20)
        for how in ({}, {"label": BINDING}):
            wait_for(lambda: set(diamond.spread(TO_COLORED, 30, **how)) == {
                SEEN_DETOUR, SEEN_DETOUR_OVER_B}, "both links to be used")
    finally:
        set_metric(10)
    wait_for(lambda: set(diamond.spread(TO_COLORED, 30)) == {SEEN_DETOUR})
    diamond.fail("a")
    wait_steered(diamond, SEEN_DETOUR_OVER_B)


def test_a_binding_label_is_never_one_of_the_igp(head, diamond):
    adjacency = diamond.adjacency_label("a")
    before = diamond.labels()
    pce = head.start(gold(path("main", OVER_B), binding_sid=adjacency))
    # RFC 9256 section 6.2: the path is valid without its binding SID.
    assert TE_PATH_BINDING_TLV not in pce.wait_lsp("gold/main", oper=ACTIVE).tlvs
    # RFC 9604 section 5: unable to allocate the specified binding value.
    assert pce.ask(initiate, "in-srlb", OVER_B, 7, 15500).error == (32, 2)
    head.rib.wait_log("label manager refuses binding label 15500")
    assert diamond.labels() == before
    assert diamond.send(TO_PLAIN, label=(adjacency, 16003)) == IGP_PATH

    head.reload(gold(path("main", OVER_B), binding_sid="auto"))
    binding = wait_for(lambda: pce.lsps["gold/main"].tlvs.get(TE_PATH_BINDING_TLV))
    diamond.wait_path(TO_PLAIN, SEEN_OVER_B, label=int.from_bytes(binding[4:7], "big") >> 4)


def test_fpm_receives_the_binding_label_and_the_steered_route(head, diamond):
    fpm = Fpm()
    diamond.head.configure("zebra", f"fpm address 127.0.0.1 port {fpm.port}")
    try:
        head.start_rib(head.file([gold(path("main", DETOUR))]))
        for target in (BINDING, COLORED):
            wait_for(lambda: fpm.way_of(target) == ("10.0.1.2", tuple(DETOUR)), f"{target} in FPM")
        head.reload(gold(path("main", OVER_B)))
        wait_for(lambda: fpm.way_of(BINDING) == ("10.0.2.2", (16003,)), "the new list in FPM")
        head.reload()
        wait_for(lambda: fpm.way_of(BINDING) is None, "the binding label to leave FPM")
    finally:
        diamond.head.configure("zebra", "no fpm address")


def test_a_pce_path_survives_restarts_of_pcc_rib_and_of_frr(head, diamond):
    pce = head.start(gold(path("fallback", DETOUR)))
    pce.ask(initiate, "made", OVER_B, 100)
    wait_steered(diamond, SEEN_OVER_B)
    with Traffic(diamond, TO_COLORED, pause=0.005) as traffic:
        head.rib.kill()
        wait_for(lambda: not head.binding_labels(), "zebra to drop the binding label")
        head.rib.start()
        wait_steered(diamond, SEEN_OVER_B)
        wait_for(lambda: head.rib.log.count(" loaded ") == 2 and "made" in head.agent.lsps())
        pce.wait_lsp("gold/fallback", oper=UP)
    assert set(traffic.seen) == {SEEN_OVER_B}

    diamond.head.stop(kill=True)
    assert "zebra" in wait_for(lambda: head.agent.lsps()["made"].lsp.state.reason)
    pce.wait_lsp("made", oper=DOWN)
    # Or else what the killed zebra has left in the kernel would pass for its successor's work.
    diamond.head.ip(f"-f mpls route del {BINDING}")
    diamond.head.start()
    pce.wait_lsp("made", oper=ACTIVE)
    wait_steered(diamond, SEEN_OVER_B)


def test_a_change_of_data_plane_reaches_the_pce_as_new_capabilities(head):
    def setup_types():
        """In the Open, or in the latest Open Refresh."""
        carriers = [each for message in list(head.pce.messages) for each in message.objects
                    if each.object_class in (pcep.Class.OPEN, pcep.Class.NOTIFICATION)]
        value = carriers and carriers[-1].tlvs[SETUP_TYPES_TLV]
        # RFC 8408 section 3: three reserved bytes, a count, and the types.
        return value and set(value[4:4 + value[3]])

    head.start_agent()
    head.start_rib(head.file([]), "memory")
    wait_for(lambda: setup_types() == {pcep.RSVP_TE, pcep.SR_MPLS, pcep.SRV6})
    head.rib.stop()
    head.start_rib(head.file([]))
    wait_for(lambda: setup_types() == {pcep.SR_MPLS}, "the narrower capabilities")
    assert len(head.pce.sessions) == 1


class Watchdog:
    """Stands in for systemd, and counts the times that it is fed."""

    def __init__(self, folder):
        self.fed = 0
        self.env = {"NOTIFY_SOCKET": str(folder / "notify"), "WATCHDOG_USEC": "3000000"}
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(self.env["NOTIFY_SOCKET"])
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        while True:
            if b"WATCHDOG=1" in self._socket.recv(4096):
                self.fed += 1


@pytest.fixture
def crash_guard(diamond):
    """The line that docs/zebra.md gives against zebra's crash, which many policies make likely."""
    line, = re.findall(r"(?m)^mpls lsp .*", (ROOT / "docs/zebra.md").read_text())
    diamond.head.configure("zebra", line)
    yield
    diamond.head.configure("zebra", f"no {line}")


def test_many_policies_move_with_a_link_and_the_watchdog_is_fed(crash_guard, head, diamond):
    """PCC_POLICIES sets their number."""
    count = int(os.environ["PCC_POLICIES"])

    def policies(labels):
        return [gold(path("main", labels), name=f"p{i}", color=100 + i, binding_sid=BINDING + i)
                for i in range(count)]

    @contextlib.contextmanager
    def moving_all(way):
        def moved():
            # Listing the routes is costly, so not too often.
            time.sleep(count / 5000)
            routes = diamond.head.ip("-f mpls route show proto 198")
            return routes.count(way) == count == routes.count(" via ")
        yield
        wait_for(moved, f"every binding label to go {way}", TIMEOUT + count / 10)

    watchdog = Watchdog(head.bed.folder)
    with moving_all("/16003 via inet 10.0.1.2"):
        head.start(*policies(DETOUR), env=watchdog.env)
    with moving_all("/16003 via inet 10.0.2.2"):
        diamond.fail("a")
    with moving_all("/16003 via inet 10.0.1.2"):
        diamond.repair("a")
    # zebra is the slow part. While it takes nothing in, pcc-rib must serve its other work.
    with moving_all("/0 via inet 10.0.1.2"), diamond.head.paused("zebra"):
        head.reload(*policies([*DETOUR, 0]))
        fed = watchdog.fed
        wait_for(lambda: watchdog.fed > fed, "the watchdog to be fed")

    # Another label's route is none of these policies' business.
    wait_for(lambda: all(report.oper == ACTIVE for report in list(head.pce.lsps.values())))
    head.pce.round_trip()
    reports, state = len(head.pce.reports), (head.bed.folder / "zebra.state").read_text()
    diamond.head.ip("-f mpls route add 900 via inet 10.0.1.2")
    diamond.head.ip("-f mpls route del 900")
    assert head.pce.ask(initiate, "last", OVER_B, 7).oper == ACTIVE
    assert {report.name for report in head.pce.reports[reports:]} == {"last"}
    assert (head.bed.folder / "zebra.state").read_text().count("\n") <= state.count("\n") + 1


def test_a_first_label_that_needs_a_swap_is_not_used(head, diamond):
    def announce(flag):
        diamond.routers[4].configure("isisd", "router isis core",
                                     f"segment-routing prefix 192.0.2.4/32 index 4 {flag}")

    pce = head.start(gold(path("main", OVER_B, preference=200), path("fallback", DETOUR)))
    wait_steered(diamond, SEEN_OVER_B)
    try:
        announce("explicit-null")
        pce.wait_lsp("gold/main", oper=DOWN)
        wait_steered(diamond, SEEN_DETOUR)
        # zebra would have sent r4 a label for which it has no route.
        assert 16004 not in diamond.labels(4)
    finally:
        announce("")
    wait_steered(diamond, SEEN_OVER_B)
