"""Each hit's components against each phenotype and endpoint, written as a stream."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses import OUTPUTS
from catcore.analyses.associations.statistics import Association, g_test, kruskal_wallis, summands
from catcore.analyses.job import Job
from catcore.analyses.survival.statistics import cox, log_rank
from catcore.data.phenotypes import Endpoint
from catcore.data.plan.archive import Part
from catcore.results import format as files
from catcore.results.columns import declared_schema
from catcore.results.folder import IS_HIT, ResultsFolder, of_pairs, read_rows
from catcore.stats.fdr import write_q_values
from catcore.stats.variable import Variable

SCHEMA = declared_schema(OUTPUTS, files.ASSOCIATIONS)
LOG_RANK = "log-rank"

_BLOCK_CELLS = 1 << 19


def follow_up(job: Job, pair_ids: range) -> Iterator[Part]:
    hits = job.results.select(files.PAIRS, ["pair_id"], of_pairs(pair_ids) & IS_HIT)["pair_id"].to_numpy()
    selection = job.selection
    for rows in _blocks(job.results, hits, selection.usable + selection.batches, selection.endpoints):
        yield "associations", {name: rows[name].to_numpy() for name in rows.column_names}


def tabulate(job: Job) -> None:
    """Survival has its own q-values. Most hits follow a subtype, which would loosen a shared threshold."""
    families = [job.scratch / "phenotypes", job.scratch / "survival"]
    with open(families[0], "wb") as phenotype_p, open(families[1], "wb") as survival_p:
        for _, tests in job.followed.groups("associations"):
            survival = tests["test"] == LOG_RANK.encode()
            phenotype_p.write(tests["p"][~survival].tobytes())
            survival_p.write(tests["p"][survival].tobytes())
    for path in families:
        write_q_values(path, path.with_suffix(".q"))

    def tables() -> Iterator[np.ndarray]:
        with (
            open(families[0].with_suffix(".q"), "rb") as phenotype_q,
            open(families[1].with_suffix(".q"), "rb") as survival_q,
        ):
            for _, tests in job.followed.groups("associations"):
                tests, survival = tests.copy(), tests["test"] == LOG_RANK.encode()
                for rows, q_file in ((~survival, phenotype_q), (survival, survival_q)):
                    tests["q"][rows] = np.fromfile(q_file, np.float64, rows.sum())
                yield tests

    job.results.write(files.ASSOCIATIONS, tables())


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
    """Up to `count` tests of each given pair, by rising p."""

    def strongest(tests: pd.DataFrame) -> pd.DataFrame:
        return tests.sort_values(["pair_id", "p"], kind="stable").groupby("pair_id").head(count)

    wanted = of_pairs(pair_ids) & pc.is_finite(pc.field("p"))
    kept = [strongest(rows.to_pandas()) for rows in folder.row_groups(files.ASSOCIATIONS, where=wanted)]
    return strongest(pd.concat(kept, ignore_index=True)) if kept else SCHEMA.empty_table().to_pandas()
