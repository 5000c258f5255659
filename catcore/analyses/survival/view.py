"""What a survival plot shows: an endpoint, the samples' groups, and the test that goes with them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from catcore.analyses.survival.run import read_endpoints
from catcore.analyses.survival.statistics import Curve, curves_by_group, log_rank
from catcore.data.phenotypes import Endpoint
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.plots.drawing import Levels, shows_subgroups
from catcore.views.plots.stored_pairs import context_levels, subgroup_levels

_DAYS_PER_YEAR = 365.25
_TAIL = 0.02  # of the samples are still at risk where the axis ends
_MAX_TICKS = 7


class Curves(NamedTuple):
    """Kaplan-Meier curves by group, with their axis of time."""

    curves: dict[int, Curve]
    unit: str | None
    end: float
    ticks: list[float]

    def at_risk(self, group: int) -> list[int]:
        """At each tick."""
        curve = self.curves[group]
        return np.append(curve.at_risk, 0)[np.searchsorted(curve.time, self.ticks)].tolist()


class SurvivalView(NamedTuple):
    title: str
    endpoint: Endpoint
    levels: Levels
    test: str


def survival_curves(endpoint: Endpoint, groups: np.ndarray) -> Curves:
    """`groups` has a number for each sample, and -1 for one that is left out."""
    if endpoint.unit == "days" and np.nanmax(endpoint.time) > 3 * _DAYS_PER_YEAR:
        endpoint = replace(endpoint, time=endpoint.time / _DAYS_PER_YEAR, unit="years")
    # The last few patients would take half of the axis, with bands that say nothing.
    times = endpoint.time[endpoint.known & (groups >= 0)]
    end = (float(np.quantile(times, 1 - _TAIL, method="higher")) if len(times) else 0) or 1
    steps = np.array([1, 2, 5, 10]) * 10.0 ** np.floor(np.log10(end / _MAX_TICKS))
    step = steps[steps > end / _MAX_TICKS][0]
    ticks = (step * np.arange(end // step + 1)).round(10).tolist()
    return Curves(curves_by_group(endpoint, groups), endpoint.unit, end, ticks)


def find_endpoint(folder: ResultsFolder, name: str | None) -> Endpoint:
    """By default overall survival, or else the first."""
    endpoints = {endpoint.name: endpoint for endpoint in read_endpoints(folder)}
    if not endpoints:
        raise CatcoreError(
            f"The phenotypes of {folder.path} hold no survival endpoint. Add columns such as OS and OS.time, "
            "or name yours in the `survival` setting, and run again."
        )
    if name is None:
        return endpoints.get("OS") or next(iter(endpoints.values()))
    if name not in endpoints:
        raise CatcoreError(f"{folder.path} has no endpoint {name!r}. Choose one of: {', '.join(endpoints)}.")
    return endpoints[name]


def of_pair(folder: ResultsFolder, pair: pd.DataFrame, endpoint: Endpoint) -> SurvivalView:
    gene, cpg, pattern = pair.iloc[0][["gene", "cpg", "pattern"]]
    if not shows_subgroups(pattern):
        raise CatcoreError(
            f"The pair of {gene} and {cpg} has no subgroups to compare: its pattern is {pattern}."
        )
    (levels,) = subgroup_levels(folder, pair)
    test = _log_rank(endpoint, levels)
    tests = folder.rows_of(files.ASSOCIATIONS, pair["pair_id"].to_numpy())
    for _, row in tests[(tests["test"] == "log-rank") & (tests["phenotype"] == endpoint.name)].iterrows():
        if np.isfinite(row["q"]):
            test += f", q = {row['q']:.2g}" + _hazard_ratio(row, f"of subgroup {row['component']:.0f}")
    return SurvivalView(f"{gene} and {cpg}", endpoint, levels, test)


def of_context(folder: ResultsFolder, context: str, endpoint: Endpoint) -> SurvivalView:
    levels = context_levels(folder, context)
    tests = folder.table(files.SURVIVAL)
    tests = tests[(tests["context"] == context) & (tests["endpoint"] == endpoint.name) & tests["p"].notna()]
    if tests.empty:
        return SurvivalView(context, endpoint, levels, _log_rank(endpoint, levels))
    row = tests.iloc[0]
    test = f"Cox on the score: p = {row['p']:.2g}, q = {row['q']:.2g}" + _hazard_ratio(row, "per SD")
    return SurvivalView(context, endpoint, levels, test)


def _log_rank(endpoint: Endpoint, levels: Levels) -> str:
    p = log_rank(endpoint, levels.codes[None]).p[0]
    return f"Log-rank p = {p:.2g}" if np.isfinite(p) else "Too few groups or events to test"


def _hazard_ratio(row: pd.Series, of: str) -> str:
    ratio, low, high = row[["hazard_ratio", "hazard_ratio_low", "hazard_ratio_high"]]
    return f"\nHazard ratio {of}: {ratio:.2f} (95%: {low:.2f} to {high:.2f})" if np.isfinite(ratio) else ""
