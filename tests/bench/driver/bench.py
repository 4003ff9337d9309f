"""What every scenario is given."""
from dataclasses import dataclass, field

from .results import Results


@dataclass(frozen=True)
class Sizes:
    """Numbers of LSPs, and how long each kind of run lasts."""
    tiny: int
    small: int
    medium: int
    large: int
    huge: int
    lsp_limit: int
    round_trips: int
    sustain_ms: int
    idle_seconds: float


PLSP_IDS = 2 ** 20 - 2
FULL = Sizes(tiny=100, small=1000, medium=10_000, large=100_000, huge=1_000_000,
             lsp_limit=PLSP_IDS, round_trips=5000, sustain_ms=1500, idle_seconds=5)
QUICK = Sizes(tiny=10, small=50, medium=200, large=500, huge=2000,
              lsp_limit=2100, round_trips=100, sustain_ms=200, idle_seconds=0.5)


@dataclass
class Bench:
    sizes: Sizes
    runs: int
    results: Results = field(default_factory=Results)
