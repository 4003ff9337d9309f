"""How a script in the virtual machine measures, and hands its figures to driver/guest.py."""
import time

OURS, PATHD, FLOOR = "pcc-agent", "pathd", "floor"


def sample(measure: str, size: int, value: float, subject: str = OURS) -> None:
    """`measure` names a member of the driver's Measure."""
    print("sample", measure, size, value, subject, flush=True)


def cpu_seconds(pid: int) -> float:
    """Of all the process's threads. The id is what clock_getcpuclockid() gives on Linux."""
    return time.clock_gettime(~pid << 3 | 2)


def settle(pids: list[int]) -> None:
    """Returns once these processes have been all but idle for half a second."""
    def busy() -> float:
        before = sum(map(cpu_seconds, pids))
        time.sleep(0.5)
        return sum(map(cpu_seconds, pids)) - before
    while busy() > 0.05:
        pass
