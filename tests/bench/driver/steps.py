"""Measurements that several scenarios take of a running agent."""
import time

from .agent import Agent
from .bench import Bench
from .measures import Measure
from .processes import BIN, TIMEOUT, Bed, Failure, Figures, run
from .results import FLOOR

# Requests outstanding in a sustained run.
WINDOW = 2000


def floor(bench: Bench) -> Figures:
    """Taken beside each run that is compared with it, because the machine's speed drifts."""
    with Bed() as bed:
        target = f"unix:{bed.folder}/echo.sock"
        port = int(bed.start_load()("serve-echoes", target=target)["port"])
        figures = bed.start_load()("echo", target=target, port=port, count=bench.sizes.round_trips)
    bench.results.add(Measure.TCP_ECHO, 0, figures["tcp"], FLOOR)
    bench.results.add(Measure.GRPC_ECHO, 0, figures["grpc"], FLOOR)
    return figures


def empty_data(bench: Bench) -> int:
    """An agent with a RIB and a session, but no LSP."""
    with Bed() as bed:
        agent = Agent(bed, bench.results)
        agent.start_rib(0)
        return agent.process.resident_data()


def round_trips(bench: Bench, agent: Agent) -> Figures:
    return agent.load("update", count=bench.sizes.round_trips)


def update_rate(bench: Bench, agent: Agent) -> float:
    return agent.load("update", count=10 ** 8, window=WINDOW,
                      milliseconds=bench.sizes.sustain_ms)["rate"]


def resync_seconds(agent: Agent, lsps: int) -> float:
    # A PCE that itself closed so soon after each sync would be given the next one slowly.
    for pce in agent.pces:
        run(BIN / "pccctl", "--agent", agent.target, "reset", pce["name"])
    seconds = agent.load("sync", count=lsps)["seconds"]
    agent.load("await-delegations", count=lsps)
    agent.load("settle")
    return seconds


def measure_latency(bench: Bench, agent: Agent, lsps: int) -> None:
    for _ in range(bench.runs):
        least, ours = floor(bench), round_trips(bench, agent)
        for measure, key in (Measure.LATENCY, "median"), (Measure.LATENCY_P99, "p99"):
            bench.results.add(measure, lsps, ours[key])
            bench.results.add(measure, lsps, least[key], FLOOR)
    agent.checkpoint("single updates", lsps)


def measure_updates(bench: Bench, agent: Agent, lsps: int) -> None:
    for _ in range(bench.runs):
        bench.results.add(Measure.UPDATES, lsps, update_rate(bench, agent))
    agent.checkpoint("sustained updates", lsps)


def measure_start_and_sync(bench: Bench, agent: Agent, lsps: int) -> None:
    empty = empty_data(bench)
    bench.results.add(Measure.FIRST_SYNC, lsps, agent.start_rib(lsps)["seconds"])
    agent.checkpoint("the first sync", lsps)
    for _ in range(bench.runs):
        bench.results.add(Measure.SYNC, lsps, resync_seconds(agent, lsps))
    bench.results.add(Measure.MEMORY, lsps, (agent.process.resident_data() - empty) / lsps)
    agent.checkpoint("later syncs", lsps)
    bench.results.note("Memory per LSP is the growth in anonymous resident memory over an empty "
                       "PCC. For configured LSPs it is measured once, as is the first sync.")


def measure_listing(bench: Bench, agent: Agent, lsps: int) -> None:
    for _ in range(min(bench.runs, 3)):
        start = time.monotonic()
        pccctl = agent.bed.start("pccctl", BIN / "pccctl", "--agent", agent.target, "show", "lsps",
                                 piped=True)
        lines, first_row = 0, 0.0
        while time.monotonic() < start + TIMEOUT and (output := pccctl.read()):
            lines += output.count(b"\n")
            if lines > 1 and not first_row:
                first_row = time.monotonic() - start
        seconds = time.monotonic() - start
        if lines != lsps + 1 or pccctl.popen.wait(TIMEOUT) != 0:
            raise Failure(f"pccctl failed, or printed {lines} lines for a heading and {lsps} LSPs")
        bench.results.add(Measure.SHOW_FIRST, lsps, first_row)
        bench.results.add(Measure.SHOW_ALL, lsps, seconds)
    agent.checkpoint("pccctl show lsps", lsps)


def check_exhaustion(bench: Bench, agent: Agent, lsps: int) -> None:
    """Fills the table, is refused one more LSP, and gets it after removing another."""
    limit = bench.sizes.lsp_limit
    agent.load("create", policy=lsps, count=limit - lsps, window=WINDOW)
    refusal = agent.load("create-refused", policy=limit)
    # RFC 8281 section 5.3: PCE-initiated LSP limit reached.
    if refusal != {"type": 19, "value": 6}:
        raise Failure(f"a full table drew PCErr {refusal}")
    agent.load("remove", policy=lsps, count=1)
    agent.load("create", policy=limit, count=1)
    agent.checkpoint("a full table", limit)
    bench.results.note(f"With {limit:,} LSPs, one more PCInitiate drew PCErr 19/6. The session "
                       "stayed up, and the LSP was created once another had been removed.")
