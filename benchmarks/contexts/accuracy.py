"""What the contexts find as a cohort shrinks, and what they find that is not there.

CATCORE_REFERENCE_DATA=... python -m benchmarks.contexts.accuracy [PART ...] [--seeds 10] [--first-seed 0]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cohorts import Data, load
from benchmarks.command import parse
from benchmarks.contexts import peers
from benchmarks.contexts.running import Found, best_auc, contexts_of, with_random_columns
from benchmarks.simulators.additive_null import NOISES, Design, additive_null, plant

Rows = Iterator[dict[str, Any]]
NO_POSITIONS: dict[str, Any] = {"genes": None, "probes": None}
DESIGNS = {
    "strong": Design(floors="real"),
    "weak": Design(effect=1.25, floors="real"),
    "180 patients": Design(samples=180, noise="signs"),
    "200 pairs": Design(pairs=200),
    "two programmes": Design(programmes=2),
}


def of_samples(data: Data, samples: np.ndarray) -> Data:
    return replace(
        data,
        expression=data.expression[:, samples],
        methylation=data.methylation[:, samples],
        phenotypes=data.phenotypes.iloc[samples],
    )


def shuffled_samples(data: Data, seed: int) -> np.ndarray:
    return np.random.default_rng([seed, 2]).permutation(len(data.phenotypes))


def subsets(brca: Data, seeds: range) -> Rows:
    """Random parts of brca with no phenotypes. `same sign` is in the tumours that were left out."""
    basal = brca.phenotypes["subtype"] == "Basal"
    for size, seed in product((274, 180), seeds):
        own, other = (of_samples(brca, part) for part in np.split(shuffled_samples(brca, seed), [size]))
        found = contexts_of(own, labels=False, lines=True)
        yield {
            "case": f"{size} tumours",
            "programmes": found.programmes.shape[1],
            "AUC": (auc := best_auc(found.programmes, basal)),
            "AUC >= 0.95": auc >= 0.95,
            "with a context": found.pairs["called"].sum(),
            "same sign %": 100 * same_sign(found, own, other),
        }


def same_sign(found: Found, own: Data, other: Data) -> float:
    """Each pair's best programme is carried over by ridge regression, and tested by Huber's score test."""
    best = found.interactions.drop_duplicates("pair_id").dropna(subset="contrast")
    rows, components, agreeing = peers.pair_names(other), peers.components(other.expression), 0
    for name, calls in best.groupby("context"):
        scores = peers.ridge(own.expression, found.programmes[name][own.phenotypes.index], other.expression)
        places = rows.get_indexer(pd.MultiIndex.from_frame(calls[["gene", "cpg"]]))
        z = peers.huber_z(peers.filled(other.x[places]), other.y[places], scores, components)
        agreeing += np.count_nonzero(z * calls["contrast"] > 0)
    return agreeing / len(best) if len(best) else np.nan


def whole(brca: Data, seeds: range) -> Rows:
    """All of brca: the share of the pairs that Huber's test finds basal-dependent which get a context."""
    reference = peers.basal_dependent(brca)
    for case, labels in (("no labels, any context", False), ("labels, `subtype`", True)):
        found = contexts_of(brca, labels)
        calls = found.interactions.query("context == 'subtype'") if labels else found.interactions
        covered = reference.isin(pd.MultiIndex.from_frame(calls[["gene", "cpg"]]))
        yield {
            "case": case,
            "with a context": found.pairs["called"].sum(),
            "basal-dependent": len(reference),
            "covered %": 100 * covered.mean(),
        }


def nulls(brca: Data, seeds: range) -> Rows:
    """Additive nulls with the subtypes as labels. The seeds take turns at the kinds of noise and of floor."""
    kinds = list(product(("real", "all"), NOISES))
    for seed in seeds:
        floors, noise = kinds[seed % len(kinds)]
        null = additive_null(brca, seed, noise, floors)
        null = replace(null, gene_rows=null.gene_rows[:1400], cpg_rows=null.cpg_rows[:1400])
        for size, positions in product((150, 274, 547), (True, False)):
            part = of_samples(null, shuffled_samples(brca, seed)[:size])
            found = contexts_of(part, **({} if positions else NO_POSITIONS))
            yield {
                "case": f"{size} patients, {'with' if positions else 'no'} positions",
                "programmes": found.programmes.shape[1],
                "with a context": found.pairs["called"].sum(),
                "least squares": peers.least_squares_calls(part),
            }


