"""One chart: how many times better than pathd the agent is, on a logarithmic scale."""
import math
from html import escape

from .report import number
from .results import Results

LEFT, PLOT, RIGHT, TOP, LINE = 340, 420, 70, 50, 24


def text(x: float, y: float, content: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y}" text-anchor="{anchor}">{escape(content)}</text>'


def svg(results: Results) -> str:
    bars = [(row.title, ratio) for row in results.rows() if (ratio := row.times_better())]
    powers = [math.log10(ratio) for _, ratio in bars]
    low, high = math.floor(min([0, *powers])), math.ceil(max([1, *powers]))
    bottom = TOP + LINE * len(bars)
    width, height = LEFT + PLOT + RIGHT, bottom + 30

    def x_of(power: float) -> float:
        return LEFT + PLOT * (power - low) / (high - low)

    shapes = [f'<rect width="{width}" height="{height}" fill="white"/>',
              text(width / 2, 25, "pcc-agent: times better than FRR pathd at its best", "middle")]
    for decade in range(low, high + 1):
        shapes += [f'<path d="M{x_of(decade):.0f} {TOP - 5}V{bottom}" stroke="#ddd"/>',
                   text(x_of(decade), bottom + 18, f"{number(10 ** decade)}x", "middle")]
    for index, ((title, ratio), power) in enumerate(zip(bars, powers)):
        y = TOP + LINE * index
        start, end = sorted([x_of(0), x_of(power)])
        shapes += [text(LEFT - 10, y + 13, title, "end"),
                   f'<rect x="{start:.0f}" y="{y}" width="{end - start:.0f}" height="17" '
                   f'fill="{"#2b6cb0" if power >= 0 else "#c05621"}"/>',
                   text(end + 5, y + 13, f"{number(ratio)}x")]
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
                      'font-family="sans-serif" font-size="13">', *shapes, "</svg>\n"])
