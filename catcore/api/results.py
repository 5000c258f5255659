"""`catcore.open_results`: a finished screen, from Python."""

from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catcore.analyses import OUTPUTS
from catcore.base.swap import whole_set
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import FITTED, PublishedFolder
from catcore.results.labels import axis_labels, describe_status, pair_title
from catcore.results.lookup import find_gene, find_pair
from catcore.views.plots.stored_pairs import drawings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def open_results(folder: str | PathLike[str] = "results") -> "Results":
    """Open a finished screen. Only run.json is read until a table, a pair or a figure is asked for.

    Args:
        folder: The run's `outdir`, or a copy of it. Results of earlier releases open too.

    Returns:
        Its `Results`.

    Raises:
        CatcoreError: If the folder holds no finished screen.

    Example:
        >>> results = catcore.open_results("results")
        >>> best = results.hits.iloc[0]
    """
    return Results(folder)


class Results:
    """The results of one screen, from `catcore.screen` or `catcore.open_results`.

    Each table is a DataFrame that is read on first use; docs/reference/outputs.md defines the columns.
    An unknown name, a pair that was not fitted, or a folder that a newer run has replaced raises
    `CatcoreError` with the reason.

    Attributes:
        folder: Where the results are.
        run: run.json: the settings, the inputs, the counts and the warnings.

    Example:
        >>> unexplained = results.hits.query("explained_by.isna()")
        >>> len(results.hits) == results.run["counts"]["hits"]
        True
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        path = Path(folder).expanduser().resolve()
        if not (whole_set(path) / files.RUN).is_file():
            if path.is_dir():
                cause = f"has no {files.RUN}, so it holds no finished screen"
            else:
                cause = "is a file" if path.exists() else "does not exist"
            raise CatcoreError(f"{path} {cause}. Give the folder that the run's `outdir` names.")
        self._files = PublishedFolder(whole_set(path), OUTPUTS)
        self.folder: Path = path
        self.run: dict[str, Any] = self._files.run

    def __repr__(self) -> str:
        counts = self.run["counts"]
        return (
            f"<Results in {self.folder}: {counts['pairs']:,} pairs, {counts['fitted']:,} fitted, "
            f"{counts['hits']:,} hits{', simulated data' if self.run['simulated'] else ''}>"
        )

    @cached_property
    def findings(self) -> pd.DataFrame:
        """One row for each locus with a context, silencing or a hit, the most believable first."""
        flat = [name for name in self._files.schema(files.FINDINGS).names if name != "pair_ids"]
        return self._files.select(files.FINDINGS, flat).to_pandas()

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """One row for each enumerated pair, fitted or not."""
        return self._files.table(files.PAIRS)

    @cached_property
    def hits(self) -> pd.DataFrame:
        """The heterogeneous rows of `pairs`, best first, read without loading the others."""
        return self._files.pairs(self._files.ranked_ids())

    @cached_property
    def components(self) -> pd.DataFrame:
        """One row for each component of each pair's chosen fit."""
        return self._files.table(files.COMPONENTS)

    @cached_property
    def genes(self) -> pd.DataFrame:
        """One row for each gene, with its best pair and the gene-level test."""
        return self._files.table(files.GENES)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """One row for each analysed sample, with its outlier rate."""
        return self._files.table(files.SAMPLES)

    @cached_property
    def associations(self) -> pd.DataFrame:
        """One row for each hit and tested phenotype."""
        return self._files.table(files.ASSOCIATIONS)

    @cached_property
    def phenotypes(self) -> pd.DataFrame:
        """One row for each analysed sample, with its phenotypes as they were read."""
        return self._files.table(files.PHENOTYPES)

    @cached_property
    def interactions(self) -> pd.DataFrame:
        """One row for each pair and context that changes its slope."""
        return self._files.table(files.INTERACTIONS)

    @cached_property
    def contexts(self) -> pd.DataFrame:
        """One row for each tested phenotype and programme."""
        return self._files.table(files.CONTEXTS)

    @cached_property
    def programmes(self) -> pd.DataFrame:
        """One row for each analysed sample, with its score on each programme."""
        return self._files.table(files.PROGRAMMES)

    @cached_property
    def factors(self) -> pd.DataFrame:
        """One row for each analysed sample, with its hidden factors of expression and of methylation."""
        return self._files.table(files.FACTORS)

    @cached_property
    def silencing(self) -> pd.DataFrame:
        """One row for each pair, context and level at which methylation differs and expression follows."""
        return self._files.table(files.SILENCING)

    @cached_property
    def markers(self) -> pd.DataFrame:
        """One row for each context and gene: their correlation, and the gene's weight in a signature."""
        return self._files.table(files.MARKERS)

    @cached_property
    def enrichment(self) -> pd.DataFrame:
        """One row for each context, gene set and question. Empty without `gene_sets`."""
        return self._files.table(files.ENRICHMENT)

    @cached_property
    def survival(self) -> pd.DataFrame:
        """One row for each programme and endpoint. The hits' tests are in `associations`."""
        return self._files.table(files.SURVIVAL)

    @cached_property
    def mutations(self) -> pd.DataFrame:
        """One row for each programme and mutation. The hits' tests are in `associations`."""
        return self._files.table(files.MUTATIONS)

    @cached_property
    def endpoints(self) -> pd.DataFrame:
        """One row for each survival endpoint and analysed sample."""
        return self._files.table(files.ENDPOINTS)

    @cached_property
    def replication(self) -> pd.DataFrame:
        """One row for each finding of the run that `discovery` names."""
        return self._files.table(files.REPLICATION)

    @cached_property
    def replicated_programmes(self) -> pd.DataFrame:
        """One row for each programme of that run and each survival endpoint here."""
        return self._files.table(files.REPLICATED_PROGRAMMES)

    def pair(self, gene: str, cpg: str) -> pd.DataFrame:
        """Each sample's values, and its place in one pair's fit.

        Args:
            gene: Its symbol or id.
            cpg: The probe's id.

        Returns:
            A row for each analysed sample: sample, methylation, expression, component (-1 if unused),
            outlier and posterior. With covariates also adjusted_expression, to which the lines were fitted.

        Example:
            >>> samples = results.pair(gene, cpg).merge(results.phenotypes, on="sample")
            >>> who = samples.groupby("component").subtype.value_counts()
        """
        return self._samples_of(self._fitted_pair(gene, cpg))

    def gene(self, gene: str) -> pd.DataFrame:
        """All pairs of one gene, read without loading the others.

        Args:
            gene: Its symbol or id.

        Returns:
            Its rows of `pairs`, in genome order.

        Example:
            >>> cpgs = results.gene(gene)[["cpg", "distance", "pattern"]]
        """
        return find_gene(self._files, str(gene))

    def score(self, expression: Any, *, genes: Any = None) -> pd.DataFrame:
        """Score new patients on this run's programmes, from their expression alone.

        Each sample is scored by its own ranks of the genes, so it may be alone, in any units, and lack some
        genes. A programme that expression cannot predict gets NaN, with a warning.

        Args:
            expression: Genes x samples, as a path, a URL or a DataFrame; or one sample, as a Series.
            genes: A gene annotation that joins ids to symbols, where the two cohorts use different kinds.

        Returns:
            Samples x programmes, on the scale of `programmes`: 0 is the cohort's mean, and 1 its SD.

        Raises:
            CatcoreError: If too few of the signature's genes are there, or no programme can be scored.

        Example:
            >>> scores = results.score("new_patients.tsv")  # doctest: +SKIP
        """
        from catcore.api.score import score

        return score(self._files, expression, genes)

    def plot(self, gene: str, cpg: str, ax: "Axes | None" = None, *, color: str | None = None) -> "Axes":
        """Draw a pair's samples: with a line for each subgroup if it has any, or else with one trend.

        Args:
            gene: Its symbol or id.
            cpg: The probe's id.
            ax: Where to draw; a new figure by default.
            color: A phenotype or a programme, by whose levels to colour the samples instead.

        Returns:
            The matplotlib Axes.

        Example:
            >>> results.plot(gene, cpg, color="subtype").figure.savefig("pair.svg")
        """
        from catcore.views.plots.pair import plot_drawing

        pair = self._fitted_pair(gene, cpg)
        (drawing,) = drawings(self._files, pair, [color])
        return plot_drawing(drawing, *self._captions(pair), ax)

    def plot_gene(
        self, gene: str, *, color: str | None = None, cpgs: Sequence[str] | None = None, max_plots: int = 30
    ) -> "Figure":
        """Draw a gene's CpGs along the genome, with each one's effect and pattern, and their scatter plots.

        Args:
            gene: Its symbol or id.
            color: A phenotype or a programme, by whose levels to colour the samples.
            cpgs: The CpGs that get a scatter plot; by default the strongest effects, hits and contexts.
            max_plots: The most scatter plots, unless `cpgs` is given.

        Returns:
            A matplotlib Figure, two columns of a journal wide.

        Example:
            >>> results.plot_gene(gene, max_plots=3).savefig("gene.pdf")
        """
        from catcore.analyses.genes.plot import plot_gene
        from catcore.analyses.genes.view import gene_view

        chosen = [cpgs] if isinstance(cpgs, str) else cpgs
        return plot_gene(gene_view(self._files, str(gene), color, chosen, max_plots))

    def plot_context(self, context: str) -> "Figure":
        """Draw what a context is, who has it, which pairs change with it and how, and survival.

        Args:
            context: A programme, a phenotype or a mutation, as `contexts` names it.

        Returns:
            A matplotlib Figure, two columns of a journal wide. A part that has no data is left out.

        Example:
            >>> results.plot_context(results.contexts.context.iloc[0]).savefig("context.pdf")
        """
        from catcore.analyses.markers.plot import plot_context

        return plot_context(self._files, context, self.plot, self.plot_survival)

    def plot_explanation(self, gene: str, cpg: str) -> "Figure":
        """Draw an explained hit, and beside it the same samples against what explains it.

        Args:
            gene: Its symbol or id.
            cpg: The probe of a hit whose `explained_by` is set.

        Returns:
            A matplotlib Figure.

        Example:
            >>> for hit in results.hits.dropna(subset="explained_by").head(1).itertuples():
            ...     results.plot_explanation(hit.gene, hit.cpg).savefig("explained.png")
        """
        from catcore.analyses.explanations.plot import plot_explanation
        from catcore.analyses.explanations.stored import read_explanations

        pair = self._fitted_pair(gene, cpg)
        explanations = read_explanations(self._files, pair["pair_id"].to_numpy())
        if not explanations:
            raise CatcoreError(
                f"The results hold no explanation for the pair of {gene} and {cpg}, whose pattern is "
                f"{pair['pattern'].iloc[0]}. Choose a hit whose `explained_by` is set."
            )
        (drawing,), (explanation,) = drawings(self._files, pair), explanations.values()
        return plot_explanation(drawing, explanation, *self._captions(pair))

    def plot_survival(
        self, name: str, cpg: str | None = None, *, endpoint: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw Kaplan-Meier curves, with the numbers at risk and the test.

        Args:
            name: A programme or a phenotype, for a curve at each level; or a gene, with `cpg`.
            cpg: With a gene, for a curve in each subgroup of that pair.
            endpoint: By default OS, or else the first.
            ax: Where to draw; a new figure by default.

        Returns:
            The matplotlib Axes.

        Example:
            >>> results.plot_survival("programme_1", endpoint="OS")  # doctest: +SKIP
        """
        from catcore.analyses.survival.plot import plot_survival
        from catcore.analyses.survival.view import find_endpoint, of_context, of_pair

        chosen = find_endpoint(self._files, endpoint)
        if cpg is None:
            return plot_survival(of_context(self._files, name, chosen), ax)
        return plot_survival(of_pair(self._files, self._fitted_pair(name, cpg), chosen), ax)

    def _captions(self, pair: pd.DataFrame) -> tuple[str, str, str]:
        """A pair's title and the labels of its axes."""
        gene, cpg, pattern, het_p = pair.iloc[0][["gene", "cpg", "pattern", "het_p"]]
        labels = axis_labels(self.run)
        return (
            pair_title(gene, cpg, pattern, het_p),
            f"{cpg} {labels.methylation}",
            f"{gene} {labels.expression}",
        )

    def _fitted_pair(self, gene: str, cpg: str) -> pd.DataFrame:
        pair = self._files.pairs(np.array([find_pair(self._files, str(gene), str(cpg))]))
        status = pair["status"].iloc[0]
        if status != FITTED:
            raise CatcoreError(
                f"The pair of {gene} and {cpg} was not fitted: {describe_status(status)} (status {status}). "
                "Values are stored for fitted pairs only."
            )
        return pair

    def _samples_of(self, pair: pd.DataFrame) -> pd.DataFrame:
        stored = {name: rows[0] for name, rows in self._files.per_sample(pair).items()}
        stored["component"] = stored.pop("membership")
        stored["outlier"] = stored["outlier"].astype(bool)
        order = ["methylation", "expression", "component", "outlier", "posterior", "adjusted_expression"]
        columns = {name: stored[name] for name in order if name in stored}
        return pd.DataFrame({"sample": self._files.sample_names, **columns})
