"""OpenDaylight bgpcep 2.0.1, as read from its source."""
import re
import struct

from .. import pcep
from ..pcep import Class
from .imitation import (ENDPOINT, ENDPOINT6, SOURCE, SOURCE6, SR_HOP, SRV6_HOP, Drop,
                        ImitatedSession, Imitation, nai_type, open_message, setup_type_of,
                        subobjects, without_p, word)

LETTERS = {Class.SRP: "s", Class.LSP: "l", Class.ERO: "e", Class.RRO: "r", Class.LSPA: "p",
           Class.BANDWIDTH: "b", Class.METRIC: "m", Class.IRO: "i"}
# An LSPA starts the order afresh.
REPORT_START = re.compile("s?l(e|$)")
REPORT_ORDER = re.compile("s?l(eb*m*i?r?(pb*m*i?r?)*)?")
SID_STRUCTURE = bytes([32, 16, 16, 0, 0, 0, 0, 0])
COMPUTED_ROUTE = [24012, 24023]


def operators_hop(value):
    """It cannot write NAI type 0. Each SRv6 SID has F set, and its structure before its NAI."""
    if isinstance(value, int):
        return struct.pack("!BBHI", SR_HOP, 8, 0x1009, value << 12)
    return (struct.pack("!BBHHH", SRV6_HOP, 48, 0x2006, 0, 1) + pcep.packed(value) + SID_STRUCTURE
            + pcep.packed(ENDPOINT6))


def initiate(srp_id, name, hops, tlvs=b""):
    setup_type = setup_type_of(hops)
    ends = (SOURCE6, ENDPOINT6) if setup_type == pcep.SRV6 else (SOURCE, ENDPOINT)
    return without_p(pcep.PCINITIATE, pcep.srp(srp_id, setup_type),
                     pcep.lsp(0, name=name, tlvs=tlvs), pcep.end_points(*ends),
                     pcep.ero(map(operators_hop, hops)))


def update(srp_id, plsp_id, hops):
    return without_p(pcep.PCUPD, pcep.srp(srp_id, setup_type_of(hops)), pcep.lsp(plsp_id),
                     pcep.ero(map(operators_hop, hops)))


def computed_update(srp_id, plsp_id):
    """One adjacency for each hop."""
    route = [struct.pack("!BBHI", SR_HOP, 16, 0x3001, label << 12)
             + pcep.packed(f"198.51.100.{2 * i}") + pcep.packed(f"198.51.100.{2 * i + 1}")
             for i, label in enumerate(COMPUTED_ROUTE)]
    return without_p(pcep.PCUPD, pcep.srp(srp_id), pcep.lsp(plsp_id), pcep.ero(route))


def update_without_ero(srp_id, plsp_id, flags):
    return without_p(pcep.PCUPD, pcep.srp(srp_id), pcep.lsp(plsp_id, flags))


class OpenDaylightSession(ImitatedSession):
    def __init__(self, pce, connection):
        super().__init__(pce, connection)
        self.resynchronising = False
        self._uncomputed = []

    def serve(self):
        if self._pce.has_db_version:
            raise Drop("a stored database version, with which it cannot encode its Open")
        self.send(self._pce.capabilities)
        super().serve()

    def on_open(self, opening):
        self.may_resync = bool(opening.tlvs[16][3] & 0x08)
        if opening.tlvs[16][3] & 0x20:
            self.complain("F is agreed, so the sync waits for its operator")

    def on_other(self, message):
        if message.kind == pcep.PCREQ:
            raise Drop("a PCReq, which can close the session")
        if message.kind == pcep.PCNTF:
            self.complain("a PCNtf, which it ignores")
        if message.kind == pcep.PCERR and message.first(Class.LSP):
            self.complain("a PCErr with an LSP object, which it discards")

    def on_reports(self, reports):
        for report in reports:
            if self._parses(report):
                self.on_report(report)
            srp = report.first(Class.SRP)
            if report.srp_id and srp.body[3] & 0x1 and report is not reports[-1]:
                return self.complain("reports after an answered removal, which it ignores")

    def on_report(self, report):
        self._pce.has_db_version |= 23 in report.tlvs
        if not report.plsp_id:
            if self.resynchronising and not report.srp_id:
                return
            self.resynchronising = False
        elif report.name not in self.lsps and report.delegated and not any(report.paths):
            if 18 in report.tlvs and not report.removed:  # It mistakes an IPv6 destination.
                self._uncomputed.append(report.plsp_id)
        self.accept(report)
        while self.synced and self._uncomputed:
            self.tell(computed_update, self._uncomputed.pop())

    def _parses(self, report):
        order = "".join(LETTERS.get(each.object_class, "?") for each in report.objects)
        if not REPORT_START.match(order):
            return self._refuse(9, f"a report that it loses, for the objects {order}")
        if report.plsp_id and not report.tlvs.keys() & {18, 19}:
            return self._refuse(11, "a report without identifiers")
        if not REPORT_ORDER.fullmatch(order):
            self._refuse(8, f"objects that it does not expect: {order}")
        if len(report.tlvs.get(55, b"")) == 7:
            raise Drop("a binding label of the standard length")
        for hop in subobjects(report, Class.ERO):
            if hop[0] & 0x7F == SR_HOP and nai_type(hop) == 0:
                self.complain("a label without NAI, which hides other LSPs from computation")
            if hop[0] & 0x7F == SRV6_HOP and hop[3] & 0x6 == 0x4:
                self.complain("a SID structure beside a NAI, which it takes for each other")
        return True

    def _refuse(self, value, complaint):
        self.complain(complaint)
        self.send(without_p(pcep.PCERR, pcep.obj(Class.ERROR, bytes([0, 0, 6, value]))))
        return False


class OpenDaylight(Imitation):
    session_class = OpenDaylightSession
    capabilities = open_message(
        pcep.tlv(16, word(0x3F)) + pcep.tlv(35, struct.pack("!6H", *range(1, 7)))
        + pcep.tlv(34, word(3) + bytes([0, 1, 3, 0]) + pcep.tlv(26, word(0x300))
                   + pcep.tlv(27, word(0x2))))
    has_db_version = False

    def forget(self):
        self.has_db_version = False

    def create(self, name, hops, binding_label=None):
        binding = pcep.tlv(55, word(0) + word(binding_label << 12)[:3]) if binding_label else b""
        return self._call(initiate, name, hops, binding)

    def update(self, name, hops, color=None):
        return self._call(update, self.lsps[name].plsp_id, hops)

    def remove(self, name):
        return self._call(pcep.remove, self.lsps[name].plsp_id)

    def return_delegation(self, name):
        return self._call(update_without_ero, self.lsps[name].plsp_id, pcep.ADMIN)

    def resync(self, name):
        """No other call succeeds until an end-of-sync marker with an SRP-ID."""
        assert self.may_resync, "T is not agreed"
        self.sessions[-1].resynchronising = True
        return self.ask(update_without_ero, self.lsps[name].plsp_id, pcep.SYNC)

    def _call(self, build, *arguments):
        assert not self.resynchronising, "it still waits for the end of a resync"
        return self.ask(build, *arguments)


class OpenDaylight022(OpenDaylight):
    """The Open of 0.21 and 0.22. The rest is 2.0.1's behaviour."""

    capabilities = open_message(pcep.tlv(16, word(0x3F)) + pcep.tlv(26, word(0)))
