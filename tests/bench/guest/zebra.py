"""pcc-rib --dataplane zebra, and then pathd, on the diamond's head: from a cause to the kernel.

usage: zebra.py RUNS POLICIES...

Each policy has a binding label and one list, whose first label follows the IGP to r3. The clock
stops when the kernel announces the last binding label's new route.
"""
import contextlib
import signal
import socket
import statistics
import struct
import sys
import time
from collections.abc import Callable, Iterator

from diamond import Diamond
from harness import Bed, pcep, wait_for
from network import LabelAnnouncements
from samples import OURS, PATHD, sample, settle
from zebra_head import BINDING, DETOUR, Head, gold, path

OVER_A, OVER_B = socket.inet_aton("10.0.1.2"), socket.inet_aton("10.0.2.2")
UPDATES = 10
# With no label moved for this long, the rest are taken to be left on their former next hops.
PATIENCE = 20


def time_until_routed(cause: Callable[[], object], labels: range, mark: bytes) -> float | None:
    """Seconds from cause() until the route of each label holds `mark`; None if never."""
    with contextlib.closing(LabelAnnouncements()) as announced:
        waiting, start = set(labels), time.monotonic()
        cause()
        for label, route in announced.read(PATIENCE):
            if mark in route:
                waiting.discard(label)
            elif label in labels:
                waiting.add(label)
            if not waiting:
                return time.monotonic() - start
    return None


class Ours:
    subject = OURS

    def __init__(self, bed: Bed, diamond: Diamond) -> None:
        self.head = Head(bed, diamond)
        self.pce = self.head.start()
        self.pids = [self.head.rib.pid, self.head.agent.pid]

    def add_dynamic_policy(self) -> None:
        self.head.reload(gold({"name": "main", "dynamic": {}}))

    def prepare_policies(self, count: int) -> Callable[[], object]:
        self.head.bed.write("rib.yaml", self.head.file(
            [gold(path("main", DETOUR), name=f"p{i}", color=100 + i, binding_sid=BINDING + i)
             for i in range(count)]))
        return lambda: self.head.rib.signal(signal.SIGHUP)

    def stop(self) -> None:
        self.head.agent.stop()
        self.head.rib.stop()


class Pathd:
    subject = PATHD

    def __init__(self, bed: Bed, diamond: Diamond) -> None:
        self.router, self.pce = diamond.head, bed.pce()
        # Transactions load a large configuration far faster than single lines do.
        self.router.launch("pathd", "", ("-M", "pathd_pcep", "--tcli"))
        self.router.wait_started("pathd")
        self.router.configure("zebra", "ipv6 router-id 2001:db8::1")
        self.pids = [self.router.running["pathd"].pid]

    def _enter(self, *lines: str) -> None:
        self.router.vty("pathd", "configure", "segment-routing", "traffic-eng", *lines)

    def add_dynamic_policy(self) -> None:
        policy = "policy color 100 endpoint 192.0.2.3"
        # A new policy and its name in one commit abort pathd.
        self._enter(policy, "exit", "commit", policy, "name gold", f"binding-sid {BINDING}",
                    "candidate-path preference 100 name main dynamic", "commit")
        self._enter("pcep", "pce one", f"address ip 127.0.0.1 port {self.pce.port}",
                    "source-address ip 192.0.2.1 port 14189", "exit", "pcc", "peer one")

    def prepare_policies(self, count: int) -> Callable[[], object]:
        """Entering the lines is not timed, though pcc-rib's reading of its file is."""
        policies = [f"policy color {100 + i} endpoint 192.0.2.3" for i in range(count)]
        self._enter("segment-list detour",
                    *(f"index {i} mpls label {label}" for i, label in enumerate(DETOUR, 1)), "exit",
                    *(line for policy in policies for line in (policy, "exit")), "commit")
        console = self.router.console("pathd")
        console.enter("configure", "segment-routing", "traffic-eng")
        for i, policy in enumerate(policies):
            console.enter(policy, f"binding-sid {BINDING + i}",
                          "candidate-path preference 100 name main explicit segment-list detour",
                          "exit")
        return lambda: console.enter("commit")

    def stop(self) -> None:
        self.router.stop("pathd", kill=True)


@contextlib.contextmanager
def running(kind: type[Ours | Pathd], diamond: Diamond) -> Iterator[Ours | Pathd]:
    with Bed() as bed:
        client = kind(bed, diamond)
        client.pids.append(diamond.head.running["zebra"].pid)
        yield client
        client.stop()
    # zebra 8.4 keeps the policies of a client that has left.
    diamond.head.stop(kill=True)
    diamond.head.ip("-f mpls route flush proto 198")
    diamond.reset()


def measure_updates(client: Ours | Pathd) -> None:
    def last_label(value: int) -> bytes:
        return struct.pack("!I", value << 12 | 0x100)

    client.add_dynamic_policy()
    pce, binding = client.pce, range(BINDING, BINDING + 1)
    request = pce.wait_request()
    assert time_until_routed(lambda: pce.send(pcep.reply(request, [*DETOUR, 99])), binding,
                             last_label(99))
    plsp_id = wait_for(lambda: [each for each in pce.reports if each.delegated])[0].plsp_id
    seconds = []
    for label in range(100, 100 + UPDATES):
        # Not in step with pathd's timer of 250 ms.
        time.sleep(0.3 + label % UPDATES * 0.025)
        update = pcep.update(label, plsp_id, [*DETOUR, label])
        seconds.append(time_until_routed(lambda: pce.send(update), binding, last_label(label)))
    sample("ZEBRA_UPDATE", 1, statistics.median(seconds), client.subject)


def measure_many(client: Ours | Pathd, diamond: Diamond, count: int, runs: int) -> None:
    def record(measure: str, seconds: float | None) -> bool:
        if seconds is None:
            print(f"note {client.subject} left binding labels on their former next hops, with "
                  f"{count:,} policies; that run has no figure.")
        else:
            sample(measure, count, seconds, client.subject)
        settle(client.pids)
        return seconds is not None

    labels = range(BINDING, BINDING + count)
    install = client.prepare_policies(count)
    settle(client.pids)
    assert record("ZEBRA_INSTALL", time_until_routed(install, labels, OVER_A))
    # Each failure moves the policies to the link that the next one takes down.
    for link, detour in [("a", OVER_B), ("b", OVER_A)] * (runs // 2) + [("a", OVER_B)] * (runs % 2):
        if not record("ZEBRA_LINK_FAILURE",
                      time_until_routed(lambda: diamond.fail(link), labels, detour)):
            break
        # The link returns at a higher cost, so nothing moves.
        other = {"a": "b", "b": "a"}[link]
        diamond.head.configure("isisd", f"interface {link}0", "isis metric 20",
                               f"interface {other}0", "isis metric 10")
        diamond.repair(link)
        diamond.adjacency_label(link)
        # isisd's back-off after the changes must not delay its next computation.
        time.sleep(4)


def main(runs: int, *sizes: int) -> None:
    diamond = Diamond()
    diamond.head.enter()
    for kind in Ours, Pathd:
        with running(kind, diamond) as client:
            measure_updates(client)
        for count in sizes:
            with running(kind, diamond) as client:
                measure_many(client, diamond, count, runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
