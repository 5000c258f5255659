"""What explains the hits, and each explained hit's samples against it."""

from typing import Any

import pandas as pd

from catcore.analyses.explanations.stored import read_explanations
from catcore.results.folder import ResultsFolder
from catcore.views.report import Section
from catcore.views.report.encoding import Panel

_REASONS = {
    "cpg": "another CpG",
    "copy_number": "copy number",
    "phenotype": "a phenotype",
    "factor": "a hidden factor",
}


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    hits = folder.pairs(
        folder.ranked_ids(), ["pair_id", "gene", "explained_by", "explanation", "lead_pair_id"]
    )
    kinds = {kind: _count(hits[hits["explained_by"] == kind]) for kind in _REASONS}

    def panels(pairs: pd.DataFrame) -> dict[int, Panel]:
        found = read_explanations(folder, pairs["pair_id"].to_numpy())
        return {pair_id: Panel(one.label, one.values, one.levels) for pair_id, one in found.items()}

    facts = {"unexplained": _count(hits[hits["explained_by"].isna()]), "kinds": kinds}
    return Section(position=41, facts=facts, data=lambda pairs, budget: {"reasons": _REASONS}, panels=panels)


def _count(hits: pd.DataFrame) -> dict[str, Any]:
    return {
        "pairs": len(hits),
        "leads": int((hits["lead_pair_id"] == hits["pair_id"]).sum()),
        "genes": hits["gene"].nunique(),
        "commonest": [f"{name} ({count:,})" for name, count in hits["explanation"].value_counts().items()],
    }
