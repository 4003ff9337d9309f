"""The scenarios for FRR pathd. It is slow to set up, so each takes several measurements."""
import time

from . import policies
from .bench import Bench
from .measures import Measure
from .pathd import Pathd, version
from .processes import Bed, Failure
from .results import PATHD, WOKEN

# pathd drops what does not fit its 64 KiB read buffer, so these many requests are outstanding.
UPDATE_WINDOW, CREATE_WINDOW = 500, 300
# pathd reports a changed path once more after this many seconds.
REPORT_DELAY = 3.5


def note_method(bench: Bench) -> None:
    bench.results.note(
        f"{version()} sends on a 250 ms timer unless input wakes it. \"Woken\" is with a Keepalive "
        "after each 0.5 ms of silence, and ratios use the better figure. Its rows have at most "
        "three runs, and one for PCInitiate, failover and memory. It has no data plane here, so "
        "its reports are checked for everything but the operational state.")


def runs(bench: Bench) -> range:
    return range(min(bench.runs, 3))


def measure_latency(bench: Bench, pathd: Pathd, lsps: int) -> None:
    for _ in runs(bench):
        for subject, wake in (PATHD, 0), (WOKEN, 1):
            figures = pathd.load("update", count=bench.sizes.round_trips, wake=wake,
                                 milliseconds=bench.sizes.sustain_ms)
            bench.results.add(Measure.LATENCY, lsps, figures["median"], subject)
            bench.results.add(Measure.LATENCY_P99, lsps, figures["p99"], subject)
    bench.results.note("A run of single updates that are not woken has only a few samples, so "
                       "pathd's p99 there is the slowest of them.")


def pathd_latency(bench: Bench) -> None:
    """pathd: one PCUpd at a time"""
    lsps = bench.sizes.tiny
    with Bed() as bed:
        pathd = Pathd(bed)
        note_method(bench)
        pathd.add_policies(lsps, dynamic=True)
        pathd.connect()
        pathd.load("sync", count=0)
        pathd.load("await-delegations", count=lsps)
        measure_latency(bench, pathd, lsps)


def pathd_failover(bench: Bench) -> None:
    """pathd: failover with its shortest timer, 1 s"""
    lsps = bench.sizes.tiny
    with Bed() as bed:
        pathd = Pathd(bed, pces=2)
        note_method(bench)
        pathd.add_policies(lsps, dynamic=True)
        pathd.connect()
        pathd.load("sync", count=0)
        pathd.load("await-delegations", count=lsps)
        seconds = pathd.load("fail-over", count=lsps)["seconds"]
        bench.results.add(Measure.FAILOVER, lsps, seconds, PATHD)


def pathd_updates(bench: Bench) -> None:
    """pathd: idle, PCInitiate, and then PCUpd of those LSPs"""
    lsps, results = bench.sizes.medium, bench.results
    with Bed() as bed:
        pathd = Pathd(bed)
        note_method(bench)
        pathd.connect()
        pathd.load("sync", count=0)
        wakeups = pathd.process.wakeups_per_second(bench.sizes.idle_seconds)
        empty = pathd.process.resident_data()
        results.add(Measure.IDLE_WAKEUPS, 0, wakeups, PATHD)
        results.add(Measure.IDLE_MEMORY, 0, pathd.process.resident(), PATHD)
        results.add(Measure.IDLE_RIB_MEMORY, 0, pathd.zebra.resident(), PATHD)
        created = pathd.load("create", count=lsps, window=CREATE_WINDOW, wake=1)
        if created["count"] != lsps:
            raise Failure(f"pathd created only {created['count']} LSPs in a minute")
        results.add(Measure.INITIATES, lsps, created["rate"], WOKEN)
        time.sleep(REPORT_DELAY)
        pathd.load("settle")
        growth = pathd.process.resident_data() - empty
        results.add(Measure.INITIATED_MEMORY, lsps, growth / lsps, PATHD)
        measure_latency(bench, pathd, lsps)
        for _ in runs(bench):
            for subject, wake in (PATHD, 0), (WOKEN, 1):
                figures = pathd.load("update", count=10 ** 8, window=UPDATE_WINDOW, wake=wake,
                                     milliseconds=bench.sizes.sustain_ms)
                results.add(Measure.UPDATES, lsps, figures["rate"], subject)
    results.note(f"pathd's updates at {lsps:,} LSPs are of PCE-initiated ones, since it delegates "
                 f"no explicit path. It has {UPDATE_WINDOW} updates or {CREATE_WINDOW} creations "
                 "outstanding, to stay within its read buffer.")


def pathd_sync(bench: Bench) -> None:
    """pathd: configured policies' memory and sync, a label change and an MSD change"""
    lsps, results = bench.sizes.medium, bench.results
    with Bed() as bed:
        pathd = Pathd(bed)
        note_method(bench)
        empty = pathd.process.resident_data()
        pathd.add_policies(lsps, dynamic=False)
        time.sleep(REPORT_DELAY)
        pathd.connect()
        pathd.load("sync", count=lsps)
        pathd.load("settle")
        for _ in runs(bench):
            results.add(Measure.SYNC, lsps, pathd.load("sync", count=lsps)["seconds"], PATHD)
        results.add(Measure.MEMORY, lsps, (pathd.process.resident_data() - empty) / lsps, PATHD)
        for run in runs(bench):
            start = time.monotonic()
            pathd.set_msd(5 + run)
            pathd.load("await-close")
            figures = pathd.load("sync", count=lsps)
            if figures["msd"] != 5 + run:
                raise Failure(f"pathd advertised MSD {figures['msd']}, not {5 + run}")
            results.add(Measure.MSD_RAISED, lsps, figures["opened_at"] - start, PATHD)
            results.add(Measure.MSD_MESSAGES, lsps, figures["messages"], PATHD)
            results.add(Measure.MSD_BYTES, lsps, figures["bytes"], PATHD)
        for run in runs(bench):
            label = policies.own_label(lsps + run)
            pathd.set_own_label(run, label)
            start = time.monotonic()
            end = pathd.load("await-label", policy=run, label=label)["ended_at"]
            results.add(Measure.RIB_CHANGE, lsps, end - start, PATHD)
    results.note("pathd's MSD change is timed to its new Open, and counted to the end of the sync. "
                 "Its label change is timed from the end of the commit, and is mostly a 3 s timer.")


ALL = pathd_latency, pathd_failover, pathd_updates, pathd_sync
