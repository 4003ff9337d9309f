"""Fixtures for the tests in the virtual machine, which tests/dataplane/run starts."""
import os
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

if os.environ.get("PCC_IN_GUEST"):
    from diamond import Diamond
    from fan import Fan
    from harness import Bed
    from linux_router import STEERING, Router, own_routes
    from network import Network, ip
    from zebra_head import Head
else:
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def router():
    """A Router alone in a Network of its own."""
    network = Network()
    with Bed() as bed:
        yield Router(bed, network, STEERING)
        print(own_routes()[:3000], ip("nexthop"))
    network.close()


def crashes_on_a_freed_label():
    """How often r1's zebra has had the crash that docs/zebra.md describes, by its backtraces."""
    log = Path("/run/frr/zebra.log")
    return log.read_bytes().count(b"zebra(nexthop_active_update+") if log.exists() else 0


def pytest_runtest_protocol(item, nextitem):
    """Repeats, once, a test in which zebra crashed in that way, which no client can prevent."""
    if "diamond" not in getattr(item, "fixturenames", ()):
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    # After the last test the diamond must stay, for the repeat.
    following, before = nextitem or item.parent, crashes_on_a_freed_label()
    reports = runtestprotocol(item, log=False, nextitem=following)
    if crashes_on_a_freed_label() > before:
        item.config.get_terminal_writer().line("REPEATED: zebra crashed on a freed label")
        reports = runtestprotocol(item, log=False, nextitem=following)
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True


@pytest.fixture(scope="session")
def booted_diamond():
    return Diamond()


@pytest.fixture
def diamond(booted_diamond):
    """The converged Diamond, shared by all tests. The test and what it starts run on r1."""
    booted_diamond.head.enter()
    booted_diamond.reset()
    yield booted_diamond
    print(booted_diamond.describe())


@pytest.fixture
def head_bed(diamond):
    """A Bed on r1 of the diamond."""
    with Bed() as bed:
        yield bed


@pytest.fixture
def head(head_bed, diamond):
    """Starts our programs on r1 with the zebra data plane; at the end, takes their policies out."""
    result = Head(head_bed, diamond)
    yield result
    result.clean_up()


@pytest.fixture(scope="session")
def booted_fan():
    return Fan()


@pytest.fixture
def fan(booted_fan):
    """The Fan with all its links sound. The test and what it starts run on r1."""
    booted_fan.reset()
    return booted_fan


@pytest.fixture
def fan_bed(fan):
    """A Bed on r1 of the fan."""
    with Bed() as bed:
        yield bed
