"""Writes the plan: the pairs of a run, and where one shard ends and the next begins."""

import json
import uuid
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catcore.base.atomic import atomic_path
from catcore.base.ledger import LEDGER
from catcore.data.cohort.accounting import account_for_pairs
from catcore.data.cohort.reader import Cohort
from catcore.data.plan.modes import Pairs
from catcore.data.plan.shards import PLAN_SUMMARY, auto_shard_count
from catcore.errors import CatcoreError

_MAX_SHARDS = 20_000


def write_plan(cohort: Cohort, pairs: Pairs, config: dict[str, Any], workers: int, out: Path) -> None:
    n_samples = len(cohort.samples)
    bounds = shard_bounds(pairs, config["shards"]["pairs"], n_samples, workers)
    statuses = sorted({"ok", *pairs.genes["status"].unique(), *pairs.cpgs["status"].unique()})
    chromosomes = pd.Index(sorted(pairs.cpgs["chrom"].dropna().unique()))
    summary = {
        "id": uuid.uuid4().hex,
        "bounds": bounds,
        "usable_pairs": pairs.index.count_among(*pairs.usable()),
        "samples": n_samples,
        "statuses": statuses,
    }
    with atomic_path(out) as folder:
        folder.mkdir()
        pairs.index.save(folder)
        for kind, table, columns in (
            ("gene", pairs.genes, ["gene", "gene_id", "chrom", "tss", "strand"]),
            ("cpg", pairs.cpgs, ["cpg", "chrom", "pos", "island", "enhancer"]),
        ):
            table[columns].to_parquet(folder / f"{kind}s.parquet", index=False)
            # As plain arrays too, so that a shard job can look up its own rows without pandas.
            np.save(folder / f"{kind}_names.npy", np.array([name.encode() for name in table[kind].tolist()]))
            np.save(folder / f"{kind}_chroms.npy", chromosomes.get_indexer(table["chrom"]).astype(np.int32))
            np.save(
                folder / f"{kind}_status.npy", pd.Index(statuses).get_indexer(table["status"]).astype(np.int8)
            )
        if (design := covariates(cohort, config)) is not None:
            np.save(folder / "covariates.npy", design)
        (folder / LEDGER).write_text(json.dumps(account_for_pairs(cohort, config, pairs)))
        (folder / PLAN_SUMMARY).write_text(json.dumps(summary))


def covariates(cohort: Cohort, config: dict[str, Any]) -> np.ndarray | None:
    if not config["model"]["covariates"]:
        return None
    from catcore.stats.covariates import covariate_design

    return covariate_design(cohort.phenotypes, config["model"]["covariates"])


def shard_bounds(pairs: Pairs, size: int | str, n_samples: int, workers: int) -> list[int]:
    """The first pair id of each shard, and last the number of pairs."""
    total = pairs.index.n_pairs
    if isinstance(size, int):
        if total > size * _MAX_SHARDS:
            raise CatcoreError(
                f"shards.pairs is {size:,}, which cuts {total:,} pairs into more than {_MAX_SHARDS:,} jobs. "
                "Raise it, or set it to auto."
            )
        return [*range(0, total, size), total]
    # Filtered pairs cost nothing, so shards are made equal in the pairs that are fitted.
    masks = pairs.usable()
    usable = pairs.index.count_among(*masks)
    count = auto_shard_count(usable, n_samples, workers)
    cuts = pairs.index.ids_among(*masks, np.arange(1, count) * usable // count)
    return [0, *cuts.tolist(), total]
