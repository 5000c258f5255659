"""The samples that are often outliers."""

from typing import Any

import pandas as pd

from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report import Section
from catcore.views.report.encoding import rounded

_MIN_LISTED, _MAX_LISTED, _MAX_DRAWN = 5, 200, 20_000
_COLUMNS = ["sample", "gene_outlier_rate", "n_outliers", "n_pairs", "outlier_q", "unusual"]


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    rated = folder.table(files.SAMPLES).dropna(subset="gene_outlier_rate")
    if rated.empty:
        return None
    n_unusual = int(rated["unusual"].sum())
    highest = rated.sort_values(["unusual", "gene_outlier_rate"], ascending=False)

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        drawn = rated.sort_values("gene_outlier_rate", kind="stable").tail(_MAX_DRAWN)
        return {
            "by_rate": drawn.index.tolist(),
            "rates": rounded(drawn["gene_outlier_rate"].tolist()),
            "unusual": drawn.index[drawn["unusual"]].tolist(),
        }

    facts = {
        "n_unusual": n_unusual,
        "swapped": rated.loc[rated["swapped_with"].notna(), "sample"].tolist(),
        "highest_rates": highest.head(min(max(n_unusual, _MIN_LISTED), _MAX_LISTED))[_COLUMNS],
        "median_rate": rated["gene_outlier_rate"].median(),
    }
    return Section(position=75, facts=facts, data=data)
