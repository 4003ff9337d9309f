"""From a BGP route's colour, through a policy made on demand and a PCE, to packets."""
import contextlib
import re

import pytest

from diamond import COLORED, IGP_PATH, TO_COLORED
from harness import Bed, bmp, pcep, wait_for
from network import Network, Seen, Traffic, ip, ip_batch
from speakers import BMP_PORT, Frr, Gobgp, Remote
from test_linux import multipath
from zebra_head import OVER_B, SEEN_OVER_B

V4, V6 = "198.51.100.7", "2001:db8:100::7"
V4_PREFIX, V6_PREFIX = "198.51.100.0/24", "2001:db8:100::/48"
OTHER, OTHER_PREFIX = "203.0.113.7", "203.0.113.0/24"
MPLS_LSP, SRV6_LSP = "color-200-192.0.2.3/on-demand", "color-200-2001:db8::3/on-demand"
ORDINARY = Seen("a", ())
SIDS_A, SIDS_B = ("fc00:2::1", "fc00:3::1"), ("fc00:4::1", "fc00:3::1")
# The first of each has three quarters of the weight.
MPLS_WAYS = [Seen("b", (16003,)), Seen("a", (16002, 16003))]
SRV6_WAYS = [Seen("b", SIDS_B), Seen("a", SIDS_A)]
# What an IGP would install, under a protocol that zebra does not sweep.
IGP = """
route add 192.0.2.3/32 via 10.0.1.2
route add 2001:db8::3/128 via fd00:1::2
route replace fc00:2::/32 via fd00:1::2
route replace fc00:4::/32 via fd00:2::2
"""
DEFAULT_ROUTES = "route add default via 10.0.1.2\nroute add ::/0 via fd00:1::2\n"


class Head:
    """Our programs on the router of network.py, with no policy in the file."""

    def __init__(self, bed, network, template=None, **sections):
        self.network, self.pce = network, bed.pce()
        self.agent = bed.agent(self.pce, wait=False)
        self.content = bed.rib_file(
            templates=[{"name": "fast", "on_demand_colors": [200], "dynamic": {"paths": 2},
                        **(template or {})}],
            bgp={"bmp_listen": f"127.0.0.1:{BMP_PORT}", "on_demand_hold": 0}, **sections)
        file = bed.write("rib.yaml", self.content)
        self.rib = bed.start("pcc-rib", "--agent", bed.target, "--file", file, "--dataplane",
                             "linux", file=file)

    def reload(self, **bgp):
        self.content["bgp"].update(bgp)
        self.rib.reload(self.content)
        wait_for(lambda: self.rib.log.count(" loaded ") > 1, "the reload")

    def compute(self, name, paths, setup_type=pcep.SR_MPLS):
        """Answers the request for an LSP as a PCE that then gives it these weighted paths."""
        request = wait_for(lambda: [each for each in self.pce.requests if each.name == name],
                           f"a request for {name}")[0]
        self.pce.send(pcep.reply(request, paths[0][1]))
        plsp_id = self.pce.wait_lsp(name, delegated=True, oper=pcep.ACTIVE).plsp_id
        assert self.pce.ask(multipath, plsp_id, paths, setup_type).oper == pcep.ACTIVE

    def wait_ways(self, destination, *ways):
        wait_for(lambda: set(self.network.spread(destination, 64, patience=0.1)) == set(ways),
                 f"{destination} to take {ways}")

    def wait_steered(self, name, count):
        wait_for(lambda: self.agent.lsps()[name].lsp.state.forwarding.steered_from_bgp == count,
                 f"{count} prefixes to follow {name}")


@pytest.fixture
def network():
    with contextlib.closing(Network()) as result:
        ip_batch(IGP)
        yield result
        print(ip("route"), ip("-6 route"))


@pytest.fixture
def bed(network):
    with Bed() as result:
        yield result


