#!/usr/bin/python3
"""Checks the conformance ledger against the tests that exist, and against docs/standards.md.

ledger/ has a file for each specification, with a row for each duty of a PCC. Beside its `section`
and its `duty`, a row has one of:

  test         What would fail without the duty: one test, or a list. A GoogleTest is Suite.Name,
               and a pytest of this folder is file.py::function, perhaps with [a case].
  departure    A key in the tables under "Departures" in docs/standards.md. The row may also have
               a `test`, for as much of the duty as holds.
  not_offered  A key in the table under "Not offered": the duty belongs to that feature.
"""
import argparse
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import yaml

FOLDER = Path("tests/conformance")
PAGE = Path("docs/standards.md")
# For each way not to hold a duty, the heading under which the page explains it.
HEADINGS = {"departure": "Departures", "not_offered": "Not offered"}
COUNTS_HEADING = "Conformance"
GOOGLE_TEST = re.compile(r"^TEST(?:_F|_P)?\(\s*(\w+),\s*(\w+)\s*\)", re.MULTILINE)


def google_tests(root):
    """Those that run: in a file that its folder builds, and not disabled."""
    names = set()
    for build_file in (root / "tests").rglob("CMakeLists.txt"):
        for source in re.findall(r"[\w/]+\.cc\b", build_file.read_text()):
            if (path := build_file.parent / source).exists():
                names.update(map(".".join, GOOGLE_TEST.findall(path.read_text())))
    return {name for name in names if "DISABLED_" not in name}


def python_tests(root):
    """Each function and each of its cases."""
    listing = subprocess.run([sys.executable, "-B", "-m", "pytest", "--collect-only", "-q", "-p",
                              "no:cacheprovider", "--rootdir=."],
                             cwd=root / FOLDER, capture_output=True, text=True)
    if listing.returncode:
        sys.exit(f"pytest cannot list the tests:\n{listing.stdout}{listing.stderr}")
    cases = {line for line in listing.stdout.splitlines() if ".py::" in line}
    return cases | {case.partition("[")[0] for case in cases}


def table_rows(page, heading):
    """The cells of each row of the tables between that heading and the next of its level."""
    section = re.search(rf"^## {heading}\n(.*?)(?=^## |\Z)", page, re.MULTILINE | re.DOTALL)
    return [[cell.strip() for cell in line.strip("|").split("|")]
            for line in (section[1] if section else "").splitlines() if line.startswith("|")]


def outcome_of(row):
    return next((kind for kind in HEADINGS if kind in row), "test")


def row_problems(row, tests, documented):
    fields = set(row)
    for field in ("section", "duty"):
        if not (isinstance(row.get(field), str) and row[field]):
            yield f"needs a {field}, as text"
    if fields - {"section", "duty"} not in ({"test"}, {"departure"}, {"departure", "test"},
                                            {"not_offered"}):
        yield f"needs a test, a departure or not_offered, but has {', '.join(sorted(fields))}"
    if "test" in row:
        named = row["test"] if isinstance(row["test"], list) and row["test"] else [row["test"]]
        yield from (f"there is no test {each}" for each in named if str(each) not in tests)
    for kind, heading in HEADINGS.items():
        if kind in row and f"`{row[kind]}`" not in documented[kind]:
            yield f'{PAGE} has no row `{row[kind]}` under "{heading}"'


def counts_table(ledgers):
    """The rows that the page must have, but for the table's head."""
    counts = {each["specification"]: Counter(map(outcome_of, each["rows"])) for each in ledgers}
    counts["All"] = sum(counts.values(), Counter())
    return [[name, *map(str, (count.total(), count["test"], *(count[kind] for kind in HEADINGS)))]
            for name, count in counts.items()]


def problems(root):
    page = (root / PAGE).read_text()
    tests = google_tests(root) | python_tests(root)
    documented = {kind: {cells[0] for cells in table_rows(page, heading) if all(cells)}
                  for kind, heading in HEADINGS.items()}
    paths = sorted((root / FOLDER / "ledger").glob("*.yaml"), key=lambda p: (len(p.name), p.name))
    ledgers = []
    for path in paths:
        ledger = yaml.safe_load(path.read_text())
        if set(ledger) != {"specification", "text", "rows"}:
            yield f"{path.name}: needs specification, text and rows, and nothing else"
            continue
        ledgers.append(ledger)
        for row in ledger["rows"]:
            for problem in row_problems(row, tests, documented):
                yield f"{path.name}, section {row.get('section')} ({row.get('duty')}): {problem}"
    expected = counts_table(ledgers)
    if sorted(table_rows(page, COUNTS_HEADING)[2:]) != sorted(expected):
        lines = (f"| {' | '.join(cells)} |" for cells in expected)
        yield "\n".join([f'{PAGE}: the counts under "{COUNTS_HEADING}" should be:', *lines])


def main():
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("root", nargs="?", type=Path, default=Path(__file__).resolve().parents[2],
                        help="the checkout to check; this one by default")
    found = list(problems(parser.parse_args().root))
    for problem in found:
        print(problem)
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
