"""A programme's signature: ridge regression of its score on each sample's own ranks of the genes.

Ranks within a sample need no common scale and no other sample, so one patient can be scored in any units.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.base.text import examples
from catcore.data.cohort.reader import Cohort
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import ResultsFolder

MIN_R2 = 0.25  # cross-validated; a programme below it gets no signature
MIN_GENE_SHARE = 0.25
MIN_GENES = 20
# In units of the mean eigenvalue. A lighter one would lean on single genes, which new data may lack.
PENALTIES = (1, 3, 10, 30, 100)
MAX_DISTANCE = 2.5  # of new samples' ranks from the cohort's, in variances
_NORMAL_QUINTILES = np.array([-1.28, -0.52, 0, 0.52, 1.28])  # the middle of each fifth


class RidgeFit(NamedTuple):
    rank_mean: np.ndarray  # (genes,)
    rank_sd: np.ndarray  # (genes,)
    weights: np.ndarray  # (programmes, genes)
    r2: np.ndarray  # (programmes,) by leave-one-out cross-validation


def within_sample_ranks(expression: np.ndarray) -> np.ndarray:
    """Genes x samples, from 0 to 1. Ties share their mean rank, and NaN stays NaN."""
    ranks = pd.DataFrame(expression).rank()
    return ((ranks - 0.5) / ranks.count()).to_numpy()


def learn_signature(expression: np.ndarray, scores: np.ndarray) -> RidgeFit:
    """`expression` is genes x samples, and `scores` programmes x samples."""
    ranks = pd.DataFrame(within_sample_ranks(expression))
    mean, sd = ranks.mean(axis=1).to_numpy(), ranks.std(axis=1).to_numpy()
    x, y = np.nan_to_num(ranks.to_numpy() - mean[:, None]), scores - scores.mean(axis=1, keepdims=True)
    eigenvalues, vectors = np.linalg.eigh(x.T @ x)
    n, projected, unit = y.shape[1], y @ vectors, eigenvalues.sum() / min(x.shape) or 1.0
    weights, r2 = np.zeros((len(y), len(x))), np.full(len(y), -np.inf)
    for penalty in unit * np.array(PENALTIES):
        shrinkage = eigenvalues / (eigenvalues + penalty)
        leverage = 1 / n + vectors**2 @ shrinkage
        left_out = (y - projected * shrinkage @ vectors.T) / (1 - leverage)
        achieved = 1 - np.square(left_out).sum(axis=1) / np.square(y).sum(axis=1)
        better = achieved > r2
        r2[better] = achieved[better]
        weights[better] = (projected / (eigenvalues + penalty) @ vectors.T @ x.T)[better]
    return RidgeFit(mean, sd, weights, r2.clip(0))


@dataclass(frozen=True, eq=False)
class Signatures:
    """Those of one run. All its programmes share their genes."""

    genes: pd.DataFrame  # gene, gene_id, rank_mean and rank_sd
    weights: pd.DataFrame  # genes x the programmes that can be scored
    r: pd.DataFrame  # the same shape
    unpredictable: dict[str, str]  # why each other programme cannot

    @classmethod
    def read(cls, folder: ResultsFolder) -> Self:
        rows = folder.select(files.MARKERS, where=pc.is_valid(pc.field("weight"))).to_pandas()
        genes = rows.drop_duplicates("gene").set_index("gene", drop=False).sort_index()
        weights, r = (
            rows.pivot(index="gene", columns="context", values=name).reindex(genes.index).fillna(0)
            for name in ("weight", "r")
        )
        contexts = folder.table(files.CONTEXTS).set_index("context")
        unpredictable = {
            name: "the run is of an earlier release, which learnt no signatures; screen that cohort again"
            if folder.predates(files.MARKERS)
            else f"expression cannot predict it (cross-validated r² {contexts['signature_r2'][name]:.2f})"
            for name in folder.table(files.PROGRAMMES).columns.drop("sample")
            if name not in weights
        }
        return cls(genes[["gene", "gene_id", "rank_mean", "rank_sd"]], weights, r, unpredictable)

    def score_cohort(self, cohort: Cohort) -> pd.DataFrame:
        """Samples x programmes, for a prepared cohort."""
        return self.score(self.gather(cohort.find_genes, cohort.expression))

    def gather(
        self, find: Callable[[Sequence[str], Sequence[Any]], list[list[int]]], read: Callable[..., np.ndarray]
    ) -> np.ndarray:
        """The signature's genes x samples, from a matrix where `find` gives rows and `read` values."""
        found = find(self.genes["gene"].tolist(), self.genes["gene_id"].tolist())
        places = [place for place, rows in enumerate(found) if len(rows) == 1]
        values = read([found[place][0] for place in places])
        expression = np.full((len(found), values.shape[1]), np.nan, np.float32)
        expression[places] = np.where(np.isfinite(values), values, np.nan)
        # A sample of one value throughout, such as a failed library's zeros, has no ranks.
        expression[:, np.fmax.reduce(expression) == np.fmin.reduce(expression)] = np.nan
        return expression

    @property
    def min_genes(self) -> int:
        return min(max(MIN_GENES, round(MIN_GENE_SHARE * len(self.genes))), len(self.genes))

    def score(self, expression: np.ndarray) -> pd.DataFrame:
        """Samples x programmes, from the signature's genes x samples. NaN for a sample with too few genes.

        The sum over the genes that a sample has is scaled up by their share of the score's variance.
        """
        present = np.isfinite(expression)
        counts = present.sum(axis=0)
        if counts.max() < self.min_genes:
            lacking = self.genes["gene"][~present.any(axis=1)].tolist()
            raise CatcoreError(
                f"The expression has values for only {counts.max():,} of the signature's {len(present):,} "
                f"genes, and needs {self.min_genes:,}. It lacks genes such as {examples(lacking)}. Give the "
                "whole matrix; and if it has other kinds of id, `genes`, an annotation that has both."
            )
        weights = self.weights.to_numpy()
        shares = (weights * self.r.to_numpy() * self.genes[["rank_sd"]].to_numpy()).clip(0)
        sums = np.nan_to_num(self.deviations(expression)).T @ weights
        scores = sums * shares.sum(axis=0) / (present.T @ shares).clip(1e-12)
        scores[counts < self.min_genes] = np.nan
        return pd.DataFrame(scores, columns=list(self.weights))

    def deviations(self, expression: np.ndarray) -> np.ndarray:
        """Genes x samples: each rank less the cohort's mean.

        Where a sample lacks, say, the weakly expressed genes, the others' ranks fall. Quantile normalisation
        to the cohort's ranks of the same genes puts them back.
        """
        mean, sd = self.genes[["rank_mean"]].to_numpy(), self.genes[["rank_sd"]].to_numpy()
        typical = mean + sd * _NORMAL_QUINTILES
        # Evenly spaced over all genes, so that a sample with none missing keeps its ranks.
        typical = within_sample_ranks(typical.reshape(-1, 1)).reshape(typical.shape)
        ranks = within_sample_ranks(expression).copy()
        for column in ranks.T:
            present = np.isfinite(column)
            if present.any() and not present.all():
                reference = np.sort(typical[present], axis=None)
                column[:] = np.interp(column, np.linspace(0, 1, len(reference)), reference)
        return ranks - mean

    def is_unlike_cohort(self, expression: np.ndarray) -> bool:
        """Whether the genes' levels are of another kind altogether, as when one side is centred by gene."""
        distance = np.nanmean(np.square(self.deviations(expression)))
        return bool(distance > MAX_DISTANCE * np.square(self.genes["rank_sd"]).mean())
