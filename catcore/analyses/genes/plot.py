"""The figure of one gene, as wide as a journal's page."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from catcore.analyses.genes import plot_tracks as tracks
from catcore.analyses.genes.view import GeneView
from catcore.results.folder import FITTED, HIT
from catcore.results.labels import (
    AS_TESTED,
    MINUS,
    PATTERN_COLOURS,
    describe_status,
    explanation_name,
    shortened,
    signed,
)
from catcore.views.plots.canvas import GAP, INNER, LEFT, LEGEND_ROW, PaperFigure
from catcore.views.plots.pair import draw, group_key, mark_keys

_TITLE, _NOTE = 0.3, 0.09  # inches above a row of scatter plots, and for each further line there
_LETTERS_PER_INCH = 24  # in a note
_STYLE: dict[Any, Any] = {
    "font.size": 7,
    "axes.labelsize": 7,
    "axes.linewidth": 0.6,
    "axes.grid": False,
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in (("labelsize", 6.5), ("major.size", 2.5), ("major.width", 0.6))
    },
}


def plot_gene(view: GeneView) -> Figure:
    # A notebook's first figure turns on the showing of plots, which the end of the context would undo.
    page = PaperFigure()
    with matplotlib.rc_context(_STYLE):
        page.text(LEFT, 0.24, view.pairs["gene"].iloc[0], size=12, weight="bold", style="italic")
        page.text(LEFT, 0.41, _summary(view), color="0.25")
        page.depth = 0.5
        if np.isfinite(tracks.positions(view.pairs, view.locus)).any():
            page.letter()
            page.depth += 0.32
            tracks.draw_genome(page.axes(0.8), view.pairs, view.columns, view.locus)
            page.depth += 0.82
        if len(view.columns):
            _add_effects(page, view)
        if view.columns["plotted"].any():
            _add_scatter_plots(page, view)
        for status, count in view.pairs["status"][view.pairs["status"] != FITTED].value_counts().items():
            page.depth += LEGEND_ROW
            page.text(
                LEFT, 0, f"{_cpgs(count)} not fitted: {describe_status(str(status))}.", size=6.5, color="0.35"
            )
        return page.finish()


def _summary(view: GeneView) -> str:
    locus, pairs = view.locus, view.pairs
    fitted, hits = int((pairs["status"] == FITTED).sum()), int((pairs["pattern"] == HIT).sum())
    explained, with_context = int(pairs["explained_by"].notna().sum()), int(pairs["has_context"].sum())
    text = f"{_cpgs(len(pairs))}, {fitted:,} fitted: {hits:,} hit{'' if hits == 1 else 's'}"
    text += f" ({explained:,} explained)" if explained else ""
    text += f", {with_context:,} with a context." if with_context else "."
    if len(view.columns) < fitted:
        text += f" The {len(view.columns)} strongest are shown."
    if locus.tss is None:
        return text
    strand = {"+": ", + strand", "-": f", {MINUS} strand"}.get(locus.strand or "", "")
    return f"TSS at {locus.chrom}:{locus.tss:,}{strand}. {text}"


def _cpgs(count: int) -> str:
    return f"{count:,} CpG{'' if count == 1 else 's'}"


def _add_effects(page: PaperFigure, view: GeneView) -> None:
    columns = view.columns
    page.letter()
    upper = page.axes(0.6)
    tracks.draw_correlations(upper, columns)
    page.depth += 0.7
    lower = page.axes(1.0)
    tracks.draw_slopes(lower, columns, view.drawings)
    tracks.mark_tss([upper, lower], columns, view.locus)
    page.depth += 1.0 + tracks.label_depth(columns)
    page.figure.align_ylabels([upper, lower])
    counts = columns["pattern"].value_counts()
    keys = [
        _key("s", colour, f"{name} ({counts[name]})")
        for name, colour in PATTERN_COLOURS.items()
        if name in counts
    ]
    page.legend(keys)
    keys = [_key("o", "0.3", "Slope of one line, with 95% interval")]
    if any(len(drawing.groups) > 1 for drawing in view.drawings):
        kind = "level" if view.drawings[0].context else "subgroup"
        label = f"Slope in a {kind} with enough samples and spread (a triangle is off the scale)"
        keys.append(_key("D", "0.3", label, markerfacecolor="none", markeredgewidth=0.7, markersize=3))
    if columns["explained_by"].notna().any():
        pale = to_rgba(PATTERN_COLOURS[HIT], tracks.EXPLAINED_OPACITY)
        keys.append(_key("s", PATTERN_COLOURS[HIT], "Explained hit", mfc=pale, markeredgewidth=0.6))
    if columns["has_context"].any():
        keys.append(_key(tracks.CONTEXT_MARKER, "black", "Has a context", markeredgewidth=0, markersize=6))
    page.legend(keys)


def _key(marker: str, colour: str, label: str, **style: Any) -> Line2D:
    return Line2D(
        [], [], marker=marker, color=colour, label=label, linestyle="", **{"markersize": 4, **style}
    )


def _add_scatter_plots(page: PaperFigure, view: GeneView) -> None:
    """All panels have the same axes, so that the eye can compare slopes."""
    plotted = view.columns[view.columns["plotted"]]
    drawings = [view.drawings[place] for place in plotted.index]
    across = 3 if len(plotted) <= 3 or len(plotted) in (5, 6, 9) else 4 if len(plotted) <= 12 else 6
    width = (INNER - (across - 1) * GAP) / across
    height = (0.72 if len(plotted) > across else 0.9) * width
    x, y = (np.concatenate([getattr(one, axis)[one.group >= 0] for one in drawings]) for axis in "xy")
    page.depth += GAP
    page.letter()
    if len(plotted) < len(view.columns):
        page.text(LEFT, 0.11, f"Samples at {len(plotted)} of the {_cpgs(len(view.columns))}", color="0.25")
        page.depth += 0.12
    top = page.depth + _TITLE
    notes = [_notes(pair, width) for _, pair in plotted.iterrows()]
    for place, ((number, pair), drawing) in enumerate(zip(plotted.iterrows(), drawings, strict=True)):
        column = place % across
        if column == 0:
            n_notes = max(map(len, notes[place : place + across]))
            page.depth += (height if place else 0) + _TITLE + _NOTE * n_notes
        ax = page.axes(height, LEFT + column * (width + GAP), width)
        ax.set(xlim=_padded(x), ylim=_padded(y))
        draw(ax, drawing, float(np.clip(1100 * width**2 / pair["n"], 1.5, 12)), linewidth=1.1)
        named = len(view.columns) <= tracks.MAX_NAMED
        _name_panel(ax, pair, "" if named else f"{number + 1}: ", notes[place], n_notes)
        ax.spines[["top", "right"]].set_visible(False)
        ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(4 if height < 1 else 7, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(lambda value, _: signed(value))
        ax.tick_params(labelleft=column == 0, labelbottom=place + across >= len(plotted))
    page.depth += height
    label = f"{shortened(plotted['gene'].iloc[0])} {view.labels.expression}"
    label = label.replace(" (", "\n(", 1) if len(plotted) <= across else label
    page.text(0.22, (top - page.depth) / 2, label, rotation=90, ha="center", va="center")
    middle = LEFT + (min(across, len(plotted)) * (width + GAP) - GAP) / 2
    page.text(middle, 0.32, f"CpG {view.labels.methylation}", ha="center")
    page.depth += 0.42
    keys = {
        group.name: group_key(drawing, place, group.name)
        for drawing in drawings
        for place, group in enumerate(drawing.groups)
        if group.n and len(drawing.groups) > 1
    }
    page.legend(list(keys.values()), drawings[0].context)
    page.legend(mark_keys(drawings, "Outlier"))
    if any(drawing.q is not None for drawing in drawings):
        page.depth += LEGEND_ROW
        note = f"Where this context changes the slope, the lines are the tested ones, and y is {AS_TESTED}."
        page.text(LEFT, 0, note, size=6.5, color="0.35")


def _notes(pair: pd.Series, width: float) -> list[str]:
    notes = [f"explained by {explanation_name(pair)}"] if pd.notna(pair["explained_by"]) else []
    notes += [f"context: {pair['context']}"] if pair["has_context"] else []
    return [shortened(note, int(_LETTERS_PER_INCH * width)) for note in notes]


def _name_panel(ax: Axes, pair: pd.Series, number: str, notes: list[str], n_notes: int) -> None:
    """`n_notes` is the most in its row, whose titles stand level."""
    place = "" if pd.isna(pair["distance"]) or number else f"  {_distance(pair['distance'])}"
    line = 72 * _NOTE
    top = 2.5 + line * n_notes
    title = f"{number}{shortened(pair['cpg'])}{place}"
    ax.set_title(title, loc="left", size=6.2, y=1, pad=top + line + 0.5, parse_math=False)
    style: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "parse_math": False}
    colour = PATTERN_COLOURS[pair["pattern"]]
    ax.annotate(pair["pattern"], (0, 1), (0, top), size=5.8, color=colour, weight="bold", **style)
    for below, note in enumerate(notes, 1):
        ax.annotate(note, (0, 1), (0, top - line * below), size=5.6, color="0.3", **style)


def _distance(bases: float) -> str:
    text = (
        f"{bases:+.0f} bp".replace("+0 ", "0 ")
        if abs(bases) < 1000
        else f"{bases / 1000:+.{int(abs(bases) < 9950)}f} kb"
    )
    return text.replace("-", MINUS)


def _padded(values: np.ndarray) -> tuple[float, float]:
    margin = 0.05 * float(np.ptp(values))
    return values.min() - margin, values.max() + margin
