"""Runs a script of ../guest in the data plane tests' virtual machine, and collects its figures."""
import platform
import subprocess
from pathlib import Path

from .bench import Bench
from .measures import Measure
from .processes import Failure, Skipped

MACHINE = Path(__file__).resolve().parents[2] / "dataplane/run"


def measure_in_guest(bench: Bench, script: str, *arguments: object) -> None:
    """The script reports through guest/samples.py, and may import from tests/dataplane."""
    if platform.machine() != "x86_64":
        raise Skipped("the virtual machine needs amd64")
    command = [MACHINE, "--script", f"../bench/guest/{script}", *map(str, arguments)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, errors="replace")
    lines = done.stdout.splitlines()
    for line in lines:
        if line.startswith("note "):
            bench.results.note(line.removeprefix("note "))
        match line.split(maxsplit=4):
            case ["sample", measure, size, value, subject]:
                bench.results.add(Measure[measure], int(size), float(value), subject)
    if done.returncode != 0:
        error = Failure(f"{script} failed in the virtual machine")
        error.add_note("\n".join(lines[-30:]))
        raise error
