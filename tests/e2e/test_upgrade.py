"""What release 1.0.0 stored in a RIB restores whole.

The data has each LSP as a RIB held it under that release, checkpoint included, and the objects with
which that release reported it after a restart of its own.
"""
import json
from pathlib import Path

import pytest
from google.protobuf.json_format import ParseDict

from harness import lsp_pb2, pcep

STORED = json.loads((Path(__file__).parent / "data/checkpoints-1.0.0.json").read_text())


def objects_of(report):
    return [f"{each.object_class}/{each.object_type} {each.body.hex()}" for each in report.objects]


def restore(bed, lsps):
    pce, agent, rib = bed.trio(lsps, pce=bed.pce("pce1"))
    pce.round_trip()
    return pce, agent, rib


@pytest.mark.parametrize("restarts", [0, 1])
def test_every_lsp_is_reported_as_that_release_reported_it(bed, restarts):
    lsps = [ParseDict(each["lsp"], lsp_pb2.Lsp()) for each in STORED]
    pce, agent, rib = restore(bed, lsps)
    for _ in range(restarts):  # On whatever checkpoints this release has put in their place.
        rib.change([])
        rib.close()
        agent.stop()
        pce, agent, rib = restore(bed, lsps)
    assert sorted(map(objects_of, pce.reports)) == sorted(each["report"] for each in STORED)
    assert not rib.operations and not pce.requests


def test_an_acknowledgement_after_the_upgrade_changes_nothing(bed):
    pce, _, rib = restore(bed, [ParseDict(each["lsp"], lsp_pb2.Lsp()) for each in STORED])
    delegated = [each for each in pce.reports if each.delegated and each.flags & pcep.ADMIN]
    assert len(delegated) == 14
    for before in delegated:
        setup_type = before.first(pcep.Class.SRP).tlvs.get(28, b"\0")[-1]
        after = pce.ask(pcep.update, before.plsp_id, [], setup_type)
        assert objects_of(after)[2:] == objects_of(before)[2:], before.name
    assert not rib.operations
