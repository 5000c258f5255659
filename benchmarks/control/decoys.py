"""What a distant CpG finds: as many decoys as real pairs in one list, beside an ordinary run's own control.

CATCORE_REFERENCE_DATA=... python -m benchmarks.control.decoys [--seeds 3] [--cohort brca] [--patients N]

These decoys share no code with the control's: each pair's gene gets the CpG of a random other pair, from
another chromosome. Stroma is measured by `benchmarks.explanations.dilution`.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import catcore
from benchmarks.cohorts import window_run
from benchmarks.command import parse


def findings(results: catcore.Results) -> pd.DataFrame:
    """Whether each pair is each kind of finding."""
    pairs, fdr = results.pairs, results.run["config"]["fdr"]
    hits = pairs["pattern"] == "heterogeneous"
    unexplained = hits & pairs["explained_by"].isna()
    kinds = {
        "local_hits": unexplained & pairs["local"].eq(True),
        "unexplained_hits": unexplained,
        "hits": hits,
        "contexts": pairs["context_q"] <= fdr,
        "silencing": pairs["pair_id"].isin(results.silencing["pair_id"]),
        "adjusted": pairs["adjusted_q"] <= fdr,
        "ols": pairs["ols_q"] <= fdr,
    }
    return pd.DataFrame(kinds).set_index([pairs["gene"], pairs["cpg"]])


def draw_decoys(real: pd.DataFrame, seed: int) -> pd.DataFrame:
    rng, chroms, others = np.random.default_rng(seed), real["chrom"].to_numpy(), np.arange(len(real))
    while (near := chroms[others] == chroms).any():
        others[near] = rng.integers(len(real), size=near.sum())
    return pd.DataFrame({"gene": real["gene"].to_numpy(), "cpg": real["cpg"].to_numpy()[others]})


def with_decoys(config: dict[str, Any], real: pd.DataFrame, seed: int, folder: Path) -> pd.DataFrame:
    """The counts among the real pairs and among the decoys, screened together."""
    listed = pd.concat([real[["gene", "cpg"]], draw_decoys(real, seed)]).drop_duplicates()
    config = config | {"pairs": {"mode": "list", "list": listed}, "seed": seed}
    found = findings(catcore.screen(**config, outdir=folder / str(seed)))
    is_real = found.index.isin(pd.MultiIndex.from_frame(real[["gene", "cpg"]]))
    return pd.DataFrame({"real": found[is_real].sum(), "decoys": found[~is_real].sum()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohort", default="brca")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("--patients", type=int, help="only so many, drawn at random")
    parser.add_argument("--cores", type=int, default=2)
    options = parse(parser, seeds=1, genes=100)
    config = window_run(options.cohort, options.genes, copy_number=True)
    config |= {"cores": options.cores, "progress": False}
    if options.patients:
        samples = pd.read_csv(config["expression"], sep="\t", index_col=0, nrows=0).columns
        config["samples"] = {
            "keep": np.random.default_rng(0).permutation(samples)[: options.patients].tolist()
        }

    with tempfile.TemporaryDirectory() as scratch:
        ordinary = catcore.screen(**config, outdir=Path(scratch, "ordinary"))
        real, run = ordinary.pairs.query("status == 'ok'"), ordinary.run
        counts = [with_decoys(config, real, seed, Path(scratch)) for seed in range(options.seeds)]
    print(f"{len(real):,} real pairs, by seed", pd.concat(counts, axis=1, keys=range(len(counts))), sep="\n")
    total = sum(counts)
    intervals = {kind: ends or [np.nan] * 2 for kind, ends in run["decoys"]["intervals"].items()}
    shares = pd.DataFrame(intervals, ["low", "high"]).T
    shares.insert(0, "control", pd.Series(run["control"], dtype=float))
    shares.insert(0, "in the list", total["decoys"] / total["real"])
    agrees = shares["in the list"].between(shares["low"], shares["high"])
    print(f"\nDecoys over real pairs (%), beside an ordinary run's control of {run['decoys']['n']:,} decoys")
    print((100 * shares).round(1).assign(agrees=agrees))


if __name__ == "__main__":
    main()
