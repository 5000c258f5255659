"""Tests each gene set against each context in two ways. Without gene sets, scipy's parts are not loaded."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.analyses.job import Job
from catcore.analyses.markers.run import context_variables, marked_values
from catcore.base.genome import on_axis
from catcore.base.text import counted
from catcore.data.cohort.reader import Cohort
from catcore.data.cohort.store import spans
from catcore.results import format as files
from catcore.results.folder import IS_FITTED
from catcore.stats.correlation import correlations, standardised
from catcore.stats.fdr import benjamini_hochberg

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from catcore.analyses.enrichment.gene_sets import GeneSets
    from catcore.analyses.enrichment.statistics import SetTests

TOP_GENES = 10
_SETS_FILE = "gene_sets.npz"
_MAX_SCORE_VALUES = 1 << 23
_WINSORISED_SDS = 3  # so that a few samples in a rare level cannot carry a set's test


def learn(job: Job) -> None:
    if given := job.settings["gene_sets"]:
        from catcore.analyses.enrichment.gene_sets import read_gene_sets

        read_gene_sets(job.cohort, [given] if isinstance(given, str) else given).save(job.learnt / _SETS_FILE)


def tabulate(job: Job) -> None:
    if not (job.learnt / _SETS_FILE).exists():
        job.results.write(files.ENRICHMENT, [])
        return
    from catcore.analyses.enrichment.gene_sets import GeneSets

    sets = GeneSets.load(job.learnt / _SETS_FILE)
    job.results.run["inputs"] |= sets.inputs
    job.results.write(files.ENRICHMENT, (rows for ask in (_markers, _pairs) for rows in ask(job, sets)))
    _summarise(job, sets)


def _markers(job: Job, sets: "GeneSets") -> Iterator[pd.DataFrame]:
    """The sets that go with the context itself."""
    from catcore.analyses.enrichment.statistics import association

    variables, genes = context_variables(job), job.cohort.genes.query("status == 'ok'")["gene"]
    levels = job.results.select(files.CONTEXTS)["marker_level"].to_pylist()
    sets = sets.among(genes.index.to_numpy())
    if not variables or not len(sets.names):
        return
    targets = np.array(list(map(marked_values, variables.values(), levels)))
    gene_r, set_r = correlate_sets(job.cohort, genes.index.to_numpy(), sets.members, targets)
    for place, (name, variable) in enumerate(variables.items()):
        tests = association(sets.members, gene_r[:, place], set_r[:, place], int(variable.known.sum()))
        yield _table(job, name, "markers", sets, tests, pd.Series(gene_r[:, place], genes))


def correlate_sets(
    cohort: Cohort, gene_rows: np.ndarray, members: "csr_array", targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Genes x targets and sets x targets: the correlation of each gene, and of each set's mean z-score."""
    blocks = list(spans(len(gene_rows), max(targets.shape)))
    gene_r = np.vstack([correlations(cohort.expression(gene_rows[span]), targets) for span in blocks])
    step, set_r = max(1, _MAX_SCORE_VALUES // targets.shape[1]), []
    for first in range(0, members.shape[0], step):
        some = members[first : first + step].tocsc()
        sums = np.zeros((some.shape[0], targets.shape[1]), np.float32)
        for span in blocks:
            sums += some[:, span] @ standardised(cohort.expression(gene_rows[span]))
        for span in spans(*sums.shape):
            scores = standardised(sums[span], _WINSORISED_SDS)
            set_r.append(correlations(scores, targets))
    return gene_r, np.vstack(set_r)


def _pairs(job: Job, sets: "GeneSets") -> Iterator[pd.DataFrame]:
    """The sets among the genes whose slope the context changes, against all genes with a fitted pair."""
    from catcore.analyses.enrichment.statistics import join_neighbours, over_representation

    n_fitted = np.zeros(len(job.cohort.genes), int)
    for pairs in job.results.row_groups(files.PAIRS, ["pair_id"], IS_FITTED):
        np.add.at(n_fitted, job.plan.index.rows(pairs["pair_id"].to_numpy())[0], 1)
    genes = job.cohort.genes.assign(n_fitted=n_fitted).query("n_fitted > 0")
    sets = sets.among(genes.index.to_numpy())
    if not len(sets.names):
        return
    loci = join_neighbours(sets.members, gene_positions(genes))
    changed = job.results.select(files.INTERACTIONS, ["context", "gene", "p"])
    best = changed.group_by(["context", "gene"], use_threads=False).aggregate([("p", "min")]).to_pandas()
    for name in job.results.select(files.CONTEXTS)["context"].to_pylist():
        p = best[best["context"] == name].set_index("gene")["p_min"].reindex(genes["gene"])
        if p.notna().any():
            tests = over_representation(loci, genes["n_fitted"].to_numpy(), p.notna().to_numpy())
            yield _table(job, name, "pairs", sets, tests, -np.log(p.clip(1e-300)))


def gene_positions(genes: pd.DataFrame) -> np.ndarray:
    return on_axis(pd.factorize(genes["chrom"])[0], genes["start"].to_numpy(float, na_value=np.nan))


def _table(
    job: Job, context: str, among: str, sets: "GeneSets", tests: "SetTests", strength: pd.Series
) -> pd.DataFrame:
    """Best first. `strength` is each gene's own evidence, by its name, and has the sign of its effect."""
    q = benjamini_hochberg(tests.p)
    top_genes: list[list[str] | None] = [None] * len(q)
    names, values, edges = strength.index.to_numpy(), strength.to_numpy(), sets.members.indptr
    for row in np.flatnonzero(q <= job.settings["fdr"]):
        own = sets.members.indices[edges[row] : edges[row + 1]]
        signed = values[own] * np.sign(tests.effect[row])
        order = np.argsort(-signed, kind="stable")[:TOP_GENES]
        top_genes[row] = names[own[order[signed[order] > 0]]].tolist()
    table = pd.DataFrame({"context": context, "gene_set": sets.names, "among": among, **tests._asdict()})
    return table.assign(q=q, top_genes=top_genes).sort_values("p", kind="stable")


def _summarise(job: Job, sets: "GeneSets") -> None:
    wanted = (pc.field("q") <= job.settings["fdr"]) & (pc.field("among") == "markers")
    best = (
        job.results.select(files.ENRICHMENT, ["context", "gene_set", "effect"], wanted)
        .to_pandas()
        .drop_duplicates("context")
    )
    tested = sets.among(np.flatnonzero(job.cohort.genes["status"] == "ok")).names
    lines = [f"{len(tested):,} of {counted(len(sets.names), 'set')} have enough expressed genes to be tested"]
    lines += [f"{row.context}: {row.gene_set} (r = {row.effect:.2f})" for row in best[:5].itertuples()]
    job.summarise("Gene sets", *lines)
