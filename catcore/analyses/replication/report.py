"""The discovery run's findings as they fared here, with both cohorts' samples for the leading ones."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from catcore.analyses.replication.stored import OBJECTIONS, STATUSES, read_comparisons, read_origin
from catcore.results import format as files
from catcore.results.folder import FITTED, ResultsFolder
from catcore.views.plots.drawing import Drawing
from catcore.views.report import Section
from catcore.views.report.contents import interleave
from catcore.views.report.encoding import leading_within, pack_groups, pack_line, pack_table, pack_values

_COLUMNS = ["gene", "cpg", "context", "status", "n", "discovery_effect", "effect", "discovery_q", "q"]
_COLUMNS += ["replicated", "objection", "discovery_explained_by", "phenotype"]
_ROWS_AT_ONCE = 100
_MAX_KINDS = 60


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    summary = replication_summary(folder)
    if summary is None:
        return None

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        return replication_data(folder, summary["origin"], budget)

    return Section(position=10, title="Replication", facts={"replication": summary}, share=0.16, data=data)


def replication_summary(folder: ResultsFolder) -> dict[str, Any] | None:
    """None unless the run had a discovery."""
    origin = read_origin(folder)
    if origin is None:
        return None
    findings = folder.table(files.REPLICATION)
    outcomes = findings.assign(
        found=1, tested=findings["status"] == FITTED, context=findings["context"].fillna("")
    )
    kinds = outcomes.groupby("context")[["found", "tested", "replicated"]].sum().reset_index()
    kinds = kinds.assign(hits=kinds["context"] == "").sort_values(["hits", "found"], ascending=False)
    untested = findings.loc[~outcomes["tested"], "status"].value_counts()
    return {
        "origin": origin,
        "replicated": int(kinds["replicated"].sum()),
        "tested": int(kinds["tested"].sum()),
        "untested": int(untested.sum()),
        "kinds": kinds.head(_MAX_KINDS).to_dict("records"),
        "reasons": [(STATUSES.get(status, status), count) for status, count in untested.items()],
    }


def replication_data(folder: ResultsFolder, origin: dict[str, Any], budget: int) -> dict[str, Any]:
    """Hits, contexts and each reason for no test take turns, so that a cut list still shows every kind."""
    findings = folder.table(files.REPLICATION)
    kinds = findings.groupby([findings["context"].fillna(""), "status"], sort=False).indices
    findings = findings.iloc[interleave(rows.tolist() for rows in kinds.values())]
    table = pack_table(findings[_COLUMNS].reset_index(names="row"), budget // 4, whole=["n"])
    listed = findings.head(len(table["rows"]))
    tested = listed.index[listed["status"] == FITTED]
    return {
        "findings": table,
        "comparisons": leading_within(_comparisons(folder, tested), 3 * budget // 4),
        "reasons": STATUSES,
        "objections": OBJECTIONS,
        "units": origin["units"],
    }


def _comparisons(folder: ResultsFolder, rows: pd.Index) -> Iterator[dict[str, Any]]:
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        batch = rows[start : start + _ROWS_AT_ONCE].tolist()
        found = read_comparisons(folder, batch)
        for row in batch:
            yield {"row": row, "discovery": _pack(found[row].discovery), "here": _pack(found[row].here)}


def _pack(drawing: Drawing) -> dict[str, Any]:
    return {
        "x": pack_values(drawing.x),
        "y": pack_values(drawing.y),
        "marks": pack_groups(drawing.group),
        "groups": [pack_line(group) for group in drawing.groups],
    }
