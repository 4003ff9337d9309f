r"""Four routers that run FRR, with IS-IS segment routing, and iBGP from the tail to the head.

                      a0 --- a [ r2 ] c0 --- c
    source --- in [ r1 ]                      [ r3 ] out --- sink
                      b0 --- b [ r4 ] d0 --- d

Router N has the address 192.0.2.N and the prefix SID 1600N. Link b costs more than the others, so
the IGP goes from r1 to r3 over a. r3 announces COLORED and PLAIN, and r1's bgpd gives the first
colour 100; r1 also has STATIC, a static route to r3 of that colour. The programs under test run on
r1. A packet counts as sent only if it reaches the sink.
"""
import contextlib
import json

from frr import FrrRouter
from harness import wait_for
from network import LabelAnnouncements, Prober, Seen, ip_batch, open_tap, set_sysctls

COLORED, PLAIN, STATIC = "198.51.100.0/24", "203.0.113.0/24", "198.18.0.0/24"
# An address in each.
TO_COLORED, TO_PLAIN, TO_STATIC = "198.51.100.7", "203.0.113.7", "198.18.0.7"
IGP_PATH, IGP_DETOUR = Seen("a", (16003,)), Seen("b", (16003,))

# name: (the router with NAME0 and 10.0.N.1, the router with NAME and 10.0.N.2, N, metric)
LINKS = {"a": (1, 2, 1, 10), "b": (1, 4, 2, 20), "c": (2, 3, 3, 10), "d": (4, 3, 4, 10)}

# The timers come before `net`, which starts them. A busy guest must not lose an adjacency, so
# hellos are frequent but the hold time is long: a failed link is known by its carrier.
ISIS = """
router isis core
 lsp-gen-interval 1
 spf-interval 1
 is-type level-2-only
 net 49.0000.0000.0000.000{n}.00
 segment-routing on
 segment-routing prefix 192.0.2.{n}/32 index {n}
interface lo
 ip router isis core
 isis passive
"""
ISIS_LINK = """
interface {name}
 ip router isis core
 isis network point-to-point
 isis hello-interval 1
 isis hello-multiplier 100
 isis psnp-interval 1
 isis metric {metric}
 no isis hello padding
"""
BGP = """
router bgp 64500
 bgp router-id 192.0.2.{n}
 no bgp network import-check
 neighbor 192.0.2.{peer} remote-as 64500
 neighbor 192.0.2.{peer} update-source 192.0.2.{n}
 neighbor 192.0.2.{peer} timers connect 1
 address-family ipv4 unicast
"""
HEAD_BGP = f"""
ip prefix-list colored seq 5 permit {COLORED}
route-map color permit 10
 match ip address prefix-list colored
 set sr-te color 100
route-map color permit 20
bgp route-map delay-timer 1
{BGP.format(n=1, peer=3)}
  neighbor 192.0.2.3 route-map color in
"""
TAIL_BGP = f"""
{BGP.format(n=3, peer=1)}
  network {COLORED}
  network {PLAIN}
"""
HEAD_EDGE = """
link add in address 02:00:00:00:00:01 type veth peer name source
link set in up
link set source up
"""
TAIL_EDGE = """
link add out type veth peer name sink
link set out up
link set sink up
address add 10.0.5.1/24 dev out
neighbour add 10.0.5.2 lladdr 02:00:00:00:05:02 dev out
""" + "".join(f"route add {prefix} via 10.0.5.2\n" for prefix in (COLORED, PLAIN, STATIC))


def interfaces_of(n):
    """(name, address, metric) of each link of router n."""
    return [(name + suffix, f"10.0.{subnet}.{host}/24", metric)
            for name, (near, far, subnet, metric) in LINKS.items()
            for router, suffix, host in ((near, "0", 1), (far, "", 2)) if router == n]


def configs_of(n):
    isis = ISIS.format(n=n) + "".join(ISIS_LINK.format(name=name, metric=metric)
                                      for name, _, metric in interfaces_of(n))
    more = {1: {"bgpd": HEAD_BGP, "staticd": f"ip route {STATIC} 192.0.2.3 color 100\n"},
            3: {"bgpd": TAIL_BGP}}
    # zebra would keep a next-hop object for three minutes after its last use.
    zebra = f"ip router-id 192.0.2.{n}\nzebra nexthop-group keep 1\n"
    return {"zebra": zebra, "isisd": isis, **more.get(n, {})}


