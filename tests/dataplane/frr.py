"""One router: a network namespace with Debian's FRR in it."""
import contextlib
import ctypes
import json
import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path

from harness import TIMEOUT, wait_for
from network import CLONE_NEWNET, ip

LIBC = ctypes.CDLL(None)
OWN_NAMESPACE = "/proc/thread-self/ns/net"


def join(namespace):
    """Moves this thread, and what it starts from now on, to a network namespace."""
    assert LIBC.setns(namespace.fileno(), CLONE_NEWNET) == 0


def accepts(path):
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


class Console:
    """A connection to a daemon's vty socket, in enable mode."""

    def __init__(self, path):
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(TIMEOUT)
        self._socket.connect(str(path))
        self.close = self._socket.close
        self.enter("enable")

    def enter(self, *commands):
        """Returns the last command's output."""
        answer = b""
        for command in commands:
            self._socket.sendall(command.encode() + b"\0")
            answer = b""
            # The output is followed by three zero bytes and the status.
            while answer[-4:-1] != bytes(3):
                assert (more := self._socket.recv(1 << 16)), f"the daemon hung up at {command}"
                answer += more
            assert answer[-1] == 0, f"{command}: {answer[:-4].decode()}"
        return answer[:-4].decode()


class FrrRouter:
    """`configs` has the text of each daemon's file; `folder` gets its sockets, pid file and log."""

    def __init__(self, folder, configs):
        self.folder, self.configs = Path(folder), configs
        self.socket = self.folder / "zserv.api"
        self.running = {}
        self.folder.mkdir(exist_ok=True)
        shutil.chown(self.folder, "frr", "frr")
        with open(OWN_NAMESPACE) as former:
            assert LIBC.unshare(CLONE_NEWNET) == 0
            self._namespace = open(OWN_NAMESPACE)
            join(former)
        self.namespace = f"/proc/{os.getpid()}/fd/{self._namespace.fileno()}"

    def enter(self):
        join(self._namespace)

    @contextlib.contextmanager
    def entered(self):
        with open(OWN_NAMESPACE) as former:
            self.enter()
            try:
                yield
            finally:
                join(former)

    def ip(self, command):
        with self.entered():
            return ip(command)

    def launch(self, daemon, config=None, options=()):
        """Starts a daemon and does not wait for it. Any but zebra needs zebra to be running."""
        file = self.folder / f"{daemon}.conf"
        file.write_text(self.configs[daemon] if config is None else config)
        if daemon == "zebra":
            # Without a large netlink buffer zebra exits at a burst of routes. Debian sets it too.
            options = ("-s", "90000000", "-M", "dplane_fpm_nl", *options)
        with self.entered(), (self.folder / f"{daemon}.log").open("a") as log:
            self.running[daemon] = subprocess.Popen(
                [f"/usr/lib/frr/{daemon}", "-P", "0", "-f", file, "-z", self.socket,
                 "-i", self.folder / f"{daemon}.pid", "--vty_socket", self.folder,
                 "--log", "stdout", "--log-level", "warnings", *options],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def wait_started(self, daemon):
        def listens():
            assert self.running[daemon].poll() is None, self.log(daemon)
            # A connection to zebra's own socket would count as a client that came and went.
            return accepts(self.folder / f"{daemon}.vty")
        wait_for(listens, f"{daemon} to start")
        # A daemon answers once it has read its file.
        self.vty(daemon)

    def start(self, *daemons):
        """Starts these daemons, or all that are configured and not running."""
        daemons = daemons or [each for each in self.configs if each not in self.running]
        for daemon in daemons:
            self.launch(daemon)
            # A daemon that misses zebra's socket tries again only after seconds.
            if daemon == "zebra":
                self.wait_started(daemon)
        for daemon in daemons:
            self.wait_started(daemon)

    def stop(self, *daemons, kill=False):
        """Stops these daemons, or all, zebra last. `kill` gives them no time to tidy up."""
        for daemon in daemons or sorted(self.running, key="zebra".__eq__):
            process = self.running.pop(daemon)
            process.kill() if kill else process.terminate()
            process.wait(TIMEOUT)

    def revive(self):
        """Starts the daemons that are stopped. If one has died, restarts all, as watchfrr does."""
        if any(each.poll() is not None for each in self.running.values()):
            self.stop(kill=True)
            self.ip("-f mpls route flush all")
        self.start()

    def restart(self, kill=False):
        self.stop(kill=kill)
        self.start()

    @contextlib.contextmanager
    def paused(self, daemon):
        self.running[daemon].send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.running[daemon].send_signal(signal.SIGCONT)

    def log(self, daemon):
        return (self.folder / f"{daemon}.log").read_text(errors="replace")

    def console(self, daemon):
        return Console(self.folder / f"{daemon}.vty")

    def vty(self, daemon, *commands):
        """Returns the last command's output. vtysh itself takes seconds to start when emulated."""
        with contextlib.closing(self.console(daemon)) as console:
            return console.enter(*commands)

    def configure(self, daemon, *lines):
        self.vty(daemon, "configure terminal", *lines, "end")

    def show(self, daemon, what):
        return json.loads(self.vty(daemon, f"show {what} json") or "{}")
