"""Fixtures for tests of the real programs, which are taken from $PCC_BIN_DIR (build/bin)."""
import pytest

from harness import Bed


@pytest.fixture
def bed():
    """Starts programs and scripted peers; at the end, stops them and checks how they ended."""
    with Bed() as result:
        yield result


@pytest.fixture
def trio(bed):
    """(pce, agent, rib): a synchronised agent between a scripted PCE and an empty scripted RIB."""
    return bed.trio()
