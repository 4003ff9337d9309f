"""FRR's zebra and pathd, with the benchmark's PCEs, in a network namespace of their own."""
import os
import shutil
import socket
import subprocess
from pathlib import Path

from . import policies
from .processes import TIMEOUT, Bed, Failure, Process, Skipped, run, wait_for

FRR = Path("/usr/lib/frr")


def check_available() -> None:
    if not (FRR / "pathd").exists():
        raise Skipped("Debian's frr package is not installed")
    if os.geteuid() != 0:
        raise Skipped("pathd and its network namespace need root")
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode != 0:
        raise Skipped("a network namespace cannot be made here")


def version() -> str:
    return run(FRR / "pathd", "--version").splitlines()[0]


class Pathd:
    def __init__(self, bed: Bed, pces: int = 1) -> None:
        check_available()
        self.bed = bed
        # The namespace is that of the load generator, and ends with its last process.
        self.load = bed.start_load("unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$0"')
        self._ports = {host: int(self.load("listen", host=host, require_up=0)["port"])
                       for host in range(2, 2 + pces)}
        shutil.chown(bed.folder, "frr", "frr")
        # Without both router ids, pathd puts off its first connection.
        self.zebra = self._start("zebra",
                                 f"ip router-id {policies.HEADEND}\nipv6 router-id 2001:db8::1\n")
        # Transactions load a large configuration far faster than a file does.
        self.process = self._start("pathd", "", "-M", "pathd_pcep", "--tcli")
        # Its socket exists before it has finished starting.
        self.configure()

    def _start(self, name: str, config: str, *options: str) -> Process:
        folder = self.bed.folder
        (folder / f"{name}.conf").write_text(config)
        process = self.bed.start(
            name, "nsenter", "--net", "--target", self.load.process.popen.pid, FRR / name, "-P", 0,
            "--vty_socket", folder, "-z", folder / "zserv.api", "-f", folder / f"{name}.conf",
            "-i", folder / f"{name}.pid", "--log", "stdout", "--log-level", "errors", *options)
        wait_for(name, (folder / f"{name}.vty").exists)
        return process

    def configure(self, *lines: str) -> None:
        """Enters lines under traffic-eng. Each answer ends with three NULs and a status."""
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(TIMEOUT)
            vty.connect(str(self.bed.folder / "pathd.vty"))
            for line in "enable", "configure", "segment-routing", "traffic-eng", *lines:
                vty.sendall(line.encode() + b"\0")
                answer = b""
                while answer[-4:-1] != b"\0\0\0":
                    if not (more := vty.recv(4096)):
                        raise Failure(f"pathd ended at {line!r}")
                    answer += more
                if answer[-1] != 0:
                    raise Failure(f"pathd refused {line!r}: {answer[:-4].decode().strip()}")

    def add_policies(self, count: int, dynamic: bool) -> None:
        """pathd delegates only dynamic paths, whose labels the PCE then supplies."""
        bare, filled = [], []
        for number in range(count):
            name = policies.name(number)
            policy = f"policy color 1 endpoint {policies.endpoint(number)}"
            if not dynamic:
                labels = enumerate([*policies.SHARED_LABELS, policies.own_label(number)], 1)
                bare += [f"segment-list {name}",
                         *(f"index {index} mpls label {label}" for index, label in labels), "exit"]
            bare += [policy, "exit"]
            route = ["dynamic", "exit"] if dynamic else [f"explicit segment-list {name}"]
            filled += [policy, f"name {name}", f"candidate-path preference 100 name CP {route[0]}",
                       *route[1:], "exit"]
        # A new policy and its name in one commit abort pathd.
        self.configure(*bare, "commit")
        self.configure(*filled, "commit")

    def connect(self) -> None:
        lines = []
        for host, port in self._ports.items():
            lines += [f"pce PCE{host}", f"address ip 127.0.0.{host} port {port}",
                      f"source-address ip {policies.HEADEND} port {14000 + host}", "pce-initiated",
                      "timer delegation-timeout 1", "exit"]
        self.configure("pcep", *lines, "pcc",
                       *(f"peer PCE{host} precedence {host}" for host in self._ports))

    def set_own_label(self, number: int, label: int) -> None:
        self.configure(f"segment-list {policies.name(number)}", f"index 3 mpls label {label}",
                       "commit")

    def set_msd(self, depth: int) -> None:
        """pathd tells a PCE of a new depth only if the peer is removed and added again."""
        self.configure("pcep", "pcc", f"msd {depth}", "no peer PCE2", "peer PCE2 precedence 2")
