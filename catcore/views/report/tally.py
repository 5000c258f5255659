"""Counts of what was found, taken from the pairs themselves so that folders of any release give them."""

from collections import Counter
from typing import NamedTuple

import pandas as pd
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import HIT, ResultsFolder

_COLUMNS = ["pair_id", "gene", "pattern", "context_q", "explained_by", "explanation", "lead_pair_id"]


class Count(NamedTuple):
    pairs: int
    leads: int
    genes: int


class Tally:
    def __init__(self, folder: ResultsFolder) -> None:
        fdr = folder.run["config"]["fdr"]
        wanted = (pc.field("pattern") == HIT) | (pc.field("context_q") <= fdr)
        parts = [rows.filter(wanted).to_pandas() for rows in folder.row_groups(files.PAIRS, _COLUMNS)]
        found = pd.concat(parts) if parts else pd.DataFrame(columns=_COLUMNS)
        self._hits = hits = found[found["pattern"] == HIT]
        has_context = found["context_q"] <= fdr
        self.found = _count(found[has_context | found["explained_by"].isna()])
        self.with_context = _count(found[has_context])
        self.unexplained = _count(hits[hits["explained_by"].isna()])
        self.hits = {None: self.unexplained} | {k: _count(rows) for k, rows in hits.groupby("explained_by")}
        self.lead_ids = hits["pair_id"][
            hits["lead_pair_id"].fillna(hits["pair_id"]) == hits["pair_id"]
        ].to_numpy()
        self.explained_contexts, self.wholly_explained = _explained_contexts(folder)
        # Release 0.1.0 sought no explanations, and so its hits are not "unexplained".
        self.explained = bool(hits["lead_pair_id"].notna().any())

    def commonest(self, kind: str) -> list[str]:
        """What explains the hits of one kind, each with its number of hits."""
        counts = self._hits.loc[self._hits["explained_by"] == kind, "explanation"].value_counts()
        return [f"{name} ({count:,})" for name, count in counts.items()]


def _explained_contexts(folder: ResultsFolder) -> tuple[Counter[str], int]:
    """How many of each context's pairs have a duller reason, and how many pairs have one for all theirs."""
    counts: Counter[str] = Counter()
    explained: set[int] = set()
    columns = ["pair_id", "context", "explained_by"]
    for rows in folder.row_groups(files.INTERACTIONS, columns):
        rows = rows.filter(pc.is_valid(rows["explained_by"]))
        counts.update(rows["context"].to_pylist())
        explained.update(rows["pair_id"].to_pylist())
    for rows in folder.row_groups(files.INTERACTIONS, columns) if explained else ():
        explained.difference_update(rows.filter(pc.is_null(rows["explained_by"]))["pair_id"].to_pylist())
    return counts, len(explained)


def _count(pairs: pd.DataFrame) -> Count:
    return Count(len(pairs), int((pairs["lead_pair_id"] == pairs["pair_id"]).sum()), pairs["gene"].nunique())
