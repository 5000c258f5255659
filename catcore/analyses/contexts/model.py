"""What the learn step leaves for the later ones, in one file that needs only numpy."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from catcore.analyses.contexts.folds import N_FOLDS
from catcore.analyses.job import Job
from catcore.base.atomic import atomic_path
from catcore.stats.interaction import Adjustment
from catcore.stats.variable import Variable

MODEL_FILE = "contexts.npz"
PROGRAMME = "programme"


@dataclass(frozen=True, eq=False)
class ContextModel:
    """Contexts are numbered as in `outline["contexts"]`: the phenotypes, then the programmes."""

    outline: dict[str, Any]  # contexts, notes, passed_over, selection, slope_error, sought
    gene_folds: np.ndarray
    cpg_folds: np.ndarray  # by chromosome; -1 for a CpG with no place
    covariate_levels: np.ndarray
    covariate_slopes: np.ndarray
    factors: np.ndarray  # folds x samples x factors
    phenotypes: np.ndarray  # phenotypes x samples
    programmes: np.ndarray  # programmes x samples
    held_out: np.ndarray  # programmes x folds x samples: each learnt without that fold
    prior_shares: np.ndarray  # contexts: how the prior chance of a finding is shared out before any test
    prescreen_z: np.ndarray  # contexts: the rough |z| at which a pair gets the full test

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as stored:
            arrays = dict(stored)
        return cls(json.loads(arrays.pop("outline").tobytes()), **arrays)

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {name: getattr(self, name) for name in self.__dataclass_fields__}
        arrays["outline"] = np.frombuffer(json.dumps(self.outline).encode(), np.uint8)
        with atomic_path(path) as partial, open(partial, "wb") as file:
            np.savez(file, **arrays)

    @property
    def factor_names(self) -> list[str]:
        return [f"factor_{number + 1}" for number in range(self.factors.shape[2])]

    def factors_without(self, gene_row: int) -> np.ndarray:
        """Samples x factors, learnt without this gene and the others of its fold."""
        return self.factors[self.gene_folds[gene_row]]

    def adjustment(self, gene_row: int) -> Adjustment:
        return Adjustment(self.covariate_levels, self.covariate_slopes).plus(self.factors_without(gene_row))

    def groups(self, gene_rows: np.ndarray) -> Iterator[tuple[np.ndarray, list[Variable], Adjustment]]:
        """The places of the genes that share a fold, with the contexts as learnt without them."""
        folds = self.gene_folds[gene_rows]
        for fold in np.unique(folds).tolist():
            places = np.flatnonzero(folds == fold)
            yield places, self.contexts[fold], self.adjustment(gene_rows[places[0]])

    @cached_property
    def contexts(self) -> list[list[Variable]]:
        """For each fold."""

        def variable(row: dict[str, Any], values: np.ndarray) -> Variable:
            return Variable(row["context"], values, row["levels"], row["kind"])

        described = self.outline["contexts"]
        phenotypes = list(map(variable, described, self.phenotypes))
        return [
            [*phenotypes, *map(variable, described[len(phenotypes) :], self.held_out[:, fold])]
            for fold in range(N_FOLDS)
        ]


@lru_cache(maxsize=1)
def context_model(job: Job) -> ContextModel:
    return ContextModel.load(job.learnt / MODEL_FILE)
