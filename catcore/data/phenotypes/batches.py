"""Warns of a study or a batch that shifts most genes, and is no covariate."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from catcore.base.text import quoted
from catcore.data.cohort.reader import Cohort
from catcore.data.phenotypes.names import names_studies
from catcore.stats.covariates import covariate_design

MAX_GENES = 1000
MIN_SAMPLES_PER_LEVEL = 4
SHIFT_P = 0.01


def batch_warnings(cohort: Cohort, covariates: Sequence[str]) -> Iterator[str]:
    table = cohort.phenotypes
    names = [name for name in table if names_studies(name) and name not in covariates]
    names = [
        name for name in names if 1 < table[name].nunique() <= table[name].count() / MIN_SAMPLES_PER_LEVEL
    ]
    if not names or not len(rows := np.flatnonzero(cohort.genes["status"] == "ok")):
        return
    rows = rows[np.argsort(cohort.genes["gene"].to_numpy()[rows], kind="stable")][
        :: -(-len(rows) // MAX_GENES)
    ]
    genes = cohort.expression(rows).astype(float).T
    genes = np.where(np.isnan(genes), np.nanmean(genes, axis=0), genes)
    design = covariate_design(table, covariates)
    design = np.column_stack([np.ones(len(table)), *([] if design is None else [design])])
    shares = {name: _shifted_share(genes, design, table[name]) for name in names}
    if shifting := sorted((name for name in names if shares[name] > 0.5), key=lambda name: -shares[name]):
        name, others = shifting[0], "".join(f", and so does {quoted(other)}" for other in shifting[1:3])
        yield (
            f"The column {quoted(name)} shifts {shares[name]:.0%} of the genes{others}. "
            "Studies or batches that differ so can make false hits. Unless that is the biology in question, "
            "add it to model.covariates."
        )


def _shifted_share(genes: np.ndarray, design: np.ndarray, column: pd.Series) -> float:
    """Of samples x `genes`, those whose mean differs between the levels beyond `design`, by the F-test."""
    used = column.notna().to_numpy() & np.isfinite(design).all(axis=1)
    fits = []
    for terms in (design[used], np.hstack([design, pd.get_dummies(column).to_numpy(float)])[used]):
        coefficients, _, rank, _ = np.linalg.lstsq(terms, genes[used])
        fits.append((np.square(genes[used] - terms @ coefficients).sum(axis=0), used.sum() - rank))
    (without, df_without), (within, df_within) = fits
    if df_without == df_within or not df_within:
        return 0
    statistic = (without - within) / (df_without - df_within) / np.maximum(within / df_within, 1e-12)
    return float(np.mean(fdtrc(df_without - df_within, df_within, statistic.clip(0)) < SHIFT_P))
