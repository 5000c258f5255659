"""Shares the page's size among the sections, their pairs and the pairs' plots."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import yaml

from catcore.results import labels
from catcore.results.folder import FITTED, ResultsFolder
from catcore.views.plots.drawing import Drawing, levels_of, shows_subgroups
from catcore.views.plots.stored_pairs import StoredPairs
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
DATA_BUDGET = 8_800_000
# The shell's own claims on it. All claims are scaled down alike, so that the plots keep their share.
_PAIRS_SHARE, _COLOURINGS_SHARE, _NAMES_SHARE, _PLOTS_SHARE = 0.2, 0.06, 0.03, 0.3
_PAIR_COLUMNS = ("pair_id", "gene", "cpg", "chrom", "pos", "distance", "status", "pattern", "context")
_MIN_ROW_BYTES = 100
_FIRST_SCREEN = 6
_VALUES_AT_ONCE = 1_000_000


class Section(NamedTuple):
    """What an analysis shows on the page."""

    position: int  # on the page, from the top
    title: str | None = None  # in the menu. Without one, the section only fills the slots of others.
    facts: Mapping[str, Any] = {}  # the variables of its template
    pair_ids: Sequence[int] = ()  # the pairs that it would have plotted, the most wanted first
    required_ids: Sequence[int] = ()  # the pairs that get a plot whatever `report.max_plots` is
    colourings: Sequence[str] = ()  # the phenotypes and programmes by which it colours plots
    share: float = 0  # of the page's size, at most, for `data`
    # What its script reads, given the pairs that the page lists and a number of bytes.
    data: Callable[[pd.DataFrame, int], Any] | None = None
    # Given a batch of pairs, a function that gives one pair's further plots.
    panels: Callable[[StoredPairs], Callable[[int], Iterable[Panel]]] | None = None
    pair_columns: Sequence[str] = ()  # what it reads of pairs.parquet in the page's table of pairs


def page_data(
    folder: ResultsFolder, settings: dict[str, Any], sections: Mapping[str, Section]
) -> dict[str, Any]:
    """All that the scripts read. A section's own data stands under its name."""
    required = interleave(section.required_ids for section in sections.values())
    queues = [section.pair_ids for section in sections.values()]
    heads = interleave([required, *(queue[:_FIRST_SCREEN] for queue in queues)])
    ids = list(dict.fromkeys([*heads, *interleave(queues)]))
    claims = _PAIRS_SHARE + _COLOURINGS_SHARE + _NAMES_SHARE + sum(one.share for one in sections.values())
    room = DATA_BUDGET * min((1 - _PLOTS_SHARE) / claims, 1)
    budget = int(_PAIRS_SHARE * room)
    # The other pairs follow as far as there is room, so that a search finds their numbers.
    listed = list(dict.fromkeys([*ids, *range(min(folder.run["counts"]["pairs"], budget // _MIN_ROW_BYTES))]))
    columns = dict.fromkeys(chain(_PAIR_COLUMNS, *(section.pair_columns for section in sections.values())))
    pairs = folder.pairs(np.array(listed[: budget // _MIN_ROW_BYTES], dtype=int), list(columns))
    table = pack_table(pairs, budget)
    pairs = pairs.head(len(table["rows"]))
    first = [name for section in sections.values() for name in section.colourings]
    data = {
        **_words(folder.run),
        "pairs": table,
        "sample_names": leading_within(folder.sample_names, int(_NAMES_SHARE * room)),
        "colourings": leading_within(_colourings(folder, first), int(_COLOURINGS_SHARE * room)),
    }
    for name, section in sections.items():
        if section.data:
            data[name] = section.data(pairs, int(section.share * room))
    fitted = pairs[(pairs["status"] == FITTED) & pairs["pair_id"].isin(ids)]
    optional = ~fitted["pair_id"].isin(required)
    wanted = fitted[~optional | (optional.cumsum() <= settings["max_plots"])]
    return data | _plots_within(folder, wanted, sections, DATA_BUDGET - len(to_json(data)))


def interleave(queues: Iterable[Sequence[Item]]) -> list[Item]:
    """One from each queue in turn, so that no long queue starves the others. Repeats are left out."""
    turns = chain.from_iterable(zip_longest(*queues))
    return [item for item in dict.fromkeys(turns) if item is not None]


def _words(run: dict[str, Any]) -> dict[str, Any]:
    return {
        "terms": yaml.safe_load(Path(__file__).with_name("terms.yaml").read_text(encoding="utf-8")),
        "outdir": run["config"]["outdir"],
        "n_pairs": run["counts"]["pairs"],
        "patterns": labels.PATTERNS,
        "certain": labels.CERTAIN,
        "axes": labels.axis_labels(run)._asdict(),
        "no_value": labels.NO_VALUE,
        "pattern_colours": labels.PATTERN_COLOURS,
        "statuses": labels.STATUSES,
    }


def _colourings(folder: ResultsFolder, first: list[str]) -> Iterator[dict[str, Any]]:
    """The programmes and phenotypes by which any plot can be coloured: `first`, the tested, and the rest."""
    programmes, phenotypes = folder.context_tables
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
        stored = StoredPairs(folder, batch)
        sources = [section.panels(stored) for section in sections.values() if section.panels]
        for pair_id, pattern in zip(batch["pair_id"].tolist(), batch["pattern"], strict=True):
            panels = chain([_own_panel(stored.drawing(pair_id), pattern)], *(of(pair_id) for of in sources))
            yield {"pair_id": pair_id, "panels": [series.pack_panel(panel) for panel in panels]}


def _own_panel(drawing: Drawing, pattern: str) -> Panel:
    if shows_subgroups(pattern):
        caption = "The lines were fitted with no labels. A sample has the colour of its likeliest line."
        return Panel("Subgroups", drawing, caption)
    shape = "least-squares line" if np.isfinite(drawing.groups[0].slope) else "smooth curve"
    return Panel("All samples", drawing, f"One {shape} through all samples.")
