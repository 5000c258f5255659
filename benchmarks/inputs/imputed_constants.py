"""Hits among pairs with filled-in values, before and after their constants are treated, and false alarms.

[CATCORE_REFERENCE_DATA=...] python -m benchmarks.inputs.imputed_constants [--pairs 200] [--only lines,...]
"""

import argparse
from collections.abc import Callable
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from numpy.random import Generator

import catcore
from benchmarks.cohorts import has_reference_data, read_table, reference_data
from benchmarks.command import parse
from benchmarks.hits.calls import FDR, call_patterns
from benchmarks.simulators.shapes import NULL_SHAPES, WIDE, draw, subgroups
from catcore.stats.imputed_constants import find_imputed, without_imputed

Array = np.ndarray
Spoil = Callable[[Generator, Array, Array], Array]
SHARES = (0.08, 0.25)
WINDOW = 100_000


def _filled(average: Callable[[Generator, Array], float], decimals: int = 4) -> Spoil:
    return lambda rng, y, lost: np.where(lost, average(rng, y[~lost]), y).round(decimals)


def _undetected(rng: Generator, y: Array, lost: Array) -> Array:
    """The lowest values are written as 0, and the detection limit lies below 0."""
    limit = np.quantile(y, lost.mean())
    return np.where(y <= limit, 0, y - limit - rng.uniform(0.3, 2)).round(4)


def _uneven_limit(rng: Generator, y: Array, lost: Array) -> Array:
    """The same where each sample has its own limit."""
    y = y - np.quantile(y, lost.mean())
    return np.where(y < rng.normal(0, 0.5, len(y)), 0, y - rng.uniform(0.3, 2)).round(4)


def _no_reads(rng: Generator, y: Array, lost: Array) -> Array:
    """Logs of reads over a library size, with 0 for no read."""
    log_sizes = rng.normal(0, 0.5, len(y))
    reads = rng.poisson(2 ** (y - np.quantile(y, lost.mean()) + log_sizes))
    return np.where(reads, np.log2(reads.clip(1)) - log_sizes - rng.uniform(0.3, 2), 0).round(4)


def _dropouts(rng: Generator, y: Array, lost: Array) -> Array:
    return np.where(lost, 0, y - np.quantile(y, rng.uniform(0.02, 0.4))).round(4)


_median = _filled(lambda rng, rest: np.median(rest))
SPOILS: dict[str, Spoil] = {
    "median": _median,
    "mean": _filled(lambda rng, rest: rest.mean()),
    "a constant": _filled(lambda rng, rest: rest.mean() + rng.uniform(-2, 2) * rest.std()),
    "median, 2 decimals": _filled(lambda rng, rest: np.median(rest), 2),
    "median, 1 decimal": _filled(lambda rng, rest: np.median(rest), 1),
    "0 for the lowest": _undetected,
    "0 under each sample's limit": _uneven_limit,
    "0 for no read": _no_reads,
    "0 at random": _dropouts,
}


def _spoiled(rng: Generator, rows: Array, spoil: Spoil) -> Array:
    n = rows.shape[1]
    return np.array([spoil(rng, row, rng.permutation(n) < rng.uniform(*SHARES) * n) for row in rows])


def _hits(x: Array, y: Array) -> float:
    return 100 * call_patterns(x, y)[0]["hit"].mean()


def _has_constant(rows: Array, **kind: bool) -> Array:
    constants = find_imputed(rows, **kind)
    return (constants.filled | constants.undetected).any(axis=1)


def _before_and_after(x: Array, y: Array) -> dict[str, float]:
    return {
        "constant found": 100 * (_has_constant(y) | _has_constant(x, methylation=True)).mean(),
        "hits untreated": _hits(x, y),
        "hits treated": _hits(without_imputed(x, methylation=True), without_imputed(y)),
    }


