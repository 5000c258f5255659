"""Stores the endpoints, and tests each programme against each. Hits are tested in `associations`."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from catcore.analyses.survival.statistics import cox
from catcore.base.atomic import atomic_path
from catcore.data.phenotypes import Endpoint, select_columns
from catcore.results import format as files
from catcore.results.additions import empty_table
from catcore.results.folder import ResultsFolder
from catcore.stats.mixture.patterns import benjamini_hochberg


def write_survival(folder: ResultsFolder, endpoints: list[Endpoint]) -> None:
    programmes = folder.table(files.PROGRAMMES).drop(columns="sample")
    tables = {
        files.ENDPOINTS: endpoint_table(endpoints, folder.sample_names),
        files.SURVIVAL: programme_table(list(programmes), programmes.to_numpy(float).T, endpoints),
    }
    for name, table in tables.items():
        with atomic_path(folder.path / name) as path:
            pq.write_table(table.replace_schema_metadata(files.PARQUET_METADATA), path)


def programme_table(names: list[str], scores: np.ndarray, endpoints: list[Endpoint]) -> pa.Table:
    """The score is taken as it is, since a cut into groups would lose power and invite a choice of cut."""
    empty = empty_table(files.SURVIVAL)
    if not (names and endpoints):
        return empty
    scores = scores / np.nanstd(scores, axis=1, ddof=1, keepdims=True)
    parts = []
    for endpoint in endpoints:
        found, used = cox(endpoint, scores), ~np.isnan(scores) & endpoint.known
        counts = used.sum(axis=1), (used & (endpoint.event == 1)).sum(axis=1)
        columns = [names, [endpoint.name] * len(names), *counts, *found, found.p]
        parts.append(pa.table(columns, schema=empty.schema))
    table = pa.concat_tables(parts)
    q = benjamini_hochberg(table["p"].to_numpy())
    return table.set_column(table.schema.get_field_index("q"), "q", pa.array(q))


def endpoint_table(endpoints: list[Endpoint], samples: list[str]) -> pa.Table:
    empty = empty_table(files.ENDPOINTS)
    parts = [
        pa.table(
            [[one.name] * len(samples), [one.unit] * len(samples), samples, one.time, one.event],
            schema=empty.schema,
        )
        for one in endpoints
    ]
    return pa.concat_tables([empty, *parts])


def read_endpoints(folder: ResultsFolder) -> list[Endpoint]:
    """In the order of the folder's samples. Results that stored none have theirs found now."""
    if not folder.has(files.ENDPOINTS):
        return select_columns(folder.table(files.PHENOTYPES).drop(columns="sample")).endpoints
    return [
        Endpoint(str(name), rows["time"].to_numpy(), rows["event"].to_numpy(), rows["unit"].iloc[0])
        for name, rows in folder.table(files.ENDPOINTS).groupby("endpoint", sort=False)
    ]