def planted(brca: Data, seeds: range) -> Rows:
    """Programmes that no label and no shift in level shows, planted in an additive null."""
    for (name, design), seed in product(DESIGNS.items(), seeds):
        data, groups, changed = plant(brca, design, seed)
        for positions in (True, False):
            found = contexts_of(data, labels=False, **({} if positions else NO_POSITIONS))
            yield {
                "case": f"{name}, {'with' if positions else 'no'} positions",
                **score(found, groups, changed),
            }


def score(found: Found, groups: list[pd.Series], changed: set[str]) -> dict[str, float]:
    called = set(found.pairs.loc[found.pairs["called"], "gene"])
    return {
        "programmes": found.programmes.shape[1],
        "AUC": min(best_auc(found.programmes, members) for members in groups),
        "found %": 100 * len(called & changed) / len(changed),
        "false %": 100 * len(called - changed) / max(len(called), 1),
    }


def copies(brca: Data, seeds: range) -> Rows:
    """A planted programme's patients given as ten columns, each wrong for a tenth of them."""
    for seed in seeds:
        data, groups, changed = plant(brca, Design(effect=1.5), seed)
        members, rng = groups[0], np.random.default_rng(seed)
        columns = {f"copy_{i}": members ^ (rng.random(len(members)) < 0.1) for i in range(10)}
        found = contexts_of(replace(data, phenotypes=pd.DataFrame(columns).replace({True: "a", False: "b"})))
        yield {"case": "ten copies", **score(found, groups, changed)}


def columns(brca: Data, seeds: range) -> Rows:
    """What a hundred random columns cost a small panel, and what lusc gives."""
    for name, count in (("stad", 0), ("stad", 100), ("lusc", 0)):
        for seed in seeds if count else [0]:
            found = contexts_of(with_random_columns(load(name), count, seed))
            yield {
                "case": f"{name}, {count} random columns",
                "programmes": found.programmes.shape[1],
                "with a context": found.pairs["called"].sum(),
                "random ones": found.interactions["context"].str.startswith("random").sum(),
            }


def doubled(brca: Data, seeds: range) -> Rows:
    """brca's list doubled by giving each pair's gene a CpG of another chromosome."""
    plain, real = contexts_of(brca, labels=False), peers.pair_names(brca)
    for seed in seeds:
        cpgs = np.random.default_rng(seed).permutation(brca.cpg_rows)
        far = brca.cpgs["chrom"].to_numpy()[cpgs] != brca.genes["chrom"].to_numpy()[brca.gene_rows]
        genes, cpgs = np.append(brca.gene_rows, brca.gene_rows[far]), np.append(brca.cpg_rows, cpgs[far])
        found = contexts_of(replace(brca, gene_rows=genes, cpg_rows=cpgs), labels=False)
        calls = found.interactions
        is_real = pd.MultiIndex.from_frame(calls[["gene", "cpg"]]).isin(real)
        for name, scores in plain.programmes.items():
            likeness = found.programmes.corrwith(scores).abs()
            own = calls["context"] == likeness.idxmax()
            yield {
                "case": name,
                "pairs before": (plain.interactions["context"] == name).sum(),
                "correlation": likeness.max(),
                "real pairs": (own & is_real).sum(),
                "distant pairs": (own & ~is_real).sum(),
            }


PARTS = {part.__name__: part for part in (subsets, whole, nulls, planted, copies, columns, doubled)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=list(PARTS), help=f"of {', '.join(PARTS)}; all by default"
    )
    parser.add_argument("--genes", type=int, help="only so many of brca's genes")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parse(parser, seeds=1, genes=200)
    brca, seeds = load("brca", options.genes), range(options.first_seed, options.first_seed + options.seeds)
    for name in options.parts:
        rows = pd.DataFrame(PARTS[name](brca, seeds))
        if rows.empty:  # too few genes for a programme
            continue
        cases = rows.set_index("case").astype(float).groupby("case", sort=False)
        table = cases.agg(["mean", "median", "min", "max"]).stack(0, future_stack=True).round(2)
        print(f"\n{name}: {PARTS[name].__doc__}", table.to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
