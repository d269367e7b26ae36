"""A bar chart in SVG that follows the reader's light or dark scheme."""
from html import escape

WIDTH = 640
# The chart has its own background, so it can be read on a page of either scheme.
STYLE = """<style>
svg { --paper: #fff; --ink: #1f2328; --first: #0072b2; --second: #c25400; }
@media (prefers-color-scheme: dark) {
  svg { --paper: #0d1117; --ink: #e6edf3; --first: #56b4e9; --second: #e69f00; }
}
text { font: 13px sans-serif; fill: var(--ink, #1f2328); }
.paper { fill: var(--paper, #fff); }
.s0 { fill: var(--first, #0072b2); }
.s1 { fill: var(--second, #c25400); }
</style>"""


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(words)}</text>'


def box(x: float, y: float, width: float, series: int) -> str:
    return f'<rect class="s{series}" x="{x:.0f}" y="{y:.0f}" width="{width:.1f}" height="14"/>'


def frame(title: str, height: int, names: list[str], marks: list[str]) -> str:
    for series, name in enumerate(names):
        x = WIDTH - 100 * (len(names) - series)
        marks += [box(x, 12, 14, series), text(x + 20, 24, name)]
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" role="img">', f"<title>{escape(title)}</title>", STYLE,
        '<rect class="paper" width="100%" height="100%" rx="6"/>', text(16, 24, title), *marks,
        "</svg>\n"])


def bars(title: str, groups: list[str], series: dict[str, list[float]]) -> str:
    """Two series of horizontal bars."""
    left, top, pitch = 180, 44, 16 * len(series) + 12
    scale = (WIDTH - left - 60) / max(max(values) for values in series.values())
    marks = [text(left - 10, top + pitch * row + 8 * len(series) + 4, group, "end")
             for row, group in enumerate(groups)]
    for index, values in enumerate(series.values()):
        for row, value in enumerate(values):
            y = top + pitch * row + 16 * index
            marks += [box(left, y, value * scale, index),
                      text(left + value * scale + 6, y + 12, f"{value:.1f}")]
    return frame(title, top + pitch * len(groups), list(series), marks)
