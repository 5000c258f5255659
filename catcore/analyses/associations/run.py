"""Tests each hit's subgroups against each phenotype and endpoint."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import lru_cache
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.analyses.associations.statistics import Association, g_test, kruskal_wallis, summands
from catcore.analyses.job import Job
from catcore.analyses.survival.statistics import worst_group
from catcore.data.phenotypes import Endpoint
from catcore.data.plan.archive import Columns, Part
from catcore.results import format as files
from catcore.results.folder import IS_HIT, ResultsFolder, of_pairs
from catcore.results.hdf5 import read_rows
from catcore.stats.fdr import write_q_values
from catcore.stats.variable import Variable

LOG_RANK = "log-rank"
CELLS_PER_BLOCK = 1 << 19
_SURVIVAL_COLUMNS = ("n_events", "hazard_ratio", "hazard_ratio_low", "hazard_ratio_high")


def follow_up(job: Job, pair_ids: range) -> Iterator[Part]:
    """A row for each hit and each phenotype or endpoint, in the order of the hits."""
    hits = job.results.select(files.PAIRS, ["pair_id"], of_pairs(pair_ids) & IS_HIT)["pair_id"].to_numpy()
    if not len(hits) or not (job.selection.compared or job.selection.endpoints):
        return
    step = max(1, CELLS_PER_BLOCK // max(len(job.results.sample_names), 8 * len(job.selection.compared)))
    with job.results.hdf5(files.MEMBERSHIPS) as file:
        for ids in np.split(hits, range(step, len(hits), step)):
            tests = list(_test_hits(job, ids, read_rows(file["membership"], ids)))
            columns = {name: np.concatenate([test[name] for test in tests]) for name in tests[0]}
            order = np.argsort(columns["pair_id"], kind="stable")
            yield "associations", {name: column[order] for name, column in columns.items()}


def tabulate(job: Job) -> None:
    """Survival has its own q-values. Most hits follow a subtype, which would loosen a shared threshold."""

    def families() -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        for tests in job.followed.tables("associations"):
            survival = tests["test"] == LOG_RANK.encode()
            yield tests, [~survival, survival]

    def with_q_values(q_files: Sequence[BinaryIO]) -> Iterator[np.ndarray]:
        for tests, members in families():
            for rows, file in zip(members, q_files, strict=True):
                tests["q"][rows] = np.fromfile(file, np.float64, rows.sum())
            yield tests

    paths = [job.scratch / "phenotypes.p", job.scratch / "survival.p"]
    with ExitStack() as stack:
        p_files = [stack.enter_context(path.open("wb")) for path in paths]
        for tests, members in families():
            for rows, file in zip(members, p_files, strict=True):
                file.write(tests["p"][rows].tobytes())
    for path in paths:
        write_q_values(path, path.with_suffix(".q"))
    with ExitStack() as stack:
        q_files = [stack.enter_context(path.with_suffix(".q").open("rb")) for path in paths]
        job.results.write(files.ASSOCIATIONS, with_q_values(q_files))


@lru_cache(maxsize=1)
def _summands(job: Job) -> list[np.ndarray]:
    return [summands(phenotype) for phenotype in job.selection.compared]


def _test_hits(job: Job, pair_ids: np.ndarray, membership: np.ndarray) -> Iterator[Columns]:
    """`membership` is hits x samples. A hit's numbers must not depend on its batch, to the last bit.

    So it is tested with hits of as many subgroups, and a lone hit beside its own copy: numpy sums a single
    column in another order.
    """
    n_subgroups = membership.max(axis=1) + 1
    for k in np.unique(n_subgroups):
        own = np.flatnonzero(n_subgroups == k)
        groups = membership[np.resize(own, max(len(own), 2))]
        members = (np.arange(k)[:, None, None] == groups.T).astype(float, order="C")  # k x samples x hits
        for phenotype, terms in zip(job.selection.compared, _summands(job), strict=True):
            yield _phenotype_test(pair_ids[own], phenotype, terms @ members)
        for endpoint in job.selection.endpoints:
            yield _survival_test(pair_ids[own], endpoint, groups)


def _phenotype_test(pair_ids: np.ndarray, phenotype: Variable, sums: np.ndarray) -> Columns:
    if phenotype.levels is None:
        return _rows(pair_ids, phenotype.name, "kruskal-wallis", kruskal_wallis(sums))
    found = g_test(sums)
    level = np.where(np.isnan(found.p), "", np.array(phenotype.levels, object)[found.level])
    return _rows(pair_ids, phenotype.name, "g-test", found, level=level)


def _survival_test(pair_ids: np.ndarray, endpoint: Endpoint, groups: np.ndarray) -> Columns:
    test, ratio = worst_group(endpoint, groups)
    effect = np.sqrt(-np.expm1(-test.statistic / np.maximum(test.n_events, 1)))
    own = dict(
        zip(_SURVIVAL_COLUMNS, (test.n_events, ratio.hazard_ratio, ratio.low, ratio.high), strict=True)
    )
    found = Association(test.n, effect, test.p, test.component, None)
    return _rows(pair_ids, endpoint.name, LOG_RANK, found, **own)


def _rows(pair_ids: np.ndarray, phenotype: str, test: str, found: Association, **own: np.ndarray) -> Columns:
    """`own` holds the columns that only this test fills."""
    empty = np.full(len(pair_ids), np.nan)
    columns = {
        "pair_id": pair_ids,
        "phenotype": np.full(len(pair_ids), phenotype, object),
        "test": np.full(len(pair_ids), test, object),
        "n": found.n,
        "effect": found.effect,
        "p": found.p,
        "q": empty,
        "component": np.where(np.isnan(found.p), np.nan, found.component),
        "level": np.full(len(pair_ids), None),
        **dict.fromkeys(_SURVIVAL_COLUMNS, empty),
    }
    return {name: column[: len(pair_ids)] for name, column in (columns | own).items()}


def strongest_associations(folder: ResultsFolder, pair_ids: np.ndarray, count: int) -> pd.DataFrame:
    """Up to `count` tests of each given pair, by rising p."""

    def strongest(tests: pd.DataFrame) -> pd.DataFrame:
        return tests.sort_values(["pair_id", "p"], kind="stable").groupby("pair_id").head(count)

    wanted = of_pairs(pair_ids) & pc.is_finite(pc.field("p"))
    kept = [strongest(rows.to_pandas()) for rows in folder.row_groups(files.ASSOCIATIONS, where=wanted)]
    empty = folder.schema(files.ASSOCIATIONS).empty_table().to_pandas()
    return strongest(pd.concat(kept or [empty], ignore_index=True))
