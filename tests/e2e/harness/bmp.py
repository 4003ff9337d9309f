"""A scripted BGP speaker's BMP feed, laid out from RFC 7854 and RFC 4271."""
import contextlib
import socket
import struct
from ipaddress import ip_network

from .pcep import packed
from .wait import TIMEOUT

# Per-peer headers: of Loc-RIB (RFC 9069), and of a neighbour's routes after policy.
LOC_RIB = bytes([3]) + bytes(25) + struct.pack("!I4s8x", 64500, packed("192.0.2.1"))
NEIGHBOR = struct.pack("!BB20x4sI4s8x", 0, 0x40, packed("10.0.0.2"), 64500, packed("10.0.0.2"))


def message(kind, body=b""):
    return struct.pack("!BIB", 3, 6 + len(body), kind) + body


def initiation(description):
    return message(4, struct.pack("!HH", 1, len(description)) + description.encode())


def attribute(kind, value):
    return struct.pack("!BBH", 0x90, kind, len(value)) + value


def nlri(prefix):
    network = ip_network(prefix)
    length = network.prefixlen
    return bytes([length]) + network.network_address.packed[:(length + 7) // 8]


def update(attributes=b"", announced=b"", withdrawn=b"", peer=LOC_RIB):
    """A Route Monitoring message. Without arguments, End-of-RIB."""
    body = b"".join(struct.pack("!H", len(each)) + each for each in (withdrawn, attributes))
    body += announced
    return message(0, peer + b"\xff" * 16 + struct.pack("!HB", 19 + len(body), 2) + body)


def announce(prefixes, *colors, next_hop="192.0.2.3", peer=LOC_RIB):
    """One prefix, or a list of them of one family."""
    prefixes = [prefixes] if isinstance(prefixes, str) else prefixes
    hop = packed(next_hop)
    reach = struct.pack("!HBB", 2 if ":" in prefixes[0] else 1, 1, len(hop)) + hop + b"\0"
    communities = b"".join(struct.pack("!HHI", 0x030B, 0, color) for color in colors)
    return update(attribute(1, b"\0") + attribute(2, b"")
                  + attribute(14, reach + b"".join(map(nlri, prefixes)))
                  + attribute(16, communities) * bool(colors), peer=peer)


def connect(port, *messages, source="127.0.0.1"):
    """A connection to the station on loopback, on which these have been sent."""
    feed = socket.create_connection(("127.0.0.1", port), TIMEOUT, (source, 0))
    feed.sendall(b"".join(messages))
    return feed


def wait_closed(feed):
    with feed, contextlib.suppress(ConnectionResetError):
        assert feed.recv(1) == b""
