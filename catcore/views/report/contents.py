"""Shares the page's size among the sections, their pairs and the pairs' plots."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, zip_longest
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from catcore.results import format as files
from catcore.results import labels
from catcore.results.folder import FITTED, ResultsFolder
from catcore.views.plots.drawing import levels_of
from catcore.views.plots.stored_pairs import drawings
from catcore.views.report.encoding import (
    Panel,
    Series,
    leading_within,
    pack_groups,
    pack_table,
    pack_values,
    to_json,
)

Item = TypeVar("Item")

# Bytes. The page around the data takes far less than the rest of 10 MB.
DATA_BUDGET = 9_300_000
# The most that the shell's own data may take of it. Plots get what these and the sections leave.
_PAIRS_SHARE, _COLOURINGS_SHARE, _NAMES_SHARE = 0.2, 0.08, 0.04
_PAIR_COLUMNS = (
    *("pair_id", "gene", "cpg", "chrom", "pos", "distance", "status", "n", "k", "pattern"),
    *("het_p", "hit_q", "slope_difference", "separation", "ols_slope", "ols_se", "ols_q"),
    *("context", "context_q", "explained_by", "explanation"),
)
_MIN_ROW_BYTES = 100
_FIRST_SCREEN = 6
_VALUES_AT_ONCE = 2_000_000


class Section(NamedTuple):
    """What an analysis shows on the page."""

    position: int  # on the page, from the top
    title: str | None = None  # in the menu. Without one, the section only fills the slots of others.
    facts: Mapping[str, Any] = {}  # the variables of its template
    pair_ids: Sequence[int] = ()  # the pairs that it shows, the most wanted first
    required_ids: Sequence[int] = ()  # the pairs that get a plot whatever `report.max_plots` is
    colourings: Sequence[str] = ()  # the phenotypes and programmes by which it colours plots
    share: float = 0  # of the page's size, at most, for `data`
    # What its script reads, given the pairs that the page lists and a number of bytes.
    data: Callable[[pd.DataFrame, int], Any] | None = None
    # What it adds to the plots of these pairs, by `pair_id`: other values to set their samples against.
    panels: Callable[[pd.DataFrame], Mapping[int, Panel]] | None = None


def page_data(
    folder: ResultsFolder, settings: dict[str, Any], sections: Mapping[str, Section]
) -> dict[str, Any]:
    """All that the scripts read. A section's own data stands under its name."""
    required = interleave(section.required_ids for section in sections.values())
    queues = [section.pair_ids for section in sections.values()]
    heads = interleave([required, *(queue[:_FIRST_SCREEN] for queue in queues)])
    ids = list(dict.fromkeys([*heads, *interleave(queues)]))
    budget = int(_PAIRS_SHARE * DATA_BUDGET)
    pairs = folder.pairs(np.array(ids[: budget // _MIN_ROW_BYTES], dtype=int), _PAIR_COLUMNS)
    table = pack_table(pairs, budget, whole=["pos", "distance"])
    pairs = pairs.head(len(table["rows"]))
    first = [name for section in sections.values() for name in section.colourings]
    data = {
        **_words(folder.run),
        "pairs": table,
        "sample_names": leading_within(folder.sample_names, int(_NAMES_SHARE * DATA_BUDGET)),
        "colourings": leading_within(_colourings(folder, first), int(_COLOURINGS_SHARE * DATA_BUDGET)),
    }
    for name, section in sections.items():
        if section.data:
            data[name] = section.data(pairs, int(section.share * DATA_BUDGET))
    fitted = pairs[pairs["status"] == FITTED]
    optional = ~fitted["pair_id"].isin(required)
    wanted = fitted[~optional | (optional.cumsum() <= settings["max_plots"])]
    return data | _plots_within(folder, wanted, sections, DATA_BUDGET - len(to_json(data)))


def interleave(queues: Iterable[Sequence[Item]]) -> list[Item]:
    """One from each queue in turn, so that no long queue starves the others. Repeats are left out."""
    turns = chain.from_iterable(zip_longest(*queues))
    return [item for item in dict.fromkeys(turns) if item is not None]


def varied_first(pairs: pd.DataFrame) -> list[int]:
    """Each gene's best pair before any gene's second, since a gene's plots tend to look alike.

    The very top of the table, where every reader starts, comes before both.
    """
    turn = pairs.groupby("gene", sort=False).cumcount().to_numpy().copy()
    turn[:_FIRST_SCREEN] = 0
    return pairs["pair_id"].iloc[turn.argsort(kind="stable")].tolist()


def _words(run: dict[str, Any]) -> dict[str, Any]:
    return {
        "units": run["cohort"]["units"],
        "patterns": labels.PATTERNS,
        "fdr": run["config"]["fdr"],
        "certain": labels.CERTAIN,
        "axes": labels.axis_labels(run)._asdict(),
        "no_value": labels.NO_VALUE,
        "pattern_colours": labels.PATTERN_COLOURS,
        "statuses": labels.STATUSES,
    }


def _colourings(folder: ResultsFolder, first: list[str]) -> Iterator[dict[str, Any]]:
    """The programmes and phenotypes by which any plot can be coloured: `first`, the tested, and the rest."""
    programmes, phenotypes = (
        folder.table(name).drop(columns="sample") for name in (files.PROGRAMMES, files.PHENOTYPES)
    )
    tested = [*folder.run["phenotypes"]["tested"], *folder.run["phenotypes"]["batches"]]
    for name in dict.fromkeys([*first, *programmes, *tested, *phenotypes]):
        column = programmes[name] if name in programmes else phenotypes.get(name)
        if column is None or column.nunique() < 2:
            continue
        numeric = pd.api.types.is_numeric_dtype(column)
        if name in tested or numeric or column.nunique() < column.count() / 2:  # not an id
            levels = levels_of(name, column)
            yield {
                "name": name,
                "kind": "programme" if name in programmes else "phenotype" if name in tested else "other",
                "values": pack_values(column.to_numpy(float)) if numeric and column.nunique() > 2 else None,
                "marks": pack_groups(levels.codes),
                "groups": list(zip(levels.names, levels.colours, strict=True)),
            }


def _plots_within(
    folder: ResultsFolder, pairs: pd.DataFrame, sections: Mapping[str, Section], budget: int
) -> dict[str, Any]:
    """The plots of the leading pairs that fit, and the series to which they point."""
    series, plots, n_series = Series(), [], 0
    for plot in _plots(folder, pairs, sections, series):
        budget -= len(to_json(plot)) + 1
        if series.size > budget:
            break
        plots.append(plot)
        n_series = len(series.packed)
    return {"plots": plots, "series": series.packed[:n_series]}


def _plots(
    folder: ResultsFolder, pairs: pd.DataFrame, sections: Mapping[str, Section], series: Series
) -> Iterator[dict[str, Any]]:
    step = max(_VALUES_AT_ONCE // len(folder.sample_names), 1)
    for start in range(0, len(pairs), step):
        batch = pairs.iloc[start : start + step]
        added = {name: section.panels(batch) for name, section in sections.items() if section.panels}
        for pair_id, drawing in zip(batch["pair_id"].tolist(), drawings(folder, batch), strict=True):
            found = {name: panels[pair_id] for name, panels in added.items() if pair_id in panels}
            packed = {name: series.pack_panel(panel) for name, panel in found.items()}
            yield {"pair_id": pair_id, **series.pack_drawing(drawing), **packed}
