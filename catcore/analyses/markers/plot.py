"""One figure of a context: what it is, who has it, which pairs change and how, and survival."""

import re
from collections.abc import Callable
from functools import partial
from string import ascii_lowercase
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from catcore.base.text import counted, did_you_mean
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.results.labels import axis_labels
from catcore.views.plots.canvas import GAP, WIDTH, PaperFigure, add_legend, name_axes, prepared
from catcore.views.plots.drawing import NEUTRAL, SIDE_COLOURS, Levels
from catcore.views.plots.stored_pairs import context_levels, context_values

Panel = Callable[[Axes], Any]

MARKERS_PER_SIGN, MAX_SETS, MAX_PAIRS = 6, 7, 12
_FONT = 7
_R_TICKS = (-1, -0.5, 0, 0.5, 1)
# Of a panel, in inches: its margins and its axes.
_LEFT, _RIGHT, _ABOVE, _HEIGHT = 0.8, 0.12, 0.34, 1.85


def plot_context(
    folder: ResultsFolder, name: str, draw_pair: Callable[..., Axes], draw_survival: Callable[..., Axes]
) -> Figure:
    """The two functions are `Results.plot` and `Results.plot_survival`. A panel with no data is left out."""
    context, levels, own = _find(folder, name), context_levels(folder, name), pc.field("context") == name
    markers = folder.select(files.MARKERS, ["gene", "r"], own).to_pandas()
    significant = pc.field("q") <= folder.run["config"]["fdr"]
    sets = folder.select(files.ENRICHMENT, where=own & significant).to_pandas()
    pairs = folder.rows_of(files.INTERACTIONS, np.array(context["top_pairs"], int))
    pairs = pairs[pairs["context"] == name].sort_values("p", kind="stable")[:MAX_PAIRS]
    mutations = folder.select(files.MUTATIONS, where=own & significant).to_pandas()
    level = context["marker_level"]
    target = level if isinstance(level, str) and context["kind"] != "mutation" else name

    panels: list[Panel] = [partial(_markers, markers, target)] if len(markers) else []
    panels += [partial(_gene_sets, sets, target)] if len(sets) else []
    panels.append(partial(_who, folder, context, levels))
    if len(pairs):
        gene, cpg = pairs.iloc[0][["gene", "cpg"]]
        panels.append(partial(_slopes, pairs, levels, axis_labels(folder.run).methylation))
        panels.append(lambda ax: _retitle(draw_pair(gene, cpg, ax, color=name), "The surest pair"))
    has_survival = len(folder.select(files.ENDPOINTS, ["endpoint"])) > 0
    panels += [lambda ax: _retitle(draw_survival(name, ax=ax), "Survival")] if has_survival else []

    with matplotlib.rc_context({"font.size": _FONT}):
        page = PaperFigure()
        _heading(page, context, mutations)
        _lay_out(page, panels)
        return page.finish()


def _find(folder: ResultsFolder, name: str) -> pd.Series:
    contexts = folder.table(files.CONTEXTS).set_index("context", drop=False)
    if not isinstance(name, str) or name not in contexts.index:
        fix = did_you_mean(str(name), list(contexts.index)) if len(contexts) else "The run tested none."
        raise CatcoreError(f"{folder.path} has no context {name!r}. {fix}")
    return contexts.loc[name]


def _heading(page: PaperFigure, context: pd.Series, mutations: pd.DataFrame) -> None:
    label = f": {context['label']}" if isinstance(context["label"], str) else ""
    pairs = f"{counted(context['n_pairs'], 'pair')} in {counted(context['n_genes'], 'gene')}"
    pairs = pairs if context["n_pairs"] else "no pair"
    facts = [f"In {context['n_samples']:,} samples, it changes the slope of {pairs}."]
    if pd.notna(context["stability"]):
        facts.append(f"Its stability is {context['stability']:.2f}.")
    if isinstance(context["explained_by"], str):
        facts.append("Dilution of the tumour by other cells accounts for it.")
    page.text(0.06, 0.2, _short(f"{context['context']}{label}", 85), size=10, weight="bold")
    page.text(0.06, 0.38, " ".join(facts))
    page.depth = 0.45
    if len(mutations):
        named = ", ".join(
            f"{_short(row.mutation, 22)} (r = {row.r:.2f})" for row in mutations[:3].itertuples()
        )
        page.text(0.06, 0.07, f"It goes with {named}.")
        page.depth += 0.14