@pytest.mark.parametrize("kind", [Frr, Gobgp])
def test_a_remote_routers_color_puts_packets_on_a_computed_weighted_path(bed, network, kind):
    if kind is Gobgp:
        ip_batch(DEFAULT_ROUTES)
    head, remote = Head(bed, network), Remote(bed)
    remote.announce(V4_PREFIX, "192.0.2.3", color=200)
    remote.announce(V6_PREFIX, "2001:db8::3", color=200)
    remote.announce(OTHER_PREFIX, "192.0.2.3", color=200)
    with contextlib.closing(kind(bed)) as speaker:
        head.wait_ways(V4, ORDINARY)
        head.compute(MPLS_LSP, [(3, [16004, 16003]), (1, [16002, 16003])])
        head.compute(SRV6_LSP, [(3, SIDS_B), (1, SIDS_A)], pcep.SRV6)
        for destination, ways in ((V4, MPLS_WAYS), (V6, SRV6_WAYS)):
            head.wait_ways(destination, *ways)
            seen = network.spread(destination)
            print(seen)
            # Five standard deviations either side of three in four.
            assert set(seen) == set(ways) and 256 <= seen[ways[0]] <= 344

        head.wait_steered(MPLS_LSP, 2)
        remote.withdraw(OTHER_PREFIX)
        head.wait_steered(MPLS_LSP, 1)
        wait_for(lambda: not ip(f"route show {OTHER_PREFIX} proto 206"), "its route to go")

        # An emulated speaker may take seconds from its last withdrawal to its exit.
        head.reload(withdraw_delay=60)
        with Traffic(network, V4, pause=0.02) as v4, Traffic(network, V6, pause=0.02) as v6:
            speaker.stop()
            speaker.start()
            speaker.wait_route(V4_PREFIX)
            # The new feed shows itself by a route that the old one no longer had.
            remote.announce(OTHER_PREFIX, "192.0.2.3", color=200)
            head.wait_steered(MPLS_LSP, 2)
        assert v4.seen and set(v4.seen) <= set(MPLS_WAYS)
        assert v6.seen and set(v6.seen) <= set(SRV6_WAYS)

        remote.announce(V4_PREFIX, "192.0.2.3")
        remote.announce(V6_PREFIX, "2001:db8::3")
        head.wait_ways(V4, ORDINARY)
        head.wait_ways(V6, ORDINARY)
        wait_for(lambda: list(head.pce.lsps) == [MPLS_LSP], "the unwanted policy to go")


def test_steering_outlasts_restarts_and_then_stale_routes_are_swept(bed, network):
    ip_batch(DEFAULT_ROUTES)
    doomed = {"name": "doomed", "color": 400, "endpoint": "192.0.2.3", "drop_upon_invalid": True,
              "candidate_paths": [{"name": "a", "segment_lists": [{"segments": [16005]}]}]}
    head = Head(bed, network, kernel={"restart_hold": "3s"}, policies=[doomed])
    dropped = bmp.announce("10.7.0.0/16", 400)
    head.pce.wait_synced()
    with bmp.connect(BMP_PORT, bmp.announce([V4_PREFIX, OTHER_PREFIX], 200), dropped):
        head.compute(MPLS_LSP, [(1, [16004, 16003])])
        head.wait_ways(OTHER, MPLS_WAYS[0])
        wait_for(lambda: "blackhole 10.7.0.0/16" in ip("route"), "the policy to drop")
    with Traffic(network, V4, pause=0.02) as traffic:
        head.agent.kill()
        head.agent.start()
        head.pce.wait_synced(2)
        head.rib.kill()
        doomed["drop_upon_invalid"] = False
        bed.write("rib.yaml", head.content)
        head.rib.start().wait_log("the restart hold is over")
        with bmp.connect(BMP_PORT, bmp.announce(V4_PREFIX, 200), dropped) as feed:
            # A prefix whose policy is down does not wait for the end of the feed.
            wait_for(lambda: "blackhole" not in ip("route"), "the dead policy's route to go")
            assert network.send(OTHER) == MPLS_WAYS[0]
            feed.sendall(bmp.update())
            head.wait_ways(OTHER, ORDINARY)
            head.wait_steered(MPLS_LSP, 1)
    assert set(traffic.seen) == {MPLS_WAYS[0]}


