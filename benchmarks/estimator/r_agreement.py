"""Check our LTS against robustbase's ltsReg, and our mle against flexmix.

python -m benchmarks.estimator.r_agreement
"""

import argparse
from typing import NamedTuple

import numba
import numpy as np
from scipy.stats import norm

import catcore
from benchmarks.command import parse
from benchmarks.r_peers import Dataset, run_r
from benchmarks.simulators.paper_designs import Cell, draw
from catcore.base.compiled.random import new_stream
from catcore.estimator.layout import Data, Work, new_work
from catcore.estimator.lts import REWEIGHT_CUTOFF, raw_lts, reweight
from catcore.estimator.standardise import standardise

LTS_STARTS = 500  # as ltsReg


class LtsCase(NamedTuple):
    n: int
    p: int
    contamination: float
    leverage: bool = False


LTS_CASES = [
    LtsCase(300, 1, 0.0),
    LtsCase(300, 1, 0.1),
    LtsCase(300, 1, 0.4),
    LtsCase(300, 1, 0.4, leverage=True),
    LtsCase(200, 3, 0.4),
    LtsCase(30, 1, 0.1),
    LtsCase(30, 2, 0.4),
    LtsCase(15, 1, 0.2),
]
MLE_CELLS = [Cell(True, 1, 200, "normal"), Cell(True, 1, 200, "5% shifted"), Cell(True, 2, 400, "normal")]


@numba.njit
def _lts(data: Data, work: Work, stream: np.ndarray, raw: np.ndarray, line: np.ndarray) -> float:
    _, scale = raw_lts(data, work, raw, 1.0, LTS_STARTS, stream)
    for column in range(raw.size):
        line[column] = raw[column]
    return reweight(data, work, line, scale)


def our_lts(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residuals of the raw LTS line, and the samples that the reweighted fit flags by ltsReg's rule."""
    data, units = standardise(np.vstack([x.T, y]), robust=False)
    work = new_work(data, 1, 1)
    work.members[:] = data.core
    raw, line = np.zeros((2, data.p + 1))
    sigma = _lts(data, work, new_stream(0), raw, line)
    design = np.column_stack([np.ones(len(y)), (x - units.centres[:-1]) / units.scales[:-1]])
    response = (y - units.centres[-1]) / units.scales[-1]
    return (response - design @ raw) * units.scales[-1], np.abs(
        response - design @ line
    ) > REWEIGHT_CUTOFF * sigma


def draw_lts_case(case: LtsCase, rng: np.random.Generator) -> Dataset:
    x = rng.normal(size=(case.n, case.p))
    y = 1 + 2 * x.sum(axis=1) + rng.normal(size=case.n)
    bad = round(case.contamination * case.n)
    y[:bad] += rng.uniform(6, 25, bad)
    if case.leverage:
        x[:bad] -= rng.uniform(2, 8, (bad, case.p))
    return x, y


def compare_lts(case: LtsCase, draws: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """For each draw: our LTS objective over ltsReg's, and the share of samples that both flag alike."""
    rng = np.random.default_rng(seed)
    datasets = [draw_lts_case(case, rng) for _ in range(draws)]
    body = "fit <- ltsReg(y ~ ., data, mcd = FALSE); c(fit$quan, fit$raw.coefficients, fit$lts.wt)"
    ratios, agreements = [], []
    for (x, y), answer in zip(datasets, run_r("robustbase", body, datasets), strict=True):
        h, line, weights = int(answer[0]), answer[1 : case.p + 2], answer[case.p + 2 :]
        residuals, flagged = our_lts(x, y)
        ours, theirs = (np.sort(values**2)[:h].sum() for values in (residuals, y - line[0] - x @ line[1:]))
        ratios.append(ours / theirs)
        agreements.append(np.mean(flagged == (weights == 0)))
    return np.array(ratios), np.array(agreements)


def log_likelihood(fit: catcore.Fit, x: np.ndarray, y: np.ndarray) -> float:
    densities = norm.pdf(y[:, None], fit.intercepts + x @ fit.slopes.T, fit.sigmas)
    return float(np.log(densities @ fit.weights).sum())


def compare_mle(cell: Cell, draws: int, seed: int) -> np.ndarray:
    """For each draw, our log likelihood minus that of flexmix's best of five runs."""
    rng = np.random.default_rng(seed)
    datasets = [draw(cell, rng)[:2] for _ in range(draws)]
    k = cell.model + 1
    body = f"logLik(stepFlexmix(y ~ ., data = data, k = {k}, nrep = 5, verbose = FALSE))"
    ours = [log_likelihood(catcore.fit(x, y, k=k, method="mle"), x, y) for x, y in datasets]
    return np.array(ours) - np.concatenate(run_r("flexmix", body, datasets))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=50)
    parser.add_argument("--seed", type=int, default=11599)
    arguments = parse(parser, draws=1)
    for case in LTS_CASES:
        ratios, agreements = compare_lts(case, arguments.draws, arguments.seed)
        print(
            f"{case}: objective over ltsReg's {ratios.mean():.4f} (worst {ratios.max():.4f}), "
            f"flags agree on {agreements.mean():.1%}"
        )
    for cell in MLE_CELLS:
        gains = compare_mle(cell, arguments.draws, arguments.seed)
        print(
            f"{cell}: log likelihood over flexmix's {np.median(gains):+.3f} (worst {gains.min():+.3f}), "
            f"as high in {(gains > -0.01).sum()} of {len(gains)}"
        )


if __name__ == "__main__":
    main()
