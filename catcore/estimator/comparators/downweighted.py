"""One iteration of each comparator that gives far samples less weight and flags none."""

import math

import numpy as np

from catcore.estimator.comparators.batch import (
    Batch,
    Problem,
    e_step,
    least_squares,
    m_step,
    normal_log_density,
    residuals,
    standardised_residuals,
)

MIXT_DF = (1.0, 2.0, 3.0, 5.0, 8.0, 15.0)
_BISQUARE_LINE = 4.685  # 95% efficiency under normal noise
_BISQUARE_SCALE = 1.56  # 50% breakdown


def mixbi_step(problem: Problem, batch: Batch) -> Batch:
    """Bai, Yao and Boyer (2012): a normal E-step, then Tukey's bisquare for the lines and one shared scale.

    The method has no likelihood. The BIC uses a normal one with the residuals capped.
    """
    standardised = standardised_residuals(problem, batch)
    posterior, log_likelihoods = e_step(batch, normal_log_density(standardised))
    case_weights = posterior * np.maximum(1.0 - (standardised / _BISQUARE_LINE) ** 2, 0.0) ** 2
    lines = least_squares(problem, case_weights)
    inside = np.maximum(
        1.0 - (residuals(problem, lines) / (_BISQUARE_SCALE * batch.sigmas[:, :, None])) ** 2, 0.0
    )
    mean_loss = np.einsum("skn,skn->s", posterior, 1.0 - inside * inside * inside) / len(problem.y)
    cap = normal_log_density(np.array(_BISQUARE_LINE)) - np.log(batch.sigmas[:, :1])
    return batch._replace(
        lines=lines,
        sigmas=np.maximum(batch.sigmas * np.sqrt(2.0 * np.abs(mean_loss))[:, None], problem.sigma_floor),
        weights=posterior.mean(axis=2),
        posterior=posterior,
        log_likelihood=np.maximum(log_likelihoods, cap).sum(axis=1),
    )


def mixl_step(problem: Problem, batch: Batch) -> Batch:
    """Song, Yao and Xing (2014): EM with Laplace noise of one variance, so least absolute deviations."""
    distances = math.sqrt(2.0) * np.abs(standardised_residuals(problem, batch))
    posterior, log_likelihoods = e_step(batch, -distances - 0.5 * math.log(2.0))
    batch = batch._replace(posterior=posterior, log_likelihood=log_likelihoods.sum(axis=1))
    return m_step(problem, batch, posterior, 2.0 * posterior / np.maximum(distances, 1e-6), shared=True)


def mixt_step(problem: Problem, batch: Batch) -> Batch:
    """Yao, Wei and Yu (2014): EM with Student noise of one scale. Each start has its own df."""
    df = batch.df[:, None, None]
    height = np.array([math.lgamma((value + 1) / 2) - math.lgamma(value / 2) for value in batch.df])
    spread = 1.0 + standardised_residuals(problem, batch) ** 2 / df
    log_density = height[:, None, None] - 0.5 * np.log(math.pi * df) - 0.5 * (df + 1.0) * np.log(spread)
    posterior, log_likelihoods = e_step(batch, log_density)
    batch = batch._replace(posterior=posterior, log_likelihood=log_likelihoods.sum(axis=1))
    return m_step(problem, batch, posterior, posterior * ((df + 1.0) / df) / spread, shared=True)
