"""What all figures share: text that stays editable when saved, and is never read as a formula."""

from functools import partial
from string import ascii_lowercase
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

# Of a figure for a journal's page, in inches.
WIDTH, LEFT, GAP, LEGEND_ROW = 7.2, 0.62, 0.1, 0.14
INNER = WIDTH - LEFT - 0.2

_EDITABLE_TEXT: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}


class _Figure(Figure):
    def _repr_mimebundle_(self, **_: Any) -> None:
        """A notebook shows a cell's value and then every open figure, which would be this one twice."""
        if "inline" in matplotlib.get_backend():
            plt.close(self)


def new_figure(width: float, height: float, layout: str | None = "constrained") -> Figure:
    return _keep_text(plt.figure(figsize=(width, height), layout=layout, FigureClass=_Figure))


def prepared(ax: Axes | None) -> Axes:
    """The axes to draw on: the given ones, or those of a new figure."""
    if ax is None:
        ax = new_figure(6, 5.4).subplots()
    _keep_text(ax.figure.figure)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def name_axes(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    # Names come from the user's files, where a dollar sign is no formula.
    ax.set_title(title, fontsize="medium", parse_math=False)
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)


def add_legend(parent: Axes | Figure, keys: list[Line2D], **options: Any) -> Legend:
    options = {"fontsize": "small", "title_fontsize": "small", "labelspacing": 0.3, **options}
    # matplotlib would leave out a label that starts with an underscore, so the texts are set afterwards.
    legend = parent.legend(keys, [" "] * len(keys), frameon=False, alignment="left", **options)
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set(text=key.get_label(), parse_math=False)
    legend.get_title().set_parse_math(False)
    return legend


def _keep_text(figure: Figure) -> Figure:
    """matplotlib reads these settings only as it saves, and the user's own are not ours to change."""
    figure.savefig = partial(_save, figure)  # type: ignore[method-assign]
    return figure


def _save(figure: Figure, fname: Any, **options: Any) -> None:
    # PdfPages embeds its fonts when it closes, and they must be of the type that its pages were drawn for.
    with matplotlib.rc_context({} if isinstance(fname, PdfPages) else _EDITABLE_TEXT):
        type(figure).savefig(figure, fname, **options)


class PaperFigure:
    """A figure as wide as a journal's page, which is filled from the top and is as tall as what it holds.

    It is laid out by hand, in inches: fitting dozens of panels by constraints would take seconds.
    """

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
