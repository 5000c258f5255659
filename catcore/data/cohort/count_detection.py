"""Read counts that are not all whole numbers: estimated ones, and logged ones.

Both show as far more whole numbers than rounding alone would leave.
"""

import numpy as np

# RSEM and salmon give whole numbers to every gene whose reads are its own: more than half of them.
_WHOLE_SHARE = 0.25
# Summed over transcripts, such a count may be off in its last decimal.
_NEARLY = 0.0025
# Three significant digits make every number from here on whole.
_SHORT_NUMBERS = 100
_FEWEST_VALUES, _FEWEST_LEVELS, _FEWEST_GENES = 30, 8, 8
# A value is evidence only if its rounding would pass at most this share of all numbers for whole.
_MOST_CHANCE = 0.2
_BASES = (2.0, np.e, 10.0)


def holds_counts(positives: np.ndarray) -> bool:
    short = positives[positives < _SHORT_NUMBERS]
    fractions = (short if len(short) >= _FEWEST_VALUES else positives) % 1
    whole = np.count_nonzero(np.minimum(fractions, 1 - fractions) < _NEARLY)
    halves = np.count_nonzero(np.abs(fractions - 0.5) < _NEARLY)
    return len(fractions) >= _FEWEST_VALUES and bool(whole > max(_WHOLE_SHARE * len(fractions), 1.5 * halves))


def logged_counts_base(positives: np.ndarray) -> float | None:
    """The base in which the values are log(count + 1), if they are."""
    logs = positives[positives % 1 > 0].astype(np.float64)
    error = _rounding_error(logs)
    for base in _BASES:
        unlogged = base**logs
        chance = 2 * unlogged * np.log(base) * error
        telling = (chance <= _MOST_CHANCE) & (unlogged > 1.5)
        unlogged, chance = unlogged[telling], chance[telling]
        whole = np.abs(unlogged - unlogged.round()) <= chance / 2
        if (
            len(whole) >= _FEWEST_VALUES
            and len(np.unique(unlogged[whole].round())) >= _FEWEST_LEVELS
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
    if len(expressed) < _FEWEST_GENES:
        return 1.0
    logs = np.log(expressed)
    low, high = np.quantile(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0), [0.1, 0.9])
    return float(np.exp(high - low))
