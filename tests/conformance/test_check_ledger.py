"""The checker, on a small checkout of its own."""
import pytest

import check_ledger

LEDGER, PAGE = "tests/conformance/ledger/rfc1.yaml", "docs/standards.md"
CHECKOUT = {
    LEDGER: """
specification: RFC 1
text: The published RFC
rows:
- {section: "1", duty: First, test: Suite.Works}
- {section: "2", duty: Second, test: [test_a.py::test_one, "test_a.py::test_one[case]"]}
- {section: "3", duty: Third, departure: slow-peers}
- {section: "4", duty: Fourth, not_offered: listening}
""",
    PAGE: """
## Conformance
| Specification | Duties | Held | Departures | Not offered |
|---|---|---|---|---|
| RFC 1 | 4 | 2 | 1 | 1 |
| All | 4 | 2 | 1 | 1 |
## Departures
### Always
| `slow-peers` | It waits | They are slow |
## Not offered
| `listening` | It only dials |
""",
    "tests/conformance/test_a.py": """
import pytest
@pytest.mark.parametrize("value", ["case"])
def test_one(value): pass
""",
    "tests/unit/CMakeLists.txt": "pcc_test(unit SOURCES unit_test.cc)",
    "tests/unit/unit_test.cc": "TEST_F(Suite, Works) {}\nTEST(Suite, DISABLED_Rests) {}",
}


def problems(root, file=LEDGER, before="", after=""):
    assert before in CHECKOUT[file]
    for name, text in CHECKOUT.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text.replace(before, after, 1) if name == file else text)
    return "\n".join(check_ledger.problems(root))


def test_a_sound_ledger_passes(tmp_path):
    assert problems(tmp_path) == ""


@pytest.mark.parametrize("file, before, after, complaint", [
    ("tests/unit/unit_test.cc", "TEST_F", "// TEST_F", "no test Suite.Works"),
    ("tests/unit/CMakeLists.txt", "unit_test.cc", "", "no test Suite.Works"),
    (LEDGER, "Suite.Works", "Suite.DISABLED_Rests", "no test Suite.DISABLED_Rests"),
    ("tests/conformance/test_a.py", "test_one", "test_two", "no test test_a.py::test_one\n"),
    ("tests/conformance/test_a.py", "case", "other", "no test test_a.py::test_one[case]"),
    (LEDGER, "Suite.Works", "[]", "no test []"),
    (LEDGER, ", test: Suite.Works", "", "needs a test, a departure or not_offered"),
    (LEDGER, "duty: First, ", "", "needs a duty"),
    (LEDGER, "text: The published RFC", "", "needs specification, text and rows"),
    (PAGE, "They are slow", "", 'no row `slow-peers` under "Departures"'),
    (LEDGER, "not_offered: listening", "not_offered: slow-peers", 'under "Not offered"'),
    (PAGE, "| RFC 1 | 4 | 2 | 1 |", "| RFC 1 | 4 | 3 | 0 |", "| RFC 1 | 4 | 2 | 1 | 1 |"),
    (PAGE, "| All | 4 | 2 | 1 | 1 |\n", "", "should be"),
])
def test_a_fault_is_found(tmp_path, file, before, after, complaint):
    assert complaint in problems(tmp_path, file, before, after)
