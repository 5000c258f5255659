"""Other tests of an interaction. They share no code with catcore's."""

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.cohorts import Data

_COMPONENTS = 10
_HUBER = 1.345


def components(rows: np.ndarray, count: int = _COMPONENTS) -> np.ndarray:
    """Samples x the leading components of the standardised genes or CpGs."""
    values = np.nan_to_num(stats.zscore(rows.astype(float), axis=1, nan_policy="omit"))
    return np.linalg.eigh(values.T @ values)[1][:, -count:]


def filled(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.nanmean(values, axis=1, keepdims=True), values)


def least_squares(x: np.ndarray, y: np.ndarray, context: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """The p-value of x * context in y ~ x + context + x * context + covariates: the model of tensorQTL."""
    shared = np.linalg.qr(np.column_stack([np.ones(len(context)), context, covariates]))[0].astype(x.dtype)
    x, product, y = (part - part @ shared @ shared.T for part in (x, x * context.astype(x.dtype), y))
    product, y = (part - x * (np.vecdot(x, part) / np.vecdot(x, x))[:, None] for part in (product, y))
    r2 = np.vecdot(product, y) ** 2 / (np.vecdot(product, product) * np.vecdot(y, y)).clip(1e-30)
    spare = len(context) - shared.shape[1] - 2
    return stats.f.sf(spare * r2 / (1 - r2), 1, spare)


def huber_z(x: np.ndarray, y: np.ndarray, context: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """A robust score test beside a spline in methylation. It knows nothing of the detection floor."""
    z = []
    for own, target in zip(x.astype(float), y.astype(float), strict=True):
        curve = [own**power for power in range(4)] + [(own - np.median(own)).clip(0) ** 3]
        basis = np.linalg.qr(np.column_stack([*curve, context, covariates]))[0]
        residuals = target - basis @ (basis.T @ target)
        for _ in range(8):
            limit = _HUBER * np.median(np.abs(residuals)) / 0.6745
            residuals = residuals - basis @ (basis.T @ residuals.clip(-limit, limit))
        terms = (own * context - basis @ (basis.T @ (own * context))) * residuals.clip(-limit, limit)
        z.append(terms.sum() / np.sqrt((terms**2 / (1 - (basis**2).sum(axis=1)).clip(0.05)).sum()))
    return np.array(z)


def discoveries(p: np.ndarray, fdr: float = 0.05) -> np.ndarray:
    return stats.false_discovery_control(np.nan_to_num(p, nan=1)) <= fdr


def pair_names(data: Data) -> pd.MultiIndex:
    genes, cpgs = data.genes["gene"].to_numpy(), data.cpgs["probe"].to_numpy()
    return pd.MultiIndex.from_arrays([genes[data.gene_rows], cpgs[data.cpg_rows]])


def basal_dependent(data: Data) -> pd.MultiIndex:
    """The pairs whose slope differs in basal tumours, by Huber's score test."""
    basal = (data.phenotypes["subtype"] == "Basal").to_numpy(float)
    z = huber_z(filled(data.x), data.y, basal, components(data.expression))
    return pair_names(data)[discoveries(stats.chi2.sf(z**2, 1))]


def least_squares_calls(data: Data) -> int:
    """Against one context alone: basal tumours, among those with a subtype."""
    subtype = data.phenotypes["subtype"]
    known, basal = subtype.notna().to_numpy(), (subtype == min(subtype.dropna())).to_numpy(float)
    x, y = (filled(values)[:, known].astype(float) for values in (data.x, data.y))
    return int(discoveries(least_squares(x, y, basal[known], components(data.expression)[known])).sum())


def ridge(expression: np.ndarray, scores: pd.Series, others: np.ndarray) -> np.ndarray:
    """Predicts the scores of other samples from their expression. Both matrices are genes x samples."""
    own, new = (np.nan_to_num(stats.zscore(part.astype(float), axis=1)) for part in (expression, others))
    return (
        new.T @ own @ np.linalg.solve(own.T @ own + 0.1 * len(own) * np.eye(len(scores)), scores.to_numpy())
    )
