"""The figures of every run, and what follows from them."""
import statistics
from dataclasses import dataclass, field

from .measures import Measure, Target

AGENT, PATHD, WOKEN, FLOOR = SUBJECTS = "pcc-agent", "pathd", "pathd, woken", "floor"


@dataclass
class Row:
    measure: Measure
    size: int
    runs: dict[str, list[float]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.measure.title.format(f"{self.size:,}")

    @property
    def more_is_better(self) -> bool:
        return self.measure.unit == "/s"

    @property
    def target(self) -> Target | None:
        return next((each for each in self.measure.targets if self.size in each.sizes), None)

    def median(self, subject: str) -> float | None:
        return statistics.median(self.runs[subject]) if subject in self.runs else None

    def times_floor(self) -> float | None:
        ours, floor = self.median(AGENT), self.median(FLOOR)
        return ours / floor if ours and floor else None

    def times_better(self) -> float | None:
        """Than the better of pathd's two figures."""
        ours = self.median(AGENT)
        theirs = [figure for each in (PATHD, WOKEN) if (figure := self.median(each))]
        if not ours or not theirs or min(ours, *theirs) < 0:
            return None
        return ours / max(theirs) if self.more_is_better else min(theirs) / ours

    def met(self) -> bool | None:
        """None if there is no target, or a figure that it needs was not measured."""
        if (target := self.target) is None:
            return None
        figure = {"": self.median(AGENT), "floor": self.times_floor(),
                  "pathd": self.times_better()}[target.versus]
        if figure is None:
            return None
        at_least = target.versus == "pathd" or self.more_is_better
        return figure >= target.bound if at_least else figure <= target.bound


class Results:
    def __init__(self) -> None:
        self._rows: dict[tuple[Measure, int], Row] = {}
        self.turns: dict[str, list[float]] = {}
        self.notes: list[str] = []

    def add(self, measure: Measure, size: int, value: float, subject: str = AGENT) -> None:
        row = self._rows.setdefault((measure, size), Row(measure, size))
        row.runs.setdefault(subject, []).append(value)

    def add_turn(self, stage: str, seconds: float, measure: Measure = Measure.LONGEST_TURN) -> None:
        self.turns.setdefault(stage, []).append(seconds)
        worst = self._rows.setdefault((measure, 0), Row(measure, 0, {AGENT: [0]})).runs[AGENT]
        worst[0] = max(worst[0], seconds)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def rows(self) -> list[Row]:
        order = list(Measure)
        return sorted(self._rows.values(), key=lambda row: (order.index(row.measure), row.size))