def _lay_out(page: PaperFigure, panels: list[Panel]) -> None:
    """Two panels a row, with room for what each writes under its axes."""
    for first in range(0, len(panels), 2):
        page.depth += _ABOVE
        below = 0.0
        for column, panel in enumerate(panels[first : first + 2]):
            left = column * WIDTH / 2
            page.text(left + 0.06, -0.08, ascii_lowercase[first + column], size=10, weight="bold")
            ax = prepared(page.axes(_HEIGHT, left + _LEFT, WIDTH / 2 - _LEFT - _RIGHT))
            figure = page.finish()  # places the axes, so that they can be measured
            panel(ax)
            ax.tick_params(labelsize=_FONT - 0.5)
            below = max(below, (ax.bbox.y0 - (ax.get_tightbbox() or ax.bbox).y0) / figure.dpi)
        page.depth += _HEIGHT + below + GAP


def _retitle(ax: Axes, title: str) -> None:
    name_axes(ax, title, ax.get_xlabel(), ax.get_ylabel())


def _short(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def _name_rows(ax: Axes, names: list[str], **style: Any) -> None:
    """The first at the top."""
    ax.set_yticks(range(len(names)), [_short(name, 14) for name in names], parse_math=False, **style)
    ax.set_ylim(len(names) - 0.4, -0.6)


def _markers(markers: pd.DataFrame, target: str, ax: Axes) -> None:
    high, low = (markers[sign * markers["r"] > 0][:MARKERS_PER_SIGN] for sign in (1, -1))
    shown = pd.concat([high, low[::-1]])
    ax.barh(range(len(shown)), shown["r"], color=[SIDE_COLOURS[int(r > 0)] for r in shown["r"]])
    ax.axvline(0, color="0.3", linewidth=0.6)
    ax.set(xlim=(-1, 1), xticks=_R_TICKS)
    _name_rows(ax, shown["gene"].tolist(), style="italic")
    name_axes(ax, "Marker genes", f"Correlation of expression with {_short(target, 25)}", "")


def _gene_sets(sets: pd.DataFrame, target: str, ax: Axes) -> None:
    """Bars for the sets that go with the context, and in words the best among the genes that it changes."""
    among_pairs = sets[sets["among"] == "pairs"][:2]
    shown = sets[sets["among"] == "markers"][: MAX_SETS - len(among_pairs)].sort_values("effect")[::-1]
    colours = [SIDE_COLOURS[int(effect > 0)] for effect in shown["effect"]]
    ax.barh(np.arange(len(shown)) + 0.25, shown["effect"], 0.35, color=colours)
    texts = [f"{_set_name(row.gene_set)} (q = {row.q:.1g})" for row in shown.itertuples()]
    texts += [
        f"Among the changed genes, {row.effect:.1f}-fold (q = {row.q:.1g}):\n{_set_name(row.gene_set)}"
        for row in among_pairs.itertuples()
    ]
    for row, text in enumerate(texts):
        ax.text(0, row - 0.35, text, size=_FONT - 1.5, ha="center", va="top", parse_math=False)
    ax.set(xlim=(-1, 1), xticks=_R_TICKS, ylim=(max(len(texts), MAX_SETS - 1) - 0.4, -0.5), yticks=[])
    ax.spines["left"].set_visible(False)
    name_axes(ax, "Gene sets", f"Correlation of the set's expression with {_short(target, 20)}", "")


def _set_name(name: str) -> str:
    return _short(re.sub(r" \(GO:\d+\)$", "", name).replace("_", " "), 56)


def _who(folder: ResultsFolder, context: pd.Series, levels: Levels, ax: Axes) -> None:
    """A category's sizes; or a number's values, by the phenotype that it follows if there is one."""
    name, known = context["context"], levels.codes >= 0
    if pd.isna(context["cut"]):
        sizes = np.bincount(levels.codes[known], minlength=len(levels.names))
        ax.bar_label(ax.barh(range(len(sizes)), sizes, 0.6, color=levels.colours), padding=2)
        _name_rows(ax, levels.names)
        name_axes(ax, "Who has it", "Samples", "")
        return
    values, title = context_values(folder, name).to_numpy(float, na_value=np.nan), "Who has it"
    groups = Levels("", np.zeros(len(values), int), ["All samples"], [NEUTRAL])
    if isinstance(context["follows"], str):
        groups = context_levels(folder, context["follows"])
        title += f", by {_short(context['follows'], 25)} (r² = {context['follows_r2']:.2f})"
    shown = known & (groups.codes >= 0)
    rows = groups.codes + np.random.default_rng(0).uniform(-0.3, 0.3, len(values))
    colours = np.array(levels.colours)[levels.codes[shown]]
    ax.scatter(values[shown], rows[shown], 6, colours, alpha=0.7, linewidths=0)
    for row in np.unique(groups.codes[shown]):
        ax.vlines(np.median(values[shown & (groups.codes == row)]), row - 0.38, row + 0.38, "black", lw=1.2)
    ax.axvline(context["cut"], color="0.4", linewidth=0.6, linestyle="--")
    _name_rows(ax, groups.names)
    low, high = np.bincount(levels.codes[known], minlength=2)
    name_axes(ax, title, f"{_short(name, 25)} ({low:,} low, {high:,} high)", "")


def _slopes(pairs: pd.DataFrame, levels: Levels, unit: str, ax: Axes) -> None:
    """Each level's slope with its 95% interval. The axis ignores the least sure, of tiny levels."""
    lines = pairs.assign(row=range(len(pairs))).explode(["levels", "slopes", "slope_errors"])
    lines = lines.astype({"slopes": float, "slope_errors": float}).dropna(subset="slopes")
    names = ["low", "high"] if list(pairs["levels"].iloc[0]) == ["low", "high"] else levels.names
    keys = []
    for place, (level, colour) in enumerate(zip(names, levels.colours, strict=True)):
        own, shift = lines[lines["levels"] == level], 0.5 * ((place + 0.5) / len(names) - 0.5)
        style: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 2.8, "linestyle": ""}
        ax.errorbar(own["slopes"], own["row"] + shift, xerr=1.96 * own["slope_errors"], lw=0.6, **style)
        keys += [Line2D([], [], label=_short(level, 12), **style)] if len(own) else []
    sure = lines[lines["slope_errors"] <= 3 * lines["slope_errors"].median()]["slopes"]
    low, high = min(sure.min(), 0), max(sure.max(), 0)
    changes = [_change(pair) + "*" * isinstance(pair.explained_by, str) for pair in pairs.itertuples()]
    if high > low:
        ax.set_xlim(low - 0.15 * (high - low), high + (0.15 + 0.03 * max(map(len, changes))) * (high - low))
    ax.axvline(0, color="0.3", linewidth=0.6)
    for row, change in enumerate(changes):
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
        where: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "ha": "right", "va": "center"}
        ax.text(1, row, change, size=_FONT - 1.5, parse_math=False, bbox=backing, **where)
    _name_rows(ax, pairs["gene"].tolist(), style="italic")
    note = "\n* has another explanation" if pairs["explained_by"].notna().any() else ""
    name_axes(ax, "", f"Slope on {unit}, with 95% interval{note}", "")
    ax.set_title("The surest pair of each leading gene", fontsize="medium", pad=13)
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 0.99), "borderpad": 0, "borderaxespad": 0.2}
    add_legend(ax, keys, ncols=max(len(keys), 1), handletextpad=0, columnspacing=0.4, **above)


def _change(pair: Any) -> str:
    """In words, from a row of interactions.parquet."""
    if pair.change not in ("only_in", "stronger") or not isinstance(pair.level, str):
        return pair.change if isinstance(pair.change, str) else ""
    slope = pair.slopes[list(pair.levels).index(pair.level)]
    steeper = abs(slope) >= abs(slope - pair.contrast)
    words = {"only_in": ("none", "only"), "stronger": ("weaker", "stronger")}[pair.change]
    return f"{words[int(steeper)]} in {_short(pair.level, 9)}"
