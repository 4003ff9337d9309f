"""Starting, watching and ending programs."""
import json
import os
import re
import select
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

BIN = Path(os.environ["PCC_BIN_DIR"]).resolve()
TIMEOUT = 180
Figures = dict[str, float]


class Failure(Exception):
    """A program gave a wrong answer, or none."""


class Skipped(Exception):
    """This machine cannot run the scenario."""


def run(*command: object) -> str:
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True,
                            stdin=subprocess.DEVNULL, timeout=TIMEOUT)
    if result.returncode != 0:
        raise Failure(f"{command[0]} gave status {result.returncode}: {result.stderr.strip()}")
    return result.stdout


def wait_for(what: str, holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + 30
    while not holds():
        if time.monotonic() > deadline:
            raise Failure(f"gave up waiting for {what}")
        time.sleep(0.01)


class Process:
    """With `piped`, the caller talks to it, and only its errors go to the log."""

    def __init__(self, command: list[str], log: Path, piped: bool) -> None:
        self.log = log
        with log.open("wb") as file:
            self.popen = subprocess.Popen(
                command, stdin=subprocess.PIPE if piped else subprocess.DEVNULL,
                stdout=subprocess.PIPE if piped else file, stderr=file, bufsize=0, cwd=log.parent)

    def last_words(self) -> str:
        return "\n".join(self.log.read_text(errors="replace").splitlines()[-8:])

    def read(self) -> bytes:
        """What it has written next; empty at the end."""
        assert self.popen.stdout
        if not select.select([self.popen.stdout], [], [], TIMEOUT)[0]:
            raise Failure(f"{self.log.stem} wrote nothing for {TIMEOUT} s")
        return self.popen.stdout.read(1 << 16)

    def resident(self) -> int:
        return self._memory("VmRSS")

    def resident_data(self) -> int:
        """Without the pages of code, which come and go whatever the number of LSPs."""
        return self._memory("RssAnon")

    def _memory(self, field: str) -> int:
        status = Path(f"/proc/{self.popen.pid}/status").read_text()
        if not (kibibytes := re.search(rf"{field}:\s*(\d+)", status)):
            raise Failure(f"{self.log.stem} has ended")
        return int(kibibytes[1]) * 1024

    def wakeups_per_second(self, seconds: float) -> float:
        def sleeps() -> dict[Path, int]:
            threads = Path(f"/proc/{self.popen.pid}/task").glob("*/status")
            return {file: int(count) for file in threads for count in
                    re.findall(r"\nvoluntary_ctxt_switches:\s*(\d+)", file.read_text())}
        before = sleeps()
        time.sleep(seconds)
        return sum(count - before.get(thread, 0) for thread, count in sleeps().items()) / seconds

    def stop(self) -> None:
        with self.popen:
            self.popen.terminate()
            try:
                self.popen.wait(2)
            except subprocess.TimeoutExpired:
                self.popen.kill()


class Load:
    """bench_load. A call is one of the commands in load/main.cc."""

    def __init__(self, process: Process) -> None:
        self.process = process

    def __call__(self, command: str, **arguments: int | str | Path) -> Figures:
        assert self.process.popen.stdin
        words = [command, *(f"{key}={value}" for key, value in arguments.items())]
        self.process.popen.stdin.write(f"{' '.join(words)}\n".encode())
        # An answer is one short write, which a pipe delivers whole.
        if not (answer := self.process.read()):
            raise Failure(f"{command}: {self.process.last_words()}")
        figures: Figures = json.loads(answer)
        return figures


class Bed:
    """A folder and the processes of one scenario, which all end with it."""

    def __enter__(self) -> Self:
        self.folder = Path(tempfile.mkdtemp(prefix="pcc-bench-"))
        self._processes: list[Process] = []
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        for process in self._processes:
            if error and (words := process.last_words()):
                error.add_note(f"--- {process.log.name}\n{words}")
        # The PCEs go first, since a stopping agent waits for them to close.
        for process in self._processes:
            process.stop()
        shutil.rmtree(self.folder)

    def start(self, name: str, *command: object, piped: bool = False) -> Process:
        log = self.folder / f"{name}-{len(self._processes)}.log"
        self._processes.append(Process(list(map(str, command)), log, piped))
        return self._processes[-1]

    def start_load(self, *prefix: str) -> Load:
        return Load(self.start("load", *prefix, BIN.parent / "tests/bin/bench_load", piped=True))
