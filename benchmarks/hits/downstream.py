"""False calls and power of the gene, sample and phenotype tests, on simulated statistics.

python -m benchmarks.hits.downstream
"""

import argparse

import numpy as np
from scipy import stats

from benchmarks.command import parse
from catcore.analyses.associations.statistics import g_test, kruskal_wallis, summands
from catcore.analyses.genes.run import SmallestPValues
from catcore.analyses.samples.run import judge_rates
from catcore.stats.fdr import benjamini_hochberg
from catcore.stats.variable import Variable

SAMPLES = 300


def null_gene_p(rng: np.random.Generator, cpgs: int, correlation: float, genes: int) -> np.ndarray:
    """Gene-level p-values of genes with no signal, whose CpGs' statistics are equally correlated."""
    shared, own = rng.normal(size=(genes, 1)), rng.normal(size=(genes, cpgs))
    p = 2 * stats.norm.sf(np.abs(np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own))
    smallest = SmallestPValues(genes)
    smallest.add(np.repeat(np.arange(genes), cpgs), p.ravel(), np.arange(p.size))
    return smallest.simes(np.full(genes, cpgs))


def outlier_counts(rng: np.random.Generator, genes: int, spread: float, faulty: int) -> np.ndarray:
    """Sound samples are outliers in about 2% of genes, and the first `faulty` ones in 30%."""
    rates = 0.02 * np.exp(spread * rng.normal(size=SAMPLES))
    rates[:faulty] = 0.3
    return rng.binomial(genes, np.minimum(rates, 1)).astype(float)


def null_association_p(rng: np.random.Generator, phenotype: Variable, minority: int, hits: int) -> np.ndarray:
    inside = rng.permuted(np.tile(np.arange(SAMPLES) < minority, (hits, 1)), axis=1)
    sums = np.stack([summands(phenotype) @ ~inside.T, summands(phenotype) @ inside.T])
    return (kruskal_wallis if phenotype.levels is None else g_test)(sums).p


def categories(*sizes: int) -> Variable:
    values = np.repeat(np.arange(len(sizes)), sizes).astype(float)
    return Variable("levels", values, [str(level) for level in range(len(sizes))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=50, help="cohorts; the other draws grow with them")
    draws, rng = parse(parser, draws=1).draws, np.random.default_rng(0)
    print("Genes with no signal: share with p < 0.05\ncpgs\tcorrelation\tshare")
    for cpgs in (5, 20, 100):
        for correlation in (0, 0.5, 0.9):
            p = null_gene_p(rng, cpgs, correlation, 400 * draws)
            print(f"{cpgs}\t{correlation}\t{(p < 0.05).mean():.3f}")

    print("\nSamples, in cohorts of 300: sound ones called in a cohort, and the share of 5 faulty ones found")
    print("genes\tspread\tcalled\tcalled by a binomial test\tfound")
    for genes in (40, 1000, 20_000):
        for spread in (0, 0.25, 0.5, 0.75):
            called, binomial, found, exposure = [], [], [], np.full(SAMPLES, float(genes))
            for _ in range(draws):
                counts = outlier_counts(rng, genes, spread, 0)
                called.append(judge_rates(counts, exposure, 0.05)["unusual"].sum())
                p = stats.binom.sf(counts - 1, genes, counts.mean() / genes)
                binomial.append((benjamini_hochberg(p) <= 0.05).sum())
                found.append(
                    judge_rates(outlier_counts(rng, genes, spread, 5), exposure, 0.05)["unusual"][:5]
                )
            print(f"{genes}\t{spread}\t{np.mean(called):.2f}\t{np.mean(binomial):.2f}\t{np.mean(found):.2f}")

    print("\nUnrelated phenotypes: share of p below a level\nphenotype\tminority\t0.05\t0.001")
    phenotypes = {
        "2 even levels": categories(150, 150),
        "a level of 8": categories(292, 8),
        "5 uneven levels": categories(180, 80, 25, 10, 5),
        "30 levels of 10": categories(*[10] * 30),
        "numeric, tied": Variable("count", rng.poisson(1, SAMPLES).astype(float)),
    }
    for name, phenotype in phenotypes.items():
        for minority in (30, 100):
            p = null_association_p(rng, phenotype, minority, 1000 * draws)
            print(f"{name}\t{minority}\t{(p < 0.05).mean():.3f}\t{(p < 0.001).mean():.4f}")


if __name__ == "__main__":
    main()
