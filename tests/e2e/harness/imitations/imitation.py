"""What all the imitations share."""
import itertools
import socket
import struct

from .. import pcep
from ..pce import Pce, Session
from ..pcep import Class

SOURCE, ENDPOINT = "192.0.2.1", "192.0.2.3"
SOURCE6, ENDPOINT6 = "2001:db8::1", "2001:db8::3"
SR_HOP, SRV6_HOP = 36, 40


class Drop(Exception):
    """Ends the session with no Close, for this reason."""


def word(value):
    return struct.pack("!I", value)


def without_p(kind, *objects):
    """A message whose objects have the P flag clear."""
    return pcep.message(kind, *(each[:1] + bytes([each[1] & ~0x2]) + each[2:] for each in objects))


def open_message(tlvs, keepalive=30, dead_timer=120, session_id=1):
    return without_p(pcep.OPEN,
                     pcep.obj(Class.OPEN, bytes([0x20, keepalive, dead_timer, session_id]) + tlvs))


def bare_srp(srp_id, flags=0):
    return pcep.obj(Class.SRP, word(flags) + word(srp_id))


def setup_type_of(hops):
    if isinstance(hops[0], int):
        return pcep.SR_MPLS
    return pcep.SRV6 if ":" in hops[0] else pcep.RSVP_TE


def subobjects(report, *classes):
    """The bytes of each hop in the report's objects of these classes."""
    for route in (each for each in report.objects if each.object_class in classes):
        data = route.body
        while data:
            yield data[:data[1]]
            data = data[data[1]:]


def nai_type(hop):
    return hop[2] >> 4


class ImitatedSession(Session):
    """Subclasses define on_report(), and whichever other steps their PCE does in its own way."""

    def serve(self):
        while len(header := self.socket.recv(4, socket.MSG_WAITALL)) == 4:
            length = int.from_bytes(header[2:], "big")
            if len(data := header + self.read_body(length - 4)) == length:
                self.dispatch(pcep.parse(data))

    def read_body(self, length):
        return self.socket.recv(length, socket.MSG_WAITALL) if length else b""

    def dispatch(self, message):
        self.messages.append(message)
        if message.kind == pcep.OPEN:
            self.on_open(message.first(Class.OPEN))
        if message.kind in (pcep.OPEN, pcep.KEEPALIVE):
            self.send(pcep.message(pcep.KEEPALIVE))
        elif message.kind == pcep.PCRPT:
            self.on_reports(message.units)
        else:
            self.on_other(message)
        if message.kind == pcep.PCERR and message.srp_id:
            self.answers.setdefault(message.srp_id, message)

    def on_open(self, opening):
        pass

    def on_reports(self, reports):
        for report in reports:
            self.on_report(report)

    def on_report(self, report):
        raise NotImplementedError

    def on_other(self, message):
        pass

    def accept(self, report):
        self._record(report)
        if report.srp_id:
            self.answers.setdefault(report.srp_id, report)

    def complain(self, text):
        self._pce.complaints.append(text)

    def tell(self, build, *arguments):
        """Sends build(a new SRP-ID, ...) on the PCE's own account."""
        self.send(build(next(self._pce.own_srp_ids), *arguments))

    def _read(self):
        try:
            if self._pce.open:
                self.send(self._pce.open)
            self.serve()
        except Drop as reason:
            self.complain(str(reason))
        except OSError:
            pass
        except Exception as error:
            self.fault = error
        finally:
            self.socket.close()
            self.closed = True


class Imitation(Pce):
    opening = None  # None waits for the agent's Open.

    def __init__(self, name, **options):
        self.complaints = []
        self.own_srp_ids = itertools.count(1_000_000)
        super().__init__(name, open=self.opening, **options)

    def restart(self):
        self.stop()
        self.forget()
        self.start()

    def forget(self):
        """Loses what the PCE keeps from one session to the next."""