def lines(rng: Generator, pairs: int) -> pd.DataFrame:
    """Plain lines with 8 to 25% of their 300 values filled in (% of pairs)"""
    table = {}
    for name, spoil in SPOILS.items():
        x, y, _ = draw(rng, NULL_SHAPES["one line"], WIDE, pairs)
        table[name] = _before_and_after(x, _spoiled(rng, y + 8, spoil))
    x, y, _ = draw(rng, NULL_SHAPES["one line"], WIDE, pairs)
    table["methylation's median"] = _before_and_after(_spoiled(rng, x, _median), y)
    return pd.DataFrame(table).T


def screened(rng: Generator, pairs: int) -> pd.DataFrame:
    """Plain lines through a whole screen, their constants mostly in one batch (% of pairs)"""
    x, y, _ = draw(rng, NULL_SHAPES["one line"], WIDE, pairs)
    n, spoils = x.shape[1], list(SPOILS.values())
    in_batch = np.arange(n) < n // 3
    lost = rng.random(y.shape) < rng.uniform(*SHARES, (pairs, 1)) * np.where(in_batch, 2.5, 0.25)
    spoiled = np.array([spoils[i % len(spoils)](rng, y[i] + 8, lost[i]) for i in range(pairs)])
    samples = [f"S{i}" for i in range(n)]
    genes, cpgs = ([f"{kind}{i:08d}" for i in range(pairs)] for kind in ("G", "cg"))
    # The least noise unties a constant, which shows what it does where it is not recognised.
    forms = {
        "constants": spoiled,
        "constants untied": spoiled + rng.normal(0, 1e-3, y.shape),
        "no constants": y + 8,
    }
    table = {}
    for name, values in forms.items():
        with TemporaryDirectory() as outdir:
            found = catcore.screen(
                pd.DataFrame(values, genes, samples),
                pd.DataFrame(x, cpgs, samples),
                phenotypes=pd.DataFrame({"batch": np.where(in_batch, "a", "b")}, samples),
                pairs={"mode": "list", "list": pd.DataFrame({"gene": genes, "cpg": cpgs})},
                outdir=outdir,
                cores=1,
                progress=False,
            ).pairs
        table[name] = {
            "fitted": 100 * (found["status"] == "ok").mean(),
            "hits": 100 * (found["pattern"] == "heterogeneous").mean(),
            "with a context": 100 * (found["context_q"] <= FDR).mean(),
        }
    return pd.DataFrame(table).T


def true_subgroups(rng: Generator, pairs: int) -> pd.DataFrame:
    """True subgroups (% of pairs). `without` leaves the lost samples out: the most that can be found"""
    x, y, _ = draw(rng, subgroups, WIDE, pairs)
    y = (y + 8).round(4)
    table = {"no constant": {"constant found": 100 * _has_constant(y).mean(), "hits treated": _hits(x, y)}}
    for name in ("median", "0 for the lowest"):
        spoiled = _spoiled(rng, y, SPOILS[name])
        lost = spoiled == (0 if name != "median" else pd.DataFrame(spoiled).mode(axis=1)[[0]].to_numpy())
        table[name] = {
            "constant found": 100 * _has_constant(spoiled).mean(),
            "hits treated": _hits(x, without_imputed(spoiled)),
            "hits without": _hits(x, np.where(lost, np.nan, y)),
        }
    return pd.DataFrame(table).T


def rounded(rng: Generator, pairs: int) -> pd.DataFrame:
    """Rows with a false alarm (%), by the number of samples"""
    table: dict[int, dict[str, float]] = {}
    for n in (50, 300, 1000):
        size, column = (10 * pairs, n), (10 * pairs, 1)
        logs = rng.uniform(-1, 10, column) + rng.lognormal(-0.5, 0.8, column) * rng.standard_t(5, size)
        reads = rng.poisson(2 ** np.minimum(logs, 20))
        beta = np.where(rng.random(size) < rng.random(column) ** 2, rng.random(size), rng.beta(8, 300, size))
        depth = 5 + rng.poisson(rng.lognormal(2.5, 0.7, column), size)
        found = {f"logs, {d} decimals": _has_constant(logs.round(d)) for d in (0, 1, 2, 3)}
        found["logs with a floor"] = _has_constant(np.maximum(logs, 0).round(2))
        found["counts"] = _has_constant(reads.astype(float), counts=True)
        found["log2(count + 1), taken for logs"] = _has_constant(np.log2(reads + 1))
        found |= {f"beta, {d} decimals": _has_constant(beta.round(d), methylation=True) for d in (2, 3)}
        found["bisulfite ratios"] = _has_constant(rng.binomial(depth, beta) / depth, methylation=True)
        table[n] = {name: 100 * rows.mean() for name, rows in found.items()}
    return pd.DataFrame(table)


