"""A router under test, in a network namespace of its own, with packets in and out of it.

    source --- in [ router ] a0 --- a    neighbour 10.0.1.2 and fd00:1::2
                             b0 --- b    neighbour 10.0.2.2 and fd00:2::2

The far ends have no addresses: frames are written to `source` and read from `a` and `b`.
"""
import collections
import contextlib
import ctypes
import itertools
import select
import socket
import struct
import subprocess
import threading
import time
from ipaddress import ip_address
from pathlib import Path

CLONE_NEWNET = 0x40000000
ETH_P_ALL, IPV4, IPV6, MPLS = 3, 0x0800, 0x86DD, 0x8847
RTNLGRP_MPLS_ROUTE, RTM_NEWROUTE, SO_RCVBUFFORCE = 27, 24, 33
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


def ip_batch(script, *options):
    subprocess.run(["ip", *options, "-batch", "-"], input=script, text=True, check=True)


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
        *upper, bottom = label if isinstance(label, tuple) else (label,)
        entries = [each << 12 | 64 for each in upper] + [bottom << 12 | 0x100 | 64]
        kind, packet = MPLS, struct.pack(f"!{len(entries)}I", *entries) + packet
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


def open_tap(name, receives=True):
    """A packet socket on an interface of the present namespace."""
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    tap.bind((name, ETH_P_ALL if receives else 0))
    return tap


def set_sysctls(values):
    for name, value in values.items():
        Path("/proc/sys/net", name).write_text(str(value))


class LabelAnnouncements:
    """The kernel's news of the MPLS routes of the present namespace."""

    def __init__(self):
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 27)
        self._socket.bind((0, 1 << RTNLGRP_MPLS_ROUTE - 1))
        self.close = self._socket.close

    def read(self, patience):
        """Yields each label with its route's attributes, which are empty if it was deleted."""
        while select.select([self._socket], [], [], patience)[0]:
            message = self._socket.recv(1 << 16)
            # The first attribute, after a header of 28 bytes, is the incoming label.
            yield (int.from_bytes(message[32:36], "big") >> 12,
                   message[36:] if message[4] == RTM_NEWROUTE else b"")


class Prober:
    """Writes packets to `source`, and reads them from `links` and, if there is one, from `sink`."""

    def __init__(self, source, links, sink=None):
        self._numbers = itertools.count()
        self._sending = threading.Lock()
        self._source, self._links, self._sink = source, links, sink
        self._taps = [*links, sink] if sink else [*links]

    def _frames(self, patience):
        deadline = time.monotonic() + patience
        while ready := select.select(self._taps, [], [], max(0, deadline - time.monotonic()))[0]:
            for tap in ready:
                # OSError is raised once when a test takes the link down.
                with contextlib.suppress(OSError):
                    yield tap, tap.recv(2048)

    def send(self, destination, flow=0, label=None, via_sid=None, patience=2.0):
        """Sends one packet, and returns how it left the router, or None if it was lost.

        `label` is one label, or a tuple of them, to put on the packet.
        """
        payload = MARK + struct.pack("!I", next(self._numbers))
        seen, delivered = None, not self._sink
        with self._sending:
            # Routing protocols may have filled the taps since the last packet.
            collections.deque(self._frames(0), maxlen=0)
            self._source.send(probe_frame(destination, flow, payload, label, via_sid))
            for tap, frame in self._frames(patience):
                if payload not in frame:
                    continue
                if tap is self._sink:
                    delivered = True
                elif not seen:
                    seen = Seen(self._links[tap], path_of(frame))
                if seen and delivered:
                    return seen
        return None

    def spread(self, destination, flows=400, **how):
        return collections.Counter(self.send(destination, flow, **how) for flow in range(flows))

    def close(self):
        for tap in (self._source, *self._taps):
            tap.close()


class Network(Prober):
    def __init__(self):
        # Threads and processes started from here on inherit the namespace.
        assert ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0
        ip_batch(SETUP + LINK.format(name="a", n=1, node=2) + LINK.format(name="b", n=2, node=4))
        set_sysctls({"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1,
                     "ipv6/conf/all/seg6_enabled": 1, "ipv6/conf/in/seg6_enabled": 1,
                     "mpls/platform_labels": 100000, "mpls/conf/in/input": 1})
        # What an IGP would install: swap for 16002, and pop for the neighbour behind b.
        ip("-f mpls route add 16002 as 16002 via inet 10.0.1.2 dev a0 proto isis")
        ip("-f mpls route add 16004 via inet 10.0.2.2 dev b0 proto isis")
        super().__init__(open_tap("source", False), {open_tap(name): name for name in "ab"})


class Traffic:
    """Sends packets while it is entered; `seen` counts what became of them, None being a loss.

    `how` are keywords of send(). `pause` leaves the other programs some of the guest's time.
    """

    def __init__(self, network, destination, pause=0, **how):
        self.seen = collections.Counter()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._send, args=(network, destination, pause, how))

    def _send(self, network, destination, pause, how):
        while not self._stop.wait(pause):
            self.seen[network.send(destination, **how)] += 1

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        print("traffic:", dict(self.seen))
