"""systemd, as the first process of its own namespaces, with the package's units and no others."""
import os
import shutil
import signal
import subprocess
from pathlib import Path

from harness import BIN, ROOT, TIMEOUT, wait_for

UNITS = ROOT / "deploy/systemd"
# systemd looks for a bare program's name here, among other places.
BOOT = f"mount --bind {BIN} /usr/local/bin && exec /lib/systemd/systemd --unit=basic.target"


class Systemd:
    """The services write to `log`. `drop_ins` gives the file that a unit is to have."""

    def __init__(self, folder, drop_ins):
        units, self._log = folder / "units", folder / "systemd.log"
        shutil.copytree(UNITS, units, ignore=shutil.ignore_patterns("*.conf"))
        for target in ("basic", "sysinit", "sockets", "shutdown"):
            (units / f"{target}.target").write_text("[Unit]\nDefaultDependencies=no\n")
        # Without it systemd takes this for a first boot, and enables every unit.
        Path("/etc/machine-id").write_text("1" * 32 + "\n")
        (units / "service.d").mkdir()
        (units / "service.d/test.conf").write_text(
            f"[Service]\nStandardOutput=append:{self._log}\nStandardError=inherit\n")
        for unit, file in drop_ins.items():
            (units / f"{unit}.d").mkdir()
            (units / f"{unit}.d/{file.name}").symlink_to(file)
        subprocess.run(["systemd-sysusers", UNITS / "sysusers.conf"], check=True)
        with self._log.open("a") as log:
            self._parent = subprocess.Popen(
                ["unshare", "--pid", "--fork", "--mount", "--mount-proc", "sh", "-c", BOOT],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                env={"PATH": os.environ["PATH"], "container": "test",
                     "SYSTEMD_UNIT_PATH": f"/etc/systemd/system:{units}",
                     "SYSTEMD_GENERATOR_PATH": "", "SYSTEMD_ENVIRONMENT_GENERATOR_PATH": "",
                     "SYSTEMD_LOG_TARGET": "console", "SYSTEMD_LOG_LEVEL": "warning"})
        children = Path(f"/proc/{self._parent.pid}/task/{self._parent.pid}/children")
        self._pid = int(wait_for(children.read_text))
        wait_for(lambda: self._parent.poll() is not None or Path("/run/systemd/private").exists())

    log = property(lambda self: self._log.read_text(errors="replace"))

    def run(self, *command):
        """Runs a command where systemd's processes are."""
        return subprocess.run(["nsenter", f"--target={self._pid}", "--pid", "--mount", *command],
                              text=True, capture_output=True, timeout=TIMEOUT)

    def systemctl(self, *arguments):
        result = self.run("systemctl", *arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout.strip()

    def status_of(self, unit):
        """The fields of the main process's /proc/PID/status."""
        pid = self.systemctl("show", "--value", "--property=MainPID", unit)
        lines = Path(f"/proc/{self._pid}/root/proc/{pid}/status").read_text().splitlines()
        return {name: value.split() for name, _, value in (line.partition(":") for line in lines)}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        # The end of a namespace's first process ends all the others.
        os.kill(self._pid, signal.SIGKILL)
        self._parent.wait()
        shutil.rmtree("/run/systemd")
        print(self.log[-8000:])
