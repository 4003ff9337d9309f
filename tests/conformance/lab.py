"""One agent that serves many tests, because a sanitized program is slow to start and stop.

A test puts its LSPs in the scripted RIB and adds its PCEs by a reload. Afterwards both are taken
away again, and with them all that the agent knew of them.
"""
import itertools
import json

import pytest

from harness import CAPABILITIES, TIMEOUT, compute_pb2, lsp_pb2, pcep, rib_pb2, sr_lsp, wait_for
from harness.pcep import ADMIN, DELEGATE, PCINITIATE, PCUPD, SR_MPLS, Class
from objects import ENDPOINT, HEADEND, OPEN, policy

COLOR = 100


def table(names, rows):
    """Parametrises a test. The keys of `rows` are the ids by which the ledger names them."""
    return pytest.mark.parametrize(names, list(rows.values()), ids=list(rows))


def sr(name="a", labels=(16001,), **fields):
    """A delegated candidate path. Unless `fields` say otherwise, policy() is its association."""
    return sr_lsp(name, labels, **{"delegate": True, "color": COLOR, **fields})


def dynamic(name="a", **fields):
    """A candidate path that awaits a route and is not delegated."""
    return sr(name, (), **{"delegate": False, **fields})


def state(*paths, oper="ACTIVE", **fields):
    """A pcc.v1.LspState. Each path is a list of segments, or a whole pcc.v1.Path."""
    paths = [path if isinstance(path, dict) else {"segments": path} for path in paths]
    return {"oper": f"OPER_STATE_{oper}", "paths": paths, **fields}


def srv6(name="a", **fields):
    return sr(name, **{"setup_type": "SETUP_TYPE_SRV6", "state": state([{"sid": "fc00::1"}]),
                       **fields})


def rsvp_te(name="a", **fields):
    return sr(name, **{"setup_type": "SETUP_TYPE_RSVP_TE", "color": None, "candidate_path": None,
                       "state": state([{"address": "10.0.0.1"}], lsp_id=1), **fields})


class Lab:
    def __init__(self, bed):
        self.bed = bed
        self.agent = bed.agent()
        self.rib = bed.rib()
        self.pces = []
        self._numbers = itertools.count(1)

    pce = property(lambda self: self.pces[0])

    def connect(self, *lsps, open=OPEN, backup=None, capabilities=None, switches=None, **sections):
        """Adds a PCE that sends `open`, and a less preferred one if `backup` is an Open too."""
        assert self.agent.running
        self.rib.announce(**capabilities or {})
        self.rib.put(*lsps)
        self.rib.change([])  # Its Ack shows that the agent has taken all that went before.
        self.rib.operations.clear()
        self.pces = [self.bed.pce(f"pce{next(self._numbers)}", open=each)
                     for each in (open, backup) if each]
        self._configure(*(pce.entry(profile="standard", switches=switches or {})
                          for pce in self.pces), **sections)
        return self.pce

    def start(self, *lsps, **options):
        """As connect(), and waits for the synchronisation."""
        self.connect(*lsps, **options)
        for pce in self.pces:
            pce.wait_synced()
        if lsps and lsps[0].delegate and not lsps[0].dynamic and len(self.pces) > 1:
            self.pce.wait_lsp(lsps[0].name, delegated=True)
        return self.pce

    def update_message(self, srp_id, *objects, name="a", tlvs=b"", flags=DELEGATE | ADMIN,
                       setup_type=SR_MPLS):
        return pcep.message(PCUPD, pcep.srp(srp_id, setup_type),
                            pcep.lsp(self.pce.lsps[name].plsp_id, flags, tlvs=tlvs), *objects)

    def update(self, *objects, **options):
        """Updates the LSP "a", and returns the report or error that answers."""
        return self.pce.ask(self.update_message, *objects, **options)

    def create(self, *objects, name="made", tlvs=b"", setup_type=SR_MPLS,
               ends=pcep.end_points(HEADEND, ENDPOINT), association=policy(200, origin=10)):
        """Creates an LSP of these objects, and returns the report or error that answers."""
        return self.pce.ask(lambda srp_id: pcep.message(
            PCINITIATE, pcep.srp(srp_id, setup_type), pcep.lsp(0, name=name, tlvs=tlvs), ends,
            objects[0], association, *objects[1:]))

    def reply(self, *objects, index=0):
        """Answers a request, and returns it."""
        request = self.pce.wait_request(index)
        self.pce.send(pcep.message(pcep.PCREP, pcep.obj(Class.RP, request.first(Class.RP).body),
                                   *objects))
        return request

    def compute(self, *requests, **fields):
        """Starts a one-off computation, and returns its future."""
        request = compute_pb2.ComputeRequest(
            requests=[{"endpoint": ENDPOINT, **each} for each in requests or [{}]], **fields)
        return self.agent.admin.Compute.future(request, timeout=TIMEOUT)

    def refuse(self, code):
        """From now on the RIB refuses every operation with this pcc.v1.RefusalCode."""
        value = rib_pb2.RefusalCode.Value(f"REFUSAL_CODE_{code}")
        self.rib.handler = lambda _: {"refusal": {"code": value}}

    def fail(self, error):
        """From now on an operation leaves its LSP down with this pcc.v1.LspError."""
        def handler(operation):
            result = self.rib.apply(operation)
            if "state" in result:
                result["state"].oper = lsp_pb2.OPER_STATE_DOWN
                result["state"].error = error
            return result
        self.rib.handler = handler

    def wait_operation(self, action):
        def found():
            return [each for each in self.rib.operations if each.WhichOneof("action") == action]
        return wait_for(found, f"a {action} operation")[0]

    def wait_closed(self):
        """Waits for the end of the PCE's first session, and returns it."""
        session = wait_for(lambda: self.pce.sessions, "a connection")[0]
        wait_for(lambda: session.closed, "the end of the session")
        return session

    def clear(self):
        assert self.agent.running
        self.rib.handler = self.rib.apply
        self._configure()
        names = list(self.agent.lsps())
        self.rib.change([{"delete": name} for name in names])
        self.rib.lsps.clear()
        self.rib.capabilities = CAPABILITIES
        for pce in self.pces:
            pce.close()
            assert not any(session.fault for session in pce.sessions)
        self.pces = []

    def _configure(self, *entries, **sections):
        self.agent.file.write_text(json.dumps(self.bed.config(*entries, **sections)))
        self.agent.call("Reload")


def settle(pce):
    """Returns once all that the agent has sent so far is recorded, whatever was negotiated.

    It draws a PCErr for an unknown message, of which a session may have four.
    """
    def answers():
        return sum(message.error == (2, 0) for message in pce.of_kind(pcep.PCERR))
    before = answers()
    pce.send(pcep.message(99))
    wait_for(lambda: answers() > before, "the answer to an unknown message")


def errors(session):
    return [message.error for message in session.of_kind(pcep.PCERR)]


def close_reasons(session):
    return [message.first(Class.CLOSE).body[3] for message in session.of_kind(pcep.CLOSE)]
