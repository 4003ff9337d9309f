"""pcc-rib --dataplane linux in a link failure, beside `ip -batch`, and under unrelated changes.

usage: linux.py alone|zebra POLICIES...

Each policy has a prefix, a binding label, a path over link a and a fallback over link b. pcc-agent
is connected, and has no PCE.
"""
import contextlib
import fcntl
import signal
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from frr import FrrRouter
from harness import Bed, wait_for
from linux_router import FALLBACK, PREFERRED, Router, many, routes_of_many_on
from network import Network, ip
from samples import FLOOR, cpu_seconds, sample, settle

SIOCSIFFLAGS = 0x8914
FIRST_LABEL = 30000
FEW_POLICIES = 10
UNRELATED_CHANGES = 100


class ZebraHere(FrrRouter):
    """zebra in the caller's network namespace."""

    def entered(self):
        return contextlib.nullcontext()


def set_link(name: str, up: bool) -> None:
    """Starting `ip` would take longer than the first policies do."""
    with socket.socket(type=socket.SOCK_DGRAM) as control:
        fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", name.encode(), up))


def takes_link_b(prefix: str) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as asker:
        asker.connect((prefix.replace("0/24", "1"), 9))
        return asker.getsockname()[0] == "10.0.2.1"


def all_on(link: str, count: int) -> bool:
    return (routes_of_many_on(link) == count
            and ip(f"-f mpls route show proto 205 dev {link}").count("\n") == count)


@contextlib.contextmanager
def routing(count: int, with_zebra: bool) -> Iterator[tuple[Router, list[int]]]:
    """Gives the router with its policies installed, and the ids of the other programs."""
    network = Network()
    with Bed() as bed:
        bed.folder.chmod(0o755)
        zebra = ZebraHere(bed.folder / "frr", {"zebra": ""} if with_zebra else {})
        zebra.start()
        agent = bed.agent()
        sections = many(count, PREFERRED, FALLBACK)
        for label, policy in enumerate(sections["policies"], FIRST_LABEL):
            policy["binding_sid"] = label
        router = Router(bed, network, [])
        router.start_rib(**sections)
        router.rib.wait_log("connected to the agent")
        others = [agent.pid, *(each.pid for each in zebra.running.values())]
        settle([router.rib.pid, *others])
        assert all_on("a0", count)
        yield router, others
        zebra.stop(kill=True)
    network.close()


def fail_over(router: Router, prefixes: list[str]) -> tuple[float, float]:
    """Seconds until the first policy has moved, and until all have."""
    start = time.monotonic()
    set_link("a", False)
    while not takes_link_b(prefixes[0]):
        time.sleep(0.005)
    first = time.monotonic() - start
    while not takes_link_b(prefixes[-1]):
        time.sleep(0.02)
    # Reading the tables takes long, so pcc-rib and the clock stand still meanwhile.
    seconds = 0.0
    while True:
        router.rib.signal(signal.SIGSTOP)
        seconds += time.monotonic() - start
        done = all_on("b0", len(prefixes))
        router.rib.signal(signal.SIGCONT)
        if done:
            return first, seconds
        start = time.monotonic()
        time.sleep(0.05)


def fail_back_by_hand(router: Router, prefixes: list[str]) -> float:
    """Seconds from a failure of link b until `ip -batch` has moved the same routes to link a."""
    scripts = {"inet": [f"route replace {prefix} encap mpls 16003 via 10.0.1.2 dev a0 onlink"
                        " metric 10 proto 205" for prefix in prefixes],
               "mpls": [f"route replace {FIRST_LABEL + number} as 16003 via inet 10.0.1.2 dev a0"
                        " proto 205" for number in range(len(prefixes))]}
    files = {family: router.bed.write(family, "\n".join(lines) + "\n")
             for family, lines in scripts.items()}
    start = time.monotonic()
    set_link("b", False)
    for family, file in files.items():
        subprocess.run(["ip", "-f", family, "-batch", file], check=True)
    seconds = time.monotonic() - start
    assert all_on("a0", len(prefixes))
    return seconds


def measure_unrelated_changes(router: Router, count: int) -> None:
    with subprocess.Popen(["ip", "-f", "mpls", "-batch", "-"], stdin=subprocess.PIPE,
                          bufsize=0) as changer:
        before = cpu_seconds(router.rib.pid)
        for label in range(17000, 17000 + UNRELATED_CHANGES):
            changer.stdin.write(f"route add {label} via inet 10.0.2.2 dev b0\n".encode())
            time.sleep(0.02)
    settle([router.rib.pid])
    sample("UNRELATED_CHANGE", count, (cpu_seconds(router.rib.pid) - before) / UNRELATED_CHANGES)


def resident_data(router: Router) -> int:
    status = Path(f"/proc/{router.rib.pid}/status").read_text()
    return int(status.split("RssAnon:")[1].split()[0]) * 1024


def main(company: str, *sizes: str) -> None:
    with_zebra = company == "zebra"
    measure = "LINK_FAILURE_BESIDE_ZEBRA" if with_zebra else "LINK_FAILURE"
    if not with_zebra:
        with routing(FEW_POLICIES, False) as (router, _):
            empty = resident_data(router)
            measure_unrelated_changes(router, FEW_POLICIES)
    for count in map(int, sizes):
        with routing(count, with_zebra) as (router, others):
            if not with_zebra:
                sample("LINUX_MEMORY", count, (resident_data(router) - empty) / count)
                measure_unrelated_changes(router, count)
            prefixes = [rule["prefixes"][0] for rule in router.sections["steering"]]
            first, last = fail_over(router, prefixes)
            sample(f"{measure}_FIRST", count, first)
            sample(measure, count, last)
            router.rib.stop()
            set_link("a", True)
            wait_for(lambda: "LOWER_UP" in ip("link show dev a0"), "link a")
            settle(others)
            sample(measure, count, fail_back_by_hand(router, prefixes), FLOOR)


if __name__ == "__main__":
    main(*sys.argv[1:])
