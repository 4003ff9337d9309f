"""Netphony PCE, release 1.3.3 and the development branch, set up as stateful and SR-capable."""
import re
import struct

from .. import pcep
from ..pcep import Class
from .imitation import (ENDPOINT, SOURCE, ImitatedSession, Imitation, bare_srp, open_message,
                        setup_type_of, without_p, word)

BANDWIDTH_UTILISATION = 35
LETTERS = {Class.SRP: "s", Class.LSP: "l", Class.ASSOCIATION: "a", Class.ERO: "e", Class.RRO: "r",
           Class.OF: "o", Class.LSPA: "p", Class.BANDWIDTH: "b", BANDWIDTH_UTILISATION: "u",
           Class.METRIC: "m", Class.IRO: "i", Class.VENDOR: "v"}
UPDATE_FLAGS = pcep.UP << 4 | pcep.ADMIN | pcep.DELEGATE


def opening(stateful):
    return open_message(pcep.tlv(16, word(stateful)) + pcep.tlv(26, word(10)))


def initiate(srp_id, name, hops):
    """D is clear, and the identifiers are those of its authors' lab."""
    identifiers = pcep.tlv(18, pcep.packed("1.1.1.1") + bytes(8) + pcep.packed("1.1.1.2"))
    return without_p(pcep.PCINITIATE, pcep.srp(srp_id, setup_type_of(hops)),
                     pcep.lsp(0, pcep.ADMIN, name, identifiers), pcep.end_points(SOURCE, ENDPOINT),
                     pcep.ero(hops), pcep.obj(Class.BANDWIDTH, bytes(4)))


def update(srp_id, plsp_id, hops):
    return without_p(pcep.PCUPD, bare_srp(srp_id), pcep.lsp(plsp_id, UPDATE_FLAGS), pcep.ero(hops))


def update_on_delegation(srp_id, report, hops):
    return without_p(pcep.PCUPD, pcep.srp(srp_id, pcep.RSVP_TE),
                     pcep.lsp(report.plsp_id, UPDATE_FLAGS, report.name,
                              pcep.tlv(18, report.tlvs[18])),
                     pcep.ero(hops), pcep.obj(Class.BANDWIDTH, struct.pack("!f", 100)))


def remove(srp_id, plsp_id):
    return without_p(pcep.PCINITIATE, bare_srp(srp_id, flags=0x1),
                     pcep.lsp(plsp_id, pcep.ADMIN | pcep.REMOVE))


class NetphonySession(ImitatedSession):
    def on_reports(self, reports):
        pce = self._pce
        for report in reports:
            order = "".join(LETTERS.get(each.object_class, "?") for each in report.objects)
            if not re.fullmatch(pce.report_order, order):
                return self.complain(f"a PCRpt that it discards, for the objects {order}")
            if 18 not in report.tlvs and not pce.deaf:
                pce.deaf = True
                self.complain("no IPv4 identifiers, after which it reads no report")
        if len(reports) > 1 and not pce.takes_batches:
            self.complain("several LSPs in a PCRpt, which take it minutes")
        if not pce.deaf:
            super().on_reports(reports)

    def on_report(self, report):
        self.accept(report)
        self._pce.on_report(self, report)

    def on_other(self, message):
        if message.kind == pcep.PCREQ:
            self.requests += message.units
            self._pce.on_requests(self, message.units)


class Netphony(Imitation):
    session_class = NetphonySession
    deaf = False

    def forget(self):
        self.deaf = False

    def on_report(self, session, report):
        pass

    def on_requests(self, session, requests):
        pass


class Netphony133(Netphony):
    """It only listens and answers requests, always with an RSVP-TE route."""

    opening = opening(0x1)
    report_order = "s?l(eo?p?b?m*i?)?"
    takes_batches = False

    def on_requests(self, session, requests):
        route = [struct.pack("!BBH4sI", 4, 12, 0, pcep.packed(router), interface)
                 for router, interface in ((SOURCE, 2), ("192.0.2.2", 3))] + [ENDPOINT]
        for request in requests:
            rp = pcep.obj(Class.RP, word(0) + word(request.request_id))
            session.send(without_p(pcep.PCREP, rp, pcep.ero(route)))


class NetphonyDevelop(Netphony):
    """It answers no request, and gives one fixed `route` to each PLSP-ID's first delegation."""

    opening = opening(0x5)
    report_order = "s?la*(eb{0,2}m*r?o?p?b{0,2}u*m*i?v?)?v?"
    takes_batches = True

    def __init__(self, name, route=(16002, 16003), **options):
        self.route, self._delegated = route, set()
        super().__init__(name, **options)

    def forget(self):
        super().forget()
        self._delegated.clear()

    def on_report(self, session, report):
        if report.delegated and report.plsp_id not in self._delegated:
            self._delegated.add(report.plsp_id)
            if not report.created:
                session.tell(update_on_delegation, report, self.route)

    def create(self, name, hops):
        return self.ask(initiate, name, hops)

    def update(self, name, hops, color=None):
        return self.ask(update, self.lsps[name].plsp_id, hops)

    def remove(self, name):
        return self.ask(remove, self.lsps[name].plsp_id)
