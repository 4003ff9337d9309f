"""The rows of the table, in order, and their targets."""
from dataclasses import dataclass
from enum import Enum


@dataclass(frozen=True)
class Target:
    """A bound on the agent's figure, or on its ratio to `versus`, at sizes within `sizes`."""
    bound: float
    versus: str = ""  # "floor": at most this multiple. "pathd": at least this many times better.
    sizes: range = range(2 ** 21)


def at(size: int) -> range:
    return range(size, size + 1)


class Measure(Enum):
    """Each has a title, in which {} is the size, a unit and targets."""

    def __init__(self, title: str, unit: str, *targets: Target) -> None:
        self.title, self.unit, self.targets = title, unit, targets

    LATENCY = "PCUpd to PCRpt, {} LSPs, median", "s", Target(2, "floor")
    LATENCY_P99 = "PCUpd to PCRpt, {} LSPs, p99", "s", Target(4, "floor")
    UPDATES = ("Sustained PCUpd, {} LSPs", "/s", Target(400, "pathd", at(10_000)),
               Target(62_500, sizes=at(1_000_000)))
    INITIATES = "PCInitiate, {}", "/s", Target(120, "pathd", at(10_000))
    SYNC = ("Accept to end of sync, {} LSPs", "s", Target(30, "pathd", at(10_000)),
            Target(1, sizes=at(1_000_000)))
    FIRST_SYNC = "Accept to end of the first sync after a start, {} LSPs", "s"
    MEMORY = "Memory per configured LSP, {} LSPs", "B", Target(512, sizes=range(100_000, 2 ** 21))
    INITIATED_MEMORY = "Memory per initiated LSP, {} LSPs", "B"
    CHURN_START = "Resident a tenth of the way through {} create and delete cycles", "B"
    CHURN_END = "Resident after {} create and delete cycles", "B"
    IDLE_MEMORY = "Idle, resident", "B", Target(24 * 2 ** 20)
    IDLE_RIB_MEMORY = "Idle, resident in pcc-rib or zebra", "B"
    IDLE_WAKEUPS = "Idle, wake-ups a second, all threads", ""
    RIB_CHANGE = "RIB change to PCRpt, {} LSPs, median", "s", Target(2, "floor")
    RIB_CHANGE_P99 = "RIB change to PCRpt, {} LSPs, p99", "s"
    FAILOVER = "Failover of {} delegations", "s", Target(0.05, sizes=at(10_000))
    MSD_RAISED = "MSD raised to the PCE knowing it, {} LSPs", "s", Target(0.001)
    MSD_LOWERED = "MSD lowered to the PCE knowing it, {} LSPs", "s", Target(0.001)
    MSD_MESSAGES = "Messages for an MSD change, {} LSPs", "", Target(1)
    MSD_BYTES = "Bytes for an MSD change, {} LSPs", "B"
    SNAPSHOT = "RIB snapshot of {} paths to ready", "s", Target(0.5, sizes=at(100_000))
    LONGEST_TURN = "Longest turn of the agent's loop, in CPU time", "s", Target(0.005)
    LONGEST_RIB_TURN = "Longest turn of pcc-rib's loop, in CPU time", "s", Target(0.005)
    EIGHT_SYNC = "8 PCEs: slowest sync, {} LSPs", "s"
    EIGHT_LATENCY = "8 PCEs: PCUpd to PCRpt, {} LSPs, median", "s"
    EIGHT_UPDATES = "8 PCEs: sustained PCUpd, reported to all, {} LSPs", "/s"
    TLS_SYNC = "TLS: accept to end of sync, {} LSPs", "s"
    TLS_LATENCY = "TLS: PCUpd to PCRpt, {} LSPs, median", "s"
    TLS_UPDATES = "TLS: sustained PCUpd, {} LSPs", "/s"
    PROBE_CPU = "Probes of {} lists: CPU for each probe", "s", Target(2, "floor")
    PROVEN_UPDATES = "Probes of {} lists: sustained PCUpd, each proven by a probe", "/s"
    FALSE_LOSSES = "Probes of {} lists: lists taken down during those PCUpds", "", Target(0)
    PROBE_TURN = "Probes of {} lists: pcc-rib's longest turn, in CPU time", "s", Target(0.005)
    SHOW_FIRST = "`pccctl show lsps`, {} LSPs, first row", "s"
    SHOW_ALL = "`pccctl show lsps`, {} LSPs, all rows", "s"
    RIB_LOAD = "pcc-rib loads a file of {} policies", "s"
    BMP_TABLE = "{} BGP routes by BMP, one to an UPDATE", "s", Target(5, sizes=at(1_000_000))
    BMP_PACKED_TABLE = "{} BGP routes by BMP, in full UPDATEs", "s", Target(5, sizes=at(1_000_000))
    BMP_MEMORY = "Memory per BGP route, {} routes", "B", Target(150, sizes=range(100_000, 2 ** 21))
    ZEBRA_UPDATE = "`zebra`: PCUpd to label in the kernel", "s", Target(10, "pathd")
    ZEBRA_INSTALL = "`zebra`: installing {} policies", "s", Target(1, "pathd")
    ZEBRA_LINK_FAILURE = "`zebra`: link failure to all {} policies moved", "s", Target(1, "pathd")
    RELOAD = "pcc-rib reloads {} policies, all changed", "s"
    RELOAD_DELAY = "Slowest PCUpd to PCRpt during a reload of {} policies", "s", Target(0.01)
    RIB_MEMORY = "pcc-rib's memory per policy, {} policies", "B", Target(1024, sizes=at(100_000))
    LINK_FAILURE = "`linux`: link failure to all of {} policies repaired", "s", Target(1.5, "floor")
    LINK_FAILURE_FIRST = "`linux`: link failure to the first of {} policies repaired", "s"
    LINK_FAILURE_BESIDE_ZEBRA = (
        "`linux` beside zebra: link failure to all of {} policies repaired", "s",
        Target(1.5, "floor"))
    LINK_FAILURE_BESIDE_ZEBRA_FIRST = (
        "`linux` beside zebra: link failure to the first of {} policies repaired", "s")
    LINUX_MEMORY = "`linux`: memory per policy of two paths, a prefix and a label, {} policies", "B"
    UNRELATED_CHANGE = "`linux`: CPU for an unrelated route change, {} policies", "s"
    TCP_ECHO = "Bare TCP echo, median", "s"
    GRPC_ECHO = "Bare gRPC stream echo, median", "s"
