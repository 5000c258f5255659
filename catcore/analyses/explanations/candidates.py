"""The variables that might explain a gene's findings, and the thresholds by which they are judged."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from catcore.analyses.contexts.model import ContextModel
from catcore.analyses.explanations.terms import curve_terms, level_terms
from catcore.base.genome import on_axis
from catcore.data.cohort.reader import Cohort
from catcore.data.cohort.store import spans
from catcore.data.plan.reader import Plan
from catcore.stats.correlation import standardised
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
_ROWS_AT_ONCE = 16


class CandidateTerms(NamedTuple):
    """Candidates with their regression terms, one after another."""

    members: list[Variable]
    terms: np.ndarray  # terms x samples
    owners: np.ndarray  # each term's place among the members

    @classmethod
    def of(cls, members: list[Variable], n_samples: int) -> Self:
        terms = [
            curve_terms(one.values[None])[0]
            if one.levels is None
            else level_terms(one.values[None], len(one.levels) - 1)[0]
            for one in members
        ]
        owners = np.repeat(np.arange(len(terms)), [len(own) for own in terms])
        return cls(members, np.vstack([np.empty((0, n_samples), np.float32), *terms]), owners)

    @classmethod
    def of_curves(cls, members: list[Variable], terms: np.ndarray) -> Self:
        """`terms` is members x terms x samples."""
        return cls(members, terms.reshape(-1, terms.shape[2]), np.arange(len(members)).repeat(terms.shape[1]))


class CandidateFinder:
    """Finds each gene's candidates, for many genes at once."""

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
        # A mutation is a column of the phenotypes like any other.
        self._phenotypes = [replace(one, kind=PHENOTYPE) for one in phenotypes if one.name not in spoken_for]
        self.dilution = dilution
        self._of_fold: dict[int, tuple[CandidateTerms, Adjustment]] = {}

    def adjustment(self, gene_row: int) -> Adjustment:
        """The same object for all genes of a fold."""
        return self._shared(gene_row)[1]

    def for_hits(self, gene_rows: np.ndarray) -> Iterator[tuple[CandidateTerms, CandidateTerms]]:
        """For each of these rows, the gene's own candidates and those that it shares with others."""
        for rows, members, values, spans_of in self._own(gene_rows):
            terms = curve_terms(values)
            of_gene = {
                gene: CandidateTerms.of_curves(members[span], terms[span]) for gene, span in spans_of.items()
            }
            yield from ((of_gene[gene], self._shared(gene)[0]) for gene in rows)

    def for_interactions(self, gene_rows: np.ndarray) -> Iterator[tuple[list[Variable], np.ndarray]]:
        """For each, the gene's own candidates and dilution, with their standardised values."""
        dilution = standardised(np.reshape([one.values for one in self.dilution], (-1, self._plan.n_samples)))
        for rows, members, values, spans_of in self._own(gene_rows):
            lines = standardised(values)
            of_gene = {
                gene: (members[span] + self.dilution, np.vstack([lines[span], dilution]))
                for gene, span in spans_of.items()
            }
            yield from map(of_gene.__getitem__, rows)

    def _own(
        self, gene_rows: np.ndarray
    ) -> Iterator[tuple[list[int], list[Variable], np.ndarray, dict[int, slice]]]:
        """Some rows at a time, with their genes' CpGs and copy number, as variables and as one array.

        The slices say which belong to each gene.
        """
        for start in range(0, len(gene_rows), _ROWS_AT_ONCE):
            genes = np.unique(gene_rows[start : start + _ROWS_AT_ONCE])
            cpgs = self._cpg_rows(genes)
            rows = np.concatenate(cpgs)
            values, names = self._cohort.methylation(rows), self._plan.cpg_names[rows].astype(object)
            ends = np.cumsum([len(own) for own in cpgs])
            if self._cohort.summary.get("copy_number"):
                values = np.insert(values, ends, self._cohort.copy_number(genes), axis=0)
                names, ends = np.insert(names, ends, b""), ends + 1 + np.arange(len(ends))
            members = [
                Variable(name.decode(), row.copy(), kind=CPG if name else COPY_NUMBER)
                for name, row in zip(names, values, strict=True)
            ]
            spans_of = dict(zip(genes.tolist(), map(slice, [0, *ends], ends), strict=False))
            yield gene_rows[start : start + _ROWS_AT_ONCE].tolist(), members, values, spans_of

    def _shared(self, gene_row: int) -> tuple[CandidateTerms, Adjustment]:
        """What the genes of one fold share: dilution, phenotypes, and the factors as learnt without them."""
        model = self._model
        if (fold := model.gene_folds[gene_row]) not in self._of_fold:
            named = zip(model.factor_names, model.factors_without(gene_row).T, strict=True)
            factors = [Variable(name, values, kind=FACTOR) for name, values in named]
            terms = CandidateTerms.of([*self.dilution, *self._phenotypes, *factors], self._plan.n_samples)
            self._of_fold[fold] = terms, model.adjustment(gene_row)
        return self._of_fold[fold]

    def _cpg_rows(self, genes: np.ndarray) -> list[np.ndarray]:
        """Each gene's usable CpGs: those paired with it, annotated to it, or in its promoter or body."""
        index, links, places = self._plan.index, self._links, self._places
        pair_genes, pair_cpgs = index.rows(index.ids_of_genes(genes))
        kept = self._usable[pair_cpgs]
        if self._settings["mode"] == "all":
            distances = np.abs(places.cpgs[pair_cpgs[kept]] - places.tss[pair_genes[kept]])
            kept[kept] = ~(distances > self._settings["window"])
        found = []
        for gene in genes.tolist():
            annotated = links[1, slice(*links[0].searchsorted([gene, gene + 1]))]
            rows = np.unique(
                np.concatenate([pair_cpgs[kept & (pair_genes == gene)], annotated, places.cpgs_within(gene)])
            )
            rows = rows[self._usable[rows]]
            rows = rows[np.argsort(self._plan.cpg_names[rows])]  # so that a file's order decides no tie
            found.append(rows if len(rows) <= MAX_CPGS else self._most_predictive(gene, rows))
        return found

    def _most_predictive(self, gene_row: int, rows: np.ndarray) -> np.ndarray:
        y, blocks = (
            standardised(self._cohort.expression([gene_row]))[0],
            spans(len(rows), self._plan.n_samples),
        )
        covariances = [standardised(self._cohort.methylation(rows[span])) @ y for span in blocks]
        return rows[np.sort(np.argsort(-np.abs(np.concatenate(covariances)), kind="stable")[:MAX_CPGS])]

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
