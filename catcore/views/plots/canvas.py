"""What all figures share: text that stays editable when saved, and is never read as a formula."""

from functools import partial
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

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
        ax = new_figure(6, 5).subplots()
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
