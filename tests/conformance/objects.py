"""The objects and TLVs that the harness lacks, laid out from the figures of their RFCs."""
import struct

from harness.pcep import Class, message, obj, packed, tlv
from harness.pcep import OPEN as OPEN_MESSAGE

HEADEND, ENDPOINT = "192.0.2.1", "192.0.2.3"
# Flags of STATEFUL-PCE-CAPABILITY: U, S, I, T, D and F.
UPDATE, VERSION, INSTANTIATION, RESYNC, DELTA, TRIGGERED = (1 << bit for bit in range(6))
# Flags of METRIC, and its types. The last is the agent's default for the delay difference.
BOUND, COMPUTED = 0x1, 0x2
TE, HOPS, SID_DEPTH, DELAY, DELAY_DIFFERENCE = 2, 3, 11, 12, 127
# Flags of an SR subobject (RFC 8664 4.3.1), and of an SRv6 one (RFC 9603 4.3.1).
SR_M, SR_C, SR_S, SR_F = 0x1, 0x2, 0x4, 0x8
SRV6_S, SRV6_F, SRV6_T, SRV6_V = 0x1, 0x2, 0x4, 0x8
# The length of each type of NAI (RFC 8664 4.3.2).
NAI_SIZES = {0: 0, 1: 4, 2: 16, 3: 8, 4: 32, 5: 16, 6: 40}


def u32(value):
    return struct.pack("!I", value)


def stateful(flags):
    return tlv(16, u32(flags))


SR_CAPABILITY, SRV6_CAPABILITY = tlv(26, u32(0x100)), tlv(27, u32(0))


def setup_types(*types, sub_tlvs=SR_CAPABILITY + SRV6_CAPABILITY):
    """RFC 8408 section 3."""
    padding = bytes(-len(types) % 4) if sub_tlvs else b""
    return tlv(34, bytes([0, 0, 0, len(types), *types]) + padding + sub_tlvs)


def association_types(*types):
    return tlv(35, struct.pack(f"!{len(types)}H", *types))


def ranges(*entries):
    """RFC 8697 section 5. Each entry is (association type, first ID, count)."""
    return tlv(29, b"".join(struct.pack("!2x3H", *entry) for entry in entries))


def multipath(paths, flags=0x1):
    return tlv(60, struct.pack("!HH", paths, flags))


def open_tlvs(**changes):
    """The TLVs of a PCE that offers all but RFC 8232. `changes` replace or add some."""
    return b"".join({"stateful": stateful(UPDATE | INSTANTIATION), "types": setup_types(0, 1, 3),
                     "associations": association_types(1, 2, 6), "policy": tlv(71, u32(0x17)),
                     "multipath": multipath(8), **changes}.values())


def opening(refresh=True, **changes):
    header = bytes([0x20 | refresh, 30, 120, 1])
    return message(OPEN_MESSAGE, obj(Class.OPEN, header + open_tlvs(**changes)))


OPEN = opening()


def metric(kind, value, flags=0):
    return obj(Class.METRIC, struct.pack("!2xBBf", flags, kind, value))


def bandwidth(bytes_per_second):
    return obj(Class.BANDWIDTH, struct.pack("!f", bytes_per_second))


def lspa(exclude_any=0, priority=7):
    return obj(Class.LSPA, struct.pack("!I8xBB2x", exclude_any, priority, priority))


def sr_hop(nai_type=0, flags=SR_F | SR_M, sid=16005 << 12, nai=None, loose=False):
    """The flags do not decide which fields follow, so that they can contradict them."""
    nai = bytes(range(1, NAI_SIZES[nai_type] + 1)) if nai is None else nai
    body = struct.pack("!H", nai_type << 12 | flags) + (b"" if sid is None else u32(sid)) + nai
    return bytes([36 | loose << 7, 2 + len(body)]) + body


def srv6_hop(nai_type=0, flags=SRV6_F, sid="fc00::5", nai=None, structure=()):
    nai = bytes(range(1, NAI_SIZES[nai_type] + 1)) if nai is None else nai
    body = (struct.pack("!H2xH", nai_type << 12 | flags, 1) + (packed(sid) if sid else b"") + nai
            + (bytes(structure) + bytes(4) if structure else b""))
    return bytes([40, 2 + len(body)]) + body


def path_attrib(path_id, tlvs=b"", flags=0):
    return obj(Class.PATH_ATTRIB, u32(flags) + u32(path_id) + tlvs)


def association(kind, number, tlvs=b"", source=HEADEND, remove=False):
    return obj(Class.ASSOCIATION, struct.pack("!2x3H", remove, kind, number) + packed(source)
               + tlvs)


def disjoint(number, flags=0x1, tlvs=b"", **options):
    """RFC 8800 section 5.2. Flag 0x1 is link-disjoint, and 0x2 node-disjoint."""
    return association(2, number, tlv(46, u32(flags)) + tlvs, **options)


def policy_id(color, endpoint=ENDPOINT):
    return tlv(31, u32(color) + packed(endpoint))


def candidate_id(origin=30, discriminator=1):
    return tlv(57, struct.pack("!B23xI", origin, discriminator))


def policy(color=100, endpoint=ENDPOINT, origin=30, discriminator=1, tlvs=b"", **options):
    """RFC 9862 section 4."""
    return association(6, 1, policy_id(color, endpoint) + candidate_id(origin, discriminator)
                       + tlvs, **options)


def binding(kind, value=b"", remove=False):
    """RFC 9604 section 4."""
    return tlv(55, bytes([kind, remove << 7, 0, 0]) + value)


def label_binding(label, remove=False):
    return binding(0, u32(label << 12)[:3], remove)


def structured_binding(sid="fc00::b", behavior=14, structure=(32, 16, 16, 0)):
    """Behaviour 14 is End.B6.Encaps (RFC 8986 section 10.2.2)."""
    return binding(3, packed(sid) + struct.pack("!2xH", behavior) + bytes(structure))


def split_tlvs(data, start=0, end=None):
    """Yields the type of each TLV, and where its value starts and ends."""
    while start < (len(data) if end is None else end):
        kind, length = struct.unpack_from("!HH", data, start)
        yield kind, start + 4, start + 4 + length
        start += 4 + length + -length % 4


def bindings_of(report):
    """Each binding TLV of a report, whole."""
    body = report.first(Class.LSP).body
    return [tlv(kind, body[start:end]) for kind, start, end in split_tlvs(body, 4) if kind == 55]


def metrics_of(unit):
    """(type, flags, value) of each METRIC."""
    return [(each.body[3], each.body[2], struct.unpack("!f", each.body[4:])[0])
            for each in unit.all(Class.METRIC)]


def groups_of(unit):
    """(type, ID, R flag) of each ASSOCIATION but the SR Policy's."""
    fields = (struct.unpack_from("!2x3H", each.body) for each in unit.all(Class.ASSOCIATION))
    return sorted((kind, number, flags) for flags, kind, number in fields if kind != 6)


def policy_of(unit):
    """The SR Policy association, or None."""
    return next((each for each in unit.all(Class.ASSOCIATION) if each.body[4:6] == b"\0\6"), None)


def classes_of(unit):
    return [each.object_class for each in unit.objects]
