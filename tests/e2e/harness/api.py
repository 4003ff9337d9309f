"""The pcc.v1 modules, generated on import."""
import atexit
import importlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
GENERATED = tempfile.mkdtemp(prefix="pcc-api-")
atexit.register(shutil.rmtree, GENERATED)
subprocess.run(["protoc", f"-I{ROOT / 'proto'}", f"--python_out={GENERATED}",
                f"--grpc_out={GENERATED}",
                f"--plugin=protoc-gen-grpc={shutil.which('grpc_python_plugin')}",
                *ROOT.glob("proto/pcc/v1/*.proto")], check=True)
sys.path.insert(0, GENERATED)

admin_pb2, compute_pb2, config_pb2, lsp_pb2, rib_pb2 = (
    importlib.import_module(f"pcc.v1.{name}_pb2")
    for name in ("admin", "compute", "config", "lsp", "rib"))
admin_pb2_grpc = importlib.import_module("pcc.v1.admin_pb2_grpc")
rib_pb2_grpc = importlib.import_module("pcc.v1.rib_pb2_grpc")
