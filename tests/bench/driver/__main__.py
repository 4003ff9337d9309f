"""Measures pcc-agent beside FRR pathd and the machine's floor, and prints a Markdown table."""
import argparse
import signal
import subprocess
import sys
import time
from pathlib import Path

from . import (bgp_scenarios, chart, crafted_scenarios, pathd_scenarios, probe_scenarios, report,
               rib_scenarios, scenarios, zebra_scenarios)
from .bench import FULL, QUICK, Bench
from .processes import Failure, Skipped

MODULES = (scenarios, crafted_scenarios, rib_scenarios, bgp_scenarios, pathd_scenarios,
           zebra_scenarios, probe_scenarios)
SCENARIOS = {function.__name__.replace("_", "-"): function
             for module in MODULES for function in module.ALL}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tests/bench/run", description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="scenarios:\n" + "\n".join(f"  {name:16}{function.__doc__}"
                                          for name, function in SCENARIOS.items()))
    parser.add_argument("--only", nargs="+", metavar="NAME", choices=SCENARIOS,
                        default=list(SCENARIOS), help="run these scenarios alone")
    parser.add_argument("--runs", type=int, metavar="N",
                        help="report the median of N runs (default: 5, or 1 with --quick)")
    parser.add_argument("--quick", action="store_true", help="a smoke test, with small sizes")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write every run's figures")
    parser.add_argument("--svg", type=Path, metavar="FILE", help="write a chart of the ratios")
    arguments = parser.parse_args()
    if arguments.runs is None:
        arguments.runs = 1 if arguments.quick else 5
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    # As an exception, so that the scenario's processes are ended.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    bench = Bench(QUICK if arguments.quick else FULL, arguments.runs)
    failed = False
    for name in arguments.only:
        print(f"{name}: ", end="", file=sys.stderr, flush=True)
        start = time.monotonic()
        try:
            SCENARIOS[name](bench)
            print(f"{time.monotonic() - start:.1f} s", file=sys.stderr)
        except Skipped as reason:
            print(f"skipped: {reason}", file=sys.stderr)
            bench.results.note(f"Skipped {name}: {reason}.")
        except (Failure, OSError, subprocess.SubprocessError) as error:
            failed = True
            print(f"FAILED: {error}", *getattr(error, "__notes__", []), sep="\n", file=sys.stderr)
            bench.results.note(f"FAILED {name}: {error}")
    print(report.markdown(bench))
    if arguments.json:
        arguments.json.write_text(report.as_json(bench))
    if arguments.svg:
        arguments.svg.write_text(chart.svg(bench.results))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
