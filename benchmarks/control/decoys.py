"""What a distant CpG finds: as many decoys as real pairs in one list, beside an ordinary run's own control.

CATCORE_REFERENCE_DATA=... python -m benchmarks.control.decoys [--seeds 3] [--cohort brca] [--patients N]

These decoys share no code with the control's: each pair's gene gets the CpG of a random other pair, from
another chromosome. Stroma is measured by `benchmarks.explanations.dilution`, and covariates by
`benchmarks.hits.pooled`.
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


def with_decoys(config: dict[str, Any], real: pd.DataFrame, seed: int, folder: Path) -> catcore.Results:
    listed = pd.concat([real[["gene", "cpg"]], draw_decoys(real, seed)]).drop_duplicates()
    config = config | {"pairs": {"mode": "list", "list": listed}, "seed": seed}
    return catcore.screen(**config, outdir=folder / str(seed))


def count(listed: catcore.Results, ordinary: catcore.Results) -> pd.DataFrame:
    """Each kind of finding among a list's real pairs and its decoys.

    Decoys in the list make its thresholds stricter. So where a threshold is on p, they are counted at the
    ordinary run's too.
    """
    found, own = findings(listed), findings(ordinary)
    is_real, pairs = found.index.isin(own.index), listed.pairs
    unmoved = {
        kind: (pairs.loc[~is_real, p] <= ordinary.pairs.loc[own[kind].to_numpy(), p].max()).sum()
        for kind, p in (("hits", "hit_p"), ("adjusted", "adjusted_p"), ("ols", "ols_p"))
    }
    counts = pd.DataFrame({"real": found[is_real].sum(), "decoys": found[~is_real].sum()})
    return counts.assign(ordinary=pd.Series(unmoved))


def report(ordinary: catcore.Results, lists: list[catcore.Results]) -> None:
    counts, run = [count(listed, ordinary) for listed in lists], ordinary.run
    print("By seed", pd.concat(counts, axis=1, keys=range(len(counts))).convert_dtypes(), sep="\n")
    mean = sum(counts) / len(counts)
    intervals = {kind: ends or [np.nan] * 2 for kind, ends in run["decoys"]["intervals"].items()}
    shares = {
        "in the list": mean["decoys"] / mean["real"],
        "at the ordinary thresholds": mean["ordinary"] / pd.Series(run["decoys"]["own"]),
        "control": pd.Series(run["control"], dtype=float),
    }
    table = pd.DataFrame(shares).join(pd.DataFrame(intervals, ["low", "high"]).T)
    print(f"\nDecoys over real pairs (%), beside an ordinary run's control of {run['decoys']['n']:,} decoys")
    print((100 * table).round(1).to_string())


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
        real = ordinary.pairs.query("status == 'ok'")
        report(ordinary, [with_decoys(config, real, seed, Path(scratch)) for seed in range(options.seeds)])


if __name__ == "__main__":
    main()
