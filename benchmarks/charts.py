"""Small SVG charts that follow the reader's light or dark scheme."""
import math
from html import escape

WIDTH = 640
# Each chart has its own paper, so it can be read on a page of either scheme.
STYLE = """<style>
svg { --paper: #fff; --ink: #1f2328; --grid: #d8dee4; --first: #0072b2; --second: #c25400; }
.s2 { fill: #8c959f; }
@media (prefers-color-scheme: dark) {
  svg { --paper: #0d1117; --ink: #e6edf3; --grid: #30363d; --first: #56b4e9; --second: #e69f00; }
}
text { font: 13px sans-serif; fill: var(--ink, #1f2328); }
.paper { fill: var(--paper, #fff); }
.grid { stroke: var(--grid, #d8dee4); }
.s0 { fill: var(--first, #0072b2); stroke: var(--first, #0072b2); }
.s1 { fill: var(--second, #c25400); stroke: var(--second, #c25400); stroke-dasharray: 6 4; }
polyline.s0, polyline.s1 { fill: none; stroke-width: 2; }
rect.s0, rect.s1, circle.s0, circle.s1 { stroke: none; }
</style>"""


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(words)}</text>'


def box(x: float, y: float, width: float, series: int) -> str:
    return f'<rect class="s{series}" x="{x:.0f}" y="{y:.0f}" width="{width:.1f}" height="14"/>'


def frame(title: str, height: int, names: list[str], marks: list[str]) -> str:
    for series, name in enumerate(names if len(names) > 1 else []):
        x = WIDTH - 100 * (len(names) - series)
        marks += [box(x, 12, 14, series), text(x + 20, 24, name)]
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" role="img">', f"<title>{escape(title)}</title>", STYLE,
        '<rect class="paper" width="100%" height="100%" rx="6"/>', text(16, 24, title), *marks,
        "</svg>\n"])


def bars(title: str, groups: list[str], series: dict[str, list[float]]) -> str:
    """Up to three series of horizontal bars."""
    left, top, pitch = 130, 44, 16 * len(series) + 12
    scale = (WIDTH - left - 60) / max(max(values) for values in series.values())
    marks = [text(left - 10, top + pitch * row + 8 * len(series) + 4, group, "end")
             for row, group in enumerate(groups)]
    for index, values in enumerate(series.values()):
        for row, value in enumerate(values):
            y = top + pitch * row + 16 * index
            marks += [box(left, y, value * scale, index),
                      text(left + value * scale + 6, y + 12, f"{value:.1f}")]
    return frame(title, top + pitch * len(groups), list(series), marks)


def lines(title: str, axis: str, places: list[str], series: dict[str, list[float]]) -> str:
    """One or two series over evenly spaced places, on a scale from zero."""
    left, top, bottom = 64, 48, 220
    greatest = max(max(values) for values in series.values()) or 1
    decade = 10**math.floor(math.log10(greatest / 4))
    step = next(decade * factor for factor in [1, 2, 5, 10] if decade * factor * 4 >= greatest)
    steps = math.ceil(greatest / step)
    xs = [left + (WIDTH - left - 20) * (at + 0.5) / len(places) for at in range(len(places))]
    marks = [text(x, bottom + 20, place, "middle") for x, place in zip(xs, places)]
    marks.append(text((left + WIDTH - 20) / 2, bottom + 40, axis, "middle"))
    for tick in range(steps + 1):
        y = bottom - (bottom - top) * tick / steps
        marks += [f'<path class="grid" d="M{left} {y:.0f}H{WIDTH - 20}"/>',
                  text(left - 8, y + 4, f"{tick * step:g}", "end")]
    for index, values in enumerate(series.values()):
        points = [(x, bottom - (bottom - top) * value / (steps * step))
                  for x, value in zip(xs, values)]
        path = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
        marks.append(f'<polyline class="s{index}" points="{path}"/>')
        marks += [f'<circle class="s{index}" cx="{x:.0f}" cy="{y:.0f}" r="4"/>' for x, y in points]
    return frame(title, bottom + 54, list(series), marks)
