"""The longest turn of each program's loop, in CPU time. Release 1.0.0 tells neither."""
import re
import socket
import urllib.request

from .measures import Measure
from .processes import TIMEOUT, Process
from .results import Results


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def record_agent(results: Results, metrics_port: int, stage: str) -> None:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{metrics_port}/metrics", timeout=TIMEOUT) as page:
        if found := re.search(rb"\npcc_longest_turn_cpu_seconds (\S+)", page.read()):
            results.add_turn(stage, float(found[1]))


def stop_rib(results: Results, rib: Process, stage: str) -> None:
    """pcc-rib tells it as it stops."""
    rib.stop()
    if found := re.search(r"longest turn took (\d+) us of CPU", rib.last_words()):
        results.add_turn(f"pcc-rib: {stage}", int(found[1]) / 1e6, Measure.LONGEST_RIB_TURN)
