"""Messages that are made to cost the agent as much as one can."""
import itertools
import socket
import struct
from collections.abc import Iterable
from contextlib import suppress
from typing import BinaryIO

from . import turns
from .agent import Agent
from .bench import Bench
from .processes import TIMEOUT, Bed, wait_for

# RFC 5440 section 9, RFC 8231 section 8.
OPEN, KEEPALIVE, PCREP, PCNTF, PCERR, PCUPD, PCINITIATE = 1, 2, 4, 5, 6, 11, 12
RP, ERO, METRIC, NOTIFICATION, ERROR, LSP, SRP, UNASSIGNED = 2, 7, 6, 12, 13, 32, 33, 200
LAST_SRP_ID = 0x5EA1ED


def obj(object_class: int, *words: int) -> bytes:
    return struct.pack(f"!BBH{len(words)}I", object_class, 0x12, 4 + 4 * len(words), *words)


def message(kind: int, parts: Iterable[bytes]) -> bytes:
    """As many of the parts as fit."""
    body = bytearray()
    for part in parts:
        if len(body) + len(part) > 65528:
            break
        body += part
    return struct.pack("!BBH", 0x20, kind, 4 + len(body)) + body


def crafted() -> dict[str, bytes]:
    def filled(kind: int, part: bytes, first: bytes = b"") -> bytes:
        return message(kind, itertools.chain([first], itertools.repeat(part)))
    request, route = obj(SRP, 0, 1) + obj(LSP, 1 << 12 | 9), obj(ERO, 0x24080009, 16001 << 12)
    return {
        "a PCRep of bad responses": filled(PCREP, obj(RP, 0, 1)),
        "a PCUpd of bad requests": filled(PCUPD, obj(LSP, 1 << 12 | 9)),
        "a PCUpd of requests to repair": filled(PCUPD, obj(SRP, 0, 1) + obj(LSP, 999 << 12)),
        "a PCUpd of misordered requests": filled(PCUPD, obj(SRP, 0, 1) + obj(ERO) + obj(LSP, 0)),
        "a PCUpd of unknown objects": filled(PCUPD, obj(UNASSIGNED), request),
        "a PCUpd of routes": filled(PCUPD, obj(ERO), request),
        "a PCUpd of metrics": filled(PCUPD, obj(METRIC, 0x101, 0), request + route),
        "a PCInitiate of bad requests": filled(PCINITIATE, obj(SRP, 0, 1)),
        "a PCNtf of notifications": filled(PCNTF, obj(NOTIFICATION, 0xF001)),
        "a PCNtf of cancellations": filled(PCNTF, obj(RP, 0, 1) + obj(NOTIFICATION, 0x102)),
        "a PCErr of errors": filled(PCERR, obj(SRP, 0, 1) + obj(ERROR, 0x101)),
        "Keepalives": message(KEEPALIVE, []) * 100_000,
    }


def read_until(stream: BinaryIO, ending: bytes) -> None:
    """Or until the agent ends the session, as some of the messages make it."""
    while len(header := stream.read(4)) == 4:
        if ending in stream.read(int.from_bytes(header[2:], "big") - 4):
            return


def any_message(bench: Bench) -> None:
    """the longest turn for PCEP messages of the largest size, full of faults"""
    # STATEFUL-PCE-CAPABILITY with U and I, and PATH-SETUP-TYPE-CAPABILITY with SR.
    opening = message(OPEN, [obj(1, 0x201E7801, 0x100004, 5, 0x220010, 1, 1 << 24, 0x1A0004, 0)])
    last = message(PCUPD, [obj(SRP, 0, LAST_SRP_ID), obj(LSP, 0xFFFFE << 12 | 9), obj(ERO)])
    for name, content in crafted().items():
        with Bed() as bed, socket.create_server(("127.0.0.1", 0)) as listener:
            listener.settimeout(TIMEOUT)
            agent = Agent(bed, bench.results,
                          pces=0, others=[{"address": "127.0.0.1",
                                           "port": listener.getsockname()[1]}])
            agent.load("snapshot", target=agent.target, count=bench.sizes.tiny)
            with listener.accept()[0] as pce, pce.makefile("rb") as stream:
                pce.settimeout(TIMEOUT)
                pce.sendall(opening + message(KEEPALIVE, []))
                wait_for("the delegations", lambda: agent.status()["lsps_delegated"])
                with suppress(ConnectionError):
                    pce.sendall(content + last)
                    read_until(stream, struct.pack("!I", LAST_SRP_ID))
            turns.record_agent(bench.results, agent.metrics_port, name)


ALL = (any_message,)
