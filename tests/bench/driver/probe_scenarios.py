"""Probes at a fixed rate, over a veth pair in a network namespace of this host."""
import os
import re
import subprocess
import time
from pathlib import Path

from . import policies, steps
from .agent import Agent
from .bench import Bench
from .measures import Measure
from .processes import BIN, Bed, Failure, Process, Skipped, wait_for
from .results import AGENT, FLOOR

TOOLS = BIN.parent / "tests/bin"
RATE = 10_000
SHORTEST_INTERVAL = 0.1
# pcc-rib sends the agent its counters this often.
COUNTERS_PERIOD = 2
ADDRESS = "02:00:00:00:00:01"
WIRING = f"""set -e
ip link add near address {ADDRESS} type veth peer name far address {ADDRESS}
ip link set near up
ip link set far up
ip neighbour add 192.0.2.2 lladdr {ADDRESS} dev near
exec "$0" far-end far
"""
METHOD = ("The probe rows are SR-MPLS probes in loopback mode, on this host and not in the virtual "
          "machine: pcc-rib, linked so as to probe with the memory data plane, sends over a veth "
          "pair to a process that pops the labels. The floor runs at the same time, on a pair of "
          "its own, and sends one ready-made packet in batches, without timestamps.")


class Link:
    """A namespace whose far end returns what is sent on `near`."""

    def __init__(self, bed: Bed) -> None:
        self.bed = bed
        # If the far end were kept waiting, probes would really be lost.
        far_end = bed.start("far-end", "nice", "-n", "-20", "unshare", "--net", "sh", "-c", WIRING,
                            TOOLS / "bench_probes")
        self.folder = Path(f"/proc/{far_end.popen.pid}")
        wait_for("the far end", lambda: (self.folder / "comm").read_text() == "bench_probes\n")

    def start(self, name: str, *command: object) -> None:
        self.sender = self.bed.start(name, "nsenter", f"--net={self.folder}/ns/net", *command)

    def progress(self) -> tuple[float, int]:
        """The sender's CPU time, and the packets that have come back to it."""
        counts = (self.folder / "net/dev").read_text().split("near:")[1].split()
        # The id is what clock_getcpuclockid() gives on Linux.
        return time.clock_gettime(~self.sender.popen.pid << 3 | 2), int(counts[1])


def start_rib(link: Link, agent: Agent, lists: int, interval: float) -> None:
    file = policies.write_rib_file(link.bed.folder / "rib.yaml", lists)
    with file.open("a") as text:
        # The far end polls, so its delay varies more than a link's.
        text.write(f"probe: {{interval: {interval * 1000:.0f}ms, delay_threshold_us: 10000}}\n"
                   f"kernel: {{next_hops: [{{label: {policies.SHARED_LABELS[0]}, via: 192.0.2.2,"
                   " interface: near}]}\n")
    link.start("pcc-rib", TOOLS / "bench_probing_rib", "--agent", agent.target, "--file", file)
    agent.first_sync(lists)
    # Each list's delay is reported once, after its third probe.
    time.sleep(3.5 * interval)
    agent.load("settle")


def measure_cpu(bench: Bench, links: dict[str, Link], lists: int, rate: float) -> None:
    for _ in range(bench.runs):
        began, before = time.monotonic(), [link.progress() for link in links.values()]
        time.sleep(bench.sizes.sustain_ms / 1000)
        for (subject, link), (cpu_before, count_before) in zip(links.items(), before):
            cpu, count = link.progress()
            if count - count_before < 0.1 * rate * (time.monotonic() - began):
                raise Failure(f"only {count - count_before} probes came back to {subject}")
            bench.results.add(Measure.PROBE_CPU, lists,
                              (cpu - cpu_before) / (count - count_before), subject)


def measure_burst(bench: Bench, agent: Agent, lists: int) -> None:
    """No packet is dropped on the way, so any list that goes down does so falsely."""
    for _ in range(min(bench.runs, 3)):
        bench.results.add(Measure.PROVEN_UPDATES, lists, steps.update_rate(bench, agent))
    time.sleep(2 * COUNTERS_PERIOD)
    status = agent.status()
    if int(status["probed_paths"]) != lists:
        raise Failure(f"expected {lists} lists to be probed: {status}")
    bench.results.add(Measure.FALSE_LOSSES, lists, int(status["counters"]["probe_failures"]))


def measure_longest_turn(bench: Bench, rib: Process, lists: int) -> None:
    rib.stop()
    if found := re.search(r"longest turn took (\d+) us of CPU", rib.last_words()):
        bench.results.add(Measure.PROBE_TURN, lists, int(found[1]) / 1e6)
    else:
        bench.results.note("This pcc-rib does not log its longest turn.")


def probes(bench: Bench) -> None:
    """10,000 probes a second over more and more lists, and then a burst of PCUpds"""
    if os.geteuid() != 0 or subprocess.run(["unshare", "--net", "true"]).returncode != 0:
        raise Skipped("probes need root and a network namespace")
    bench.results.note(METHOD)
    for lists in bench.sizes.small, bench.sizes.medium, bench.sizes.large:
        interval = max(lists / RATE, SHORTEST_INTERVAL)
        with Bed() as bed:
            agent, ours, floor = Agent(bed, bench.results), Link(bed), Link(bed)
            floor.start("floor", TOOLS / "bench_probes", "floor", "near", round(lists / interval))
            start_rib(ours, agent, lists, interval)
            measure_cpu(bench, {AGENT: ours, FLOOR: floor}, lists, lists / interval)
            floor.sender.stop()
            measure_burst(bench, agent, lists)
            measure_longest_turn(bench, ours.sender, lists)


ALL = (probes,)
