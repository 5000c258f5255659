"""All that a screen does to a pair: adjust it, fit it, test it and measure its effects."""

import hashlib
import logging
import math
from collections.abc import Collection, Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from catcore import estimator
from catcore.base.compiled.cache import compile_lock
from catcore.base.compiled.options import kernel
from catcore.estimator import Fit
from catcore.estimator.api import fit_for_screen
from catcore.stats.floor import Floor, background_limits, distinct_genes, find_floor
from catcore.stats.mixture import effects, likelihood, refit, regressions
from catcore.stats.mixture.adjustment import adjust, span
from catcore.stats.mixture.block import COMPONENT_COLUMNS, SURE, Model, PairBlock, empty_block
from catcore.stats.mixture.censored import fit_censored
from catcore.stats.mixture.impute_censored import impute_expression
from catcore.stats.mixture.p_value import PROMISING, cautious
from catcore.stats.mixture.scaled_pair import scale_pair
from catcore.stats.mixture.subgroups import many_lines
from catcore.stats.mixture.verdict import first_test, judge, untestable

log = logging.getLogger(__name__)

MIN_SAMPLES = 10  # whatever the settings: the test's models have up to 15 parameters
MIN_Z = 2.0  # standard errors between the reported slopes of a hit
_INTERLEAVED_VALUES = 32_000


class Outcome(NamedTuple):
    fit: Fit
    expression: np.ndarray  # as fitted, after the covariates
    slope_errors: np.ndarray
    columns: dict[str, Any]


Steps = Generator[None, None, Outcome]


def pair_seed(seed: int, gene: str, cpg: str) -> int:
    """The seed of one pair, the same in whichever shard it falls."""
    return int.from_bytes(
        hashlib.blake2b(f"{seed}\0{gene}\0{cpg}".encode(), digest_size=8).digest(), "little"
    )


