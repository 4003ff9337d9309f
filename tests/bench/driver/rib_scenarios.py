"""The scenarios for pcc-rib. Each one's docstring is its line in --help."""
import signal
import time

from . import policies, turns
from .agent import Agent
from .bench import Bench
from .guest import measure_in_guest
from .measures import Measure
from .processes import TIMEOUT, Bed, Failure

IP_BATCH = ("The floor of a link failure is `ip -batch` making the same changes. Those rows and "
            "that of an unrelated change are single runs in an emulated machine with one core.")


def linux(bench: Bench) -> None:
    """a link failure and unrelated route changes, with the Linux data plane"""
    bench.results.note(IP_BATCH)
    measure_in_guest(bench, "linux.py", "alone", bench.sizes.small, bench.sizes.medium)


def linux_zebra(bench: Bench) -> None:
    """the same link failure while zebra runs"""
    bench.results.note(IP_BATCH)
    measure_in_guest(bench, "linux.py", "zebra", bench.sizes.small, bench.sizes.medium)


def reload_under_updates(bench: Bench, agent: Agent, count: int, priority: int) -> None:
    """Reloads a file in which every policy has changed, while the PCE sends PCUpds one by one."""
    def loads() -> int:
        return agent.rib.log.read_text().count(f" 0 LSPs added, {count} changed")

    policies.write_rib_file(agent.bed.folder / "rib.yaml", count, priority)
    before, worst, start = loads(), 0.0, time.monotonic()
    agent.rib.popen.send_signal(signal.SIGHUP)
    while loads() == before:
        if time.monotonic() > start + TIMEOUT:
            raise Failure("pcc-rib did not reload")
        worst = max(worst, agent.load("update", count=10 ** 6, milliseconds=20)["max"])
    bench.results.add(Measure.RELOAD, count, time.monotonic() - start)
    # The reports and the freeing of the former file outlast the reload.
    worst = max(worst, agent.load("update", count=10 ** 6, milliseconds=500)["max"])
    bench.results.add(Measure.RELOAD_DELAY, count, worst)
    agent.load("settle")


def rib_scale(bench: Bench) -> None:
    """pcc-rib's memory, reloads under PCUpds, and longest turn, at three sizes"""
    with Bed() as bed:
        agent = Agent(bed, bench.results)
        agent.start_rib(0)
        empty = agent.rib.resident_data()
    for count in bench.sizes.small, bench.sizes.medium, bench.sizes.large:
        with Bed() as bed:
            agent = Agent(bed, bench.results)
            agent.start_rib(count)
            growth = agent.rib.resident_data() - empty
            bench.results.add(Measure.RIB_MEMORY, count, growth / count)
            for run in range(bench.runs):
                reload_under_updates(bench, agent, count, run + 1)
            turns.stop_rib(bench.results, agent.rib, f"reloads, {count:,} policies")


ALL = (rib_scale, linux, linux_zebra)
