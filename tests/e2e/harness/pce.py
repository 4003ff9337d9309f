"""A scripted PCE: it opens sessions, records what it receives, and sends what a test tells it."""
import contextlib
import itertools
import socket
import struct
import threading

from . import pcep
from .wait import wait_for


class Session:
    """One TCP connection and everything received on it."""

    def __init__(self, pce, connection):
        self.messages = []
        self.reports = []   # Without the end-of-sync marker.
        self.requests = []
        self.answers = {}   # By SRP-ID: the first report or error that carried it.
        self.lsps = {}      # By name: the latest report of each LSP that has not been removed.
        self.synced = self.closed = False
        self.fault = None   # What the parser raised.
        self.reading = threading.Event()
        self.reading.set()
        self.socket = connection
        self._pce = pce
        self._names = {}
        self._sending = threading.Lock()
        self._thread = threading.Thread(target=self._read, daemon=True)

    def of_kind(self, kind):
        return [message for message in self.messages if message.kind == kind]

    def send(self, data):
        with self._sending:
            self.socket.sendall(data)

    def drop(self):
        """Ends the connection with no Close."""
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        self.reading.set()
        self._thread.join()

    def _read(self):
        try:
            if self._pce.wrap:
                self.socket = self._pce.wrap(self.socket)
            if self._pce.open:
                self.send(self._pce.open)
            with self.socket.makefile("rb") as stream:
                while self.reading.wait() and len(header := stream.read(4)) == 4:
                    length = int.from_bytes(header[2:], "big")
                    if len(data := header + stream.read(length - 4)) == length:
                        self._receive(pcep.parse(data))
        except OSError:
            pass
        except (AssertionError, struct.error, TypeError, ValueError) as error:
            self.fault = error
        finally:
            self.socket.close()
            self.closed = True

    def _receive(self, message):
        self.messages.append(message)
        # Echoing Keepalives saves a timer. A test that is busy sending needs none.
        if message.kind in (pcep.OPEN, pcep.KEEPALIVE) and self._pce.open:
            if self._sending.acquire(blocking=message.kind == pcep.OPEN):
                try:
                    with contextlib.suppress(OSError):
                        self.socket.sendall(pcep.message(pcep.KEEPALIVE))
                finally:
                    self._sending.release()
        for unit in message.units:
            if unit.kind == pcep.PCRPT:
                self._record(unit)
            elif unit.kind == pcep.PCREQ:
                self.requests.append(unit)
            if srp_id := unit.srp_id:
                self.answers.setdefault(srp_id, unit)

    def _record(self, report):
        if not (plsp_id := report.plsp_id):
            self.synced = True
            return
        name = self._names[plsp_id] = report.name or self._names.get(plsp_id)
        if report.removed:
            self.lsps.pop(name, None)
        else:
            self.lsps[name] = report
        self.reports.append(report)


class Pce:
    """Attributes of the latest Session, such as `lsps` and `send`, can be used directly.

    `open` is the Open to send, or None to send nothing unasked. `wrap` may replace each accepted
    socket, as for TLS. `prepare` is called with the listening socket before it listens.
    """

    session_class = Session

    def __init__(self, name, address="127.0.0.1", open=pcep.open_message(), wrap=None,
                 prepare=None, listen=True):
        self.name, self.address, self.open, self.wrap = name, address, open, wrap
        self.port = 0
        self.sessions = []
        self._prepare = prepare
        self._srp_ids = itertools.count(1000)
        self._accepting = None
        self._bind()
        if listen:
            self.start()

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(wait_for(lambda: self.sessions, f"a connection to {self.name}")[-1], name)

    def entry(self, **settings):
        """This PCE's entry in the agent's file."""
        return {"name": self.name, "address": self.address, "port": self.port, **settings}

    def start(self):
        self._listener.listen()
        self._accepting = threading.Thread(target=self._accept, daemon=True)
        self._accepting.start()

    def stop(self):
        """Vanishes as a killed PCE does, but keeps the port for start()."""
        self.close()
        self._bind()

    def close(self):
        if self._accepting:
            self._listener.shutdown(socket.SHUT_RDWR)
            self._accepting.join()
            self._accepting = None
        self._listener.close()
        for session in self.sessions:
            session.drop()

    def wait_synced(self, count=1):
        """Waits for a live, synchronised session that is at least the count-th, and returns it."""
        wait_for(lambda: len(self.sessions) >= count and self.synced and not self.closed,
                 f"session {count} of {self.name} to synchronise")
        return self.sessions[-1]

    def wait_message(self, kind, index=0):
        return wait_for(lambda: self.of_kind(kind)[index:], f"a message of type {kind}")[0]

    def wait_request(self, index=0):
        return wait_for(lambda: self.requests[index:], f"request {index}")[0]

    def wait_lsp(self, name, **fields):
        """Waits until the latest report of an LSP has these values, and returns it."""
        def matching():
            report = self.lsps.get(name)
            return report and all(getattr(report, k) == v for k, v in fields.items()) and report
        return wait_for(matching, f"{self.name} to see {name} with {fields}")

    def wait_answer(self, srp_id):
        return wait_for(lambda: self.answers.get(srp_id), f"the answer to SRP-ID {srp_id}")

    def ask(self, build, *arguments, **keywords):
        """Sends build(a new SRP-ID, ...) and returns the report or error that answers it."""
        srp_id = next(self._srp_ids)
        self.send(build(srp_id, *arguments, **keywords))
        return self.wait_answer(srp_id)

    def round_trip(self):
        """Returns once all that the agent has sent so far is recorded. Draws one PCErr."""
        assert self.ask(pcep.update, 0xFFFFE, [16000]).error == (19, 3)

    def _bind(self):
        self._listener = socket.socket(socket.AF_INET6 if ":" in self.address else socket.AF_INET)
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._prepare:
            self._prepare(self._listener)
        self._listener.bind((self.address, self.port))
        self.port = self._listener.getsockname()[1]

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                session = self.session_class(self, self._listener.accept()[0])
                session._thread.start()
                self.sessions.append(session)
