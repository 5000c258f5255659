"""Hazard ratios of programmes and hits, and their Kaplan-Meier curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.analyses.survival.run import describe, read_endpoints
from catcore.analyses.survival.view import survival_curves
from catcore.data.phenotypes import Endpoint
from catcore.results import format as files
from catcore.results.folder import ResultsFolder, of_pairs
from catcore.views.plots.drawing import Levels
from catcore.views.plots.stored_pairs import DRAWN_COLUMNS, context_levels, subgroup_levels
from catcore.views.report import Section
from catcore.views.report.encoding import leading_within, pack_table, pack_values

_MAX_TESTS, _MAX_CURVES = 500, 32
_COLUMNS = ["name", "context", "pair_id", "component", "endpoint", "n", "n_events", "hazard_ratio"]
_COLUMNS += ["interval", "p", "q", "significant"]


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    tests, counts = survival_tests(folder)
    if tests.empty:
        return None

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        listed = tests[tests["pair_id"].isna() | tests["pair_id"].isin(pairs["pair_id"])]
        return {
            "tests": pack_table(listed, budget // 3),
            "curves": leading_within(_curves(folder, listed.head(_MAX_CURVES)), 2 * budget // 3),
        }

    facts = {
        "survival": counts,
        "endpoints": [describe(endpoint) for endpoint in read_endpoints(folder)],
        "best": tests.iloc[tests["q"].argmin()].to_dict(),
        "programmes": set(tests["context"]),
    }
    ids = tests["pair_id"].head(_MAX_CURVES).dropna().astype(int).unique().tolist()
    return Section(60, "Survival", facts, pair_ids=ids, share=0.04, data=data)


def survival_tests(folder: ResultsFolder) -> tuple[pd.DataFrame, dict[str, int]]:
    """The programmes' tests and the leads' strongest, the significant first; and counts of both."""
    fdr = folder.run["config"]["fdr"]
    leads = folder.select(files.PAIRS, ["pair_id"], pc.field("lead_pair_id") == pc.field("pair_id"))[
        "pair_id"
    ]
    of_leads = of_pairs(leads.to_numpy()) & (pc.field("test") == "log-rank") & (pc.field("p") >= 0)
    hits = folder.select(files.ASSOCIATIONS, where=of_leads).to_pandas().sort_values(["p", "pair_id"])
    programmes = folder.table(files.SURVIVAL).dropna(subset="p").sort_values("p", kind="stable")
    strongest = hits.head(_MAX_TESTS).rename(columns={"phenotype": "endpoint"})
    names = folder.pairs(strongest["pair_id"].to_numpy(), ["pair_id", "gene", "cpg"])
    rows = [
        *programmes.assign(name=programmes["context"]).to_dict("records"),
        *strongest.assign(name=[f"{gene} {cpg}" for _, gene, cpg in names.to_numpy()]).to_dict("records"),
    ]
    for row in rows:
        low, high = row["hazard_ratio_low"], row["hazard_ratio_high"]
        row["interval"] = f"{low:.2f}\N{EN DASH}{high:.2f}" if np.isfinite(low + high) else None
        row["significant"] = row["q"] <= fdr
    tests = pd.DataFrame(rows, columns=_COLUMNS).sort_values("significant", ascending=False, kind="stable")
    counts = {
        "hits": hits["pair_id"].nunique(),
        "significant_hits": hits.loc[hits["q"] <= fdr, "pair_id"].nunique(),
        "programmes": programmes["context"].nunique(),
        "significant_programmes": programmes.loc[programmes["q"] <= fdr, "context"].nunique(),
    }
    return tests, counts


def _curves(folder: ResultsFolder, tests: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """For each test in turn."""
    endpoints = {endpoint.name: endpoint for endpoint in read_endpoints(folder)}
    ids = tests["pair_id"].dropna().astype(int).unique()
    subgroups = dict(zip(ids, subgroup_levels(folder, folder.pairs(ids, DRAWN_COLUMNS)), strict=True))
    for context, pair_id, endpoint in tests[["context", "pair_id", "endpoint"]].itertuples(index=False):
        levels = context_levels(folder, context) if pd.isna(pair_id) else subgroups[pair_id]
        yield _pack_curves(endpoints[endpoint], levels)


def _pack_curves(endpoint: Endpoint, levels: Levels) -> dict[str, Any]:
    drawn, groups = survival_curves(endpoint, levels.codes), []
    for group, curve in drawn.curves.items():
        steps = curve.events > 0
        steps[[0, -1]] = True
        packed = {key: pack_values(getattr(curve, key)[steps]) for key in ("time", "survival", "low", "high")}
        packed["censored"] = pack_values(curve.time[curve.censored > 0])
        counts = {"events": int(curve.events.sum()), "at_risk": drawn.at_risk(group)}
        groups.append({"name": levels.names[group], "colour": levels.colours[group], **counts, **packed})
    return {"unit": drawn.unit, "end": drawn.end, "ticks": drawn.ticks, "groups": groups}
