"""Gathers what each analysis found about each pair, and ranks the pairs on all of it.

The kinds of evidence come from different tests, whose q-values cannot be compared: a difference in level
reaches 1e-40 where an equally clear difference in slope reaches 1e-6. So pairs are ranked within each kind,
and the ranks are combined by reciprocal rank fusion (Cormack, Clarke and Buettcher 2009).
"""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.analyses.contexts.lines import slope_at_level
from catcore.results import format as files
from catcore.results.folder import ResultsFolder

# Of equally believable evidence, a finding tells the first: the first two say in whom.
CONTEXT, SILENCING, HIT, REPLICATION = KINDS = ("context", "silencing", "hit", "replication")
CLEAR_Q = 0.01  # evidence with a larger q comes after all the clearer
FUSION_OFFSET = 10  # two kinds at rank 30 weigh as much as one at rank 10
MIN_SAME_R2 = 0.5  # a programme that follows a phenotype this closely tells the same story

# How far a piece of evidence can be believed, most first.
_CLEAR, _WEAK, _NOT_LOCAL, _EXPLAINED = range(4)
_TEXTS = ["context", "level", "change", "explained_by", "explanation", "story"]
_NUMBERS = ["q", "slope", "rest_slope", "contrast_se", "methylation_difference", "expression_difference"]


def gather_evidence(folder: ResultsFolder) -> pd.DataFrame:
    """A row for each pair and kind. The best pair comes first, and of its rows the one to tell.

    Rows with an equal `story` say the same thing of their CpGs.
    """
    sources = (_contexts, _silencing, _hits, _replication)
    parts = [_graded(gather(folder), kind) for kind, gather in enumerate(sources)]
    rows = pd.concat(parts, ignore_index=True)
    of_pair = rows.groupby("pair_id")
    rows = rows.assign(best_grade=of_pair["grade"].transform("min"), score=-of_pair["score"].transform("sum"))
    return rows.sort_values(["best_grade", "score", "pair_id", "grade", "kind"], ignore_index=True)


def _graded(rows: pd.DataFrame, kind: int) -> pd.DataFrame:
    """`rows` come best first. Each pair keeps its most believable one, which is scored by its rank."""
    not_local = rows["local"].eq(False).to_numpy(bool) if "local" in rows else False
    rows = rows.reindex(columns=["pair_id", *_TEXTS, *_NUMBERS])
    rows = rows.astype(
        {"pair_id": np.int64} | dict.fromkeys(_TEXTS, "string") | dict.fromkeys(_NUMBERS, float)
    )
    doubts = [rows["explained_by"].notna(), not_local, rows["q"] > CLEAR_Q]
    rows = rows.assign(kind=kind, grade=np.select(doubts, [_EXPLAINED, _NOT_LOCAL, _WEAK], _CLEAR))
    rows = rows.sort_values("grade", kind="stable").drop_duplicates("pair_id")
    return rows.assign(score=1 / (FUSION_OFFSET + 1 + np.arange(len(rows))))


def _contexts(folder: ResultsFolder) -> pd.DataFrame:
    """A pair that has both a programme and the phenotype which it follows is told by the phenotype."""
    flat = ["pair_id", "context", "p", "q", "level", "change", "contrast", "contrast_se"]
    flat += ["explained_by", "explanation"]
    pieces = folder.row_groups(files.INTERACTIONS, [*flat, "levels", "slopes"])
    tables = [rows.select(flat).to_pandas().assign(slope=slope_at_level(rows)) for rows in pieces]
    if not tables:
        return pd.DataFrame()
    rows = pd.concat(tables, ignore_index=True)
    contexts = folder.table(files.CONTEXTS).set_index("context")
    followed = rows["context"].map(contexts["follows"][contexts["follows_r2"] >= MIN_SAME_R2].to_dict())
    subject = followed.astype(object).fillna(rows["context"])
    steeper = rows["slope"].abs() >= (rows["slope"] - rows["contrast"]).abs()
    falls = rows["slope"].where(steeper, rows["slope"] - rows["contrast"]) < 0
    rows = rows.assign(
        rest_slope=rows["slope"] - rows["contrast"],
        story=subject + falls.map({True: " falls", False: " rises"}),
        best_q=rows.groupby([rows["pair_id"], subject])["q"].transform("min"),
        best_p=rows.groupby([rows["pair_id"], subject])["p"].transform("min"),
        is_programme=followed.notna(),
    )
    return rows.sort_values(["best_q", "best_p", "pair_id", "is_programme", "p"])


def _silencing(folder: ResultsFolder) -> pd.DataFrame:
    """Of two levels, one is as silenced as the other is activated, so the silenced one is told.

    What explains a context, such as dilution, explains the silencing in it too.
    """
    columns = ["pair_id", "context", "level", "direction", "q"]
    columns += ["methylation_difference", "expression_difference"]
    rows = folder.select(files.SILENCING, columns).to_pandas().rename(columns={"direction": "change"})
    rows["story"] = rows["context"] + " " + rows["level"] + " " + rows["change"]
    contexts = folder.table(files.CONTEXTS).set_index("context")
    rows["explained_by"] = rows["context"].map(contexts["explained_by"].dropna().to_dict())
    rows["size"] = rows["methylation_difference"].abs()
    return rows.sort_values(["q", "pair_id", "change", "size"], ascending=[True, True, False, False])


def _hits(folder: ResultsFolder) -> pd.DataFrame:
    """A hit's `slope` is that of its steepest line, and `rest_slope` that of the line least like it."""
    ids = folder.ranked_ids()
    rows = folder.pairs(ids, ["pair_id", "hit_q", "local", "explained_by", "explanation", "lead_pair_id"])
    lines = folder.rows_of(files.COMPONENTS, ids, ["pair_id", "slope"]).groupby("pair_id")["slope"]
    lowest, highest = lines.min().reindex(ids).to_numpy(), lines.max().reindex(ids).to_numpy()
    falls = np.abs(lowest) > np.abs(highest)
    return rows.assign(
        q=rows["hit_q"],
        slope=np.where(falls, lowest, highest),
        rest_slope=np.where(falls, highest, lowest),
        story=rows["lead_pair_id"].fillna(rows["pair_id"]).astype(np.int64).astype("string"),
    )


def _replication(folder: ResultsFolder) -> pd.DataFrame:
    """A discovery's finding that holds here is a finding, even if this cohort alone would have missed it."""
    columns = ["pair_id", "context", "q", "discovery_explained_by"]
    held = pc.field("replicated") & pc.field("pair_id").is_valid()
    rows = folder.select(files.REPLICATION, columns, held).to_pandas()
    rows = rows.assign(explained_by=rows["discovery_explained_by"], story="replicated " + rows["context"])
    return rows.sort_values(["q", "pair_id"], kind="stable")
