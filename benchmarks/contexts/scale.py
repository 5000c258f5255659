"""Time and peak memory of the learn step at a million pairs, and at 10,000 samples.

python -m benchmarks.contexts.scale
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.contexts.nulls import Data, write
from benchmarks.contexts.running import best_auc
from benchmarks.speed.workflow_usage import job_usage, run_job
from catcore.analyses.contexts.model import Learnt
from catcore.data.plan.summary import Outline
from catcore.pipeline import steps
from catcore.pipeline.check import read_inputs
from catcore.pipeline.run import Run

# Genes, with a CpG each; samples; and the rule for pairs.
SIZES = [(20_000, 550, {"mode": "window", "window": 2_500_000}), (4_000, 10_000, {"mode": "all"})]
_SPACING, _CHANGED = 100_000, 0.1


def simulate(n_genes: int, n_samples: int) -> tuple[Data, np.ndarray]:
    """Each gene follows its own CpG, and a tenth do so more steeply in 30% of the samples."""
    rng, rows = np.random.default_rng(0), np.arange(n_genes)
    members = rng.random(n_samples) < 0.3
    x, y = rng.random((n_genes, n_samples), np.float32), rng.standard_normal((n_genes, n_samples), np.float32)
    y += 10 - x
    changed = rng.random(n_genes) < _CHANGED
    y[changed] -= 2.5 * (x[changed] - 0.5) * members
    chrom, start = [f"chr{1 + row % 20}" for row in rows], _SPACING * (1 + rows // 20)
    genes = {
        "gene": [f"G{row}" for row in rows],
        "chrom": chrom,
        "start": start,
        "end": start + 999,
        "strand": "+",
    }
    cpgs = {"probe": [f"cg{row:08d}" for row in rows], "chrom": chrom, "pos": start}
    phenotypes = pd.DataFrame({"age": rng.normal(60, 9, n_samples)}, [f"S{i:05d}" for i in range(n_samples)])
    return Data(
        y, x, pd.DataFrame(genes), pd.DataFrame(cpgs), phenotypes.rename_axis("sample"), rows, rows
    ), members


def main() -> None:
    for n_genes, n_samples, pairs in SIZES:
        data, members = simulate(n_genes, n_samples)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            run = Run(write(data, folder) | {"pairs": pairs, "outdir": folder / "results"})
            read_inputs(run)
            steps.plan(run.plan.settings, Path(run.prepare.path), 1, folder / "plan")
            run_job(
                "learn",
                run.learn,
                folder,
                cohort=run.prepare.path,
                plan=folder / "plan",
                out=folder / "learnt",
            )
            job = job_usage(folder).iloc[0]
            programmes = pd.DataFrame(Learnt.load(folder / "learnt").programmes.T)
            print(
                f"{Outline(folder / 'plan').n_pairs:,} pairs, {n_samples:,} samples: "
                f"{job['cpu_seconds']:.0f} s, {job['peak_mb']:.0f} MB; "
                f"programmes: {programmes.shape[1]}, AUC {best_auc(programmes, pd.Series(members)):.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
