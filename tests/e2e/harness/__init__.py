"""The end-to-end harness.

    def test_update(bed):
        pce, agent, rib = bed.trio([sr_lsp("a", [16001], delegate=True)])
        report = pce.ask(pcep.update, pce.lsps["a"].plsp_id, [16002])
        assert report.labels == [16002] == rib.labels("a")
"""
from . import pcep
from .api import ROOT, admin_pb2, compute_pb2, config_pb2, lsp_pb2, rib_pb2
from .bed import Bed, free_port, shared
from .pce import Pce
from .processes import BIN, Agent, Process
from .rib import CAPABILITIES, ROUTER, Rib, sr_lsp
from .wait import TIMEOUT, wait_for

__all__ = ["Agent", "BIN", "Bed", "CAPABILITIES", "Pce", "Process", "ROOT", "ROUTER", "Rib",
           "TIMEOUT", "admin_pb2", "compute_pb2", "config_pb2", "free_port", "lsp_pb2", "pcep",
           "rib_pb2", "shared", "sr_lsp", "wait_for"]