class Diamond(Prober):
    """`routers` by number; `head` is r1, whose FRR has Debian's paths."""

    def __init__(self):
        self.routers = {n: FrrRouter("/run/frr" if n == 1 else f"/run/frr-r{n}", configs_of(n))
                        for n in (1, 2, 3, 4)}
        self.head = self.routers[1]
        self._failed = set()
        self._wire()
        for router in self.routers.values():
            router.launch("zebra")
        for router in self.routers.values():
            router.wait_started("zebra")
            for daemon in router.configs.keys() - {"zebra"}:
                router.launch(daemon)
        super().__init__(self._tap(1, "source", receives=False),
                         {self._tap(2, "a"): "a", self._tap(4, "b"): "b"}, self._tap(3, "sink"))
        self.wait_converged()

    def _tap(self, n, name, **how):
        with self.routers[n].entered():
            return open_tap(name, **how)

    def _wire(self):
        # The names must also be free in the namespace that asks.
        with self.routers[3].entered():
            ip_batch("".join(f"link add {name}0 netns {self.routers[near].namespace} type veth"
                             f" peer name {name} netns {self.routers[far].namespace}\n"
                             for name, (near, far, _, _) in LINKS.items()))
        for n, router in self.routers.items():
            links = interfaces_of(n)
            script = f"link set lo up\naddress add 192.0.2.{n}/32 dev lo\n"
            script += "".join(f"address add {address} dev {name}\nlink set dev {name} up\n"
                              for name, address, _ in links)
            with router.entered():
                ip_batch(script + {1: HEAD_EDGE, 3: TAIL_EDGE}.get(n, ""))
                inputs = [name for name, _, _ in links] + ["in"] * (n == 1)
                set_sysctls({"ipv4/ip_forward": 1, "mpls/platform_labels": 100000,
                             **{f"mpls/conf/{name}/input": 1 for name in inputs}})

    def fail(self, link):
        """Takes down the far end, so that the near one loses its carrier, as with a cut fibre."""
        self._failed.add(link)
        self.routers[LINKS[link][1]].ip(f"link set dev {link} down")

    def repair(self, link):
        self._failed.discard(link)
        self.routers[LINKS[link][1]].ip(f"link set dev {link} up")

    def labels(self, n=1):
        """The kernel's MPLS routes on a router, by label, as `ip -json` gives them."""
        return {int(route["dst"]): route
                for route in json.loads(self.routers[n].ip("-json -f mpls route show"))}

    @contextlib.contextmanager
    def deleted_labels(self):
        """Gives a set, and at the end fills it with the labels whose routes r1 has deleted."""
        deleted = set()
        with self.head.entered():
            announced = LabelAnnouncements()
        with contextlib.closing(announced):
            yield deleted
            deleted.update(label for label, route in announced.read(0) if not route)

    def adjacency_label(self, link):
        """r1's adjacency SID for link a or b. isisd may choose another after a failure."""
        def find():
            table = self.head.show("zebra", "mpls table")
            return next((int(label) for label, entry in table.items()
                         if 15000 <= int(label) < 16000 and entry.get("installed")
                         and entry["nexthops"][0]["nexthop"] == f"10.0.{LINKS[link][2]}.2"), None)
        return wait_for(find, f"an adjacency SID for link {link}")

    def wait_path(self, destination, seen, **how):
        """Waits until packets to `destination` leave r1 as `seen` and are delivered."""
        __tracebackhide__ = True
        latest = []

        def follows():
            latest[:] = [self.send(destination, **{"patience": 0.3, **how})]
            return latest == [seen]
        try:
            wait_for(follows)
        except AssertionError:
            raise AssertionError(f"{destination} {how} takes {latest[0]}, not {seen}") from None

    def wait_converged(self):
        """Waits until every router forwards as it does with all links up and no policy."""
        self.wait_path(TO_PLAIN, IGP_PATH)
        # Each neighbour has its route onward, and r1 has every label.
        for label, link in ((16002, "a"), (16004, "b")):
            self.wait_path(TO_PLAIN, Seen(link, (16003,)), label=(label, 16003))
        self.wait_path(TO_PLAIN, Seen("a", (16003, 16004, 16003)), label=(16003, 16004, 16003))
        self.wait_path(TO_STATIC, IGP_PATH)
        if self.send(TO_COLORED, patience=0.5) != IGP_PATH:
            # Before FRR 10.1, a coloured BGP route that is on no policy ignores the IGP's changes.
            self.head.vty("bgpd", "clear bgp *")
            self.wait_path(TO_COLORED, IGP_PATH)
            self.wait_path(TO_PLAIN, IGP_PATH)

    def mend(self):
        """Undoes what a test did to links and daemons."""
        for link in sorted(self._failed):
            self.repair(link)
        self.head.revive()

    def reset(self):
        """Mends the network, removes pcc-rib's kernel routes, and waits for it to converge."""
        self.mend()
        with self.head.entered():
            for family in ("inet", "mpls"):
                ip_batch("route flush proto 205\nroute flush proto 206\n", "-f", family)
        self.wait_converged()

    def describe(self):
        """What r1 looks like, for the report of a failed test."""
        tables = [self.head.ip(command) for command in ("route", "-f mpls route", "nexthop")]
        logs = [f"--- {daemon}\n{self.head.log(daemon)}" for daemon in self.head.configs]
        return "\n".join([*(table[:3000] for table in tables), *(log[-2000:] for log in logs)])
