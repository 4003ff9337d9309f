"""The scenarios for pcc-agent. Each one's docstring is its line in --help."""
import time

from . import policies, steps, turns
from .agent import Agent
from .bench import Bench
from .measures import Measure
from .processes import BIN, Bed, Failure, run
from .results import FLOOR

OWN_RIB = ("The agent's RIB change, MSD and snapshot rows use the benchmark's own RIB client, "
           "which shares the PCE's clock. Its other rows use pcc-rib with the memory data "
           "plane.")


def latency(bench: Bench) -> None:
    """one PCUpd at a time, beside the floor"""
    with Bed() as bed:
        agent = Agent(bed, bench.results)
        agent.start_rib(bench.sizes.tiny)
        steps.measure_latency(bench, agent, bench.sizes.tiny)


def updates(bench: Bench) -> None:
    """sustained PCUpd, and one at a time in the same table"""
    with Bed() as bed:
        agent = Agent(bed, bench.results)
        agent.start_rib(bench.sizes.medium)
        steps.measure_latency(bench, agent, bench.sizes.medium)
        steps.measure_updates(bench, agent, bench.sizes.medium)
        turns.stop_rib(bench.results, agent.rib, f"updates, {bench.sizes.medium:,} LSPs")


def initiate(bench: Bench) -> None:
    """PCInitiate into an empty agent"""
    for lsps in [bench.sizes.medium, bench.sizes.large] * bench.runs:
        with Bed() as bed:
            agent = Agent(bed, bench.results)
            agent.start_rib(0)
            empty = agent.process.resident_data()
            rate = agent.load("create", count=lsps, window=steps.WINDOW)["rate"]
            bench.results.add(Measure.INITIATES, lsps, rate)
            growth = agent.process.resident_data() - empty
            bench.results.add(Measure.INITIATED_MEMORY, lsps, growth / lsps)
            agent.checkpoint("PCInitiate", lsps)
            turns.stop_rib(bench.results, agent.rib, f"PCInitiate, {lsps:,} LSPs")


def sync(bench: Bench) -> None:
    """synchronisation and memory at three sizes"""
    for lsps in bench.sizes.small, bench.sizes.medium, bench.sizes.large:
        with Bed() as bed:
            steps.measure_start_and_sync(bench, Agent(bed, bench.results), lsps)


def million(bench: Bench) -> None:
    """the largest table: sync, memory, PCUpd, pccctl, and running out of PLSP-IDs"""
    lsps = bench.sizes.huge
    with Bed() as bed:
        agent = Agent(bed, bench.results, limits={"lsps": bench.sizes.lsp_limit})
        steps.measure_start_and_sync(bench, agent, lsps)
        steps.measure_latency(bench, agent, lsps)
        steps.measure_updates(bench, agent, lsps)
        steps.measure_listing(bench, agent, lsps)
        steps.check_exhaustion(bench, agent, lsps)
        turns.stop_rib(bench.results, agent.rib, f"all of that, {lsps:,} LSPs")


def churn(bench: Bench) -> None:
    """memory over create and delete cycles, each with a new name and endpoint"""
    cycles, batch = bench.sizes.huge, bench.sizes.small
    with Bed() as bed:
        agent = Agent(bed, bench.results)
        agent.start_rib(0)
        for first in range(0, cycles, batch):
            if first == cycles // 10:
                bench.results.add(Measure.CHURN_START, cycles, agent.process.resident())
            for command in "create", "remove":
                agent.load(command, policy=first, count=batch, window=steps.WINDOW)
        bench.results.add(Measure.CHURN_END, cycles, agent.process.resident())
        agent.checkpoint("create and delete cycles", 0)


def idle(bench: Bench) -> None:
    """memory and wake-ups with a RIB, a session and nothing to do"""
    with Bed() as bed:
        agent = Agent(bed, bench.results)
        agent.start_rib(0)
        bench.results.add(Measure.IDLE_WAKEUPS, 0,
                          agent.process.wakeups_per_second(bench.sizes.idle_seconds))
        bench.results.add(Measure.IDLE_MEMORY, 0, agent.process.resident())
        bench.results.add(Measure.IDLE_RIB_MEMORY, 0, agent.rib.resident())
        agent.checkpoint("idling", 0)


