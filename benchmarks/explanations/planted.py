"""Are fans that a CpG or copy number makes explained by it, and do true subgroups stay unexplained?

CATCORE_REFERENCE_DATA=... python -m benchmarks.explanations.planted [--pairs 50] [--seed 0] [--cohort brca]
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import catcore
from benchmarks import cohorts
from benchmarks.cohorts import reference_data
from benchmarks.command import parse
from benchmarks.simulators.explained_pairs import DESIGNS, Locus
from catcore.data.cohort.copy_number import mean_over

_REAL_GENES = 600  # beside the planted ones, for the hidden factors
_MIN_SD = 0.2


def loci(name: str, rng: np.random.Generator) -> Iterator[Locus]:
    """Real genes with several CpGs, in random order and without end."""
    real = cohorts.load(name)
    methylation = (
        pd.DataFrame(real.methylation.T).fillna(pd.DataFrame(real.methylation.T).mean()).to_numpy().T
    )
    copy_number, spread = _copy_number(name, real), methylation.std(axis=1)
    subtype = real.phenotypes["subtype"]
    basal = (subtype == min(subtype.dropna())).to_numpy()
    while True:
        for gene in rng.permutation(np.unique(real.gene_rows)):
            rows = rng.permutation(real.cpg_rows[real.gene_rows == gene])
            if len(rows) > 2 and spread[rows[0]] > _MIN_SD and copy_number[gene].std() > 0:
                yield Locus(methylation[rows], copy_number[gene], basal)


def _copy_number(name: str, real: cohorts.Data) -> np.ndarray:
    path = reference_data("cohorts", name, "copy_number.seg.gz")
    segments = pd.read_csv(path, sep="\t")
    chrom = pd.to_numeric(real.genes["chrom"].str[3:].replace("X", "23"), errors="coerce").to_numpy()
    spans = chrom * 1e9 + real.genes[["start", "end"]].to_numpy(float).T
    found = {
        sample: mean_over(
            spans,
            own["Chromosome"].to_numpy() * 1e9 + own[["Start", "End"]].to_numpy().T,
            own["Segment_Mean"].to_numpy(),
        )
        for sample, own in segments.groupby(segments["Sample"].str[:15])
    }
    return pd.DataFrame(found).reindex(columns=real.phenotypes.index).fillna(0).to_numpy()


def write_cohort(name: str, pairs: int, seed: int, folder: Path) -> tuple[dict[str, Any], pd.DataFrame]:
    """The configuration and the truth. Each gene's first CpG is screened, and its second may be the cause."""
    real, rng = cohorts.load(name), np.random.default_rng(seed)
    designs = [design for design in DESIGNS for _ in range(pairs)]
    planted = [design(locus, rng) for design, locus in zip(designs, loci(name, rng), strict=False)]
    index, sizes = np.arange(len(planted)), [1 + len(one.cpgs) for one in planted]
    starts, firsts = 1_000_000 * (1 + index // 22), np.cumsum(sizes) - sizes
    genes = pd.DataFrame(
        {"gene": [f"PLANTED{i}" for i in index], "chrom": [f"chr{1 + i % 22}" for i in index]}
    )
    genes = genes.assign(start=starts, end=starts + 5000, strand="+")
    cpgs = pd.DataFrame(
        {"probe": [f"cg{i:08d}" for i in range(sum(sizes))], "chrom": genes["chrom"].repeat(sizes)}
    )
    cpgs["pos"] = starts.repeat(sizes) + rng.integers(5000, size=len(cpgs))
    signal = np.array([one.signal - one.signal.min() for one in planted])
    others = rng.choice(len(real.genes), _REAL_GENES, replace=False)
    data = cohorts.Data(
        np.vstack([(4 + signal + rng.standard_normal(signal.shape)) / 2, real.expression[others]]),
        np.vstack([np.vstack([one.x, one.cpgs]) for one in planted]),
        pd.concat([genes, real.genes.iloc[others]], ignore_index=True),
        cpgs.reset_index(drop=True),
        real.phenotypes,
        index,
        firsts,
    )
    config = cohorts.write(data, folder) | {"copy_number": str(folder / "copy_number.tsv")}
    copies = pd.DataFrame([one.copy_number for one in planted], genes["gene"], real.phenotypes.index)
    copies.to_csv(config["copy_number"], sep="\t", float_format="%.4f")
    truth = genes[["gene"]].assign(
        design=[design.__name__ for design in designs],
        kind=[DESIGNS[design] for design in designs],
        cause=cpgs["probe"].to_numpy()[firsts + 1],
    )
    return config, truth


def score(findings: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """For each design, how many pairs are among the findings, and what explains those."""
    pairs = truth.merge(findings, "left", on="gene")
    found, by = pairs["pair_id"].notna(), pairs["explained_by"]
    right = (by == pairs["kind"]) & ((by != "cpg") | (pairs["explanation"] == pairs["cause"]))
    marks = {
        "planted": True,
        "found": found,
        "by the cause": right,
        "by another": by.notna() & ~right,
        "unexplained": found & by.isna(),
    }
    table = pd.DataFrame(marks).groupby([pairs["kind"].fillna("none"), pairs["design"]], sort=False).sum()
    totals = table.groupby(level=0, sort=False).sum()
    return pd.concat([table, totals.set_index([totals.index, ["all"] * len(totals)])])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=50, help="of each design")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cohort", choices=["brca", "lusc"], default="brca")
    arguments = parse(parser, pairs=2, cohort="lusc")
    with tempfile.TemporaryDirectory() as scratch:
        config, truth = write_cohort(arguments.cohort, arguments.pairs, arguments.seed, Path(scratch))
        results = catcore.screen(**config, outdir=Path(scratch, "results"), cores=1)
        print("Hits", score(results.hits, truth).to_string(), sep="\n")
        changes = score(
            results.interactions.query("context == 'subtype'"), truth[truth["design"].str.contains("subtype")]
        )
        print("\nChanges of slope with subtype", changes.to_string(), sep="\n")


if __name__ == "__main__":
    main()
