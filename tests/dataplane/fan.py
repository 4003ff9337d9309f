r"""Five routers with static SR-MPLS and SRv6, and links that netem can slow down or break.

                       .-- a -- [ r2 ] -- x2 --.
    source --- in [ r1 ]-- b -- [ r3 ] -- x3 --[ r5 ] out --- sink
                     | '-- c -- [ r4 ] -- x4 --' |
                     '---------- back -----------'

Router N has the addresses 192.0.2.N and 2001:db8::N, the label 1600N, which its neighbours pop, and
the End SID fc00:0:N::. r1 spreads r5's own label and IPv6 address over a and b. Everything from r5
to r1 takes `back`. A packet counts as sent only if it reaches the sink.
"""
import subprocess
import time

from frr import FrrRouter
from harness import wait_for
from network import Prober, ip_batch, open_tap, set_sysctls

LINK_TO = {2: "a", 3: "b", 4: "c"}
TAIL, TAIL6 = "192.0.2.5", "2001:db8::5"
# r5 delivers these to the sink.
CUSTOMERS = "198.51.0.0/16", "2001:db8:100::/40"
REFLECTOR = {"stamp": "[::]:862", "sbfd": "[::]:7784", "allow": ["192.0.2.1/32", "2001:db8::1/128"]}

# (router, its end, router, its end, subnet)
LINKS = [*((1, f"{name}0", n, name, 10 + n) for n, name in LINK_TO.items()),
         *((n, f"x{n}", 5, f"from{n}", 20 + n) for n in LINK_TO), (5, "back0", 1, "back", 30)]
HEAD = """
link add in address 02:00:00:00:00:01 type veth peer name source
link set in up
link set source up
route add 2001:db8::5 nexthop via fd00:12::2 nexthop via fd00:13::2
""" + "".join(f"route add fc00:0:{n}::/48 via fd00:{10 + n}::2\n" for n in LINK_TO)
HEAD_SPREAD = ("route add 16005 proto isis nexthop as 16005 via inet 10.0.12.2"
               " nexthop as 16005 via inet 10.0.13.2\n")
# An address serves as the End SID, because seg6local would change the packet that a tap holds.
TRANSIT = """
address add fc00:0:{n}::/128 dev lo
route add default via fd00:2{n}::2
"""
TAIL_EDGE = f"""
link add out type veth peer name sink
link set out up
link set sink up
address add 10.0.5.1/24 dev out
address add fd00:5::1/64 dev out nodad
neighbour add 10.0.5.2 lladdr 02:00:00:00:05:02 dev out
neighbour add fd00:5::2 lladdr 02:00:00:00:05:02 dev out
route add {CUSTOMERS[0]} via 10.0.5.2
route add {CUSTOMERS[1]} via fd00:5::2
route add 192.0.2.1 via 10.0.30.2
route add 2001:db8::1 via fd00:30::2
route add fc00:0:5::/128 encap seg6local action End dev back0
"""


def labels_via(n):
    return [16000 + n, 16005]


def sids_via(n):
    """Linux removes the outer header at an address of its own."""
    return [f"fc00:0:{n}::", TAIL6]


def lists(name, *segment_lists, **more):
    """A candidate path."""
    return {"name": name, "segment_lists": [{"segments": each} for each in segment_lists], **more}


def policy(name, color, probe, *candidates, endpoint=TAIL):
    return {"name": name, "color": color, "endpoint": endpoint, "probe": probe,
            "candidate_paths": candidates}


def customer_of(each):
    """An address that start_head() steers into this policy."""
    color = each["color"]
    return f"2001:db8:100::{color}" if ":" in each["endpoint"] else f"198.51.100.{color}"


def netem(router, link, *how):
    """Impairs what the router sends on the link; without arguments, nothing."""
    with router.entered():
        subprocess.run(["tc", "qdisc", "replace", "dev", link, "root", "netem", *how], check=True)


