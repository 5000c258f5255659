"""The whole workflow on a simulated cohort of TCGA's size, from gzipped TSV, in annotated mode.

With CATCORE_REFERENCE_DATA set, the probes and genes are the real ones of the 450K array.
"""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.workflow_usage import Measurement, compile_kernels, measure, simulated_inputs
from catcore.data.demo import files
from catcore.data.demo.cohort import Biology, Size, simulate_cohort
from catcore.data.demo.genome import Genome, simulate_genome
from catcore.data.plan.sizing import auto_shard_count

FULL_SIZE = Size(genes=20_000, probes=485_512, tumours=300)
# Chosen so that the shares of costly pairs lie among those of the real cohorts; the output gives both.
LIKE_REAL_COHORTS = Biology(
    patterns={
        "heterogeneous": 0.03,
        "shifted": 0.03,
        "curved": 0.03,
        "spread": 0.12,
        "floor": 0.12,
        "linear": 0.3,
        "none": 0.34,
        "unexpressed": 0.03,
    },
    neighbours=0.35,
)
PROJECTED_CORES = 32
DEFAULT_FOLDER = Path(tempfile.gettempdir(), "catcore-whole-genome")


def genome(share: float) -> Genome:
    """`share` of the genes, with their probes and that share of the others."""
    n_genes, rng = round(FULL_SIZE.genes * share), np.random.default_rng(0)
    if not (reference := os.environ.get("CATCORE_REFERENCE_DATA")):
        return simulate_genome(n_genes, round(FULL_SIZE.probes * share), rng)
    probes, genes = (
        pd.read_csv(Path(reference, "annotation", name), sep="\t", dtype={"gene": str}, keep_default_na=False)
        for name in ("hm450_hg19_probes.tsv.gz", "genes_hg19.tsv.gz")
    )
    genes = genes.drop_duplicates("gene")[["gene", "chrom", "start", "end", "strand"]]
    probes["gene"] = probes["gene"].str.partition(";")[0]
    # Genes with probes come first, as a real expression matrix has nearly all of them.
    genes = genes.iloc[np.argsort(~genes["gene"].isin(probes["gene"]).to_numpy(), kind="stable")]
    every = genes.head(FULL_SIZE.genes)
    chosen = every.sample(n_genes, random_state=0).sort_index(ignore_index=True)
    others = ~probes["gene"].isin(every["gene"]) & (rng.random(len(probes)) < share)
    return Genome(chosen, probes[probes["gene"].isin(chosen["gene"]) | others].reset_index(drop=True))


def simulated_genome(folder: Path, share: float) -> Path:
    """The cohort's folder inside `folder`, where it is kept for the next run."""
    cohort = folder / f"cohort-{share:g}"
    if not (cohort / files.TRUE_OUTLIERS).exists():
        simulate_cohort(cohort, FULL_SIZE, genome=genome(share), biology=LIKE_REAL_COHORTS)
    return cohort


def decompression_seconds(path: Path) -> float:
    started = time.perf_counter()
    with gzip.open(path) as file:
        while file.read(1 << 24):
            pass
    return time.perf_counter() - started


def start_seconds() -> float:
    """What a fit job spends before its first pair."""
    code = (
        "import time; from catcore.analyses.hits.run import *; warm_up(Model()); print(time.process_time())"
    )
    return float(subprocess.check_output([sys.executable, "-c", code]))


def projection(run: Measurement, cores: int) -> str:
    """Amdahl's law: only the fit stage gains from more cores, and each extra shard pays a start."""
    serial = run.wall_seconds - run.fit_wall_seconds
    fit_cpu = run.fit_jobs["cpu_seconds"].sum()
    shards = auto_shard_count(run.fitted, run.record["cohort"]["samples"]["analysed"], PROJECTED_CORES)
    start = start_seconds()
    efficiency = fit_cpu / (cores * run.fit_wall_seconds)
    parallel = (fit_cpu + (shards - len(run.fit_jobs)) * start) / min(shards, PROJECTED_CORES) / efficiency
    return (
        f"Outside the fit stage: {serial:.0f} s, a serial share of {serial / (serial + fit_cpu):.1%}.\n"
        f"PROJECTION, not measured: {PROJECTED_CORES} cores would take {serial + parallel:.0f} s, "
        f"{(serial + fit_cpu) / (serial + parallel):.1f} times as fast as one."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--share", type=float, default=1.0, help="of the genome, for a quick trial")
    parser.add_argument(
        "--folder", type=Path, default=DEFAULT_FOLDER, help="keeps the cohort for the next run"
    )
    parser.add_argument("--simulate-only", action="store_true")
    options = parser.parse_args()

    cohort = simulated_genome(options.folder, options.share)
    if options.simulate_only:
        return
    compile_kernels()
    run = measure(simulated_inputs(cohort), options.cores, options.folder / "run")

    summary, methylation = run.record["cohort"], cohort / files.INPUTS["methylation"]
    print(
        f"{sum(summary['cpgs'].values()):,} probes, {sum(summary['genes'].values()):,} genes, "
        f"{summary['samples']['analysed']} tumours: {run.size}"
    )
    print(run.costly_shares())
    print(run.stages().to_string())
    print(
        f"With {options.cores} cores: {run.wall_seconds:.0f} s ({run.wall_seconds / 60:.1f} min), "
        f"{run.cpu_seconds:.0f} s of CPU, {1000 * run.cpu_seconds / run.fitted:.2f} ms a fitted pair"
    )
    print(projection(run, options.cores))
    print(
        f"For comparison, Python's gzip takes {decompression_seconds(methylation):.1f} s only to decompress "
        f"the {methylation.stat().st_size / 1e6:.0f} MB methylation file."
    )
    sizes = {path.name: path.stat().st_size / 1e6 for path in sorted(run.outdir.iterdir()) if path.is_file()}
    sizes["work/"] = sum(path.lstat().st_size for path in (run.outdir / "work").rglob("*")) / 1e6
    print("MB on disk:", ", ".join(f"{name} {size:.1f}" for name, size in sizes.items()))


if __name__ == "__main__":
    main()