def test_steered_routes_keep_their_place_among_the_others(bed, network):
    def policy(color, hops, **more):
        return {"name": str(color), "color": color, "endpoint": "192.0.2.3", **more,
                "candidate_paths": [{"name": "a", "segment_lists": [{"segments": hops}]}]}
    ip_batch(DEFAULT_ROUTES + "route add 198.51.100.128/25 via 10.0.2.2 metric 20\n")
    head = Head(bed, network, kernel={"table": 100}, policies=[
        policy(300, [16004, 16003]), policy(100, [16002, 16003]), policy(600, SIDS_A),
        policy(400, [16004, 16005], drop_upon_invalid=True)])
    head.pce.wait_synced()
    with bmp.connect(BMP_PORT, bmp.announce(V4_PREFIX, 100, 300), bmp.announce("10.7.0.0/16", 400),
                     bmp.announce(["fc00:2::/32", "fc00::/16", V6_PREFIX], 600)):
        head.wait_ways(V4, MPLS_WAYS[0])
        assert network.send("198.51.100.200") == Seen("b", ())

        # The route of the policy's own first segment is left alone, but not a shorter one.
        head.rib.wait_log("fc00:2::/32 is not steered")
        head.wait_steered("600/a", 2)
        assert head.agent.lsps()["600/a"].lsp.state.forwarding.steered == [V6_PREFIX, "fc00::/16"]
        assert network.send(V6) == network.send("fc00:9::1") == Seen("a", SIDS_A)

        ip(f"route del {V4_PREFIX}")
        head.wait_ways(V4, MPLS_WAYS[0])
        ip("-f mpls route del 16004")
        head.wait_ways(V4, MPLS_WAYS[1])
        wait_for(lambda: "blackhole 10.7.0.0/16" in ip("route"), "the policy to drop")
        ip("-f mpls route del 16002")
        head.wait_ways(V4, ORDINARY)


def test_a_prefix_keeps_the_route_that_the_router_depends_on(bed, network):
    def steered(*prefixes):
        wait_for(lambda: {line.split()[1] for family in "46" for line in ip(
            f"-{family} route show type blackhole").splitlines()} == set(prefixes), str(prefixes))
    ip_batch("route add 10.6.0.0/16 via 10.0.1.2 proto ospf metric 20\n"
             "route add 10.7.0.0/16 via 10.0.1.2 proto bgp metric 20\n")
    # Until the PCE answers, the policy drops all that is steered into it.
    head = Head(bed, network, template={"drop_upon_invalid": True})
    head.pce.wait_synced()
    prefixes = ["10.6.0.0/16", "10.0.1.0/24", "10.7.0.0/16", "fd00:1::/64", "2001:db8::3/128",
                "fc00:2::/32"]
    with bmp.connect(BMP_PORT, *(bmp.announce(each, 200, next_hop="2001:db8::3")
                                 for each in prefixes)):
        steered("10.7.0.0/16", "fc00:2::/32")
        ip_batch("route del 10.6.0.0/16 proto ospf\n"
                 "route replace 10.7.0.0/16 via 10.0.1.2 proto isis metric 20\n")
        steered("10.6.0.0/16", "fc00:2::/32")

        head.pce.send(pcep.reply(head.pce.wait_request(), SIDS_A))
        head.wait_ways("10.6.0.7", Seen("a", SIDS_A))
        assert network.send("fc00:2::7") == ORDINARY


def test_with_zebra_we_make_the_policy_and_zebra_steers(head, diamond):
    head.start_agent()
    head.start_rib({**head.file([]), "templates": [{"name": "fast", "on_demand_colors": [100]}],
                    "bgp": {"bmp_listen": f"127.0.0.1:{BMP_PORT}", "on_demand_hold": 0}})
    head.pce.wait_synced()
    with bmp.connect(BMP_PORT, bmp.announce(COLORED, 100)) as feed:
        head.pce.send(pcep.reply(head.pce.wait_request(), OVER_B))
        diamond.wait_path(TO_COLORED, SEEN_OVER_B)
        assert not re.search("proto 20[56]", diamond.head.ip("route"))
        feed.sendall(bmp.announce(COLORED))
        diamond.wait_path(TO_COLORED, IGP_PATH)
