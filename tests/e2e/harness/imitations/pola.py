"""Pola PCE 1.3.1, in its RFC dialect."""
import struct
from dataclasses import dataclass
from ipaddress import ip_address

from .. import pcep
from ..pcep import Class
from .imitation import (ENDPOINT, ENDPOINT6, SOURCE, SOURCE6, SR_HOP, SRV6_HOP, Drop,
                        ImitatedSession, Imitation, bare_srp, nai_type, open_message,
                        setup_type_of, subobjects, without_p, word)

ROUTES = {ENDPOINT: [16002, 16003], ENDPOINT6: ["2001:db8:a:2:1::", "2001:db8:a:3:1::"]}
LSP_FLAGS = pcep.CREATE | pcep.UP << 4 | pcep.ADMIN | pcep.DELEGATE


def ero(hops):
    """An SRv6 SID has itself for a NAI, and a structure."""
    return pcep.ero(each if isinstance(each, int) else
                    struct.pack("!BBHHH", SRV6_HOP, 48, 0x2004, 0, 1) + 2 * pcep.packed(each)
                    + bytes([48, 16, 16, 0, 0, 0, 0, 0]) for each in hops)


def initiate(srp_id, name, hops, color, endpoint):
    source = SOURCE6 if ":" in endpoint else SOURCE
    association = pcep.obj(
        Class.ASSOCIATION, struct.pack("!4xHH", 6, 1) + pcep.packed(source)
        + pcep.tlv(31, word(color) + pcep.packed(endpoint))
        + pcep.tlv(57, struct.pack("!B7x16sI", 10, pcep.packed(endpoint).rjust(16, b"\0"), 1))
        + pcep.tlv(59, word(100)), 2 if ":" in endpoint else 1)
    cisco = pcep.obj(Class.VENDOR, word(9) + pcep.tlv(1, word(color)) + pcep.tlv(3, word(100)))
    return without_p(pcep.PCINITIATE, pcep.srp(srp_id, setup_type_of(hops)),
                     pcep.lsp(0, LSP_FLAGS, name, pcep.tlv(67, word(color))),
                     pcep.end_points(source, endpoint), ero(hops), association, cisco)


def update(srp_id, plsp_id, name, hops):
    return without_p(pcep.PCUPD, pcep.srp(srp_id, setup_type_of(hops)),
                     pcep.lsp(plsp_id, LSP_FLAGS, name), ero(hops))


def remove(srp_id, plsp_id, name, color):
    return without_p(pcep.PCINITIATE, bare_srp(srp_id, flags=0x1),
                     pcep.lsp(plsp_id, LSP_FLAGS, name, pcep.tlv(67, word(color))))


@dataclass
class Policy:
    plsp_id: int
    lsp_id: int
    color: int
    endpoint: str

    @classmethod
    def of(cls, report):
        # Each association overwrites the one before.
        identifier = b"".join(each.tlvs.get(31, b"") for each in report.all(Class.ASSOCIATION)[-1:])
        color = identifier[:4] or report.tlvs.get(67, b"")
        size = 4 if 18 in report.tlvs else 16
        identifiers = report.tlvs.get(18) or report.tlvs.get(19, b"")
        endpoint = identifiers[-size:] or identifier[4:]
        return cls(report.plsp_id, int.from_bytes(identifiers[size:size + 2], "big"),
                   int.from_bytes(color, "big"), endpoint and str(ip_address(endpoint)))


class PolaSession(ImitatedSession):
    def __init__(self, pce, connection):
        super().__init__(pce, connection)
        self.policies = []
        self._by_id = {}

    def read_body(self, length):
        if length and 0 < len(body := self.socket.recv(length)) < length:
            raise Drop("part of a message, on which it spins for ever")
        return body if length else b""

    def on_open(self, opening):
        tlvs = {kind: word(0x5) if kind == 16 else value
                for kind, value in opening.tlvs.items() if kind != 23}
        keepalive = opening.body[1]
        if keepalive == 0 or len(tlvs.get(34, b"")) % 4:
            raise Drop("an Open that crashes it")
        self.send(open_message(b"".join(pcep.tlv(*each) for each in tlvs.items()), keepalive,
                               4 * keepalive % 256, len(self._pce.sessions) % 256))

    def on_other(self, message):
        if message.kind in (pcep.PCREQ, pcep.PCNTF):
            raise Drop("a message whose body it reads as headers")
        if message.kind == pcep.PCERR and message.objects[0].object_class != Class.ERROR:
            raise Drop("a PCErr that does not start with the error")

    def on_report(self, report):
        for hop in subobjects(report, Class.ERO):
            kind = hop[0] & 0x7F
            if kind != SRV6_HOP and (kind != SR_HOP or nai_type(hop) > 2):
                raise Drop("a hop that it cannot parse")
        if len(report.paths) > 1:
            self.complain("several EROs, which it joins")
        if report.sync or report.srp_id and report.plsp_id and not report.removed:
            self._register(report, report.labels)
        elif report.srp_id and report.plsp_id:
            self._delete(Policy.of(report))
        elif report.plsp_id:
            self._compute(report)
        self.accept(report)

    def _compute(self, report):
        """Whatever a report with SRP-ID 0 says, it is taken for a request."""
        if not (route := self._pce.routes.get(Policy.of(report).endpoint)):
            raise Drop(f"{report.name} ends outside its topology")
        self._register(report, route)
        self.tell(update, report.plsp_id, report.name, route)

    def _register(self, report, route):
        policy = Policy.of(report)
        if not route:
            raise Drop("an empty ERO")
        if known := self._by_id.get(policy.plsp_id):
            if known.lsp_id <= policy.lsp_id:
                known.lsp_id, known.color = policy.lsp_id, policy.color
        elif policy.endpoint:
            self.policies.append(self._by_id.setdefault(policy.plsp_id, policy))
        else:
            raise Drop("a new LSP with no endpoint")

    def _delete(self, policy):
        """The last policy moves into the gap, so the order of reports does not last."""
        if (known := self._by_id.get(policy.plsp_id)) and known.lsp_id <= policy.lsp_id:
            self.policies[self.policies.index(known)] = self.policies[-1]
            self.policies.pop()
            del self._by_id[policy.plsp_id]


class Pola(Imitation):
    """`routes` stands for its topology. It knows a policy by colour and endpoint, not by name."""

    session_class = PolaSession

    def __init__(self, name, routes=ROUTES, **options):
        self.routes = routes
        super().__init__(name, **options)

    def find(self, color, endpoint=ENDPOINT):
        return next((each for each in self.policies
                     if (each.color, each.endpoint) == (color, endpoint)), None)

    def create(self, name, hops, color=300, endpoint=ENDPOINT):
        if policy := self.find(color, endpoint):
            return self.ask(update, policy.plsp_id, name, hops)
        return self.ask(initiate, name, hops, color, endpoint)

    update = create

    def remove(self, name, color=300, endpoint=ENDPOINT):
        return self.ask(remove, self.find(color, endpoint).plsp_id, name, color)
