"""A figure laid out by hand, in inches. Fitting dozens of panels by constraints would take seconds."""

from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from catcore.views.plots.canvas import add_legend, new_figure

WIDTH, LEFT, GAP, LEGEND_ROW = 7.2, 0.62, 0.1, 0.14
INNER = WIDTH - LEFT - 0.2


class Page:
    """A figure that is filled from the top, and is as tall as what it holds."""

    def __init__(self) -> None:
        self.figure, self.depth = new_figure(WIDTH, 1, layout="none"), 0.0
        self._letters = iter(ascii_lowercase)
        self._placed: list[tuple[Any, float, float, float, float]] = []

    def axes(self, height: float, left: float = LEFT, width: float = INNER) -> Axes:
        ax = self.figure.add_axes((0, 0, 1, 1))
        self._placed.append((ax, left, self.depth, width, height))
        return ax

    def text(self, left: float, below: float, text: str, **style: Any) -> None:
        self._placed.append(
            (self.figure.text(0, 0, text, parse_math=False, **style), left, self.depth + below, 0, 0)
        )

    def letter(self) -> None:
        """Start the next part, as a caption would cite it."""
        self.text(0.06, 0.12, next(self._letters), size=10, weight="bold")

    def legend(self, keys: list[Line2D], title: str | None = None) -> None:
        if not keys:
            return
        widths = [0.34 + 0.05 * len(str(key.get_label())) for key in keys]
        across = len(keys) if sum(widths) <= INNER else max(1, int(INNER / max(widths)))
        style = {
            "fontsize": 6.5,
            "title_fontsize": 6.5,
            "borderpad": 0,
            "borderaxespad": 0,
            "columnspacing": 1.2,
        }
        legend = add_legend(
            self.figure, keys, loc="upper left", ncols=across, title=title, handletextpad=0.4, **style
        )
        self._placed.append((legend, LEFT, self.depth, 0, 0))
        self.depth += LEGEND_ROW * (-(-len(keys) // across) + (title is not None))

    def finish(self) -> Figure:
        total = self.depth + GAP
        self.figure.set_size_inches(WIDTH, total)
        for part, left, top, width, height in self._placed:
            corner = (left / WIDTH, 1 - (top + height) / total)
            if isinstance(part, Axes):
                part.set_position((*corner, width / WIDTH, height / total))
            elif isinstance(part, Legend):
                part.set_bbox_to_anchor(corner)
            else:
                part.set_position(corner)
        return self.figure
