"""`het_p`: how often permuted residuals would reach a pair's statistic.

The answer is predicted from the pair's features. Permutations check it for a possible hit, and take over
where the prediction fails or the pair is unlike any that it was learnt from.
"""

import math

import numpy as np

from catcore.base.compiled.random import new_stream
from catcore.stats.mixture.features import Exchangeable, Observed, permuted_statistics
from catcore.stats.mixture.null import chance_above, stored_network

PROMISING = 0.1  # the p-value from which on a pair is no hit, whatever its rivals
CAUTION = 0.5

# The check: a right prediction gives permutations uniform p-values, so that minus their logs sum to a
# gamma variable. It passes this bound once in a thousand times.
CHECKS, CHECK_BOUND = 24, 42.0

EXCEEDANCES = 4  # permutations stop when this many have matched the statistic (Besag and Clifford, 1991)
FIRST_ROUNDS, FURTHER_ROUNDS = (8, 24, 60), (300, 1200)  # permutations so far
TAIL_SPACINGS = 3.0  # times the root of the number of permutations: so many of the largest set the tail
TAIL_SAFETY = 1.0  # standard errors of the tail's scale, since the tail is only nearly exponential
BEYOND_DOUBT = 1e-9


def first_p(pair: Exchangeable, observed: Observed, seed: int) -> float:
    if quantiles := _predicted(observed):
        return chance_above(observed.statistic, quantiles)
    return _own_p(pair, observed, seed, FIRST_ROUNDS)


def checked_p(pair: Exchangeable, observed: Observed, seed: int) -> float:
    """For a possible hit."""
    if quantiles := _predicted(observed):
        drawn = permuted_statistics(pair, observed.noise, new_stream(seed), CHECKS).tolist()
        if -sum(math.log(chance_above(value, quantiles)) for value in drawn) < CHECK_BOUND:
            return chance_above(observed.statistic, quantiles)
    return _own_p(pair, observed, seed, FIRST_ROUNDS + FURTHER_ROUNDS)


def cautious(p: float) -> float:
    """Small values are raised by up to half, since residuals are only nearly exchangeable."""
    return p * (1 + CAUTION * max(1 - p / PROMISING, 0.0))


def _predicted(observed: Observed) -> list[float]:
    return stored_network().quantiles(observed.features)


def _own_p(pair: Exchangeable, observed: Observed, seed: int, rounds: tuple[int, ...]) -> float:
    stream, drawn, p = new_stream(seed), np.empty(0), 1.0
    for total in rounds:
        drawn = np.append(drawn, permuted_statistics(pair, observed.noise, stream, total - len(drawn)))
        reached = np.flatnonzero(~(drawn < observed.statistic))
        if len(reached) >= EXCEEDANCES:
            # Spread evenly up to the next attainable value, which makes p uniform rather than stepped.
            return EXCEEDANCES / (reached[EXCEEDANCES - 1] + 1 + int(stream[0]) / 2**64)
        if total >= FIRST_ROUNDS[-1] and (p := tail_p(observed.statistic, drawn)) < BEYOND_DOUBT:
            break
    return p


def tail_p(statistic: float, drawn: np.ndarray) -> float:
    """The p-value of a statistic that fewer than `EXCEEDANCES` permutations reached.

    Likelihood ratios have an exponential tail, whose scale the largest permutations estimate. The formula
    integrates over the error of that scale, so it holds for such a tail however few there are.
    """
    spacings = int(TAIL_SPACINGS * len(drawn) ** 0.5)
    top = np.sort(drawn)[::-1][: spacings + 1]
    threshold = top[EXCEEDANCES - 1]
    # The spacings below the threshold lie under the observed statistic too, hence the second term.
    excess = (top[:-1] - top[-1]).sum() + (threshold - top[-1])
    excess *= 1 + TAIL_SAFETY / spacings**0.5
    beyond = (1.0 + (statistic - threshold) / max(excess, 1.0)) ** -spacings
    return float(EXCEEDANCES / (len(drawn) + 1) * beyond)