def analyse_pairs(x: np.ndarray, y: np.ndarray, seeds: Sequence[int], model: Model) -> PairBlock:
    """Analyse each row of methylation `x` with that row of expression `y`. NaN is a missing value."""
    block = empty_block(len(x), model, x.shape[1], "ok")
    usable = np.isfinite(x) & np.isfinite(y)
    if model.covariates is not None:
        usable &= ~np.isnan(model.covariates).any(axis=1)
    block.pairs["n"][:] = usable.sum(axis=1)
    components: list[tuple[Any, ...]] = []
    x, y, complete = np.asarray(x, float, "C"), np.asarray(y, float, "C"), usable.all(axis=1)
    batch = max(1, _INTERLEAVED_VALUES // x.shape[1])
    for first in range(0, len(x), batch):
        running = {}
        floors = _floors(y[first : first + batch], usable[first : first + batch])
        for row, used in enumerate(usable[first : first + batch], start=first):
            pair_x, pair_y = (x[row], y[row]) if complete[row] else (x[row][used], y[row][used])
            if status := obstacle(pair_x, pair_y, model):
                block.pairs["status"][row] = status
                continue
            covariates = None if model.covariates is None else model.covariates[used]
            running[row] = _steps(pair_x, pair_y, *floors[row - first], covariates, int(seeds[row]), model)
        for row, outcome in sorted(_interleave(running).items()):
            if isinstance(outcome, Exception):  # one bad pair never stops a run
                log.warning("The pair with seed %d could not be fitted: %s", seeds[row], outcome)
                block.pairs["status"][row] = "fit_failed"
                continue
            components += _store(block, row, usable[row], outcome)
    for (name, dtype), values in zip(COMPONENT_COLUMNS.items(), zip(*components, strict=True), strict=False):
        block.components[name] = np.array(values, dtype)
    return block


def het_p_values(x: np.ndarray, y: np.ndarray, adjusted: np.ndarray, seed: int) -> np.ndarray:
    """The test of different slopes alone, for each row. `adjusted` is `y` less the covariates' part."""
    p, usable = np.ones(len(x)), np.isfinite(x) & np.isfinite(adjusted)
    floors = find_floor(np.where(usable, y, np.nan).astype(float))
    limits = adjusted + floors.headroom
    for row, used in enumerate(usable):
        if pair := scale_pair(x[row, used].astype(float), limits[row, used], floors.samples[row, used]):
            p[row] = cautious(first_test(pair, seed).p)
    return p


def obstacle(x: np.ndarray, y: np.ndarray, model: Model) -> str | None:
    """The status of a pair that cannot be fitted; None if it can."""
    if len(x) < max(model.min_samples, MIN_SAMPLES):
        return "too_few_samples"
    if x[0] == x[-1] and x.min() == x.max():
        return "constant_methylation"
    if y[0] == y[-1] and y.min() == y.max():
        return "constant_expression"
    return None


def analyse_pair(
    x: np.ndarray, y: np.ndarray, covariates: np.ndarray | None, seed: int, model: Model
) -> Outcome:
    """One pair with no missing value and no `obstacle`."""
    (outcome,) = _interleave(
        {0: _steps(x, y, *_floors(y[None], np.isfinite(y[None]))[0], covariates, seed, model)}
    ).values()
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _floors(y: np.ndarray, usable: np.ndarray) -> list[tuple[Floor, float]]:
    """Each row's floor among its usable samples, and its background limit. A gene's pairs share them."""
    genes, places = distinct_genes(y, usable)
    found = [
        (Floor(samples[used], headroom[used]), background)
        for used, samples, headroom, background in zip(
            np.isfinite(genes), *find_floor(genes), background_limits(genes).tolist(), strict=True
        )
    ]
    return [found[gene] for gene in places]


def _interleave(running: dict[int, Steps]) -> dict[int, Outcome | Exception]:
    """Takes all pairs through a step before the next, so that its code stays in the processor's cache."""
    ended: dict[int, Outcome | Exception] = {}
    while len(ended) < len(running):
        for row, steps in running.items():
            try:
                if row not in ended:
                    next(steps)
            except StopIteration as stop:
                ended[row] = stop.value
            except (ArithmeticError, ValueError) as error:
                ended[row] = error
    return ended


def _steps(
    x: np.ndarray,
    y: np.ndarray,
    floor: Floor,
    background: float,
    covariates: np.ndarray | None,
    seed: int,
    model: Model,
) -> Steps:
    """The analysis of one pair. Each `yield` ends a step, for `_interleave`.

    The floor and its `background` limit are those of `y` as measured, since adjustment breaks its ties.
    """
    basis = None if covariates is None else span(covariates)
    line = effects.ols(x, y, basis)
    if basis is not None:
        y = adjust(x, y, floor, basis)
    yield
    limits = y + floor.headroom
    pair = scale_pair(x, limits, floor.samples)
    yield
    tested = None if pair is None else first_test(pair, seed)
    yield
    if tested is not None and tested.fitted.pair.n_censored:
        censored = floor.samples
        fit = fit_censored(x, limits, censored, tested, model, seed)
    else:
        limits, censored = y, np.zeros(len(y), dtype=bool)
        fit = fit_for_screen(x, y, model.k_max, model.method, seed)
    yield
    covariance = effects.slope_covariance(x, limits, censored, fit)
    difference, difference_se = effects.slope_difference(fit, covariance, range(fit.k))
    yield
    if tested is None:
        verdict = untestable(bool(floor.samples.any()))
    else:
        expressed = _expressed_components(fit, x, background) if tested.p < PROMISING else range(fit.k)
        gap, gap_se = effects.slope_difference(fit, covariance, expressed)
        verdict = judge(tested, fit.posterior, gap > MIN_Z * gap_se, has_silent_band=len(expressed) < 2)
    yield
    columns = {
        "k": fit.k,
        **{f"bic_{k}": bic for k, bic in fit.bic.items() if math.isfinite(bic)},
        "n_outliers": np.count_nonzero(fit.outliers),
        "converged": fit.converged,
        **line._asdict(),
        "slope_difference": difference,
        "slope_difference_se": difference_se,
        "separation": effects.separation(fit),
        **verdict._asdict(),
    }
    errors = [
        math.sqrt(variance) if variance >= 0 else math.nan for variance in covariance.diagonal().tolist()
    ]
    return Outcome(fit, y, np.array(errors), columns)


def _expressed_components(fit: Fit, x: np.ndarray, background: float) -> Sequence[int]:
    """Those whose line rises above the stray reads. In the others the gene is off, and has no slope."""
    if fit.k == 1 or background == -math.inf:
        return range(fit.k)
    highest = fit.intercepts + np.maximum(fit.slopes[:, 0] * x.min(), fit.slopes[:, 0] * x.max())
    return np.flatnonzero(highest > background).tolist()


def _store(block: PairBlock, row: int, used: np.ndarray, outcome: Outcome) -> list[tuple[Any, ...]]:
    """Returns the pair's rows for the table of components."""
    for name, value in outcome.columns.items():
        block.pairs[name][row] = value
    fit = outcome.fit
    members = store_samples(block, row, used, fit)
    if block.adjusted is not None:
        block.adjusted[row][used] = outcome.expression
    columns = fit.intercepts, fit.slopes[:, 0], outcome.slope_errors, fit.sigmas, fit.weights, *members
    return [(row, *rest) for rest in zip(range(fit.k), *map(np.ndarray.tolist, columns), strict=True)]


def store_samples(block: PairBlock, row: int, used: np.ndarray, fit: Fit) -> np.ndarray:
    """Spreads a fit over the `used` samples of a row. Returns (2, k): the members, and the sure members."""
    rows = block.membership[row], block.outlier[row], block.posterior[row]
    return _spread(used, fit.labels, fit.outliers, fit.posterior, *rows)


@kernel
def _spread(
    used: np.ndarray,
    labels: np.ndarray,
    outliers: np.ndarray,
    posterior: np.ndarray,
    membership: np.ndarray,
    outlier: np.ndarray,
    certainty: np.ndarray,
) -> np.ndarray:
    members, i = np.zeros((2, posterior.shape[1]), np.int64), 0
    for sample in range(len(used)):
        if used[sample]:
            membership[sample], outlier[sample] = labels[i], outliers[i]
            certainty[sample] = posterior[i, labels[i]]
            members[0, labels[i]] += 1
            members[1, labels[i]] += certainty[sample] >= SURE and not outliers[i]
            i += 1
    return members


def warm_up(model: Model, parts: Collection[str] = ("estimator", "test")) -> None:
    """Compile the kernels that `model` needs, or load them from the cache, while no other job does.

    The two parts share no kernel, so two jobs can compile one each.
    """
    rng = np.random.default_rng(0)
    x, steep = rng.random(200), rng.random(200) < 0.5
    y = np.maximum(12 * x * steep + rng.normal(size=200), -1)
    if "estimator" in parts:
        with compile_lock(estimator.__name__, model.method):
            estimator.fit(x, y, k=1, method=model.method)
    if "test" in parts:
        with compile_lock(__name__):
            _test_a_hit(x, y, steep)


def _test_a_hit(x: np.ndarray, y: np.ndarray, steep: np.ndarray) -> None:
    floored, posterior = find_floor(y).samples, np.eye(2)[steep.astype(int)]
    lines = np.zeros(2), np.array([[0.0], [12.0]]), np.ones(2), np.full(2, 0.5)
    truth = Fit("", 2, {}, *lines, steep.astype(int), np.zeros_like(steep), posterior, len(y), True)
    effects.slope_covariance(x, y, floored, truth)
    store_samples(empty_block(1, Model(), len(y), "ok"), 0, np.isfinite(y), truth)
    effects.ols(x, y)
    pair = scale_pair(x, y, floored)
    assert pair is not None
    effects.separation(truth)
    options = refit.EmOptions(1, 1.0, 0.01, learn_outliers=True, parallel=False, from_shares=False)
    table = np.array([[0.0, 0.0], [0.0, 12.0], [1.0, 1.0], [0.5, 0.5]])
    refit.refit_censored(x, y, floored, truth.outliers, posterior, table, pair.units, options)
    impute_expression(y, pair.censored, pair.n_censored, likelihood.prior_means(0), pair.units)
    judge(first_test(pair, seed=0), posterior, slopes_differ=True)
    many_lines(pair, posterior, outliers=0.01, parallel=False)
    ones = np.ones((1, len(x)))
    rows = regressions.Rows(np.stack([ones, x[None]], axis=1), y[None], ones, floored[None])
    regressions.fit(rows, [likelihood.INTERCEPT], likelihood.prior_means(2)[None])
