"""A scripted RIB: it accepts every operation unless told otherwise, and records what it gets."""
import itertools
import queue
import threading

import grpc
from google.protobuf.json_format import ParseDict

from .api import lsp_pb2, rib_pb2, rib_pb2_grpc
from .processes import connect
from .wait import wait_for

ROUTER = {"ipv4": "192.0.2.1", "ipv6": "2001:db8::1"}
CAPABILITIES = {"sr_mpls": {"msd": 10}, "srv6": {"max_h_encaps": 6}, "rsvp_te": True,
                "max_paths": 8, "pce_initiated": True}
_colors = itertools.count(1000)


def sr_lsp(name, labels=(), **fields):
    """An active SR-MPLS candidate path in a policy of its own; without labels, a dynamic one.

    `fields` are those of pcc.v1.Lsp, as in JSON; None leaves one out.
    """
    paths = [{"segments": [{"label": label} for label in labels]}] if labels else []
    state = {"oper": "OPER_STATE_ACTIVE" if labels else "OPER_STATE_DOWN", "paths": paths}
    return ParseDict({"name": name, "setup_type": "SETUP_TYPE_SR_MPLS", "endpoint": "192.0.2.3",
                      "color": next(_colors), "candidate_path": {"discriminator": 1},
                      "dynamic": not labels, "state": state, **fields}, lsp_pb2.Lsp())


class Rib:
    def __init__(self, target, lsps=(), capabilities=CAPABILITIES, name="scripted"):
        self.target, self.name, self.capabilities = target, name, capabilities
        self.lsps = {lsp.name: lsp for lsp in lsps}
        self.operations = []
        self.statuses = {}
        self.acks = {}
        self.welcome = self.error = None
        # Given an Operation, returns its Result's fields, or None to leave it unanswered.
        self.handler = self.apply
        self._configured = {lsp.name: type(lsp.state).FromString(lsp.state.SerializeToString())
                            for lsp in lsps}
        self._batches = itertools.count(1)
        self._channel = None

    def connect(self, end_snapshot=True):
        self.close()
        self.welcome = self.error = None
        self._outbox = queue.SimpleQueue()
        self._channel = connect(self.target)
        stream = rib_pb2_grpc.RibStub(self._channel).Connect(iter(self._outbox.get, None),
                                                             wait_for_ready=True)
        self._thread = threading.Thread(target=self._read, args=[stream], daemon=True)
        self._thread.start()
        self.send(hello={"client_name": self.name, "router": ROUTER,
                         "capabilities": self.capabilities})
        wait_for(lambda: self.welcome or self.error, "Welcome")
        assert self.welcome, self.error
        self.put(*self.lsps.values())
        if end_snapshot:
            self.send(snapshot_end={})
        return self

    def close(self):
        if self._channel:
            self._channel.close()
            self._outbox.put(None)
            self._thread.join()
            self._channel = None

    def send(self, **fields):
        self._outbox.put(rib_pb2.RibMessage(**fields))

    def change(self, changes):
        """Sends one batch and returns its rejections."""
        batch = next(self._batches)
        self.send(changes={"batch": batch, "changes": changes})
        wait_for(lambda: batch in self.acks or self.error, "an Ack")
        assert batch in self.acks, self.error
        return list(self.acks[batch].rejections)

    def put(self, *lsps):
        self.lsps.update((lsp.name, lsp) for lsp in lsps)
        size = min(self.welcome.max_batch, 1000)
        for start in range(0, len(lsps), size):
            rejections = self.change([{"put": lsp} for lsp in lsps[start:start + size]])
            assert not rejections, rejections

    def delete(self, name):
        del self.lsps[name]
        assert not self.change([{"delete": name}])

    def announce(self, **changes):
        """Changes some of the capabilities."""
        self.capabilities = {**self.capabilities, **changes}
        self.send(capabilities=self.capabilities)

    def labels(self, name):
        return [segment.label for path in self.lsps[name].state.paths for segment in path.segments]

    def apply(self, operation):
        action = operation.WhichOneof("action")
        if action == "remove":
            self.lsps.pop(operation.name, None)
            return {}
        if action == "create":
            self.lsps[operation.name] = operation.create.lsp
        if not (lsp := self.lsps.get(operation.name)):
            return {"refusal": {"code": rib_pb2.REFUSAL_CODE_NOT_FOUND}}
        route = operation.create.route if action == "create" else operation.update
        lsp.checkpoint = route.checkpoint
        if action == "revert":
            lsp.state.CopyFrom(self._configured.get(lsp.name, lsp_pb2.LspState()))
        else:
            oper = lsp_pb2.OPER_STATE_ACTIVE if route.paths else lsp_pb2.OPER_STATE_DOWN
            lsp.state.CopyFrom(
                lsp_pb2.LspState(oper=oper, paths=route.paths, binding_sids=route.binding_sids))
        return {"state": lsp.state}

    def _read(self, stream):
        try:
            for message in stream:
                self._receive(message)
        except grpc.RpcError as error:
            self.error = error

    def _receive(self, message):
        if message.HasField("welcome"):
            self.welcome = message.welcome
        elif message.HasField("ack"):
            self.acks[message.ack.batch] = message.ack
        for status in message.statuses.statuses:
            lsp = self.lsps.get(status.name)
            if lsp and lsp.checkpoint and status.checkpoint:
                lsp.checkpoint = status.checkpoint
            self.statuses[status.name] = status
        results = []
        for operation in message.operations.operations:
            if (outcome := self.handler(operation)) is not None:
                results.append(rib_pb2.Result(id=operation.id, **outcome))
            self.operations.append(operation)
        for start in range(0, len(results), self.welcome.max_batch):
            self.send(results={"results": results[start:start + self.welcome.max_batch]})
