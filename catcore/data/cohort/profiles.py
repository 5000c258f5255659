"""What one pass over the analysed samples of a matrix shows of its scale.

Read counts that were estimated or logged show as far more whole numbers than rounding alone would leave.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from catcore.base.text import counted
from catcore.data.cohort.ingestion import Matrix

# No log2 of an expression measure, and no M-value, gets this far from zero.
LOG_LIMIT = 40.0
# Batch correction pushes some beta values a little past 0 and 1.
BETA_SLACK = 0.25
_SAMPLED_VALUES = 200_000

# RSEM and salmon give whole numbers to every gene whose reads are its own: more than half of them.
_WHOLE_SHARE = 0.25
# Summed over transcripts, such a count may be off in its last decimal.
_NEARLY = 0.0025
# Three significant digits make every number from here on whole.
_SHORT_NUMBERS = 100
MIN_VALUES, MIN_LEVELS, MIN_GENES = 30, 8, 8
# A value is evidence only if its rounding would pass at most this share of all numbers for whole.
MAX_CHANCE = 0.2
_BASES = (2.0, np.e, 10.0)


@dataclass
class Profile:
    """Infinite cells are counted, and otherwise ignored."""

    columns: np.ndarray
    low: float = np.inf
    high: float = -np.inf
    cells: int = 0
    infinite: int = 0
    outside_unit: int = 0
    past_log_limit: int = 0
    # The rest is of expression alone.
    whole: bool = True
    # Cells above the limit of logs, in rows that may be genes.
    far_above: int = 0
    above_zero: float = 0.0
    below_zero: float = 0.0
    negative_rows: list[int] = field(default_factory=list)
    rows_past_limit: list[int] = field(default_factory=list)
    # An even sample of the values above zero and above the lowest.
    positives: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def is_beta(self) -> bool:
        return self.low >= -BETA_SLACK and self.high <= 1 + BETA_SLACK

    @property
    def span(self) -> str:
        return f"from {self.low:g} to {self.high:g}"


def chosen_blocks(matrix: Matrix, columns: np.ndarray) -> Iterator[np.ndarray]:
    return (block.take(columns, axis=1) for block in matrix.store.blocks())


def profile(matrix: Matrix, columns: np.ndarray) -> Profile:
    seen, rows, positives = Profile(columns), [], []
    every_column = len(columns) == matrix.store.columns
    step = max(1, matrix.store.rows * len(columns) // _SAMPLED_VALUES)
    for block in matrix.store.blocks() if every_column else chosen_blocks(matrix, columns):
        low, high = np.fmin.reduce(block, axis=None), np.fmax.reduce(block, axis=None)
        if np.isinf(low) or np.isinf(high):
            seen.infinite += int(np.isinf(block).sum())
            block[np.isinf(block)] = np.nan
            low, high = np.fmin.reduce(block, axis=None), np.fmax.reduce(block, axis=None)
        seen.low, seen.high = float(np.fmin(seen.low, low)), float(np.fmax(seen.high, high))
        seen.cells += block.size - int(np.count_nonzero(np.isnan(block)))
        if low < 0 or high > 1:
            seen.outside_unit += int(np.count_nonzero((block < 0) | (block > 1)))
            seen.past_log_limit += int(np.count_nonzero(np.abs(block) > LOG_LIMIT))
        if matrix.source.key == "expression":
            rows.append(_row_facts(block))
            positives.append(block[block > 0][::step].copy())
    if not seen.cells:
        raise matrix.source.error(
            "Every value of the matched samples is missing.", "Check how the file was made."
        )
    if seen.infinite:
        matrix.source.warn(f"{counted(seen.infinite, 'infinite value')} are taken as missing.")
    if rows:
        _add_rows(seen, *np.concatenate(rows, axis=1))
        seen.positives = np.concatenate(positives)
        seen.positives = seen.positives[seen.positives > seen.low]
    return seen


def _row_facts(block: np.ndarray) -> np.ndarray:
    return np.array(
        [
            np.any(block > np.floor(block), axis=1),
            np.count_nonzero(block > LOG_LIMIT, axis=1),
            np.count_nonzero(block < -LOG_LIMIT, axis=1),
            np.fmax(block, 0).sum(axis=1, dtype=np.float64),
            -np.fmin(block, 0).sum(axis=1, dtype=np.float64),
        ]
    )


def _add_rows(seen: Profile, *facts: np.ndarray) -> None:
    fractional, far_above, far_below, above_zero, below_zero = facts
    seen.whole = not fractional.any()
    seen.above_zero, seen.below_zero = above_zero.sum(), below_zero.sum()
    seen.negative_rows = np.flatnonzero(below_zero).tolist()
    seen.rows_past_limit = np.flatnonzero(far_above + far_below).tolist()
    # Where samples are rows, days of survival or an age can stand among the genes under any name. Such rows
    # are of whole numbers, and alone in being large, among rows that are not.
    among_fractions = fractional.sum() > np.count_nonzero((above_zero > 0) & (fractional == 0))
    seen.far_above = 0 if among_fractions and not far_above @ fractional else int(far_above.sum())


def holds_counts(positives: np.ndarray) -> bool:
    short = positives[positives < _SHORT_NUMBERS]
    fractions = (short if len(short) >= MIN_VALUES else positives) % 1
    whole = np.count_nonzero(np.minimum(fractions, 1 - fractions) < _NEARLY)
    halves = np.count_nonzero(np.abs(fractions - 0.5) < _NEARLY)
    return len(fractions) >= MIN_VALUES and bool(whole > max(_WHOLE_SHARE * len(fractions), 1.5 * halves))


def logged_counts_base(positives: np.ndarray) -> float | None:
    """The base in which the values are log(count + 1), if they are."""
    logs = positives[positives % 1 > 0].astype(np.float64)
    error = _rounding_error(logs)
    for base in _BASES:
        unlogged = base**logs
        chance = 2 * unlogged * np.log(base) * error
        telling = (chance <= MAX_CHANCE) & (unlogged > 1.5)
        unlogged, chance = unlogged[telling], chance[telling]
        whole = np.abs(unlogged - unlogged.round()) <= chance / 2
        if (
            len(whole) >= MIN_VALUES
            and len(np.unique(unlogged[whole].round())) >= MIN_LEVELS
            and whole.mean() > _WHOLE_SHARE + chance.mean()
        ):
            return base
    return None


def _rounding_error(logs: np.ndarray) -> np.ndarray:
    """Half of the last decimal that was written, and what float32 loses."""
    stored = np.spacing(logs.astype(np.float32)).astype(np.float64)
    error = 2 * stored
    # A number of significant digits leaves a decimal fewer from 10 on.
    for part in (logs < 10, logs >= 10):
        for decimals in range(1, 7):
            if np.all(np.abs(logs - logs.round(decimals))[part] <= stored[part]):
                error[part] += 0.5 * 10.0**-decimals
                break
    return error


def depth_spread(values: np.ndarray) -> float:
    """How many times deep samples exceed shallow ones in their typical gene. 1 if too few genes tell."""
    expressed = values[(values > 0).all(axis=1)]
    if len(expressed) < MIN_GENES:
        return 1.0
    logs = np.log(expressed)
    low, high = np.quantile(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0), [0.1, 0.9])
    return float(np.exp(high - low))
