"""The contexts that change any pair, and their strongest pairs."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report.encoding import rounded
from catcore.views.report.priorities import in_turn, varied_first

_MOST_CONTEXTS = 60
_MOST_INTERACTIONS = 20_000
_COLUMNS = [
    "pair_id",
    "gene",
    "context",
    "p",
    "q",
    "slope_difference",
    "explained_by",
    "explanation",
    "slopes",
    "slope_errors",
]


def shown_contexts(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Every programme, and the phenotypes that change most pairs, in the table's order."""
    is_programme = table["kind"] == "programme"
    phenotypes = ~is_programme & (table["n_pairs"] > 0)
    shown = table[is_programme | (phenotypes & (phenotypes.cumsum() <= _MOST_CONTEXTS))]
    return pa.Table.from_pandas(shown, preserve_index=False).to_pylist()


def strongest_interactions(folder: ResultsFolder, contexts: list[dict[str, Any]]) -> pd.DataFrame:
    """Each context's best row, then each one's second best, and so on for as many as a page can list."""
    if not any(context["n_pairs"] for context in contexts):
        return pd.DataFrame(columns=_COLUMNS)
    names = pa.array([context["context"] for context in contexts])
    kept: list[pa.Table] = []
    for rows in folder.row_groups(files.INTERACTIONS, _COLUMNS):
        rows = pa.concat_tables([*kept, rows.filter(pc.is_in(rows["context"], names))])
        rows = rows.sort_by([("p", "ascending"), ("pair_id", "ascending")])
        rank = rows.select(["context"]).to_pandas().groupby("context").cumcount().to_numpy()
        kept = [rows.take(rank.argsort(kind="stable")[:_MOST_INTERACTIONS])]
    strongest = kept[0].select(_COLUMNS[:-2]).to_pandas()
    for name in ("slopes", "slope_errors"):
        strongest[name] = [rounded(values) for values in kept[0][name].to_pylist()]
    return strongest


def context_queue(contexts: list[dict[str, Any]], interactions: pd.DataFrame) -> list[int]:
    tops = in_turn(context["top_pairs"] for context in contexts)
    others = in_turn(varied_first(rows) for _, rows in interactions.groupby("context", sort=False))
    return list(dict.fromkeys([*tops, *others]))
