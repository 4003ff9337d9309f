"""Listens to zebra's forwarding plane manager, as the program that writes a switch's chip does."""
import socket
import struct
import threading
from ipaddress import ip_address

RTM_NEWROUTE, RTM_DELROUTE, RTM_NEWNEXTHOP = 24, 25, 104
AF_MPLS = 28
RTA_DST, RTA_VIA, RTA_NEWDST, RTA_NH_ID = 1, 18, 19, 30
NHA_ID, NHA_GROUP, NHA_GATEWAY, NHA_ENCAP = 1, 2, 6, 8
MPLS_IPTUNNEL_DST = 1


def attributes(data):
    result = {}
    while len(data) >= 4:
        size, kind = struct.unpack_from("=HH", data)
        result[kind & 0x3FFF] = data[4:size]
        data = data[size + -size % 4:]
    return result


def labels(stack):
    return tuple(entry >> 12 for (entry,) in struct.iter_unpack("!I", stack))


class Fpm:
    """way_of() says where a label or an IPv4 network goes, as (neighbour, labels), or None."""

    def __init__(self):
        self._routes, self._nexthops = {}, {}
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._read, daemon=True).start()

    def way_of(self, target):
        way = self._routes.get(target)
        # A route may name a next-hop object, which may be a group of one.
        while isinstance(way, bytes):
            way = self._nexthops.get(way)
        return way

    def _read(self):
        with self._listener, self._listener.accept()[0].makefile("rb") as stream:
            # A version, a type and the length, then netlink messages.
            while header := stream.read(4):
                data = stream.read(int.from_bytes(header[2:], "big") - 4)
                while data:
                    size, kind = struct.unpack_from("=IH", data)
                    self._take(kind, data[16:size])
                    data = data[size + -size % 4:]

    def _take(self, kind, body):
        if kind == RTM_NEWNEXTHOP:
            found = attributes(body[8:])
            stack = attributes(found.get(NHA_ENCAP, b"")).get(MPLS_IPTUNNEL_DST, b"")
            self._nexthops[found[NHA_ID]] = found[NHA_GROUP][:4] if NHA_GROUP in found else (
                str(ip_address(found.get(NHA_GATEWAY, 0))), labels(stack))
        elif kind in (RTM_NEWROUTE, RTM_DELROUTE):
            found = attributes(body[12:])
            if body[0] == AF_MPLS:
                target = labels(found[RTA_DST])[0]
                way = RTA_VIA in found and (str(ip_address(found[RTA_VIA][2:6])),
                                            labels(found.get(RTA_NEWDST, b"")))
            else:
                target, way = f"{ip_address(found[RTA_DST])}/{body[1]}", found.get(RTA_NH_ID)
            self._routes[target] = way if kind == RTM_NEWROUTE else None
