"""Everything that one test starts."""
import shutil
import socket
import tempfile
from pathlib import Path

import pytest

from .api import ROOT
from .pce import Pce
from .processes import BIN, Agent, Process, run, write
from .rib import CAPABILITIES, ROUTER, Rib


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def shared(path):
    """A file of the reference material beside the checkout. Skips the test if it is absent."""
    if not (result := ROOT.parent / "shared" / path).exists():
        pytest.skip(f"../shared/{path} is absent")
    return result


class Bed:
    run = staticmethod(run)

    def __init__(self):
        # Not pytest's folder, whose path can be too long for a Unix socket.
        self.folder = Path(tempfile.mkdtemp(prefix="pcc-"))
        self.target = f"unix:{self.folder}/api.sock"
        self._processes, self._pces, self._ribs = [], [], []

    def write(self, name, content):
        return write(self.folder / name, content)

    def start(self, program, *arguments, file=None, env=None):
        """Starts one of our programs by name, or any other by its full path."""
        return self._track(Process([BIN / program, *arguments], self._log(program), file, env))

    def pce(self, name=None, kind=Pce, **options):
        self._pces.append(kind(name or f"pce{len(self._pces) + 1}", **options))
        return self._pces[-1]

    def config(self, *pces, timers=None, **sections):
        """An agent's file. Each PCE is a Pce or an entry, and the first is preferred."""
        return {"southbound": {"listen": self.target},
                "timers": {"reconnect": "50ms", "max_reconnect": "200ms", **(timers or {})},
                "pces": [pce.entry() if isinstance(pce, Pce) else pce for pce in pces], **sections}

    def agent(self, *pces, content=None, prefix=(), env=None, wait=True, **sections):
        """Starts pcc-agent on config(...), or on `content`. `prefix` is a command to run it in."""
        config = self.config(*pces, **sections)
        file = self.write(f"agent-{len(self._processes)}.yaml", content or config)
        agent = self._track(Agent([*prefix, BIN / "pcc-agent", "--config", file],
                                  self._log("pcc-agent"), file, config["southbound"]["listen"],
                                  config, env))
        return agent.wait_ready() if wait else agent

    def pcc_rib(self, content=None, **sections):
        """Starts pcc-rib on `content`, or on a default router with these sections."""
        file = self.write(f"rib-{len(self._processes)}.yaml", content or self.rib_file(**sections))
        return self.start("pcc-rib", "--agent", self.target, "--file", file, file=file)

    @staticmethod
    def rib_file(**sections):
        return {"router": ROUTER, "capabilities": CAPABILITIES, **sections}

    def rib(self, lsps=(), connect=True, **options):
        """A scripted RIB that has sent its snapshot."""
        self._ribs.append(Rib(self.target, lsps, **options))
        return self._ribs[-1].connect() if connect else self._ribs[-1]

    def trio(self, lsps=(), pce=None, **sections):
        pce = pce or self.pce()
        agent = self.agent(pce, **sections)
        rib = self.rib(lsps)
        pce.wait_synced()
        return pce, agent, rib

    def __enter__(self):
        return self

    def __exit__(self, *_):
        problems = [problem for each in reversed(self._processes) for problem in each.finish()]
        for peer in self._ribs + self._pces:
            peer.close()
        problems += [f"{pce.name} could not parse a message: {session.fault!r}"
                     for pce in self._pces for session in pce.sessions if session.fault]
        for process in self._processes:
            print(f"--- {process.log_path.name}\n{process.log[-8000:]}")
        shutil.rmtree(self.folder)
        assert not problems, problems

    def _log(self, program):
        return self.folder / f"{Path(program).name}-{len(self._processes)}.log"

    def _track(self, process):
        self._processes.append(process.start())
        return process
