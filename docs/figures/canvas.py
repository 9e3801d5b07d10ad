"""A sheet that is 800 pixels wide, with y downwards, and the marks that the figures share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle

Point = tuple[float, float]

WIDTH = 800
BLACK, GREY, BLUE, ORANGE = "#1a1a1a", "#666666", "#0072b2", "#c85200"
PALE_GREY, PALE_BLUE, PALE_ORANGE = "#eeeeee", "#dcecf7", "#fde8d4"
DASHED = (0, (4, 3))

_POINTS_PER_PIXEL = 0.75
_STYLE = {
    "svg.hashsalt": "pwmopt",
    "svg.fonttype": "none",  # labels stay text, so the files are small and can be searched
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "font.monospace": ["DejaVu Sans Mono", "Menlo", "Consolas"],
}


def style() -> Any:
    """The context in which to draw and save. It ignores the user's Matplotlib settings."""
    return matplotlib.style.context(["default", _STYLE])


class Canvas:
    """Later marks cover earlier marks, and text covers everything. All sizes are in pixels."""

    def __init__(self, height: int) -> None:
        self._figure = Figure(figsize=(WIDTH / 96, height / 96))
        self._axes = self._figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
        self._axes.set_axis_off()

    def save(self, path: Path) -> None:
        self._figure.savefig(path, facecolor="white", metadata={"Date": None, "Creator": None})

    def text(
        self,
        at: Point,
        text: str,
        align: str = "center",
        color: str = BLACK,
        size: float = 13,
    ) -> None:
        """Lines that are centred vertically on `at`. A whole line can be `code` or *bold*."""
        lines = text.split("\n")
        for index, line in enumerate(lines):
            baseline = at[1] + size * (0.35 + 1.35 * (index - (len(lines) - 1) / 2))
            self._axes.text(
                at[0],
                baseline,
                line.strip("`*"),
                ha=align,
                color=color,
                size=size * _POINTS_PER_PIXEL,
                family="monospace" if line.startswith("`") else "sans-serif",
                weight="bold" if line.startswith("*") else "normal",
            )

    def line(
        self, *points: Point, color: str = BLACK, width: float = 1.3, dashes: Any = "solid"
    ) -> None:
        stroke = _outline(color, width, dashes)
        self._add(Polygon(points, closed=False, fill=False, joinstyle="round", **stroke))

    def polygon(self, points: Sequence[Point], color: str = BLACK) -> None:
        self._add(Polygon(points, facecolor=color, linewidth=0))

    def rectangle(
        self, corner: Point, opposite: Point, fill: str, edge: str = "none", dashes: Any = "solid"
    ) -> None:
        size = (opposite[0] - corner[0], opposite[1] - corner[1])
        self._add(Rectangle(corner, *size, facecolor=fill, **_outline(edge, 1.3, dashes)))

    def circle(self, at: Point, radius: float, fill: str = BLACK, edge: str = BLACK) -> None:
        self._add(Circle(at, radius, facecolor=fill, **_outline(edge, 1.3, "solid")))

    def arrowhead(self, start: Point, tip: Point, color: str = BLACK, length: float = 8) -> None:
        end = complex(*tip)
        back = (complex(*start) - end) / abs(complex(*start) - end) * length
        corners = [end, end + back * (1 + 0.42j), end + back * (1 - 0.42j)]
        self.polygon([(z.real, z.imag) for z in corners], color)

    def arrow(self, *points: Point, color: str = BLACK, dashes: Any = "solid") -> None:
        self.line(*points, color=color, dashes=dashes)
        self.arrowhead(points[-2], points[-1], color)

    def span(self, start: Point, end: Point, color: str = BLACK) -> None:
        """A dimension line, with an arrowhead at each end."""
        self.line(start, end, color=color, width=1)
        self.arrowhead(start, end, color, 6)
        self.arrowhead(end, start, color, 6)

    def _add(self, patch: Any) -> None:
        patch.set_clip_on(False)
        self._axes.add_artist(patch)


def steps(start: Point, changes: Sequence[Point], end: float) -> list[Point]:
    """The corners of a signal that jumps to each change's y at that change's x."""
    corners = [start]
    for x, y in changes:
        corners += [(x, corners[-1][1]), (x, y)]
    return [*corners, (end, corners[-1][1])]


def _outline(color: str, width: float, dashes: Any) -> dict[str, Any]:
    return {"edgecolor": color, "linewidth": width * _POINTS_PER_PIXEL, "linestyle": dashes}
