"""Finds each gene's candidates in the cohort."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses.contexts.model import ContextModel
from catcore.analyses.explanations.kinds import COPY_NUMBER, CPG, FACTOR, PHENOTYPE, Candidate
from catcore.analyses.explanations.terms import Candidates, standardised
from catcore.data.cohort.reader import Cohort
from catcore.data.cohort.store import spans
from catcore.results import format as files
from catcore.results.folder import FITTED, HIT, ResultsFolder
from catcore.stats.interaction import Adjustment
from catcore.stats.variable import Variable

MOST_CPGS = 200  # of one gene. If it has more, those that best predict its expression are kept.


class Sources:
    """The candidates of the genes that have a hit or a context."""

    def __init__(
        self, folder: ResultsFolder, cohort: Cohort, learnt: ContextModel, phenotypes: Sequence[Variable]
    ) -> None:
        self.folder, self.cohort, self.learnt, self.config = folder, cohort, learnt, folder.run["config"]
        self._genes, self._cpgs = pd.Index(cohort.genes["gene"]), pd.Index(cohort.cpgs["cpg"])
        self._cpg_names, self._n = self._cpgs.to_numpy(), len(cohort.samples)
        self._phenotypes = [
            Candidate(PHENOTYPE, column.name, column.values, column.levels)
            for column in phenotypes
            if column.name not in self.config["model"]["covariates"]
        ]
        self._folds: dict[int, tuple[Candidates, Adjustment]] = {}

    def with_rows(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """Adds each pair's `gene_row` and `cpg_row` in the cohort."""
        return pairs.assign(
            gene_row=self._genes.get_indexer(pairs["gene"]), cpg_row=self._cpgs.get_indexer(pairs["cpg"])
        )

    def local(self, gene_row: int) -> list[Candidate]:
        """The gene's CpGs and its copy number."""
        rows = self._cpgs_of.get(gene_row, np.empty(0, int))
        if len(rows) > MOST_CPGS:
            y = standardised(self.cohort.expression([gene_row]))[0]
            fits = [
                standardised(self.cohort.methylation(rows[span])) @ y for span in spans(len(rows), self._n)
            ]
            rows = np.sort(rows[np.argsort(-np.abs(np.concatenate(fits)), kind="stable")[:MOST_CPGS]])
            self._cpgs_of[gene_row] = rows
        named = zip(self._cpg_names[rows], self.cohort.methylation(rows), strict=True)
        found = [Candidate(CPG, name, values) for name, values in named]
        if self.cohort.summary.get("copy_number"):
            found.append(Candidate(COPY_NUMBER, None, self.cohort.copy_number([gene_row])[0]))
        return found

    def candidates(self, gene_row: int) -> Candidates:
        return Candidates.joined(
            [Candidates.of_numbers(self.local(gene_row), self._n), self._fold(gene_row)[0]]
        )

    def adjustment(self, gene_row: int) -> Adjustment:
        return self._fold(gene_row)[1]

    def _fold(self, gene_row: int) -> tuple[Candidates, Adjustment]:
        """What the genes of one fold share: the phenotypes, and the factors as learnt without them."""
        if (fold := self.learnt.gene_folds[gene_row]) not in self._folds:
            named = zip(self.learnt.factor_names, self.learnt.factors_without(gene_row).T, strict=True)
            factors = Candidates.of_numbers(
                [Candidate(FACTOR, name, values) for name, values in named], self._n
            )
            self._folds[fold] = Candidates.joined([*self._columns, factors]), self.learnt.adjustment(gene_row)
        return self._folds[fold]

    @cached_property
    def _columns(self) -> list[Candidates]:
        return [Candidates.of_one(phenotype) for phenotype in self._phenotypes]

    @cached_property
    def _cpgs_of(self) -> dict[int, np.ndarray]:
        """Each gene's usable CpGs: those paired with it, annotated to it, or in its promoter or body."""
        wanted = np.zeros(len(self._genes), bool)
        for rows in self.folder.row_groups(files.PAIRS, ["gene", "pattern"]):
            hits = pc.unique(rows["gene"].filter(pc.equal(rows["pattern"], HIT)))
            wanted[self._genes.get_indexer(hits.to_pandas())] = True
        for rows in self.folder.row_groups(files.INTERACTIONS, ["gene"]):
            wanted[self._genes.get_indexer(pc.unique(rows["gene"]).to_pandas())] = True
        links = self.cohort.links[["gene_row", "cpg_row"]].to_numpy(int).T
        genes, cpgs = np.hstack([self._paired(wanted), links[:, wanted[links[0]]], *self._within(wanted)])
        usable = (self.cohort.cpgs["status"] == "ok").to_numpy()[cpgs]
        genes, cpgs = np.divmod(np.unique((genes * len(self._cpgs) + cpgs)[usable]), len(self._cpgs))
        present, firsts = np.unique(genes, return_index=True)
        return dict(zip(present.tolist(), np.split(cpgs, firsts)[1:], strict=True))

    def _paired(self, wanted: np.ndarray) -> np.ndarray:
        names, settings = pa.array(self._genes[wanted], pa.string()), self.config["pairs"]
        placed, parts = self.cohort.genes["tss"].notna().to_numpy(), [np.empty((2, 0), int)]
        for rows in self.folder.row_groups(
            files.PAIRS, ["gene", "cpg", "status", "chrom", "distance", "ols_p"]
        ):
            rows = rows.filter(pc.and_(pc.is_in(rows["gene"], names), pc.equal(rows["status"], FITTED)))
            pairs = self.with_rows(rows.to_pandas())
            if settings["mode"] == "all":
                unplaced = pairs["chrom"].isna() | ~placed[pairs["gene_row"]]
                pairs = pairs[unplaced | (pairs["distance"].abs() <= settings["window"])]
            pairs = pairs.sort_values("ols_p", kind="stable").groupby("gene_row").head(MOST_CPGS)
            parts.append(pairs[["gene_row", "cpg_row"]].to_numpy(int).T)
        return np.hstack(parts)

    def _within(self, wanted: np.ndarray) -> list[np.ndarray]:
        """A list of pairs may name just one of a gene's CpGs, and the others are still its own."""
        genes = self.cohort.genes[wanted].dropna(subset=["chrom", "start", "end"])
        cpgs = self.cohort.cpgs.dropna(subset=["chrom", "pos"])
        chromosomes, margin = pd.Index(cpgs["chrom"].unique()), self.config["pairs"]["promoter_upstream"]

        def on_axis(table: pd.DataFrame, column: str) -> np.ndarray:
            return (chromosomes.get_indexer(table["chrom"]) << 42) + table[column].to_numpy(int)

        order = np.argsort(positions := on_axis(cpgs, "pos"), kind="stable")
        positions, rows = positions[order], cpgs.index.to_numpy()[order]
        firsts = np.searchsorted(positions, on_axis(genes, "start") - margin)
        stops = np.searchsorted(positions, on_axis(genes, "end") + margin, side="right")
        reaches = zip(genes.index, firsts, stops, strict=True)
        return [np.stack([np.full(stop - first, gene), rows[first:stop]]) for gene, first, stop in reaches]
