"""Fits one shard, a block of pairs at a time."""

from pathlib import Path
from typing import Any

import numpy as np

from catcore.analyses.contexts.model import Learnt
from catcore.analyses.contexts.shards import add_tests, blocks_with_tests
from catcore.data.cohort.reader import Cohort
from catcore.data.plan.archive import Columns, compress, write_shard
from catcore.data.plan.progress import Tally
from catcore.data.plan.reader import Plan
from catcore.stats.mixture.analyse import analyse_pairs, pair_seed
from catcore.stats.mixture.block import Model, PairBlock, empty_block
from catcore.stats.mixture.warming import warm_up


def configured_model(config: dict[str, Any], covariates: np.ndarray | None = None) -> Model:
    return Model(
        method=config["model"]["method"],
        k_max=config["model"]["k_max"],
        min_samples=config["filters"]["min_samples"],
        covariates=covariates,
    )


def fit_shard(
    cohort: Cohort, plan: Plan, shard: int, config: dict[str, Any], out: Path, learnt: Learnt
) -> None:
    model = configured_model(config, plan.covariates())
    warm_up(model)
    tally = Tally(out, plan)
    with write_shard(out, plan, shard) as writer:
        for start, stop, tested in blocks_with_tests(cohort, plan, learnt, shard):
            pairs, components, arrays = fit_block(cohort, plan, start, stop, model, config["seed"])
            writer.add_table(start, "pairs", pairs)
            writer.add_table(start, "components", components)
            add_tests(writer, start, pairs["status"], tested)
            for name, array in arrays.items():
                writer.add_chunk(start, name, compress(array))
            tally.add(int(np.sum(plan.pairs(start, stop).status == "ok")))
        tally.save()


def fit_block(
    cohort: Cohort, plan: Plan, start: int, stop: int, model: Model, seed: int
) -> tuple[Columns, Columns, Columns]:
    """The rows of the pairs table, the components table and the pairs x samples arrays for a range of ids."""
    planned = plan.pairs(start, stop)
    usable = np.flatnonzero(planned.status == "ok")
    gene_rows, cpg_rows = planned.gene_rows[usable], planned.cpg_rows[usable]
    seeds = [
        pair_seed(seed, gene.decode(), cpg.decode())
        for gene, cpg in zip(plan.gene_names[gene_rows], plan.cpg_names[cpg_rows], strict=True)
    ]
    fitted = analyse_pairs(cohort.methylation(cpg_rows), cohort.expression(gene_rows), seeds, model)

    block = empty_block(stop - start, model, plan.n_samples, "ok")
    pairs = block.pairs | {"status": planned.status}
    for name, column in fitted.pairs.items():
        pairs[name][usable] = column
    arrays = sample_arrays(block)
    for name, array in sample_arrays(fitted).items():
        arrays[name][usable] = array
    components = dict(fitted.components)
    pair_ids = start + usable[components.pop("pair")]
    return pairs, {"pair_id": pair_ids, **components}, arrays


def sample_arrays(block: PairBlock) -> Columns:
    arrays = {"membership": block.membership, "outlier": block.outlier, "posterior": block.posterior}
    return arrays if block.adjusted is None else arrays | {"adjusted_expression": block.adjusted}