def real(rng: Generator, pairs: int) -> pd.DataFrame:
    """Rows with a constant in the real cohorts, which are not known to have any"""
    table = {}
    for cohort in sorted(reference_data("cohorts").iterdir()):
        genes, cpgs = (read_table(cohort.name, kind).to_numpy("f4") for kind in ("expression", "methylation"))
        table[cohort.name] = {
            "genes": len(genes),
            "genes with a constant": _has_constant(genes).sum(),
            "CpGs": len(cpgs),
            "CpGs with a constant": _has_constant(cpgs, methylation=True).sum(),
        }
    return pd.DataFrame(table).T


def zero_form(rng: Generator, pairs: int) -> pd.DataFrame:
    """brca as log2(x) with 0 for x = 0, in pairs within 100 kb whose gene then has 8 to 25% zeros (%)"""
    expression, methylation, genes, probes = (
        read_table("brca", name) for name in ("expression", "methylation", "genes", "probes")
    )
    with np.errstate(divide="ignore"):
        restored = np.log2(2**expression - 1).where(expression > 0, 0).round(4)
    with_zeros = (restored == 0).mean(axis=1).between(*SHARES) & (restored.min(axis=1) < 0)
    genes = genes.loc[with_zeros.index[with_zeros]]
    genes["tss"] = genes["start"].where(genes["strand"] == "+", genes["end"])
    near = genes.rename_axis("row").reset_index().merge(probes.rename_axis("cpg").reset_index(), on="chrom")
    near = near[(near["pos"] - near["tss"]).abs() <= WINDOW]
    near = near.iloc[rng.permutation(len(near))[:pairs]]
    x, y = methylation.loc[near["cpg"]].to_numpy(), restored.loc[near["row"]].to_numpy()
    # Each pair's own line with its residuals reshuffled, and its zeros where they are.
    plain = np.empty_like(y)
    for row, (own_x, own_y) in enumerate(zip(x, y, strict=True)):
        seen = own_y != 0
        line = np.polyval(np.polyfit(own_x[seen], own_y[seen], 1), own_x)
        plain[row] = np.where(seen, line + rng.choice((own_y - line)[seen], len(line)), 0)
    table = {
        f"{len(x)} plain lines from its pairs": _before_and_after(x, plain),
        "the pairs themselves": _before_and_after(x, y),
        "the same as log2(x + 1)": {"hits treated": _hits(x, expression.loc[near["row"]].to_numpy())},
    }
    return pd.DataFrame(table).T


def main() -> None:
    studies = {study.__name__: study for study in (lines, true_subgroups, rounded, real, zero_form, screened)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--pairs", type=int, default=200)
    parser.add_argument("--only", default=",".join(studies))
    arguments = parse(parser, pairs=7, only="lines,true_subgroups,rounded,zero_form")
    for name in arguments.only.split(","):
        study = studies[name]
        if study in (real, zero_form) and not has_reference_data():
            print(f"\nSkipped {name}: CATCORE_REFERENCE_DATA is not set.")
            continue
        table = study(np.random.default_rng([arguments.seed, list(studies).index(name)]), arguments.pairs)
        print(f"\n{study.__doc__}\n{table.round(2).to_string(na_rep='')}", flush=True)


if __name__ == "__main__":
    main()
