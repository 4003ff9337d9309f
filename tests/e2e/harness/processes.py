"""The programs under test."""
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import grpc

from .api import ROOT, admin_pb2, admin_pb2_grpc
from .wait import TIMEOUT, wait_for

BIN = Path(os.environ.get("PCC_BIN_DIR", ROOT / "build/bin")).resolve()
# An option of prlimit. About half of it goes to the stacks of threads, which count in full.
MEMORY_CAP = f"--data={300 << 20}"
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")
os.environ.setdefault(
    "LSAN_OPTIONS", f"suppressions={Path(__file__).with_name('lsan.supp')}:print_suppressions=0")


def connect(target):
    return grpc.insecure_channel(target, [("grpc.initial_reconnect_backoff_ms", 100),
                                          ("grpc.max_reconnect_backoff_ms", 100),
                                          ("grpc.use_local_subchannel_pool", 1),
                                          ("grpc.enable_http_proxy", 0),
                                          ("grpc.max_receive_message_length", -1)])


def write(path, content):
    """Bytes and text as they are, and anything else as JSON."""
    if not isinstance(content, (bytes, str)):
        content = json.dumps(content, indent=1)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def run(program, *arguments, **keywords):
    """Runs a program to its end, which must not be a crash."""
    keywords = {"text": True, "timeout": TIMEOUT, **keywords}
    result = subprocess.run([BIN / program, *map(str, arguments)], capture_output=True, **keywords)
    assert result.returncode >= 0 and not SANITIZER_REPORT.search(str(result.stderr)), result.stderr
    return result


class Process:
    """A program in the background. Its output, over all its lives, is in `log`."""

    def __init__(self, command, log_path, file=None, env=None):
        self.command, self.log_path, self.file = [str(word) for word in command], log_path, file
        self._env = {**os.environ, **(env or {})}
        self.popen = None
        self._awaited = False

    pid = property(lambda self: self.popen.pid)
    running = property(lambda self: self.popen.poll() is None)
    log = property(lambda self: self.log_path.read_text(errors="replace"))

    def start(self):
        assert not (self.popen and self.running)
        self._awaited = False
        with self.log_path.open("ab") as log:
            self.popen = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=log,
                                          stderr=log, env=self._env, cwd=self.log_path.parent)
        return self

    def signal(self, number):
        self.popen.send_signal(number)

    def wait(self):
        """Returns the exit status, which is then the test's to judge."""
        self._awaited = True
        return self.popen.wait(TIMEOUT)

    def kill(self):
        assert self.running, "it had ended already"
        self.popen.kill()
        self.wait()

    def stop(self):
        self.signal(signal.SIGCONT)
        self.popen.terminate()
        return self.wait()

    def reload(self, content):
        write(self.file, content)
        self.signal(signal.SIGHUP)

    def wait_log(self, pattern):
        return wait_for(lambda: re.search(pattern, self.log), f"{pattern!r} in the log")

    def resident_bytes(self):
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGESIZE")

    def peak_bytes(self):
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) << 10

    def finish(self):
        """Ends the program, and returns what was wrong with it."""
        name, problems = self.log_path.stem, []
        try:
            if not self._awaited:
                ended_early = not self.running
                # A program that has only just started may not yet handle SIGTERM.
                if self.stop() not in (0, -signal.SIGTERM) or ended_early:
                    problems.append(f"{name} ended with status {self.popen.returncode}")
        except subprocess.TimeoutExpired:
            problems.append(f"{name} ignored SIGTERM")
        finally:
            self.popen.kill()
            self.popen.wait()
        if SANITIZER_REPORT.search(self.log):
            problems.append(f"{name} has a sanitizer report")
        return problems


class Agent(Process):
    """pcc-agent, with its gRPC `target`, its `config` as a dictionary, and an `admin` stub."""

    def __init__(self, command, log_path, file, target, config, env=None):
        super().__init__(command, log_path, file, env)
        self.target, self.config = target, config

    def start(self):
        # The first call on a channel to an earlier life would fail.
        self.channel = connect(self.target)
        self.admin = admin_pb2_grpc.AdminStub(self.channel)
        return super().start()

    def wait_ready(self):
        def answers():
            assert self.running, "pcc-agent ended"
            try:
                return self.admin.GetStatus(admin_pb2.GetStatusRequest(), 1, wait_for_ready=True)
            except grpc.RpcError:
                return None
        wait_for(answers, "the agent's API")
        return self

    def call(self, method, **fields):
        """Calls a method of Admin with a request made of these fields."""
        descriptor = admin_pb2.DESCRIPTOR.services_by_name["Admin"].methods_by_name[method]
        request = descriptor.input_type._concrete_class(**fields)
        return getattr(self.admin, method)(request, timeout=TIMEOUT, wait_for_ready=True)

    def status(self):
        return self.call("GetStatus")

    def peer(self, name=""):
        return self.call("ListPeers", name=name).peers[0]

    def lsps(self, **filters):
        """LspInfo by name."""
        return {info.lsp.name: info for page in self.call("ListLsps", **filters)
                for info in page.lsps}

    def ctl(self, *arguments, check=True, **keywords):
        result = run("pccctl", "--agent", self.target, *arguments, **keywords)
        assert not check or result.returncode == 0, result.stderr
        return result

    def finish(self):
        self.channel.close()
        return super().finish()
