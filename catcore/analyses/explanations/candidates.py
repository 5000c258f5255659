"""The variables that might explain a gene's findings, and the thresholds by which they are judged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from catcore.analyses.contexts.model import ContextModel
from catcore.analyses.explanations.terms import N_TERMS, curve_terms, level_terms, standardised
from catcore.base.genome import on_axis
from catcore.data.cohort.reader import Cohort
from catcore.data.cohort.store import spans
from catcore.data.plan.reader import Plan
from catcore.stats.interaction import Adjustment
from catcore.stats.variable import Variable

KINDS = ("cpg", "copy_number", "phenotype", "factor", "dilution")
CPG, COPY_NUMBER, PHENOTYPE, FACTOR, DILUTION = KINDS
# Copy number scales what methylation can silence, and other cells hide it, so the slope may follow these.
SCALE_THE_SLOPE = (COPY_NUMBER, DILUTION)

MAX_CPGS = 200  # of one gene. If it has more, those that best predict its expression are kept.
MIN_KNOWN_SHARE = 0.5  # of a finding's samples must have the candidate
NEARLY_ALL = 0.95  # of the samples; with fewer, the evidence without the candidate is weighed afresh
CHANCE = 0.001  # that any of a finding's candidates seems to matter when none does
CONTEXT_LEVEL = 0.01  # below this p, the slope changes with a variable
HALF, TRACE = 0.5, 0.1  # shares of a finding's evidence


class CandidateTerms(NamedTuple):
    """Candidates with their regression terms, one after another."""

    members: list[Variable]
    terms: np.ndarray  # terms x samples
    sizes: np.ndarray  # how many of them each member has

    @classmethod
    def of_numbers(cls, members: list[Variable], n_samples: int) -> Self:
        values = np.array([member.values for member in members]).reshape(-1, n_samples)
        return cls(members, curve_terms(values).reshape(-1, n_samples), np.full(len(members), N_TERMS))

    @classmethod
    def of_one(cls, member: Variable) -> Self:
        if member.levels is None:
            return cls.of_numbers([member], len(member.values))
        terms = level_terms(member.values[None], len(member.levels) - 1)[0]
        return cls([member], terms, np.array([len(terms)]))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        members = [member for part in parts for member in part.members]
        return cls(members, np.vstack([p.terms for p in parts]), np.concatenate([p.sizes for p in parts]))


class CandidateFinder:
    """Finds each gene's candidates. Asking for one gene again and again costs nothing."""

    def __init__(
        self,
        cohort: Cohort,
        plan: Plan,
        model: ContextModel,
        phenotypes: Sequence[Variable],
        dilution: list[Variable],
        settings: Mapping[str, Any],
    ) -> None:
        self._cohort, self._plan, self._model, self._settings = cohort, plan, model, settings["pairs"]
        spoken_for = {*settings["model"]["covariates"], *(one.name for one in dilution)}
        self._phenotypes = [replace(one, kind=PHENOTYPE) for one in phenotypes if one.name not in spoken_for]
        self.dilution = dilution
        self.local, self.all = lru_cache(maxsize=1)(self._local), lru_cache(maxsize=1)(self._all)
        self._of_fold: dict[int, tuple[CandidateTerms, Adjustment]] = {}

    def adjustment(self, gene_row: int) -> Adjustment:
        """The same object for all genes of a fold."""
        return self._shared(gene_row)[1]

    def _all(self, gene_row: int) -> CandidateTerms:
        local = CandidateTerms.of_numbers(self.local(gene_row), self._plan.n_samples)
        return CandidateTerms.joined([local, self._shared(gene_row)[0]])

    def _local(self, gene_row: int) -> list[Variable]:
        """What may explain an interaction too: the gene's CpGs, its copy number, and dilution."""
        cohort, rows = self._cohort, self._cpg_rows(gene_row)
        if len(rows) > MAX_CPGS:
            y, blocks = standardised(cohort.expression([gene_row]))[0], spans(len(rows), self._plan.n_samples)
            covariances = np.concatenate(
                [standardised(cohort.methylation(rows[span])) @ y for span in blocks]
            )
            rows = np.sort(rows[np.argsort(-np.abs(covariances), kind="stable")[:MAX_CPGS]])
        named = zip(self._plan.cpg_names[rows], cohort.methylation(rows), strict=True)
        found = [Variable(name.decode(), values, kind=CPG) for name, values in named]
        if cohort.summary.get("copy_number"):
            found.append(Variable("", cohort.copy_number([gene_row])[0], kind=COPY_NUMBER))
        return found + self.dilution

    def _shared(self, gene_row: int) -> tuple[CandidateTerms, Adjustment]:
        """What the genes of one fold share: the phenotypes, and the factors as learnt without those genes."""
        model = self._model
        if (fold := model.gene_folds[gene_row]) not in self._of_fold:
            named = zip(model.factor_names, model.factors_without(gene_row).T, strict=True)
            factors = [Variable(name, values, kind=FACTOR) for name, values in named]
            parts = [*self._phenotype_terms, CandidateTerms.of_numbers(factors, self._plan.n_samples)]
            self._of_fold[fold] = CandidateTerms.joined(parts), model.adjustment(gene_row)
        return self._of_fold[fold]

    @cached_property
    def _phenotype_terms(self) -> list[CandidateTerms]:
        return [CandidateTerms.of_one(phenotype) for phenotype in self._phenotypes]

    def _cpg_rows(self, gene_row: int) -> np.ndarray:
        """The usable CpGs that are paired with the gene, annotated to it, or in its promoter or body."""
        index, links, places = self._plan.index, self._links, self._places
        paired = index.rows(index.ids_of_genes(gene_row))[1]
        paired = paired[self._usable[paired]]
        if self._settings["mode"] == "all":
            paired = paired[~(np.abs(places.cpgs[paired] - places.tss[gene_row]) > self._settings["window"])]
        annotated = links[1, slice(*links[0].searchsorted([gene_row, gene_row + 1]))]
        rows = np.unique(np.concatenate([paired, annotated, places.cpgs_within(gene_row)]))
        return rows[self._usable[rows]]

    @cached_property
    def _usable(self) -> np.ndarray:
        return self._plan.usable()[1]

    @cached_property
    def _links(self) -> np.ndarray:
        """Gene rows in order, above their CpG rows."""
        return np.ascontiguousarray(
            self._cohort.links.sort_values("gene_row")[["gene_row", "cpg_row"]].T, int
        )

    @cached_property
    def _places(self) -> "_Places":
        return _Places(self._cohort.genes, self._cohort.cpgs, self._settings["promoter_upstream"])


class _Places:
    """Genes and CpGs on one axis for the whole genome; NaN where the position is unknown."""

    def __init__(self, genes: pd.DataFrame, cpgs: pd.DataFrame, margin: int) -> None:
        chromosomes = pd.Index(cpgs["chrom"].dropna().unique())

        def placed(table: pd.DataFrame, column: str) -> np.ndarray:
            positions = table[column].where(table["chrom"].notna()).to_numpy(float, na_value=np.nan)
            return on_axis(chromosomes.get_indexer(table["chrom"]), positions)

        self.cpgs, self.tss = placed(cpgs, "pos"), placed(genes, "tss")
        self._order = np.argsort(self.cpgs)[: np.isfinite(self.cpgs).sum()]
        self._firsts = self.cpgs[self._order].searchsorted(placed(genes, "start") - margin)
        self._stops = self.cpgs[self._order].searchsorted(placed(genes, "end") + margin, side="right")

    def cpgs_within(self, gene_row: int) -> np.ndarray:
        return self._order[self._firsts[gene_row] : self._stops[gene_row]]
