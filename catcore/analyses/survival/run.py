"""Stores the endpoints, and tests each programme against each. Hits are tested in `associations`."""

import numpy as np
import pyarrow as pa

from catcore.analyses.job import Job
from catcore.analyses.survival.statistics import cox, median_follow_up
from catcore.base.text import counted
from catcore.data.phenotypes import Endpoint, select_columns
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.stats.fdr import benjamini_hochberg


def tabulate(job: Job) -> None:
    folder, endpoints = job.results, job.selection.endpoints
    folder.write(files.ENDPOINTS, (_endpoint_rows(one, folder.sample_names) for one in endpoints))
    programmes = folder.programmes()
    names, scores = list(programmes), programmes.to_numpy(float).T
    folder.write(files.SURVIVAL, [programme_table(names, scores, endpoints)] if names and endpoints else [])
    if endpoints:
        job.summarise("Survival", *map(describe, endpoints))


def describe(endpoint: Endpoint) -> str:
    """For the closing summary and `catcore check`."""
    median = median_follow_up(endpoint)
    follow_up = "not reached" if np.isnan(median) else f"{round(median, 1):,g} {endpoint.unit}".strip()
    size = f"{counted(int(endpoint.known.sum()), 'patient')}, {counted(endpoint.n_events, 'event')}"
    return f"{endpoint.name}: {size}, median follow-up {follow_up}"


def programme_table(names: list[str], scores: np.ndarray, endpoints: list[Endpoint]) -> pa.Table:
    """The score is taken as it is, since a cut into groups would lose power and invite a choice of cut."""
    header = [
        "context",
        "endpoint",
        "n",
        "n_events",
        "hazard_ratio",
        "hazard_ratio_low",
        "hazard_ratio_high",
        "p",
    ]
    scores = scores / np.nanstd(scores, axis=1, ddof=1, keepdims=True)
    parts = []
    for endpoint in endpoints:
        found, used = cox(endpoint, scores), ~np.isnan(scores) & endpoint.known
        counts = used.sum(axis=1), (used & (endpoint.event == 1)).sum(axis=1)
        parts.append(pa.table([names, [endpoint.name] * len(names), *counts, *found], header))
    table = pa.concat_tables(parts)
    return table.append_column("q", pa.array(benjamini_hochberg(table["p"].to_numpy())))


def _endpoint_rows(endpoint: Endpoint, samples: list[str]) -> pa.Table:
    name, unit = [endpoint.name] * len(samples), [endpoint.unit] * len(samples)
    return pa.table(
        {"endpoint": name, "unit": unit, "sample": samples, "time": endpoint.time, "event": endpoint.event}
    )


def read_endpoints(folder: ResultsFolder) -> list[Endpoint]:
    """In the order of the folder's samples. Results that stored none have theirs found now."""
    if not folder.has(files.ENDPOINTS):
        return select_columns(folder.table(files.PHENOTYPES).drop(columns="sample")).endpoints
    return [
        Endpoint(str(name), rows["time"].to_numpy(), rows["event"].to_numpy(), rows["unit"].iloc[0])
        for name, rows in folder.table(files.ENDPOINTS).groupby("endpoint", sort=False)
    ]
