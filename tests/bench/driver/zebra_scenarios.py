"""The scenario of the zebra data plane, with pathd beside it in the same virtual machine."""
from .bench import Bench
from .guest import measure_in_guest


def zebra(bench: Bench) -> None:
    """virtual machine: pcc-rib and pathd through zebra to the kernel"""
    measure_in_guest(bench, "zebra.py", min(bench.runs, 3), bench.sizes.small)


ALL = (zebra,)
