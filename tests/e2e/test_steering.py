"""BGP colours and policies on demand, from a BMP feed to a PCE and pccctl."""
import contextlib
import re
import resource
import socket

import pytest

from harness import bmp, free_port, pcep, wait_for
from harness.processes import MEMORY_CAP

PREFIXES = ["198.51.100.0/24", "203.0.113.0/24"]
MADE = "color-200-192.0.2.3/on-demand"
TEMPLATES = [{"name": "fast", "on_demand_colors": [200], "dynamic": {"optimize": "delay"}}]


class Head:
    def __init__(self, bed, **bgp):
        self.bed, self.port, self.pce = bed, free_port(), bed.pce()
        self.agent = bed.agent(self.pce)
        self.rib = bed.pcc_rib(self.file(**bgp))
        self.pce.wait_synced()

    def file(self, **bgp):
        return self.bed.rib_file(templates=TEMPLATES,
                                 bgp={"bmp_listen": f"127.0.0.1:{self.port}", **bgp})

    def steer(self):
        """Announces the prefixes, gives their policy a path, and returns the feed."""
        feed = bmp.connect(self.port, bmp.announce(PREFIXES, 200))
        self.pce.send(pcep.reply(self.pce.wait_request(), [16002, 16003]))
        self.wait_steered(2)
        return feed

    def wait_steered(self, count):
        def shown():
            made = self.agent.lsps().get(MADE)
            return made and made.lsp.state.forwarding.steered_from_bgp == count
        wait_for(shown, f"{count} steered prefixes")


def test_a_colored_route_makes_a_policy_that_pccctl_explains(bed):
    head = Head(bed, on_demand_hold=0)
    with head.steer() as feed:
        # RFC 8233 section 3.1.1: path delay is metric type 12.
        assert 12 in [each.body[3] for each in head.pce.requests[0].all(pcep.Class.METRIC)]
        head.pce.wait_lsp(MADE, oper=pcep.ACTIVE, delegated=True, labels=[16002, 16003])
        shown = head.agent.ctl("show", "policies", "--detail").stdout
        assert re.search(r"Exists because: +made on demand .* color 200, .* template fast", shown)
        assert re.search(r"Steered: +198.51.100.0/24 203.0.113.0/24; 2 prefixes by BGP", shown)
        feed.sendall(bmp.announce(PREFIXES))
        wait_for(lambda: MADE not in head.pce.lsps, "the policy to go")


def test_the_pce_keeps_the_policy_and_its_path_through_restarts(bed):
    head = Head(bed)
    head.steer().close()
    plsp_id = head.pce.wait_lsp(MADE, oper=pcep.ACTIVE).plsp_id
    head.rib.kill()
    head.rib.start()
    wait_for(lambda: "before a restart" in head.agent.lsps()[MADE].lsp.state.forwarding.cause)
    with bmp.connect(head.port, bmp.announce(PREFIXES[0], 200)):
        head.wait_steered(1)
        head.pce.round_trip()
        assert len(head.pce.requests) == 1 and not any(each.removed for each in head.pce.reports)
        head.agent.kill()
        head.agent.start()
        report = head.pce.wait_synced(2).lsps[MADE]
        assert (report.plsp_id, report.oper, report.labels) == (plsp_id, pcep.ACTIVE,
                                                                [16002, 16003])
        head.wait_steered(1)


def test_a_malformed_message_ends_only_its_feed(bed):
    head = Head(bed)
    feed = head.steer()
    feed.sendall(bmp.update(bmp.attribute(16, bytes(7)), bmp.nlri(PREFIXES[0])))
    bmp.wait_closed(feed)
    head.rib.wait_log("its routes are held: message 2: EXTENDED_COMMUNITIES is malformed")
    head.rib.wait_log("has announced 2 routes, 2 with a color")
    with bmp.connect(head.port, bmp.announce("192.0.2.128/25", 200)):
        head.wait_steered(3)


def test_the_limit_on_policies_is_explained(bed):
    head = Head(bed, max_on_demand=1)
    with head.steer() as feed:
        feed.sendall(bmp.announce("192.0.2.128/25", 200, next_hop="192.0.2.4"))
        head.rib.wait_log(r"color 200 to 192.0.2.4 is not made on demand.*bgp.max_on_demand")
        assert list(head.agent.lsps()) == [MADE]


def test_connections_are_limited_by_source_and_number(bed):
    head = Head(bed, allow=["127.0.0.1/32"], max_feeds=1)
    bmp.wait_closed(bmp.connect(head.port, source="127.0.0.2"))
    head.rib.wait_log("from 127.0.0.2: it is not in bgp.allow")
    feed = head.steer()
    bmp.wait_closed(bmp.connect(head.port))
    head.rib.wait_log("bgp.max_feeds is reached")
    head.rib.reload(head.file(allow=["127.0.0.2/32"]))
    bmp.wait_closed(feed)


@pytest.mark.parametrize("capped", [pytest.param(True, marks=pytest.mark.scale), False])
def test_a_flood_of_connections_with_large_messages_leaves_room_for_the_speaker(bed, capped):
    head = Head(bed, idle_timeout="10m")
    resource.prlimit(head.rib.pid, resource.RLIMIT_NOFILE, (100, 100))
    if capped:
        resource.prlimit(head.rib.pid, resource.RLIMIT_DATA, (int(MEMORY_CAP.split("=")[1]),) * 2)
    unfinished = bmp.message(200, bytes((256 << 10) - 6))[:-1]
    before = head.rib.peak_bytes()
    with contextlib.ExitStack() as held:
        for _ in range(300):
            with contextlib.suppress(ConnectionError):
                held.enter_context(bmp.connect(head.port)).sendall(unfinished)
        held.enter_context(head.steer())
        head.rib.wait_log("it has named no peer, and bgp.max_feeds is reached")
        assert not capped or head.rib.peak_bytes() - before < 16 << 20


def test_too_large_a_message_is_not_waited_for(bed):
    head = Head(bed, idle_timeout="10m")
    bmp.wait_closed(bmp.connect(head.port, bmp.message(200, bytes(256 << 10))[:6]))
    head.rib.wait_log("a message's length is 262150, not 6 to 262144")


def test_an_old_frr_is_made_to_send_its_table_again(bed):
    head = Head(bed, restart_hold=0)
    start = bmp.initiation("FRRouting 8.4.4") + bmp.announce(PREFIXES[0], 200, peer=bmp.NEIGHBOR)
    feed = bmp.connect(head.port, start, bmp.update(withdrawn=bmp.nlri(PREFIXES[1]),
                                                    peer=bmp.NEIGHBOR))
    head.pce.send(pcep.reply(head.pce.wait_request(), [16002, 16003]))
    bmp.wait_closed(feed)
    head.rib.wait_log("to have the table sent again")
    with bmp.connect(head.port, bmp.announce(PREFIXES[1], 200, peer=bmp.NEIGHBOR)):
        head.wait_steered(2)


@pytest.mark.parametrize("sent", [b"", bmp.update() + bmp.update()[:10]], ids=["nothing", "half"])
def test_a_stalled_connection_is_closed(bed, sent):
    head = Head(bed, idle_timeout="100ms")
    bmp.wait_closed(bmp.connect(head.port, sent))
    head.rib.wait_log("bgp.idle_timeout")


def test_a_reload_onto_a_taken_port_changes_nothing(bed):
    head = Head(bed)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        head.rib.reload(head.file(bmp_listen=f"127.0.0.1:{taken.getsockname()[1]}"))
        head.rib.wait_log("nothing has changed: bgp.bmp_listen: .* already in use")
    head.steer().close()
