"""Each hit's components against each phenotype and endpoint, written as a stream."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catcore.analyses.associations.statistics import Association, g_test, kruskal_wallis, summands
from catcore.analyses.survival.statistics import cox, log_rank
from catcore.base.atomic import PARTIAL_PREFIX
from catcore.data.phenotypes import Endpoint
from catcore.results import format as files
from catcore.results.additions import ADDED_COLUMNS
from catcore.results.folder import ResultsFolder, read_rows
from catcore.stats.fdr import write_q_values
from catcore.stats.variable import Variable

SCHEMA = pa.schema(
    {
        "pair_id": pa.int64(),
        "phenotype": pa.string(),
        "test": pa.string(),
        "n": pa.int32(),
        "effect": pa.float64(),
        "p": pa.float64(),
        "q": pa.float64(),
        "component": pa.int8(),
        "level": pa.string(),
        **ADDED_COLUMNS[files.ASSOCIATIONS],
    },
    metadata=files.PARQUET_METADATA,
)

LOG_RANK = "log-rank"

_BLOCK_CELLS = 1 << 19


def write_associations(
    folder: ResultsFolder,
    hit_ids: np.ndarray,
    phenotypes: list[Variable],
    target: Path,
    endpoints: Sequence[Endpoint] = (),
) -> None:
    """Blocks wait on disk until all of their p-values, which the q-values need, are known.

    Survival has its own q-values. Most hits follow a subtype, which would loosen a shared threshold.
    """
    with tempfile.TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=target.parent) as name, ExitStack() as stack:
        scratch = Path(name)
        with (
            (scratch / "blocks").open("wb") as file,
            pa.ipc.new_stream(file, SCHEMA) as waiting,
            (scratch / "phenotypes.p").open("wb") as phenotype_p,
            (scratch / "survival.p").open("wb") as survival_p,
        ):
            for block in _blocks(folder, np.sort(hit_ids), phenotypes, endpoints):
                waiting.write_table(block)
                p, survival = block["p"].to_numpy(), _is_survival(block)
                phenotype_p.write(p[~survival].tobytes())
                survival_p.write(p[survival].tobytes())
        q_files = []
        for family in ("phenotypes", "survival"):
            write_q_values(scratch / f"{family}.p", scratch / f"{family}.q")
            q_files.append(stack.enter_context((scratch / f"{family}.q").open("rb")))
        with (
            (scratch / "blocks").open("rb") as waited,
            pq.ParquetWriter(target, SCHEMA, use_dictionary=["phenotype", "test", "n", "level"]) as writer,
        ):
            for batch in pa.ipc.open_stream(waited):
                q, survival = np.empty(len(batch)), _is_survival(batch)
                for rows, q_file in zip((~survival, survival), q_files, strict=True):
                    q[rows] = np.fromfile(q_file, np.float64, rows.sum())
                writer.write_batch(batch.set_column(SCHEMA.get_field_index("q"), "q", pa.array(q)))


def _is_survival(rows: pa.Table | pa.RecordBatch) -> np.ndarray:
    return np.asarray(pc.equal(rows["test"], LOG_RANK))


def _blocks(
    folder: ResultsFolder, hit_ids: np.ndarray, phenotypes: list[Variable], endpoints: Sequence[Endpoint]
) -> Iterator[pa.Table]:
    if not (phenotypes or endpoints):
        return
    matrices = [summands(phenotype) for phenotype in phenotypes]
    design = np.vstack([np.empty((0, len(folder.sample_names))), *matrices])
    edges = np.cumsum([0, *map(len, matrices)])
    step = max(1, _BLOCK_CELLS // max(*design.shape, 8 * len(phenotypes)))
    with folder.hdf5(files.MEMBERSHIPS) as file:
        for start in range(0, len(hit_ids), step):
            ids = hit_ids[start : start + step]
            membership = read_rows(file["membership"], ids)
            sums = np.stack([design @ (membership == k).astype(float).T for k in range(membership.max() + 1)])
            parts = np.split(sums, edges, axis=1)[1:-1]
            tests = [_test(ids, *tested) for tested in zip(phenotypes, parts, strict=True)]
            tests += [_survival_test(ids, endpoint, membership) for endpoint in endpoints]
            yield pa.concat_tables(tests).sort_by("pair_id").combine_chunks()


def _test(pair_ids: np.ndarray, phenotype: Variable, sums: np.ndarray) -> pa.Table:
    name, found = (
        ("kruskal-wallis", kruskal_wallis(sums)) if phenotype.levels is None else ("g-test", g_test(sums))
    )
    if found.level is None:
        return _rows(pair_ids, phenotype.name, name, found)
    levels = pa.array(phenotype.levels).take(pa.array(found.level, mask=np.isnan(found.p)))
    return _rows(pair_ids, phenotype.name, name, found, level=levels)


def _survival_test(pair_ids: np.ndarray, endpoint: Endpoint, membership: np.ndarray) -> pa.Table:
    found = log_rank(endpoint, membership)
    ratio = cox(endpoint, np.where(membership < 0, np.nan, membership == found.component[:, None]))
    effect = np.sqrt(-np.expm1(-found.statistic / np.maximum(found.n_events, 1)))
    return _rows(
        pair_ids,
        endpoint.name,
        LOG_RANK,
        Association(found.n, effect, found.p, found.component, None),
        n_events=found.n_events,
        hazard_ratio=ratio.hazard_ratio,
        hazard_ratio_low=ratio.low,
        hazard_ratio_high=ratio.high,
    )


def _rows(pair_ids: np.ndarray, phenotype: str, test: str, found: Association, **own: Any) -> pa.Table:
    """`own` holds the columns that only this test fills."""
    columns = {field.name: pa.nulls(len(pair_ids), field.type) for field in SCHEMA} | {
        "pair_id": pair_ids,
        "phenotype": pa.repeat(phenotype, len(pair_ids)),
        "test": pa.repeat(test, len(pair_ids)),
        "n": found.n.astype(np.int32),
        "effect": found.effect,
        "p": found.p,
        "component": pa.array(found.component.astype(np.int8), mask=np.isnan(found.p)),
    }
    return pa.table(columns | own, schema=SCHEMA)


def strongest_associations(folder: ResultsFolder, pair_ids: np.ndarray, count: int) -> pd.DataFrame:
    """Up to `count` tests of each given pair, by rising p. A pair's rows never straddle two row groups."""
    kept = [SCHEMA.empty_table()]
    for block in folder.row_groups(files.ASSOCIATIONS):
        ids, p = block["pair_id"].to_numpy(), block["p"].to_numpy()
        rows = np.flatnonzero(np.isin(ids, pair_ids) & ~np.isnan(p))
        rows = rows[np.lexsort((p[rows], ids[rows]))]
        rank = np.arange(len(rows)) - np.searchsorted(ids[rows], ids[rows])
        kept.append(block.take(rows[rank < count]).cast(SCHEMA))
    return pa.concat_tables(kept).to_pandas()
