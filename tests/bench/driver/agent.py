"""pcc-agent between the benchmark's PCEs and a RIB."""
import json
from collections.abc import Sequence
from typing import Any

from . import policies, turns
from .processes import BIN, Bed, Failure, Figures, run, wait_for
from .results import Results


class Agent:
    def __init__(self, bed: Bed, results: Results, pces: int = 1, tls: bool = False,
                 others: Sequence[object] = (), **sections: dict[str, object]) -> None:
        """`others` are entries for PCEs of the caller's, and `sections` add to the agent's file."""
        self.bed, self.results = bed, results
        self.load = bed.start_load()
        socket = bed.folder / "api.sock"
        self.target = f"unix:{socket}"
        # Each timed sync follows a reconnection, whose delay is not part of the figure.
        timers = sections.pop("timers", {}) | {"reconnect": "20ms", "max_reconnect": "20ms"}
        self.pces = [self._add_pce(host, tls) for host in range(2, 2 + pces)]
        self.metrics_port = turns.free_port()
        config = {"southbound": {"listen": self.target}, "metrics": {"listen": self.metrics_port},
                  "timers": timers, "pces": [*self.pces, *others], **sections}
        file = bed.folder / "agent.yaml"
        file.write_text(json.dumps(config))
        self.process = bed.start("pcc-agent", BIN / "pcc-agent", "--config", file)
        wait_for("the agent's socket", lambda: socket.exists() or self.process.popen.poll())
        self.status()

    def _add_pce(self, host: int, tls: bool) -> dict[str, object]:
        entry: dict[str, object] = {"name": f"pce{host}", "address": f"127.0.0.{host}",
                                    "precedence": host}
        if not tls:
            return {**entry, "port": int(self.load("listen", host=host)["port"])}
        folder = self.bed.folder
        for end in "pcc", "pce":
            run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                "-nodes", "-subj", f"/CN={end}", "-addext", f"subjectAltName=DNS:{end}.example",
                "-keyout", folder / f"{end}.key", "-out", folder / f"{end}.pem")
        return {**entry, "port": int(self.load("listen", host=host, tls=folder)["port"]),
                "tls": {"certificate_file": f"{folder}/pcc.pem", "key_file": f"{folder}/pcc.key",
                        "ca_file": f"{folder}/pce.pem", "server_name": "pce.example"}}

    def start_rib(self, lsps: int) -> Figures:
        """Starts pcc-rib with this many policies, and then does as `first_sync`."""
        file = policies.write_rib_file(self.bed.folder / "rib.yaml", lsps)
        self.rib = self.bed.start("pcc-rib", BIN / "pcc-rib", "--agent", self.target,
                                  "--file", file, "--dataplane", "memory")
        return self.first_sync(lsps)

    def first_sync(self, lsps: int) -> Figures:
        """Returns when the first PCE holds every delegation and the agent has fallen silent."""
        figures = self.load("sync", count=lsps)
        self.load("await-delegations", count=lsps)
        self.load("settle")
        return figures

    def status(self) -> dict[str, Any]:
        status: dict[str, Any] = json.loads(
            run(BIN / "pccctl", "--agent", self.target, "--json", "show", "status"))
        return status

    def checkpoint(self, stage: str, lsps: int) -> None:
        """Checks that the agent agrees on the number of LSPs, and records its longest turn."""
        status = self.status()
        ready = status["rib_state"] == "RIB_STATE_READY"
        if not (ready and status["lsps"] == status["lsps_up"] == lsps):
            raise Failure(f"after {stage}, expected {lsps} LSPs, all up: {status}")
        turns.record_agent(self.results, self.metrics_port, f"{stage}, {lsps:,} LSPs")
