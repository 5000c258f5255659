"""The discovery run's findings as they fared here, with both cohorts side by side on a pair's card."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from catcore.analyses.replication.stored import STATUSES, describe, read_comparisons, read_origin
from catcore.results import format as files
from catcore.results.folder import FITTED, ResultsFolder
from catcore.views.plots.stored_pairs import StoredPairs
from catcore.views.report import Section
from catcore.views.report.contents import interleave
from catcore.views.report.encoding import Panel, pack_table

_COLUMNS = ["gene", "cpg", "finding", "outcome", "q", "discovery_q", "summary", "pair_id", "_view"]
_MAX_ROWS, _MAX_KINDS = 3000, 60
_CAPTION = "Each cohort in its own units. The lines are those compared: a context's allow for hidden factors."


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    origin = read_origin(folder)
    if origin is None:
        return None
    findings = folder.table(files.REPLICATION)
    tested = findings["status"] == FITTED
    findings["finding"] = findings["context"].fillna("hit")
    findings["outcome"] = np.select(
        [findings["replicated"], tested], ["replicated", "not replicated"], "not tested"
    )
    findings["_view"] = [f"Both cohorts: {name}" for name in findings["finding"]]
    # Each kind of finding and each outcome take turns, so that a list that is cut short shows them all.
    kinds = findings.groupby(["finding", "outcome"], sort=False).indices
    listed = findings.iloc[interleave(rows.tolist() for rows in kinds.values())[:_MAX_ROWS]]
    listed = listed.assign(summary=[describe(row) for row in listed.to_dict("records")])

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        n_rows = len(pack_table(listed[_COLUMNS], budget)["rows"])
        return pack_table(listed.head(n_rows).sort_index()[_COLUMNS], budget)

    findings["found"], findings["tested"] = 1, tested
    counts = (
        findings.groupby("finding")[["found", "tested", "replicated"]].sum().nlargest(_MAX_KINDS, "found")
    )
    untested = findings.loc[~tested, "status"].value_counts()
    facts = {
        "origin": origin,
        "kinds": counts.assign(share=counts["replicated"] / counts["tested"]).reset_index(),
        "reasons": [(STATUSES.get(status, status), count) for status, count in untested.items()],
        "programmes": folder.table(files.REPLICATED_PROGRAMMES),
    }
    ids = listed["pair_id"].dropna().astype(int).unique().tolist()
    panels = partial(_panels, listed, origin["units"])
    return Section(10, "Replication", facts, ids, share=0.1, data=data, panels=panels)


def _panels(listed: pd.DataFrame, units: dict, stored: StoredPairs) -> Callable[[int], Iterator[Panel]]:
    rows = listed[listed["pair_id"].isin(stored.ids)].sort_index()
    comparisons = read_comparisons(stored.folder, rows.index)
    xlabel, ylabel = (f"{name} ({units[name]})" for name in ("methylation", "expression"))
    there = {"title": "Discovery", "anonymous": True, "xlabel": xlabel, "ylabel": ylabel}

    def of_pair(pair_id: int) -> Iterator[Panel]:
        for row, name, sentence in rows.loc[rows["pair_id"] == pair_id, ["_view", "summary"]].itertuples():
            if row in comparisons:
                yield Panel(name, comparisons[row].discovery, _CAPTION, there | {"sentence": sentence})
                yield Panel(name, comparisons[row].here, _CAPTION, {"title": "This cohort"})

    return of_pair
