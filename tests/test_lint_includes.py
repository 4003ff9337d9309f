import subprocess
from pathlib import Path

import pytest

LINT = Path(__file__).with_name("lint-includes")


def lint(root, files):
    """`files` maps each file to what it includes."""
    for name, included in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("".join(f'#include "{each}"\n' for each in included.split()))
    return subprocess.run([LINT, root], capture_output=True, text=True)


@pytest.mark.parametrize("files, complaint", [
    ({"agent/a.h": "agent/b.h", "agent/b.h": "agent/a.h"}, "modules: agent/a, agent/b\n"),
    ({"agent/a.h": "", "agent/a.cc": "agent/b.h", "agent/b.h": "agent/a.h"},
     "agent/a.cc includes agent/b.h"),
    ({"pcep/a.h": "b.h", "pcep/b.h": "c.h", "pcep/c.h": "../pcep/a.h"},
     "modules: pcep/a, pcep/b, pcep/c\n"),
    ({"agent/x/a.h": "agent/y/b.h", "agent/y/b.h": "", "agent/y/c.h": "agent/x/a.h"},
     "folders: agent/x/, agent/y/\n"),
    ({"agent/a.h": "agent/x/b.h", "agent/x/b.h": "agent/c.h", "agent/c.h": ""},
     "folders: agent/, agent/x/\n"),
    ({"agent/x/a.h": "pcep/x/a.h", "pcep/x/a.h": "", "pcep/y/a.h": "agent/y/a.h",
      "agent/y/a.h": ""}, "folders: agent/, pcep/\n"),
])
def test_a_circle_is_found(tmp_path, files, complaint):
    result = lint(tmp_path, files)
    assert result.returncode == 1 and complaint in result.stdout


def test_layers_pass(tmp_path):
    result = lint(tmp_path, {"agent/main.cc": "agent/x/a.h agent/y/b.h vector",
                             "agent/x/a.cc": "agent/x/a.h agent/y/b.h", "agent/x/a.h": "pcep/c.h",
                             "agent/y/b.h": "pcep/c.h", "pcep/c.h": ""})
    assert (result.returncode, result.stdout) == (0, "")


def test_a_folder_without_sources_fails(tmp_path):
    assert "no sources" in lint(tmp_path, {}).stderr
