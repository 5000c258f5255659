"""What explains the hits, and each explained hit's samples against it."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from catcore.analyses.explanations.stored import read_explanations
from catcore.results import format as files
from catcore.results.folder import IS_HIT, ResultsFolder
from catcore.results.labels import EXPLANATIONS
from catcore.views.plots.drawing import against
from catcore.views.plots.stored_pairs import StoredPairs
from catcore.views.report import Section
from catcore.views.report.encoding import Panel

_CAPTION = "The same samples in the same colours, against what accounts for the subgroups."


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    hits = folder.select(files.PAIRS, ["gene", "explained_by", "local"], IS_HIT).to_pandas()
    rows = []
    for kind, name in {"": "nothing that was tried", **EXPLANATIONS}.items():
        own = hits[hits["explained_by"].fillna("") == kind]
        local = int(own["local"].eq(True).sum()) if hits["local"].notna().any() else None
        rows.append({"explanation": name, "hits": len(own), "genes": own["gene"].nunique(), "local": local})

    return Section(39, facts={"kinds": pd.DataFrame(rows)}, panels=_panels)


def _panels(stored: StoredPairs) -> Callable[[int], list[Panel]]:
    explanations = read_explanations(stored.folder, stored.ids)

    def of_pair(pair_id: int) -> list[Panel]:
        if pair_id not in explanations:
            return []
        drawing, one = stored.drawing(pair_id), explanations[pair_id]
        other = against(drawing, one.values), _CAPTION, {"xlabel": one.label, "levels": one.levels}
        return [Panel("Explanation", drawing, _CAPTION), Panel("Explanation", *other)]

    return of_pair
