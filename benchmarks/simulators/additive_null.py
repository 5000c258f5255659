"""Additive nulls built from real cohorts, and programmes planted in them.

An additive null keeps the real methylation, each pair's fitted curve, and the levels of the subtypes and of
ten expression components. No slope differs between patients. It is built with plain least squares, and shares
no code with the test that it is there to try.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.cohorts import Data

NOISES, FLOORS = ("signs", "permuted"), ("real", "all", "none")
_COMPONENTS = 10
_WIDER_NOISE = 1.4
PATIENT_SHARE, PAIR_SHARE = 0.3, 1 / 8  # of a planted programme


def additive_null(real: Data, seed: int, noise: str = "permuted", floors: str = "real") -> Data:
    """With one pair for each gene, drawn at random.

    `signs` flips each real residual at random, which keeps every sample's own noise. `permuted` moves all
    genes' residuals by one permutation, which keeps their correlation, and widens them in one subtype. `real`
    floors hold as many samples as each gene has zeros; with `all`, every gene has 10 to 40% at its floor.
    """
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(real.gene_rows))
    pairs = order[np.unique(real.gene_rows[order], return_index=True)[1]]
    null = replace(real, gene_rows=real.gene_rows[pairs], cpg_rows=real.cpg_rows[pairs])
    fitted, residuals = additive_fit(null)
    if noise == "signs":
        residuals *= rng.choice([-1, 1], residuals.shape)
    else:
        subtype = real.phenotypes["subtype"]
        wide = (subtype == min(subtype.dropna())).to_numpy()  # basal, in both brca and lusc
        residuals = residuals[:, rng.permutation(len(wide))] * np.where(wide, _WIDER_NOISE, 1)
    expression = fitted + residuals
    shares = {
        "real": (real.expression == 0).mean(axis=1),
        "all": rng.uniform(0.1, 0.4, len(expression)),
        "none": np.zeros(len(expression)),
    }[floors]
    for row in np.flatnonzero(shares):
        expression[row] = (expression[row] - np.nanquantile(expression[row], shares[row])).clip(0)
    lowest = np.nanmin(expression, axis=1, keepdims=True)
    return replace(null, expression=(expression - lowest.clip(max=0)).astype(np.float32))


def additive_fit(data: Data) -> tuple[np.ndarray, np.ndarray]:
    """Each gene's fitted values and residuals."""
    means = np.nanmean(data.expression, axis=1, keepdims=True)
    expression = np.where(np.isnan(data.expression), means, data.expression).astype(float)
    centred = expression - means
    components = np.linalg.eigh(centred.T @ centred)[1][:, -_COMPONENTS:]
    subtypes = pd.get_dummies(data.phenotypes["subtype"].fillna("unknown")).to_numpy(float)
    levels = np.linalg.qr(np.hstack([subtypes, components]))[0]
    residuals = expression - expression @ levels @ levels.T
    for gene, x in zip(data.gene_rows, data.x, strict=True):
        curve = _spline(np.where(np.isnan(x), np.nanmean(x), x).astype(float))
        curve -= levels @ (levels.T @ curve)
        residuals[gene] -= curve @ np.linalg.lstsq(curve, residuals[gene], rcond=1e-9)[0]
    return expression - residuals, np.where(np.isnan(data.expression), np.nan, residuals)


def _spline(x: np.ndarray) -> np.ndarray:
    """Cubic, with a knot at the median: four degrees of freedom."""
    return np.column_stack([x, x**2, x**3, (x - np.median(x)).clip(0) ** 3])


class Design(NamedTuple):
    effect: float = 2.5  # noise SDs a unit of beta
    samples: int = 547
    pairs: int = 1400
    programmes: int = 1
    floors: str = "none"
    signs: tuple[int, ...] = (-1, 1)
    noise: str = "permuted"


def plant(real: Data, design: Design, seed: int) -> tuple[Data, list[pd.Series], set[str]]:
    """The cohort, each programme's patients, and the genes whose slope differs."""
    rng = np.random.default_rng([seed, 1])
    null = additive_null(real, seed, design.noise, design.floors)
    pairs = np.sort(rng.permutation(len(null.gene_rows))[: design.pairs])
    null = replace(null, gene_rows=null.gene_rows[pairs], cpg_rows=null.cpg_rows[pairs])
    noise, expression = np.nanstd(additive_fit(null)[1], axis=1), null.expression.copy()
    samples = np.sort(rng.permutation(expression.shape[1])[: design.samples])
    size = round(PAIR_SHARE * len(pairs))
    changed = rng.permutation(len(pairs))[: design.programmes * size].reshape(-1, size)
    groups = []
    for own in changed:
        members = np.zeros(expression.shape[1], bool)
        members[rng.permutation(samples)[: round(PATIENT_SHARE * len(samples))]] = True
        x, genes = null.x[own], null.gene_rows[own]
        centred = np.nan_to_num(x - np.nanmean(x[:, members], axis=1, keepdims=True))
        slopes = design.effect * noise[genes] * rng.choice(design.signs, size)
        expression[genes] += slopes[:, None] * centred * members
        groups.append(pd.Series(members, null.phenotypes.index))
    if design.floors == "none":
        expression -= np.nanmin(expression, axis=1, keepdims=True).clip(max=0)
    else:
        expression = np.where(null.expression == 0, 0, expression.clip(0))
    data = replace(
        null,
        expression=expression[:, samples],
        methylation=null.methylation[:, samples],
        phenotypes=null.phenotypes.iloc[samples],
    )
    return data, groups, set(null.genes["gene"].to_numpy()[null.gene_rows[changed.ravel()]])
