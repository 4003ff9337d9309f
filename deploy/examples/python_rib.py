#!/usr/bin/python3
"""A complete RIB for pcc-agent. It has one dynamic SR-MPLS policy and takes PCE-initiated ones.

    protoc -I proto --python_out=. --grpc_out=. \\
        --plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin proto/pcc/v1/{lsp,rib}.proto
    PYTHONPATH=. deploy/examples/python_rib.py unix:/run/pcc-agent/api.sock

Put your own forwarding in Rib.select().
"""
import queue
import sys
import time
from collections.abc import Iterator

import grpc
from pcc.v1 import lsp_pb2 as model
from pcc.v1 import rib_pb2 as api
from pcc.v1 import rib_pb2_grpc

MSD = 10
BATCH = 500
HELLO = api.Hello(client_name="python-rib", router={"ipv4": "192.0.2.1"}, capabilities={
    "sr_mpls": {"msd": MSD}, "max_paths": 8, "pce_initiated": True,
    "explicit_null": False, "drop_upon_invalid": False})
GOLD = model.Lsp(name="gold/computed", setup_type=model.SETUP_TYPE_SR_MPLS, endpoint="192.0.2.3",
                 color=100, candidate_path={"policy_name": "gold", "name": "computed"},
                 dynamic=True, delegate=True, state={"oper": model.OPER_STATE_DOWN})


def puts(lsps: list[model.Lsp]) -> Iterator[api.RibMessage]:
    for start in range(0, len(lsps), BATCH):
        changes = [api.Change(put=lsp) for lsp in lsps[start:start + BATCH]]
        yield api.RibMessage(changes=api.Changes(changes=changes))


def refuse(code: int, reason: str) -> api.Result:
    return api.Result(refusal=api.Refusal(code=code, reason=reason))


def policy_of(lsp: model.Lsp) -> tuple[str, int]:
    return (lsp.endpoint, lsp.color) if lsp.HasField("candidate_path") else (lsp.name, 0)


def merit(lsp: model.Lsp) -> tuple[int, int, int]:
    path = lsp.candidate_path
    return (path.preference if path.HasField("preference") else 100, path.protocol_origin or 30,
            path.discriminator)


class Rib:
    def __init__(self) -> None:
        self.lsps: dict[str, model.Lsp] = {GOLD.name: GOLD}
        self.changed: set[str] = set()

    def select(self, policy: tuple[str, int]) -> None:
        """Makes the policy's best valid candidate path the active one."""
        valid = [lsp for lsp in self.lsps.values()
                 if policy_of(lsp) == policy and lsp.state.oper != model.OPER_STATE_DOWN]
        for place, lsp in enumerate(sorted(valid, key=merit, reverse=True)):
            oper = model.OPER_STATE_UP if place else model.OPER_STATE_ACTIVE
            if lsp.state.oper != oper:
                lsp.state.oper = oper
                self.changed.add(lsp.name)
            if not place:
                labels = [[segment.label for segment in path.segments] for path in lsp.state.paths]
                print(f"forwarding by {lsp.name!r}: {labels}", flush=True)

    def apply(self, operation: api.Operation) -> api.Result:
        action, old = operation.WhichOneof("action"), self.lsps.get(operation.name)
        if action in ("create", "remove") and old and not old.pce_initiated:
            return refuse(api.REFUSAL_CODE_NAME_IN_USE, "a configured LSP has this name")
        if action == "remove":
            if old:
                self.select(policy_of(self.lsps.pop(old.name)))
            return api.Result()
        if action not in ("create", "update", "revert"):
            return refuse(api.REFUSAL_CODE_UNACCEPTABLE, "the action is unknown")
        lsp = operation.create.lsp if action == "create" else old
        if not lsp:
            return refuse(api.REFUSAL_CODE_NOT_FOUND, "there is no such LSP")
        # For a Revert this is empty, which is what a dynamic LSP goes back to.
        route = operation.create.route if action == "create" else operation.update
        if any(len(path.segments) > MSD for path in route.paths):
            return refuse(api.REFUSAL_CODE_TOO_DEEP, f"the MSD is {MSD}")
        if any(segment.label < 16 for path in route.paths for segment in path.segments):
            return refuse(api.REFUSAL_CODE_BAD_LABEL, "each segment needs an ordinary label")
        if route.binding_sids:
            return refuse(api.REFUSAL_CODE_BINDING_UNAVAILABLE, "there are no binding SIDs here")

        if route.HasField("candidate_path"):
            lsp.candidate_path.CopyFrom(route.candidate_path)
        usable = any(path.segments for path in route.paths) and not route.admin_down
        lsp.state.CopyFrom(model.LspState(
            oper=model.OPER_STATE_UP if usable else model.OPER_STATE_DOWN, paths=route.paths))
        lsp.checkpoint = route.checkpoint
        self.lsps[operation.name] = lsp
        for policy in {policy_of(lsp), policy_of(old or lsp)}:
            self.select(policy)
        self.changed.discard(operation.name)  # The result says it.
        return api.Result(state=lsp.state)

    def answer(self, message: api.AgentMessage) -> Iterator[api.RibMessage]:
        for rejection in message.ack.rejections:
            print(f"rejected {rejection.name!r}: {rejection.field}: {rejection.reason!r}")
        for status in message.statuses.statuses:
            if (lsp := self.lsps.get(status.name)) and lsp.checkpoint and status.checkpoint:
                lsp.checkpoint = status.checkpoint
        if message.HasField("operations"):
            results = api.Results()
            for operation in message.operations.operations:
                results.results.append(self.apply(operation))
                results.results[-1].id = operation.id
            yield api.RibMessage(results=results)
            yield from puts([self.lsps[name] for name in self.changed if name in self.lsps])
            self.changed.clear()

    def serve(self, target: str) -> None:
        """Runs one stream to its end. gRPC sends from the queue while this thread reads."""
        outbox: queue.SimpleQueue[api.RibMessage | None] = queue.SimpleQueue()
        for message in (api.RibMessage(hello=HELLO), *puts(list(self.lsps.values())),
                        api.RibMessage(snapshot_end=api.SnapshotEnd())):
            outbox.put(message)
        with grpc.insecure_channel(target, [("grpc.use_local_subchannel_pool", 1)]) as channel:
            try:
                for received in rib_pb2_grpc.RibStub(channel).Connect(iter(outbox.get, None)):
                    for message in self.answer(received):
                        outbox.put(message)
            except grpc.RpcError as error:
                print(f"no stream: {error.details()}", file=sys.stderr)
            finally:
                outbox.put(None)


if __name__ == "__main__":
    rib = Rib()
    while True:
        rib.serve(sys.argv[1] if len(sys.argv) > 1 else "unix:/run/pcc-agent/api.sock")
        time.sleep(0.5)