class Fan(Prober):
    def __init__(self):
        self.routers = {n: FrrRouter(f"/run/fan-r{n}", {}) for n in range(1, 6)}
        self._impaired = set()
        for router in self.routers.values():
            with router.entered():
                set_sysctls({"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1,
                             "ipv6/conf/default/accept_dad": 0, "ipv6/conf/all/seg6_enabled": 1,
                             "ipv6/conf/default/seg6_enabled": 1, "mpls/platform_labels": 100000})
        with self.routers[5].entered():
            ip_batch("".join(f"link add {near_end} netns {self.routers[near].namespace} type veth"
                             f" peer name {far_end} netns {self.routers[far].namespace}\n"
                             for near, near_end, far, far_end, _ in LINKS))
            # S-BFD under labels is addressed to 127/8.
            set_sysctls({"ipv4/conf/all/route_localnet": 1})
        for n in self.routers:
            self._configure(n)
        super().__init__(self.tap(1, "source", receives=False),
                         {self.tap(n, name): name for n, name in LINK_TO.items()},
                         self.tap(5, "sink"))

    def _configure(self, n):
        script = (f"link set lo up\naddress add 192.0.2.{n}/32 dev lo\n"
                  f"address add 2001:db8::{n}/128 dev lo\n")
        for near, near_end, far, far_end, subnet in LINKS:
            for router, end, host in ((near, near_end, 1), (far, far_end, 2)):
                if router == n:
                    script += (f"link set dev {end} up\n"
                               f"address add 10.0.{subnet}.{host}/24 dev {end}\n"
                               f"address add fd00:{subnet}::{host}/64 dev {end} nodad\n")
        with self.routers[n].entered():
            ip_batch(script + {1: HEAD, 5: TAIL_EDGE}.get(n, TRANSIT.format(n=n)))
            if n == 1:
                ip_batch("".join(f"route add {16000 + far} via inet 10.0.{10 + far}.2 proto isis\n"
                                 for far in LINK_TO) + HEAD_SPREAD, "-f", "mpls")
            elif n != 5:
                set_sysctls({f"mpls/conf/{LINK_TO[n]}/input": 1})
                ip_batch(f"route add 16005 via inet 10.0.{20 + n}.2\n", "-f", "mpls")

    def tap(self, n, name, **how):
        with self.routers[n].entered():
            return open_tap(name, **how)

    def impair(self, n, *how):
        """Applies netem to the link from router n to r5, which r1 cannot see."""
        netem(self.routers[n], f"x{n}", *how)
        (self._impaired.add if how else self._impaired.discard)(n)

    def reset(self):
        """Mends the links, removes pcc-rib's routes, and moves the caller to r1."""
        for n in sorted(self._impaired):
            self.impair(n)
        self.routers[1].enter()
        for family in ("inet", "inet6"):
            ip_batch("route flush proto 205\nroute flush proto 206\n", "-f", family)

    def start_head(self, bed, *policies, **sections):
        """Starts pcc-rib on r1, with one customer's address steered into each policy."""
        steering = [{"color": each["color"], "endpoint": each["endpoint"],
                     "prefixes": [customer_of(each)]} for each in policies]
        file = bed.write("r1.yaml", bed.rib_file(policies=policies, steering=steering, **sections))
        return bed.start("pcc-rib", "--agent", bed.target, "--file", file, "--dataplane", "linux",
                         file=file)

    def start_reflectors(self, bed):
        file = bed.write("r5.yaml", {"router": {"ipv4": TAIL, "ipv6": TAIL6},
                                     "reflector": REFLECTOR})
        with self.routers[5].entered():
            tail = bed.start("pcc-rib", "--agent", f"unix:{bed.folder}/none.sock", "--file", file)
        tail.wait_log(" loaded ")
        return tail

    def link_to(self, destination, patience=0.3):
        """The link on which a packet left r1, or None if it was lost."""
        seen = self.send(destination, patience=patience)
        return seen and seen.link

    def wait_link(self, destination, link):
        __tracebackhide__ = True
        wait_for(lambda: self.link_to(destination) == link, f"{destination} to take link {link}")

    def time_failover(self, destination, n, link):
        """Breaks the way over router n, and returns the seconds until packets arrive by `link`."""
        with self.routers[n].entered():
            tc = subprocess.Popen(
                ["tc", "qdisc", "replace", "dev", f"x{n}", "root", "netem", "loss", "100%"])
        self._impaired.add(n)
        last_delivered = time.monotonic()

        def moved():
            nonlocal last_delivered
            for _ in range(1000):
                sent = time.monotonic()
                if (taken := self.link_to(destination, patience=0.005)) == link:
                    return True
                if taken:
                    last_delivered = sent
            return False
        wait_for(moved, f"{destination} to take link {link}")
        seconds = time.monotonic() - last_delivered
        assert tc.wait() == 0
        return seconds
