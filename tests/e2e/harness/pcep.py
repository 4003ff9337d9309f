"""A small PCEP encoder and parser, laid out from the RFCs and sharing nothing with the product."""
import struct
from dataclasses import dataclass
from ipaddress import ip_address

OPEN, KEEPALIVE, PCREQ, PCREP, PCNTF, PCERR, CLOSE, PCMONREQ, PCMONREP = range(1, 10)
PCRPT, PCUPD, PCINITIATE, STARTTLS = range(10, 14)


class Class:
    OPEN, RP, NO_PATH, END_POINTS, BANDWIDTH, METRIC, ERO, RRO, LSPA, IRO, SVEC = range(1, 12)
    NOTIFICATION, ERROR, CLOSE, XRO, MONITORING, PCC_ID_REQ, OF = 12, 13, 15, 17, 19, 20, 21
    LSP, SRP, VENDOR, ASSOCIATION, PATH_ATTRIB = 32, 33, 34, 40, 45


RSVP_TE, SR_MPLS, SRV6 = 0, 1, 3
DELEGATE, SYNC, REMOVE, ADMIN, CREATE = 0x1, 0x2, 0x4, 0x8, 0x80
DOWN, UP, ACTIVE = 0, 1, 2


def packed(address):
    return ip_address(address).packed


def tlv(kind, value):
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def obj(object_class, body=b"", object_type=1, mandatory=True):
    return struct.pack("!BBH", object_class, object_type << 4 | mandatory << 1,
                       4 + len(body)) + body


def message(kind, *objects):
    body = b"".join(objects)
    return struct.pack("!BBH", 0x20, kind, 4 + len(body)) + body


def capability_tlvs(stateful=0x5, setup_types=(RSVP_TE, SR_MPLS, SRV6), associations=(1, 2, 6),
                    paths=8):
    types = bytes([0, 0, 0, len(setup_types), *setup_types]) + bytes(-len(setup_types) % 4)
    types += tlv(26, bytes(4)) * (SR_MPLS in setup_types)
    types += tlv(27, bytes(4)) * (SRV6 in setup_types)
    return (tlv(16, struct.pack("!I", stateful)) + tlv(34, types)
            + tlv(35, struct.pack(f"!{len(associations)}H", *associations)) * bool(associations)
            + tlv(71, struct.pack("!I", 0x17)) * (6 in associations)
            + tlv(60, struct.pack("!HH", paths, 0x1)) * (paths > 1))


def open_message(keepalive=30, dead_timer=120, refresh=True, tlvs=None, **capabilities):
    tlvs = capability_tlvs(**capabilities) if tlvs is None else tlvs
    return message(OPEN, obj(Class.OPEN, bytes([0x20 | refresh, keepalive, dead_timer, 1]) + tlvs))


def srp(srp_id, setup_type=SR_MPLS, flags=0):
    return obj(Class.SRP, struct.pack("!II", flags, srp_id) + tlv(28, bytes([0, 0, 0, setup_type])))


def lsp(plsp_id, flags=DELEGATE | ADMIN, name=None, tlvs=b""):
    name = name.encode() if isinstance(name, str) else name
    return obj(Class.LSP, struct.pack("!I", plsp_id << 12 | flags)
               + (tlv(17, name) if name else b"") + tlvs)


def end_points(source, destination):
    return obj(Class.END_POINTS, packed(source) + packed(destination), 2 if ":" in source else 1)


def hop(value):
    """A label (RFC 8664 4.3.1), an SRv6 SID (RFC 9603 4.3.1), an IPv4 hop, or bytes as they are."""
    if isinstance(value, bytes):
        return value
    if isinstance(value, int):
        return struct.pack("!BBHI", 36, 8, 0x009, value << 12)
    if ":" in value:
        return struct.pack("!BBHHH", 40, 24, 0x002, 0, 0xFFFF) + packed(value)
    return bytes([1, 8]) + packed(value) + bytes([32, 0])


def ero(hops):
    return obj(Class.ERO, b"".join(map(hop, hops)))


def policy_association(source, color, endpoint, preference=100, discriminator=1):
    """RFC 9862 section 4."""
    return obj(Class.ASSOCIATION, struct.pack("!HHHH", 0, 0, 6, 1) + packed(source)
               + tlv(31, struct.pack("!I", color) + packed(endpoint))
               + tlv(57, struct.pack("!B3xI12x4sI", 10, 0, packed("192.0.2.100"), discriminator))
               + tlv(59, struct.pack("!I", preference)), 2 if ":" in source else 1)


def update(srp_id, plsp_id, hops, setup_type=SR_MPLS, flags=DELEGATE | ADMIN):
    return message(PCUPD, srp(srp_id, setup_type), lsp(plsp_id, flags), ero(hops))


def initiate(srp_id, name, hops, color=None, source="192.0.2.1", endpoint="192.0.2.3",
             setup_type=SR_MPLS):
    """Without a colour the LSP joins no policy, which needs a session without that association."""
    association = policy_association(source, color, endpoint) if color else b""
    return message(PCINITIATE, srp(srp_id, setup_type), lsp(0, name=name),
                   end_points(source, endpoint), ero(hops), association)


