"""Drawings of the pairs in a results folder."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.stats.variable import Variable, is_category
from catcore.views.plots.drawing import (
    Drawing,
    Levels,
    PairData,
    by_context,
    by_pattern,
    levels_of,
    shows_subgroups,
    with_test,
)

DRAWN_COLUMNS = ("pair_id", "gene", "cpg", "pattern")  # all that a drawing needs of pairs.parquet


def drawings(
    folder: ResultsFolder, pairs: pd.DataFrame, contexts: Sequence[str | None] | None = None
) -> Iterator[Drawing]:
    """Each fitted pair by its pattern, or by the phenotype or programme that `contexts` names for it.

    Where that context changes the pair's slope, the drawing shows what was tested.
    """
    names = [None] * len(pairs) if contexts is None else list(contexts)
    for name in names:
        if not pd.api.types.is_scalar(name):
            raise CatcoreError(
                f"color is a {type(name).__name__}. Give the name of a phenotype or a programme."
            )
    stored = StoredPairs(folder, pairs)
    for pair_id, name in zip(pairs["pair_id"], names, strict=True):
        yield stored.drawing(pair_id, name if isinstance(name, str) else None)


class StoredPairs:
    """Some fitted pairs, whose values are read once however many ways they are drawn."""

    def __init__(self, folder: ResultsFolder, pairs: pd.DataFrame) -> None:
        self.folder, self.ids = folder, pairs["pair_id"].to_numpy()
        self._data = dict(zip(self.ids.tolist(), pair_data(folder, pairs), strict=True))
        self._contexts: dict[str, tuple[Levels, np.ndarray]] = {}

    @cached_property
    def tests(self) -> dict[int, dict[str, Any]]:
        """Each pair's rows of interactions.parquet by context, the surest first."""
        tests: dict[int, dict[str, Any]] = {pair_id: {} for pair_id in self._data}
        for row in (
            self.folder.rows_of(files.INTERACTIONS, self.ids).sort_values("q", kind="stable").itertuples()
        ):
            tests[row.pair_id][row.context] = row
        return tests

    def drawing(self, pair_id: int, context: str | None = None) -> Drawing:
        if context is None:
            return by_pattern(self._data[pair_id])
        if context not in self._contexts:
            column = context_values(self.folder, context)
            self._contexts[context] = levels_of(context, column), self._tested_terms(context, column)
        (levels, terms), test = self._contexts[context], self.tests[pair_id].get(context)
        drawing = by_context(self._data[pair_id], levels, lines=test is None)
        return drawing if test is None else with_test(drawing, test, terms)

    def _tested_terms(self, context: str, column: pd.Series) -> np.ndarray:
        """Samples x terms: the hidden expression factors, and a number's own curve."""
        table = self.folder.table(files.FACTORS).set_index("sample").reindex(self.folder.sample_names)
        factors = np.nan_to_num(table.filter(regex="^factor_").to_numpy(float))
        if is_category(column):
            return factors
        return np.hstack([factors, Variable(context, column.to_numpy(float, na_value=np.nan)).level_terms.T])


def pair_data(folder: ResultsFolder, pairs: pd.DataFrame) -> Iterator[PairData]:
    ids = pairs["pair_id"].to_numpy()
    has_subgroups, names = (
        pairs["pattern"].map(shows_subgroups).to_numpy(bool),
        ("intercept", "slope", "slope_se", "n"),
    )
    components = folder.rows_of(files.COMPONENTS, ids[has_subgroups], ["pair_id", *names])
    first, last = (np.searchsorted(components["pair_id"], ids, side) for side in ("left", "right"))
    columns = {name: components[name].to_numpy() for name in names}
    stored = folder.per_sample(pairs, in_full=has_subgroups)
    x, y = stored["methylation"], stored.get("adjusted_expression", stored["expression"])
    for row, pattern in enumerate(pairs["pattern"]):
        lines = {name: values[first[row] : last[row]] for name, values in columns.items()}
        places = (stored[name][row] for name in ("membership", "outlier", "posterior"))
        membership, outlier, posterior = places
        yield PairData(x[row], y[row], membership, outlier, posterior, lines, pattern)


def subgroup_levels(folder: ResultsFolder, pairs: pd.DataFrame) -> Iterator[Levels]:
    """Each pair's subgroups, in the colours of its plot."""
    for drawing in drawings(folder, pairs):
        names, colours = [group.name for group in drawing.groups], [group.colour for group in drawing.groups]
        yield Levels("", drawing.group.astype(int), names, colours)


def context_levels(folder: ResultsFolder, context: str) -> Levels:
    return levels_of(context, context_values(folder, context))


def context_values(folder: ResultsFolder, context: str) -> pd.Series:
    """A programme's or a phenotype's value for each analysed sample."""
    known: list[str] = []
    for table in folder.context_tables:
        if context in table:
            return table[context].copy().set_axis(folder.sample_names)
        known += list(table)
    choice = f"Choose one of: {', '.join(known)}." if known else "The run has none."
    raise CatcoreError(f"{folder.path} has no phenotype or programme {context!r}. {choice}")
