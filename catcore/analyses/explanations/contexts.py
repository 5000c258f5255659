"""Marks the changes of slope that another CpG or copy number explains.

The test for contexts already allows for the context's own level and for the hidden factors.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import compress, islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri

from catcore.analyses.explanations.kinds import COPY_NUMBER, Candidate
from catcore.analyses.explanations.sources import Sources
from catcore.analyses.explanations.terms import curve_terms, standardised
from catcore.analyses.explanations.trials import CHANCE, LEAST_KNOWN, X, methylation_terms
from catcore.analyses.explanations.verdict import CONTEXT_LEVEL, HALF, NEARLY_ALL, TRACE
from catcore.results import format as files
from catcore.stats.bases import orthonormal
from catcore.stats.interaction import Adjustment, slope_test
from catcore.stats.variable import Variable

_MOST_LEFT = 0.7  # of the change of slope, by least squares, for a candidate to be worth the full test
_SCREEN_VALUES, _TEST_VALUES = 1 << 16, 1 << 19


class Suspect(NamedTuple):
    pair_id: int
    gene_row: int
    cpg_row: int
    context: str
    p: float
    candidate: Candidate


def mark_contexts(sources: Sources) -> None:
    """Add `explained_by` and `explanation` to interactions.parquet."""
    found = []
    suspects = _suspects(sources)
    while batch := list(islice(suspects, max(1, _TEST_VALUES // len(sources.cohort.samples)))):
        found += [
            (one.pair_id, one.context, one.candidate.kind, one.candidate.name)
            for one in _explained(sources, batch)
        ]
    keys = ["pair_id", "context"]
    explained = pd.DataFrame(found, columns=[*keys, "explained_by", "explanation"])
    sources.folder.fill_columns(files.INTERACTIONS, explained, keys)


def _suspects(sources: Sources) -> Iterator[Suspect]:
    """The findings with a candidate that shrinks the change of slope, and that matters beside it."""

    @lru_cache(maxsize=1)
    def lines_of(gene_row: int) -> tuple[list[Candidate], np.ndarray]:
        local = sources.local(gene_row)
        values = np.array([one.values for one in local]).reshape(-1, n_samples)
        known = np.isfinite(values).sum(axis=1) >= LEAST_KNOWN * n_samples
        return list(compress(local, known)), standardised(values[known])

    n_samples = len(sources.cohort.samples)
    step = max(1, _SCREEN_VALUES // n_samples)
    for group in sources.folder.row_groups(
        files.INTERACTIONS, ["pair_id", "gene", "cpg", "context", "p", "slopes"]
    ):
        table = sources.with_rows(group.to_pandas())
        for start in range(0, len(table), step):
            block = table.iloc[start : start + step]
            bases, x, totals = _bases(sources, block)
            fields = (block[name].tolist() for name in ("pair_id", "gene_row", "cpg_row", "context", "p"))
            for place, (pair_id, gene_row, cpg_row, name, p) in enumerate(zip(*fields, strict=True)):
                local, lines = lines_of(gene_row)
                if local and local[-1].kind == COPY_NUMBER:
                    local, lines = [*local, local[-1]], np.vstack([lines, lines[-1] * x[place]])
                if local and (best := _likeliest(lines, bases[place], *totals[place])) is not None:
                    yield Suspect(pair_id, gene_row, cpg_row, name, p, local[best])


def _bases(sources: Sources, block: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Orthonormal bases of what each test allows for, then of its change of slope, then of the residual.

    Also methylation, and each finding's expression along the last two.
    """
    gene_rows, cpg_rows = block["gene_row"].to_numpy(), block["cpg_row"].to_numpy()
    x, y = sources.cohort.methylation(cpg_rows), sources.cohort.expression(gene_rows)
    tested = _tested_with(sources, gene_rows, cpg_rows, block["context"].tolist())
    used = np.isfinite(x + y) & [context.known & np.isfinite(by.levels).all(axis=1) for context, by in tested]
    curve, y = methylation_terms(x, used), standardised(np.where(used, y, np.nan))
    shifts = max(len(context.level_terms) + by.levels.shape[1] for context, by in tested)
    design = np.zeros((len(x), curve.shape[1] + shifts + 2, x.shape[1]), np.float32)
    for row, ((context, by), slopes) in enumerate(zip(tested, block["slopes"], strict=True)):
        terms = np.vstack([curve[row], context.level_terms, by.levels.T])
        design[row, : len(terms)] = terms
        design[row, -2] = (
            context.slope_terms[0] if context.levels is None else _by_level(slopes) @ context.groups
        )
    design[:, -2] *= curve[:, X]
    design[:, -1] = y
    bases = orthonormal(np.where(used[:, None], design, 0))
    return bases, curve[:, X], (bases[:, -2:] @ y[:, :, None])[:, :, 0]


