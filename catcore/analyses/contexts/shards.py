"""Tests a shard's pairs against the contexts."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from catcore.analyses.contexts.model import Learnt
from catcore.data.cohort.reader import Cohort
from catcore.data.plan.archive import Columns, ShardWriter
from catcore.data.plan.reader import Plan
from catcore.stats.interaction.prescreen import Tests, find_interactions

# Few of a block's pairs share a hold-out and pass the look, and small stacks are slow.
_BLOCKS_AT_ONCE = 24


class Tested(NamedTuple):
    """Some pairs, and those of their tests that could yet prove significant."""

    pair_ids: np.ndarray
    strata: np.ndarray
    tests: Tests

    def among(self, pair_ids: np.ndarray) -> "Tested":
        kept = np.isin(self.pair_ids, pair_ids)
        return Tested(
            self.pair_ids[kept], self.strata[kept], self.tests.take(np.isin(self.tests.pair_id, pair_ids))
        )

    def tables(self) -> dict[str, Columns]:
        return {"tested": {"pair_id": self.pair_ids, "stratum": self.strata}, "tests": self.tests._asdict()}


def blocks_with_tests(
    cohort: Cohort, plan: Plan, learnt: Learnt, shard: int
) -> Iterator[tuple[int, int, Tested]]:
    """Each block's range of pair ids, with tests that cover it."""
    blocks = plan.blocks(shard)
    while batch := list(islice(blocks, _BLOCKS_AT_ONCE)):
        first, last = batch[0][0], batch[-1][1]
        usable = (plan.pairs(first, last).status == "ok") & learnt.outline["sought"]
        tested = context_tests(cohort, plan, learnt, first + np.flatnonzero(usable))
        for start, stop in batch:
            yield start, stop, tested


def context_tests(cohort: Cohort, plan: Plan, learnt: Learnt, pair_ids: np.ndarray) -> Tested:
    genes, cpgs = plan.index.rows(pair_ids)
    strata, parts = np.zeros(len(pair_ids), np.int8), []
    for places, contexts, adjustment in learnt.groups(genes, cpgs):
        if contexts:
            x, y = cohort.methylation(cpgs[places]), cohort.expression(genes[places])
            strata[places], tests = find_interactions(x, y, contexts, adjustment)
            parts.append(tests._replace(pair_id=pair_ids[places][tests.pair_id]))
    return Tested(pair_ids, strata, Tests.joined(parts))


def add_tests(writer: ShardWriter, start: int, status: np.ndarray, tested: Tested) -> None:
    """Of a block's pairs, only those that were fitted count as tested."""
    for name, table in tested.among(start + np.flatnonzero(status == "ok")).tables().items():
        writer.add_table(start, name, table)
