"""Drawings of the pairs in a results folder."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.plots.drawing import Drawing, Levels, PairData, by_context, by_pattern, levels_of


def drawings(
    folder: ResultsFolder, pairs: pd.DataFrame, contexts: Sequence[str | None] | None = None
) -> Iterator[Drawing]:
    """Each fitted pair by its pattern, or by the phenotype or programme that `contexts` names for it."""
    names = [None] * len(pairs) if contexts is None else list(contexts)
    for name in names:
        if not pd.api.types.is_scalar(name):
            raise CatcoreError(
                f"color is a {type(name).__name__}. Give the name of a phenotype or a programme."
            )
    levels = {name: context_levels(folder, name) for name in set(names) if isinstance(name, str)}
    for pair, name in zip(pair_data(folder, pairs), names, strict=True):
        yield by_context(pair, levels[name]) if isinstance(name, str) else by_pattern(pair)


def pair_data(folder: ResultsFolder, pairs: pd.DataFrame) -> Iterator[PairData]:
    ids = pairs["pair_id"].to_numpy()
    components = folder.rows_of(files.COMPONENTS, ids)
    first, last = (np.searchsorted(components["pair_id"], ids, side) for side in ("left", "right"))
    columns = {name: components[name].to_numpy() for name in ("intercept", "slope", "slope_se", "n")}
    stored = folder.per_sample(pairs)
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
    for name in (files.PROGRAMMES, files.PHENOTYPES):
        table = folder.table(name).set_index("sample")
        if context in table:
            return table[context].reindex(folder.sample_names)
        known += list(table)
    choice = f"Choose one of: {', '.join(known)}." if known else "The run has none."
    raise CatcoreError(f"{folder.path} has no phenotype or programme {context!r}. {choice}")