def adopt(srp_id, plsp_id):
    """Takes over an orphan (RFC 8281 section 6)."""
    return message(PCINITIATE, srp(srp_id), lsp(plsp_id))


def remove(srp_id, plsp_id):
    return message(PCINITIATE, srp(srp_id, flags=0x1), lsp(plsp_id))


def reply(request, hops=None):
    """Answers a request with a path, or with NO-PATH."""
    rp = request.first(Class.RP)
    answer = obj(Class.NO_PATH, bytes(4)) if hops is None else ero(hops)
    return message(PCREP, obj(Class.RP, rp.body), answer)


def notification(kind, value, tlvs=b""):
    return message(PCNTF, obj(Class.NOTIFICATION, bytes([0, 0, kind, value]) + tlvs))


def parse_tlvs(data):
    """The first value of each type."""
    result = {}
    while data:
        kind, length = struct.unpack_from("!HH", data)
        assert 4 + length <= len(data), f"TLV {kind} overruns its object"
        result.setdefault(kind, data[4:4 + length])
        data = data[4 + length + -length % 4:]
    return result


@dataclass
class Object:
    object_class: int
    object_type: int
    mandatory: bool
    body: bytes

    @property
    def tlvs(self):
        start = {Class.RP: 8, Class.SRP: 8, Class.PATH_ATTRIB: 8, Class.LSPA: 16,
                 Class.ASSOCIATION: 12 if self.object_type == 1 else 24}
        return parse_tlvs(self.body[start.get(self.object_class, 4):])

    @property
    def hops(self):
        """As hop() takes them."""
        result, data = [], self.body
        while data:
            kind, length = data[0] & 0x7F, data[1]
            assert 4 <= length <= len(data), "bad subobject length"
            if kind == 36 and data[3] & 0x5 == 0x1:
                result.append(int.from_bytes(data[4:8], "big") >> 12)
            elif kind == 40 and not data[3] & 0x1:
                result.append(str(ip_address(data[8:24])))
            else:
                result.append(str(ip_address(data[2:6])) if kind == 1 else data[:length])
            data = data[length:]
        return result


@dataclass
class Unit:
    """The objects of one report, request or error. A field whose object is absent is None."""
    kind: int
    objects: list

    def all(self, object_class):
        return [each for each in self.objects if each.object_class == object_class]

    def first(self, object_class):
        return next(iter(self.all(object_class)), None)

    def _word(self, object_class, offset):
        found = self.first(object_class)
        return found and int.from_bytes(found.body[offset:offset + 4], "big")

    def _pair(self, object_class):
        found = self.first(object_class)
        return found and tuple(found.body[2:4])

    srp_id = property(lambda self: self._word(Class.SRP, 4))
    request_id = property(lambda self: self._word(Class.RP, 4))
    plsp_id = property(lambda self: self.first(Class.LSP) and self._word(Class.LSP, 0) >> 12)
    flags = property(lambda self: self._word(Class.LSP, 0) & 0xFFF)
    delegated = property(lambda self: bool(self.flags & DELEGATE))
    sync = property(lambda self: bool(self.flags & SYNC))
    removed = property(lambda self: bool(self.flags & REMOVE))
    created = property(lambda self: bool(self.flags & CREATE))
    oper = property(lambda self: self.flags >> 4 & 0x7)
    tlvs = property(lambda self: self.first(Class.LSP).tlvs)
    name = property(lambda self: self.tlvs.get(17, b"").decode(errors="backslashreplace"))
    lsp_error = property(lambda self: int.from_bytes(self.tlvs.get(20, b""), "big") or None)
    paths = property(lambda self: [route.hops for route in self.all(Class.ERO)])
    labels = property(lambda self: self.first(Class.ERO).hops)
    error = property(lambda self: self._pair(Class.ERROR))
    notification = property(lambda self: self._pair(Class.NOTIFICATION))


@dataclass
class Message(Unit):
    data: bytes

    @property
    def units(self):
        """A report starts at its SRP or else its LSP; a request or an error at its RP or SRP."""
        result, previous = [], None
        for each in self.objects:
            current = each.object_class
            if self.kind == PCRPT:
                starts = current == Class.SRP or current == Class.LSP and previous != Class.SRP
            else:
                starts = self.objects[0].object_class == current in (Class.SRP, Class.RP)
            if starts or not result:
                result.append(Unit(self.kind, []))
            result[-1].objects.append(each)
            previous = current
        return result


def parse(data):
    version, kind, length = struct.unpack_from("!BBH", data)
    assert version == 0x20 and length == len(data), "bad common header"
    objects, offset = [], 4
    while offset < length:
        object_class, flags, size = struct.unpack_from("!BBH", data, offset)
        assert size >= 4 and size % 4 == 0 and offset + size <= length, "bad object length"
        objects.append(Object(object_class, flags >> 4, bool(flags & 0x2),
                              data[offset + 4:offset + size]))
        offset += size
    return Message(kind, objects, data)
