"""A BGP table that comes to pcc-rib by BMP."""
import json
import random
import socket
import struct
import time
from collections.abc import Iterator

from . import turns
from .agent import Agent
from .bench import Bench
from .measures import Measure
from .processes import BIN, TIMEOUT, Bed, Failure, Process, run, wait_for

NEXT_HOPS = 100
COLOR = 100
# As many /24s as fit an UPDATE of 4,096 bytes.
PACKED = 1000
NOTE = (f"The BGP table is IPv4 /24s in random order, from one neighbour's post-policy feed. A "
        f"tenth is coloured, and follows {NEXT_HOPS} policies. The time ends when pcc-rib has "
        "read the Termination and closed the feed; the data plane is memory.")


def bmp(kind: int, body: bytes = b"") -> bytes:
    return struct.pack("!BIB", 3, 6 + len(body), kind) + body


def next_hop(number: int) -> str:
    return f"192.0.2.{1 + number % NEXT_HOPS}"


def attributes(number: int) -> bytes:
    """Every tenth is coloured. The paths have several lengths, and start in 1,000 ASes."""
    length = 1 + number % 7
    path = struct.pack(f"!BB{length}I", 2, length, *[64512 + number % 1000] * length)
    values = {1: b"\0", 2: path, 3: socket.inet_aton(next_hop(number // 10)),
              5: struct.pack("!I", 100)}
    if number % 10 == 0:
        values[16] = struct.pack("!HHI", 0x030B, 0, COLOR)
    return b"".join(bytes([0xC0 if kind == 16 else 0x40, kind, len(value)]) + value
                    for kind, value in values.items())


def table(routes: int, per_update: int) -> Iterator[bytes]:
    """Route Monitoring messages (RFC 7854 section 4.6), and then a Termination."""
    peer = b"\0\x40" + bytes(20) + socket.inet_aton("10.0.0.2") + bytes(16)
    networks = random.Random(routes).sample(range(1 << 16, 224 << 16), routes)
    kinds = [attributes(number) for number in range(7000)]
    for number, first in enumerate(range(0, routes, per_update)):
        chosen = kinds[number % len(kinds)]
        body = struct.pack("!HH", 0, len(chosen)) + chosen + b"".join(
            (24 << 24 | each).to_bytes(4, "big") for each in networks[first:first + per_update])
        yield bmp(0, peer + b"\xff" * 16 + struct.pack("!HB", 19 + len(body), 2) + body)
    yield bmp(5)


def start_rib(agent: Agent) -> tuple[Process, int]:
    port = turns.free_port()
    file = agent.bed.folder / "rib.yaml"
    file.write_text(json.dumps({
        "router": {"ipv4": "127.0.0.1"}, "capabilities": {"sr_mpls": {"msd": 10}},
        "bgp": {"bmp_listen": f"127.0.0.1:{port}"},
        "policies": [{"name": f"p{number}", "color": COLOR, "endpoint": next_hop(number),
                      "candidate_paths": [{"name": "a", "segment_lists": [{"segments": [16001]}]}]}
                     for number in range(NEXT_HOPS)]}))
    rib = agent.bed.start("pcc-rib", BIN / "pcc-rib", "--agent", agent.target, "--file", file)
    wait_for("the policies", lambda: agent.status().get("lsps_up") == NEXT_HOPS)
    return rib, port


def steered(agent: Agent) -> int:
    shown = run(BIN / "pccctl", "--agent", agent.target, "--json", "show", "lsps")
    states = (json.loads(line)["lsp"]["state"] for line in shown.splitlines())
    return sum(state.get("forwarding", {}).get("steered_from_bgp", 0) for state in states)


def take_in(bench: Bench, feed: bytes, routes: int, measure: Measure) -> None:
    with Bed() as bed:
        agent = Agent(bed, bench.results, pces=0)
        rib, port = start_rib(agent)
        empty, start = rib.resident_data(), time.monotonic()
        with socket.create_connection(("127.0.0.1", port), TIMEOUT) as speaker:
            speaker.sendall(feed)
            if speaker.recv(1):
                raise Failure("pcc-rib wrote to a BMP feed")
        bench.results.add(measure, routes, time.monotonic() - start)
        wait_for("a tenth of the routes to be steered", lambda: steered(agent) == routes // 10)
        if measure is Measure.BMP_TABLE:
            bench.results.add(Measure.BMP_MEMORY, routes, (rib.resident_data() - empty) / routes)
        turns.stop_rib(bench.results, rib, measure.title.format(f"{routes:,}"))


def bgp_table(bench: Bench) -> None:
    """a BGP table by BMP: time, memory and pcc-rib's longest turn"""
    sizes = bench.sizes
    cases = [(routes, 1, Measure.BMP_TABLE)
             for routes in (sizes.small, sizes.medium, sizes.large, sizes.huge)]
    for routes, per_update, measure in [
            *cases, (sizes.huge, min(PACKED, sizes.huge // 10), Measure.BMP_PACKED_TABLE)]:
        feed = b"".join(table(routes, per_update))
        for _ in range(bench.runs):
            take_in(bench, feed, routes, measure)
    bench.results.note(NOTE)


ALL = (bgp_table,)
