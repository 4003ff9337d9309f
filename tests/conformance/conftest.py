"""Fixtures for tests of the real programs, which are taken from $PCC_BIN_DIR (build/bin)."""
import pytest

from harness import Bed
from lab import Lab


@pytest.fixture(scope="module")
def shared_lab():
    with Bed() as result:
        yield Lab(result)


@pytest.fixture
def lab(shared_lab):
    """An agent and a scripted RIB, with no PCE and no LSP."""
    yield shared_lab
    shared_lab.clear()


@pytest.fixture
def bed():
    """For a test that needs programs of its own."""
    with Bed() as result:
        yield result
