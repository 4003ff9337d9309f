"""A router under test, in a network namespace of its own, with packets in and out of it.

    source --- in [ router ] a0 --- a    neighbour 10.0.1.2 and fd00:1::2
                             b0 --- b    neighbour 10.0.2.2 and fd00:2::2

The far ends have no addresses: frames are written to `source` and read from `a` and `b`.
"""
import collections
import ctypes
import itertools
import select
import socket
import struct
import subprocess
import threading
from ipaddress import ip_address
from pathlib import Path

CLONE_NEWNET = 0x40000000
IPV4, IPV6, MPLS = 0x0800, 0x86DD, 0x8847
MARK = b"pcc-probe"

SETUP = """
link set lo up
link add in address 02:00:00:00:00:01 type veth peer name source
link set in up
link set source up
"""
LINK = """
link add {name}0 type veth peer name {name}
link set {name}0 up
link set dev {name} up
address add 10.0.{n}.1/24 dev {name}0
address add fd00:{n}::1/64 dev {name}0 nodad
neighbour add 10.0.{n}.2 lladdr 02:00:00:00:0{n}:02 dev {name}0
neighbour add fd00:{n}::2 lladdr 02:00:00:00:0{n}:02 dev {name}0
route add fc00:{node}::/32 via fd00:{n}::2 proto isis
"""

# `path` is the label stack or the SRv6 segment list, first to last.
Seen = collections.namedtuple("Seen", "link path")


def ip(command):
    return subprocess.run(["ip", *command.split()], check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def ipv4_packet(source, destination, payload):
    header = struct.pack("!BBHIBBH4s4s", 0x45, 0, 20 + len(payload), 0, 64, 253, 0, source,
                         destination)
    total = sum(struct.unpack("!10H", header)) % 0xFFFF
    return header[:10] + struct.pack("!H", 0xFFFF - total) + header[12:] + payload


def ipv6_packet(source, destination, payload, next_header=253):
    return struct.pack("!IHBB", 6 << 28, len(payload), next_header, 64) + source + destination \
        + payload


def probe_frame(destination, flow, payload, label, via_sid):
    target = ip_address(destination).packed
    if len(target) == 4:
        kind, packet = IPV4, ipv4_packet(struct.pack("!HH", 0x0A09, flow + 1), target, payload)
    else:
        source = ip_address("fd00:9::").packed[:14] + struct.pack("!H", flow + 1)
        if via_sid:
            # RFC 8754: one segment left, and that is the destination.
            sid = ip_address(via_sid).packed
            header = bytes([253, 4, 4, 1, 1, 0, 0, 0]) + target + sid
            kind, packet = IPV6, ipv6_packet(source, sid, header + payload, 43)
        else:
            kind, packet = IPV6, ipv6_packet(source, target, payload)
    if label:
        kind, packet = MPLS, struct.pack("!I", label << 12 | 0x100 | 64) + packet
    return bytes.fromhex("020000000001" "020000000002") + struct.pack("!H", kind) + packet


def path_of(frame):
    kind, packet = int.from_bytes(frame[12:14], "big"), frame[14:]
    path = []
    if kind == MPLS:
        for (entry,) in struct.iter_unpack("!I", packet[:len(packet) // 4 * 4]):
            path.append(entry >> 12)
            if entry & 0x100:
                break
    elif kind == IPV6 and packet[6] == 43:
        path = [str(ip_address(packet[48 + 16 * i:][:16])) for i in range(packet[44], -1, -1)]
        assert str(ip_address(packet[24:40])) == path[0] and packet[43] == len(path) - 1
    return tuple(path)


class Network:
    def __init__(self):
        # Threads and processes started from here on inherit the namespace.
        assert ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0
        script = SETUP + LINK.format(name="a", n=1, node=2) + LINK.format(name="b", n=2, node=4)
        subprocess.run(["ip", "-batch", "-"], input=script, text=True, check=True)
        for name, value in {"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1,
                            "ipv6/conf/all/seg6_enabled": 1, "ipv6/conf/in/seg6_enabled": 1,
                            "mpls/platform_labels": 100000, "mpls/conf/in/input": 1}.items():
            Path("/proc/sys/net", name).write_text(str(value))
        # What an IGP would install: swap for 16002, and pop for the neighbour behind b.
        ip("-f mpls route add 16002 as 16002 via inet 10.0.1.2 dev a0 proto isis")
        ip("-f mpls route add 16004 via inet 10.0.2.2 dev b0 proto isis")
        self._numbers = itertools.count()
        self._source = self._tap("source", 0)
        self._taps = {self._tap(name, 3): name for name in "ab"}

    @staticmethod
    def _tap(name, protocol):
        tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        tap.bind((name, protocol))
        return tap

    def send(self, destination, flow=0, label=None, via_sid=None, patience=2.0):
        """Sends one packet, and returns how it left the router, or None."""
        payload = MARK + struct.pack("!I", next(self._numbers))
        self._source.send(probe_frame(destination, flow, payload, label, via_sid))
        while ready := select.select(self._taps, [], [], patience)[0]:
            for tap in ready:
                try:
                    frame = tap.recv(2048)
                except OSError:  # Raised once when a test takes the link down.
                    continue
                if payload in frame:
                    return Seen(self._taps[tap], path_of(frame))
        return None

    def spread(self, destination, flows=400, **how):
        return collections.Counter(self.send(destination, flow, **how) for flow in range(flows))

    def close(self):
        for tap in (self._source, *self._taps):
            tap.close()


class Traffic:
    """Sends packets without a pause while it is entered; `seen` counts what became of them."""

    def __init__(self, network, destination):
        self.seen = collections.Counter()
        self._sending = True
        self._thread = threading.Thread(target=self._send, args=(network, destination))

    def _send(self, network, destination):
        while self._sending:
            self.seen[network.send(destination)] += 1

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._sending = False
        self._thread.join()
        print("traffic:", dict(self.seen))
