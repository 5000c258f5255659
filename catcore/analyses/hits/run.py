"""Fits each pair by CAT and tests it; then merges the fits, with q-values over all pairs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from catcore.analyses.job import Job
from catcore.base.threads import threaded_map
from catcore.data.plan.archive import Columns, Part, compress
from catcore.stats.mixture.block import Model, PairBlock, empty_block


def configured_model(config: dict[str, Any], covariates: np.ndarray | None = None) -> Model:
    return Model(
        method=config["model"]["method"],
        k_max=config["model"]["k_max"],
        min_samples=config["filters"]["min_samples"],
        covariates=covariates,
    )


def fit(job: Job, pair_ids: range) -> Iterator[Part]:
    from catcore.stats.mixture.analyse import warm_up  # the merge needs no numba

    model = configured_model(job.settings, job.plan.covariates())
    warm_up(model)
    tables = []
    for block in job.plan.blocks(pair_ids):
        pairs, components, arrays = _fit_block(job, block, model)
        tables.append((pairs, components))
        for name, array in arrays.items():
            yield name, compress(array)
    # Joined, since the merge takes longer to open a block's table than to read it.
    for name, parts in zip(("pairs", "components"), zip(*tables, strict=True), strict=True):
        yield name, {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}


def merge_fits(job: Job) -> None:
    from catcore.analyses.hits import matrices, tables  # the fits need no pandas

    def write_tables() -> None:
        counts = tables.write_pairs(job)
        tables.write_components(job)
        tables.record_counts(job, counts)
        matrices.write_data(job, np.flatnonzero(counts.fitted_genes), np.flatnonzero(counts.fitted_cpgs))

    # The memberships are only copied, which needs the disk and hardly any Python.
    writers: list[Callable[[], None]] = [write_tables, partial(matrices.write_memberships, job)]
    list(threaded_map(lambda write: write(), writers))


def fit_pairs(job: Job, gene_rows: np.ndarray, cpg_rows: np.ndarray, model: Model) -> PairBlock:
    """Of usable genes and CpGs, which need not be pairs of the run."""
    from catcore.stats.mixture.analyse import analyse_pairs, pair_seed

    names = zip(job.plan.gene_names[gene_rows], job.plan.cpg_names[cpg_rows], strict=True)
    seeds = [pair_seed(job.settings["seed"], gene.decode(), cpg.decode()) for gene, cpg in names]
    return analyse_pairs(job.cohort.methylation(cpg_rows), job.cohort.expression(gene_rows), seeds, model)


def _fit_block(job: Job, pair_ids: range, model: Model) -> tuple[Columns, Columns, Columns]:
    """The rows of the pairs table and the components table, and the pairs x samples arrays."""
    plan = job.plan
    planned = plan.pairs(pair_ids)
    usable = np.flatnonzero(planned.status == "ok")
    fitted = fit_pairs(job, planned.gene_rows[usable], planned.cpg_rows[usable], model)

    block = empty_block(len(pair_ids), model, plan.n_samples, "ok")
    pairs = block.pairs | {"status": planned.status}
    for name, column in fitted.pairs.items():
        pairs[name][usable] = column
    arrays = sample_arrays(block)
    for name, array in sample_arrays(fitted).items():
        arrays[name][usable] = array
    components = dict(fitted.components)
    owners = pair_ids.start + usable[components.pop("pair")]
    return pairs, {"pair_id": owners, **components}, arrays


def sample_arrays(block: PairBlock) -> Columns:
    arrays = {"membership": block.membership, "outlier": block.outlier, "posterior": block.posterior}
    return arrays if block.adjusted is None else arrays | {"adjusted_expression": block.adjusted}
