"""Writes figures into the manual, between `<!-- figures: NAME -->` and `<!-- end -->`."""
import re
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Sequence, Union

from harness import Failure
from machine import describe

Row = Sequence[Any]


@dataclass
class Target:
    title: str
    measured: float
    limit: float
    is_floor: bool = False
    style: str = ".2f"

    @property
    def met(self) -> bool:
        return self.measured >= self.limit if self.is_floor else self.measured <= self.limit

    def row(self) -> Row:
        return [self.title, f"{'at least' if self.is_floor else 'at most'} {self.limit:g}",
                format(self.measured, self.style), "met" if self.met else "**missed**"]


def table(heads: Row, rows: Iterable[Row]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in [heads, *rows]]
    return "\n".join([lines[0], "|---" * len(heads) + "|", *lines[1:]])


def count(number: float) -> str:
    for unit, name in [(1e12, "trillion"), (1e9, "billion"), (1e6, "million")]:
        if number >= unit * 0.9995:
            return f"{number / unit:.3g} {name}"
    return f"{number:,.0f}"


def mib(size: float) -> str:
    return f"{size / 2**20:,.0f}"


def gb(size: float) -> str:
    return f"{size / 1e9:.1f}"


def taking(rounds: int) -> str:
    return "Times are of single runs." if rounds == 1 else f"Times are medians of {rounds} runs."


class Manual:
    def __init__(self, root: Path, build: Path, disk: Path) -> None:
        self.root = root
        self.machine = describe(build, disk)
        self.command = ""  # of the part that runs
        self.missed: list[str] = []

    def chart(self, name: str, title: str, svg: str) -> str:
        (self.root / "doc" / f"{name}.svg").write_text(svg)
        return f"![{title}]({name}.svg)"

    def report(self, name: str, method: str, *pieces: Union[str, list[Target]]) -> None:
        """Writes figures under their command and method, and over the hardware."""
        texts = [piece if isinstance(piece, str) else self.judge(piece) for piece in pieces]
        self.write(name, f"    {self.command}", method, *texts, f"<sub>{self.machine}</sub>")

    def judge(self, targets: list[Target]) -> str:
        self.missed += [f"{target.title}: {target.measured:{target.style}} against {target.limit:g}"
                        for target in targets if not target.met]
        return table(["target", "limit", "measured", "verdict"], map(Target.row, targets))

    def write(self, name: str, *pieces: str) -> None:
        """Prints the figures too, so that they outlive a page that has lost its markers."""
        text = "\n\n".join(piece if piece.startswith(("|", "!", "    ")) else
                           textwrap.fill(" ".join(piece.split()), 100, break_on_hyphens=False)
                           for piece in pieces)
        print(text, end="\n\n", flush=True)
        start, end = f"<!-- figures: {name} -->\n", "<!-- end -->"
        for page in [self.root / "README.md", *sorted(self.root.glob("doc/*.md"))]:
            found = re.search(f"{start}.*?{end}", old := page.read_text("utf-8"), re.DOTALL)
            if found:
                page.write_text(f"{old[:found.start()]}{start}\n{text}\n\n{end}{old[found.end():]}",
                                "utf-8")
                return
        raise Failure(f"no page under {self.root} has the marker {start.strip()}")
