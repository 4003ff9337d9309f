"""GoPCEP. It creates and removes SR-MPLS LSPs, and neither updates nor computes for a router."""
import struct

from .. import pcep
from ..pcep import Class
from .imitation import (ENDPOINT, SOURCE, SR_HOP, Drop, ImitatedSession, Imitation, nai_type,
                        open_message, subobjects, word)

READ_SIZE = 1024


def initiate(srp_id, name, hops, plsp_id=0):
    """With a PLSP-ID it is a removal, which repeats all the objects of the creation."""
    route = [struct.pack("!BBHI", SR_HOP, 12, 0x1001, label << 12) + pcep.packed(ENDPOINT)
             for label in hops]
    return pcep.message(pcep.PCINITIATE, pcep.srp(srp_id, flags=bool(plsp_id)),
                        pcep.lsp(plsp_id, name=name), pcep.end_points(SOURCE, ENDPOINT),
                        pcep.ero(route), pcep.obj(Class.LSPA, bytes(12) + bytes([7, 7, 0, 0])))


class GoPcepSession(ImitatedSession):
    def serve(self):
        while data := self.socket.recv(READ_SIZE):
            while data:
                length = int.from_bytes(data[2:4], "big")
                if not 4 <= length <= len(data):
                    raise Drop("a message across the end of its read, which crashes it")
                self.dispatch(pcep.parse(data[:length]))
                data = data[length:]

    def on_open(self, opening):
        self.agent_msd = opening.body[19]  # It does not look at the TLVs' types.
        self.send(open_message(pcep.tlv(16, word(0x5)) + pcep.tlv(26, word(5)),
                               session_id=opening.body[3]))

    def on_reports(self, reports):
        if len(reports) > 1:
            self.complain("several LSPs in a PCRpt, of which it keeps the last")
        self.on_report(reports[-1])

    def on_report(self, report):
        hops = list(subobjects(report, Class.ERO, Class.RRO))
        if any(hop[0] != SR_HOP for hop in hops):
            return  # It knows SR-MPLS alone.
        if any(nai_type(hop) not in (1, 3) for hop in hops):
            return self.complain("a label with no IPv4 NAI, for which it discards the report")
        self.accept(report)

    def on_other(self, message):
        classes = [each.object_class for each in message.objects]
        if message.kind == pcep.PCERR and set(classes[1:]) - {Class.ERROR}:
            raise Drop("a PCErr that it loses its place in")


class GoPcep(Imitation):
    session_class = GoPcepSession

    def create(self, name, hops):
        return self.ask(initiate, name, hops)

    def remove(self, name):
        return self.ask(initiate, name, self.lsps[name].labels, self.lsps[name].plsp_id)
