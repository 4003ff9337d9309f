"""The results as Markdown and as JSON."""
import json
import os
import platform
import re
import statistics
from dataclasses import asdict
from pathlib import Path

from .bench import Bench
from .results import AGENT, SUBJECTS, Row

SCALES: dict[str, list[tuple[float, str]]] = {
    "s": [(1, " s"), (1e-3, " ms"), (1e-6, " µs")],
    "B": [(2 ** 20, " MiB"), (2 ** 10, " KiB"), (1, " B")],
    "/s": [(1, "/s")], "": [(1, "")]}


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def quantity(value: float | None, unit: str) -> str:
    if value is None:
        return ""
    scale, suffix = next((each for each in SCALES[unit] if abs(value) >= each[0]), SCALES[unit][-1])
    return number(value / scale) + suffix


def machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") / 2 ** 30
    return (f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, "
            f"{memory:.0f} GiB, Linux {platform.release()}")


def ratios(row: Row) -> str:
    parts = []
    if floor := row.times_floor():
        parts.append(f"{number(floor)}x the floor")
    if better := row.times_better():
        parts.append(f"{number(better)}x better than pathd" if better >= 1
                     else f"{number(1 / better)}x worse than pathd")
    return "; ".join(parts)


def verdict(row: Row) -> str:
    if (target := row.target) is None:
        return ""
    goal = {"": quantity(target.bound, row.measure.unit), "floor": f"{target.bound}x the floor",
            "pathd": f"{target.bound}x pathd"}[target.versus]
    return goal + {True: ": met", False: ": **missed**", None: ""}[row.met()]


def cells(row: Row) -> list[str]:
    unit, runs = row.measure.unit, row.runs.get(AGENT, [])
    figures = [quantity(row.median(subject), unit) for subject in SUBJECTS]
    if len(set(runs)) > 1:
        figures[0] += f" ({quantity(min(runs), unit)} to {quantity(max(runs), unit)})"
    return [row.title, *figures, ratios(row), verdict(row)]


def table(heading: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in [heading, ["---"] * len(heading), *rows])


def markdown(bench: Bench) -> str:
    results = bench.results
    parts = [f"{machine()}. Medians, with the agent's range; runs: {bench.runs}.",
             table(["Measure", *SUBJECTS, "Ratio", "Target"], list(map(cells, results.rows())))]
    if results.turns:
        turns = [[stage, quantity(statistics.median(runs), "s"), quantity(max(runs), "s")]
                 for stage, runs in results.turns.items()]
        parts.append(table(["Longest turn in CPU time, from the start until after", "Median",
                            "Worst"], turns))
    if results.notes:
        parts.append("\n".join(f"- {note}" for note in results.notes))
    return "\n\n".join(parts)


def as_json(bench: Bench) -> str:
    rows = [{"measure": row.measure.name.lower(), "size": row.size, "title": row.title,
             "unit": row.measure.unit, "runs": row.runs,
             "medians": {subject: row.median(subject) for subject in row.runs},
             "times_floor": row.times_floor(), "times_better_than_pathd": row.times_better(),
             "met": row.met()} for row in bench.results.rows()]
    return json.dumps({"machine": machine(), "sizes": asdict(bench.sizes), "rows": rows,
                       "longest_turn_seconds": bench.results.turns, "notes": bench.results.notes},
                      indent=1) + "\n"
