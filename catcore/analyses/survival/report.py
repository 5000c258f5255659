"""Hazard ratios of programmes and hits, and the times from which the page draws their curves."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.data.phenotypes import Endpoint
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report.encoding import pack_digits, rounded

_MOST_TESTS = 1000
_DAYS_A_YEAR = 365.25
_NUMBERS = ["n", "n_events", "hazard_ratio", "hazard_ratio_low", "hazard_ratio_high", "p", "q"]
WHOLE_COLUMNS = ("pair_id", "component", "n", "n_events")


def survival_tests(folder: ResultsFolder, lead_ids: np.ndarray) -> tuple[pd.DataFrame, dict[str, int]]:
    """The programmes' tests and the leads' strongest, the significant first; and counts of both."""
    fdr = folder.run["config"]["fdr"]
    strongest: list[pa.Table] = []
    tested: set[int] = set()
    significant: set[int] = set()
    for rows in folder.row_groups(files.ASSOCIATIONS):
        rows = rows.filter(pc.and_(pc.equal(rows["test"], "log-rank"), pc.is_finite(rows["p"])))
        rows = rows.filter(np.isin(rows["pair_id"].to_numpy(), lead_ids))
        ids = rows["pair_id"].to_numpy()
        tested.update(ids.tolist())
        significant.update(ids[rows["q"].to_numpy() <= fdr].tolist())
        rows = pa.concat_tables([*strongest, rows])
        strongest = [rows.sort_by([("p", "ascending"), ("pair_id", "ascending")])[:_MOST_TESTS]]
    programmes = folder.table(files.SURVIVAL).dropna(subset="p").sort_values("p", kind="stable")
    parts = [programmes, *(rows.to_pandas().rename(columns={"phenotype": "endpoint"}) for rows in strongest)]
    columns = ["context", "pair_id", "component", "endpoint", *_NUMBERS]
    tests = pd.DataFrame([row for part in parts for row in part.to_dict("records")], columns=columns)
    tests = tests.sort_values("q", key=lambda q: ~(q <= fdr), kind="stable")
    counts = {
        "hits": len(tested),
        "significant_hits": len(significant),
        "programmes": programmes["context"].nunique(),
        "significant_programmes": programmes.loc[programmes["q"] <= fdr, "context"].nunique(),
    }
    return tests, counts


def pack_endpoint(endpoint: Endpoint) -> dict[str, Any]:
    time, unit = np.where(np.isnan(endpoint.event), np.nan, endpoint.time), endpoint.unit
    if unit == "days" and (time > 3 * _DAYS_A_YEAR).any():
        time, unit = time / _DAYS_A_YEAR, "years"
    return {
        "name": endpoint.name,
        "unit": unit,
        "time": rounded(time.tolist(), 6),
        "event": pack_digits((endpoint.event == 1).astype(int)),
    }