def _by_level(slopes: np.ndarray) -> np.ndarray:
    known = np.isfinite(slopes)
    return np.where(known, slopes - slopes[known].sum() / max(known.sum(), 1), 0)


def _tested_with(
    sources: Sources, gene_rows: np.ndarray, cpg_rows: np.ndarray, names: list[str]
) -> list[tuple[Variable, Adjustment]]:
    tested: dict[int, tuple[Variable, Adjustment]] = {}
    for places, contexts, adjustment in sources.learnt.groups(gene_rows, cpg_rows):
        by_name = {context.name: context for context in contexts}
        tested |= {place: (by_name[names[place]], adjustment) for place in places.tolist()}
    return [tested[place] for place in range(len(names))]


def _likeliest(lines: np.ndarray, basis: np.ndarray, change: float, noise: float) -> int | None:
    """By least squares, with the change of slope and one of the `lines` in the model together."""
    used = basis[0] != 0
    products, squares = lines @ basis.T, np.square(lines) @ used
    beyond = np.maximum(squares - np.square(products[:, :-1]).sum(axis=1), 0.01 * squares + 1e-6)
    evidence = used.sum() * products[:, -1] ** 2 / beyond
    taken = products[:, -2] * products[:, -1] * noise / beyond
    likely = (taken * change > (1 - _MOST_LEFT) * change**2) & (evidence > chdtri(1, CHANCE / len(lines)))
    return int(np.argmax(evidence * likely)) if likely.any() else None


def _explained(sources: Sources, suspects: list[Suspect]) -> Iterator[Suspect]:
    """Those whose change of slope is gone when the test is repeated with the candidate in its model."""
    gene_rows, cpg_rows = np.array([(one.gene_row, one.cpg_row) for one in suspects]).T
    x, y = sources.cohort.methylation(cpg_rows), sources.cohort.expression(gene_rows)
    values = np.array([one.candidate.values for one in suspects])
    dosage = np.array([one.candidate.kind == COPY_NUMBER for one in suspects])
    # As for hits, the slope may follow copy number.
    turn = standardised(values) * standardised(x) * dosage[:, None]
    extra = np.concatenate([curve_terms(values), turn[:, None]], axis=1)
    known, present = np.isfinite(values + x + y), np.isfinite(x + y)
    x, before, after = np.where(known, x, np.nan), np.array([one.p for one in suspects]), np.zeros(len(x))
    alike = defaultdict(list)
    tested = _tested_with(sources, gene_rows, cpg_rows, [one.context for one in suspects])
    for place, (context, adjustment) in enumerate(tested):
        alike[id(context), id(adjustment)].append(place)
    for places in map(np.array, alike.values()):
        context, adjustment = tested[places[0]]
        after[places] = slope_test(x[places], y[places], context, adjustment, extra[places]).p
        # Fewer samples alone would weaken the evidence.
        if len(fewer := places[known[places].sum(axis=1) < NEARLY_ALL * present[places].sum(axis=1)]):
            before[fewer] = slope_test(x[fewer], y[fewer], context, adjustment).p
    was, left = chdtri(1, before), chdtri(1, after)
    gone = (
        (before <= CONTEXT_LEVEL) & (left < HALF**2 * was) & ((after > CONTEXT_LEVEL) | (left < TRACE * was))
    )
    return (one for one, is_gone in zip(suspects, gone, strict=True) if is_gone)
