"""The endpoints of a results folder."""

import pyarrow as pa

from catcore.data.phenotypes import Endpoint, select_columns
from catcore.results import format as files
from catcore.results.additions import empty_table
from catcore.results.folder import ResultsFolder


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