def rib_change(bench: Bench) -> None:
    """a label changed by the RIB, until the PCE has the report"""
    lsps = bench.sizes.medium
    bench.results.note(OWN_RIB)
    bench.results.note("The floor of a RIB change is one gRPC message to a bare server, which "
                       "passes it on over TCP.")
    with Bed() as bed:
        agent = Agent(bed, bench.results)
        agent.load("snapshot", target=agent.target, count=lsps)
        agent.first_sync(lsps)
        for _ in range(bench.runs):
            least = steps.floor(bench)
            ours = agent.load("change-labels", count=bench.sizes.round_trips)
            for measure, key in (Measure.RIB_CHANGE, "median"), (Measure.RIB_CHANGE_P99, "p99"):
                bench.results.add(measure, lsps, ours[key])
                bench.results.add(measure, lsps, least[f"one_way_{key}"], FLOOR)
        agent.checkpoint("RIB changes", lsps)


def msd(bench: Bench) -> None:
    """an MSD that every LSP still fits, until the PCE has the Open Refresh"""
    lsps = bench.sizes.medium
    bench.results.note(OWN_RIB)
    with Bed() as bed:
        # So that each change finds the hold-down over, as an isolated one does.
        agent = Agent(bed, bench.results, open_refresh={"hold_down": "1ms", "max_hold_down": "1ms"})
        agent.load("snapshot", target=agent.target, count=lsps)
        agent.first_sync(lsps)
        for measure, depth in [(Measure.MSD_RAISED, 12), (Measure.MSD_LOWERED, 10)] * bench.runs:
            figures = agent.load("change-msd", msd=depth)
            bench.results.add(measure, lsps, figures["seconds"])
            bench.results.add(Measure.MSD_MESSAGES, lsps, figures["messages"])
            bench.results.add(Measure.MSD_BYTES, lsps, figures["bytes"])
        agent.checkpoint("MSD changes", lsps)


def snapshot(bench: Bench) -> None:
    """a RIB's first snapshot, until the agent is ready"""
    lsps = bench.sizes.large
    bench.results.note(OWN_RIB)
    for _ in range(bench.runs):
        with Bed() as bed:
            agent = Agent(bed, bench.results)
            seconds = agent.load("snapshot", target=agent.target, count=lsps)["seconds"]
            agent.checkpoint("a snapshot", lsps)
            bench.results.add(Measure.SNAPSHOT, lsps, seconds)


def failover(bench: Bench) -> None:
    """the first PCE closes, until the second holds every delegation"""
    for lsps in [bench.sizes.tiny, bench.sizes.medium] * bench.runs:
        with Bed() as bed:
            agent = Agent(bed, bench.results, pces=2, timers={"redelegation": "0s"})
            agent.start_rib(lsps)
            seconds = agent.load("fail-over", count=lsps)["seconds"]
            bench.results.add(Measure.FAILOVER, lsps, seconds)
            agent.checkpoint("failover", lsps)


def eight_pces(bench: Bench) -> None:
    """all synchronise at once; then one updates and all are told"""
    lsps = bench.sizes.medium
    with Bed() as bed:
        agent = Agent(bed, bench.results, pces=8)
        agent.start_rib(lsps)
        for _ in range(bench.runs):
            bench.results.add(Measure.EIGHT_SYNC, lsps, steps.resync_seconds(agent, lsps))
            median = steps.round_trips(bench, agent)["median"]
            bench.results.add(Measure.EIGHT_LATENCY, lsps, median)
            bench.results.add(Measure.EIGHT_UPDATES, lsps, steps.update_rate(bench, agent))
        agent.checkpoint("syncs and updates with 8 PCEs", lsps)


def tls(bench: Bench) -> None:
    """sync and PCUpd over PCEPS, with both ends authenticated"""
    lsps = bench.sizes.medium
    with Bed() as bed:
        agent = Agent(bed, bench.results, tls=True)
        agent.start_rib(lsps)
        for _ in range(bench.runs):
            bench.results.add(Measure.TLS_SYNC, lsps, steps.resync_seconds(agent, lsps))
            bench.results.add(Measure.TLS_LATENCY, lsps, steps.round_trips(bench, agent)["median"])
            bench.results.add(Measure.TLS_UPDATES, lsps, steps.update_rate(bench, agent))
        agent.checkpoint("syncs and updates over TLS", lsps)


def rib_load(bench: Bench) -> None:
    """pcc-rib --check, which reads a file and fills the memory data plane"""
    lsps = bench.sizes.large
    with Bed() as bed:
        file = policies.write_rib_file(bed.folder / "rib.yaml", lsps)
        for _ in range(bench.runs):
            start = time.monotonic()
            output = run(BIN / "pcc-rib", "--check", "--file", file)
            seconds = time.monotonic() - start
            if f" {lsps} LSPs" not in output:
                raise Failure(f"pcc-rib did not load {lsps} LSPs: {output}")
            bench.results.add(Measure.RIB_LOAD, lsps, seconds)


ALL = (latency, updates, initiate, sync, million, churn, idle, rib_change, msd, snapshot, failover,
       eight_pces, tls, rib_load)
