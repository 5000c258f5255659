"""The merge from start to end."""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from catcore.analyses.contexts.interactions import write_interactions
from catcore.analyses.contexts.model import Learnt
from catcore.analyses.contexts.tables import write_contexts_table, write_programmes
from catcore.analyses.hits.matrices import write_data, write_memberships
from catcore.analyses.hits.tables import write_components, write_pairs
from catcore.base.atomic import PARTIAL_PREFIX
from catcore.data.cohort.reader import Cohort
from catcore.data.plan.archive import find_fault
from catcore.data.plan.reader import Plan
from catcore.data.plan.summary import shard_path
from catcore.errors import CatcoreError
from catcore.pipeline.record import run_record
from catcore.results import format as files


def merge_shards(
    cohort: Cohort, plan: Plan, shards: Path, settings: dict[str, Any], outdir: Path, learnt: Learnt
) -> None:
    """Write the merged files into `outdir`, which is the stage's own folder until they are published."""
    _refuse_faulty_shards(plan, shards)
    fdr, names = settings["config"]["fdr"], [row["context"] for row in learnt.outline["contexts"]]
    with tempfile.TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=shards) as scratch:
        tally = write_interactions(
            cohort, plan, learnt, shards, fdr, Path(scratch), outdir / files.INTERACTIONS
        )
        findings = write_pairs(shards, plan, names, fdr, Path(scratch), outdir / files.PAIRS)
    write_contexts_table(tally, outdir / files.CONTEXTS)
    write_programmes(learnt, cohort.samples["sample"].tolist(), outdir / files.PROGRAMMES)
    write_components(shards, plan, outdir / files.COMPONENTS)
    write_memberships(shards, plan, cohort, outdir / files.MEMBERSHIPS)
    gene_rows, cpg_rows = np.flatnonzero(findings.fitted_genes), np.flatnonzero(findings.fitted_cpgs)
    write_data(plan, cohort, gene_rows, cpg_rows, outdir / files.DATA)
    record = run_record(cohort, plan, findings, tally, settings)
    (outdir / files.RUN).write_text(json.dumps(record, indent=2) + "\n")


def _refuse_faulty_shards(plan: Plan, shards: Path) -> None:
    """Deletes them too, so that the next run fits exactly those again."""
    faults = []
    for shard in range(plan.n_shards):
        path = shard_path(shards, shard)
        if fault := find_fault(path, plan, shard):
            path.unlink(missing_ok=True)
            faults.append(f"The shard {path} {fault}.")
    if faults:
        more = [f"So are {len(faults) - 5} more."] if len(faults) > 5 else []
        advice = "Nothing was merged. Run the same command again: only these shards will be fitted."
        raise CatcoreError("\n".join([*faults[:5], *more, advice]))
