"""What the learn step leaves for the later ones, in one file that needs only numpy."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from catcore.analyses.contexts.folds import N_FOLDS, Folds
from catcore.analyses.job import Job
from catcore.base.atomic import atomic_path
from catcore.stats.interaction import Adjustment
from catcore.stats.variable import Variable

MODEL_FILE = "contexts.npz"
PHENOTYPE, PROGRAMME = "phenotype", "programme"


@dataclass(frozen=True, eq=False)
class ContextModel:
    """Contexts are numbered as in `outline["contexts"]`: the phenotypes, then the programmes."""

    outline: dict[str, Any]  # contexts, notes, passed_over, selection, and whether any context was `sought`
    gene_folds: np.ndarray
    cpg_folds: np.ndarray
    covariate_levels: np.ndarray
    covariate_slopes: np.ndarray
    factors: np.ndarray  # folds x samples x factors
    phenotypes: np.ndarray  # phenotypes x samples
    programmes: np.ndarray  # programmes x samples
    held_out: np.ndarray  # programmes x hold-outs x samples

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

    def groups(
        self, gene_rows: np.ndarray, cpg_rows: np.ndarray
    ) -> Iterator[tuple[np.ndarray, list[Variable], Adjustment]]:
        """The places of the pairs that share a hold-out, with the contexts as learnt without them."""
        holdouts = Folds(self.gene_folds, self.cpg_folds).of_pairs(gene_rows, cpg_rows)
        for holdout in np.unique(holdouts).tolist():
            places = np.flatnonzero(holdouts == holdout)
            yield places, self._contexts[holdout], self.adjustment(gene_rows[places[0]])

    @cached_property
    def _contexts(self) -> list[list[Variable]]:
        described = self.outline["contexts"]
        phenotypes = [
            Variable(row["context"], values, row["levels"])
            for row, values in zip(described, self.phenotypes, strict=False)
        ]
        names = [row["context"] for row in described[len(phenotypes) :]]
        return [
            phenotypes + [Variable(*named) for named in zip(names, self.held_out[:, holdout], strict=True)]
            for holdout in range(N_FOLDS**2)
        ]


@lru_cache(maxsize=1)
def context_model(job: Job) -> ContextModel:
    return ContextModel.load(job.learnt / MODEL_FILE)
