"""Which samples are outliers in too many pairs.

A binomial test of the rate would point at dozens of sound samples, for two reasons. A gene's pairs share its
expression, so one odd value is an outlier in all of them: here each gene counts once. And sound samples
differ in their rates: here the count is Poisson around a rate that is log-normal over the cohort.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import gammainc, gammaln

from catcore.analyses.job import Job
from catcore.analyses.samples.swaps import MAX_PAIRS, find_swaps
from catcore.base.text import counted, examples
from catcore.data.plan.archive import Part
from catcore.results import format as files
from catcore.results.columns import to_arrow
from catcore.results.folder import IS_FITTED, ResultsFolder
from catcore.stats.fdr import benjamini_hochberg

# With thousands of genes a trifling excess is significant, so an unusual rate must also be this many
# times the median sample's.
MIN_FOLD = 2
MAX_NAMED = 10
# The fit knows of this share of samples, the highest, only that they are high: they cannot hide each other.
_CENSORED_SHARE = 0.1
# The SD of the log rate. A wider cohort would excuse any sample; at this width, one with about six times
# the median rate is unusual once there are genes enough to be sure of it.
_WIDEST_SPREAD = 0.5
# A gene's weight, which its pairs share. Whole numbers add up to the same in any order, so in any shards.
_ONE_GENE = 1 << 36
_MAX_SAMPLES_FITTED = 500
_NORMAL_GRID = np.linspace(-6, 9, 301)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL_GRID**2) / 2) / np.exp(-(_NORMAL_GRID**2) / 2).sum()


def merge(job: Job) -> None:
    """Stores the phenotypes as they were read: numbers, or else text."""
    job.results.run["cohort"]["warnings"] += job.selection.warnings
    columns = {"sample": pa.array(job.results.sample_names, pa.string())}
    phenotypes = job.cohort.phenotypes
    for name, column in phenotypes.items():
        while name == "sample" or (name != column.name and name in phenotypes):
            name = f"{name}_"
        kind = pa.float64() if pd.api.types.is_numeric_dtype(column) else pa.string()
        columns[name] = to_arrow({name: column}, pa.schema({name: kind}))[name]
    job.results.write(files.PHENOTYPES, [columns])


def follow_up(job: Job, pair_ids: range) -> Iterator[Part]:
    """How often each sample was used, and an outlier (first axis): in pairs, and in genes (second axis)."""
    genes = job.plan.index.rows(np.arange(pair_ids.start, pair_ids.stop))[0]
    weights = np.stack([np.ones(len(genes)), _ONE_GENE // np.maximum(_fitted_pairs(job)[genes], 1)])
    span = slice(pair_ids.start, pair_ids.stop)
    with job.results.hdf5(files.MEMBERSHIPS) as file:
        marks = file["membership"][span] >= 0, file["outlier"][span]
    yield "outliers", {"counts": np.array([weights @ mark.astype(float) for mark in marks], np.int64)}


@lru_cache(maxsize=1)
def _fitted_pairs(job: Job) -> np.ndarray:
    """Of each gene."""
    counts = np.zeros(len(job.plan.gene_names), np.int64)
    for rows in job.results.row_groups(files.PAIRS, ["pair_id"], IS_FITTED):
        counts += np.bincount(job.plan.index.rows(rows["pair_id"].to_numpy())[0], minlength=len(counts))
    return counts


def tabulate(job: Job) -> None:
    """Each sample's outlier rate, whether that is unusual, and whether the sample looks swapped."""
    folder, samples = job.results, job.cohort.samples
    totals = np.divide(sum(part["counts"] for part in job.followed.tables("outliers")), [[1], [_ONE_GENE]])
    (n_pairs, n_genes), (n_outliers, outlier_genes) = totals
    table = samples.reset_index(drop=True).assign(
        n_pairs=n_pairs.astype(int), n_outliers=n_outliers.astype(int)
    )
    table["outlier_rate"] = table["n_outliers"] / table["n_pairs"]
    table = table.join(judge_rates(outlier_genes, n_genes, job.settings["fdr"]))
    table["swapped_with"] = _swapped_with(folder)
    folder.write(files.SAMPLES, [table[folder.schema(files.SAMPLES).names]])
    _summarise(job, table)


def _swapped_with(folder: ResultsFolder) -> list[str | None]:
    order, columns = [("ols_p", "ascending"), ("pair_id", "ascending")], ["pair_id", "gene", "cpg", "ols_p"]
    pairs = folder.top(files.PAIRS, order, 20 * MAX_PAIRS, columns, pc.field("ols_q") <= 0.05).to_pandas()
    values = folder.values(pairs.drop_duplicates("gene").drop_duplicates("cpg")[:MAX_PAIRS])
    partners = find_swaps(values["methylation"], values["expression"])
    return [folder.sample_names[partner] if partner >= 0 else None for partner in partners]


def _summarise(job: Job, table: pd.DataFrame) -> None:
    swapped = table.dropna(subset="swapped_with")
    if len(swapped):
        pairs = dict.fromkeys(
            " with ".join(sorted(two)) for two in swapped[["sample", "swapped_with"]].values
        )
        job.summarise(
            "Swapped",
            f"The expression of {counted(len(swapped), 'sample')} fits another's methylation far better: "
            f"{examples(pairs, MAX_NAMED)}. See samples.parquet, and mend true swaps with samples.map.",
        )
    if unusual := table[table["unusual"]].sort_values("outlier_p", kind="stable")["sample"].tolist():
        job.summarise(
            "Unusual",
            f"{counted(len(unusual), 'sample')} with outliers in far more genes than the rest, as if "
            f"degraded, swapped or of another tissue: {examples(unusual, MAX_NAMED)}",
        )


def judge_rates(outlier_genes: np.ndarray, n_genes: np.ndarray, fdr: float) -> pd.DataFrame:
    rate = pd.Series(outlier_genes) / n_genes
    p = _excess_p_values(outlier_genes, n_genes)
    q = benjamini_hochberg(p)
    unusual = (q <= fdr) & (rate >= MIN_FOLD * rate.dropna().median())
    return pd.DataFrame({"gene_outlier_rate": rate, "outlier_p": p, "outlier_q": q, "unusual": unusual})


def _excess_p_values(outlier_genes: np.ndarray, n_genes: np.ndarray) -> np.ndarray:
    """For each sample, the chance that a sound one of this cohort is an outlier in as many genes."""
    p = np.full(len(n_genes), np.nan)
    used = n_genes > 0
    counts, exposure = np.round(outlier_genes[used]), n_genes[used]
    if not counts.any():
        p[used] = 1
        return p
    p[used] = _upper_tail(counts, _poisson_means(_fit_rates(counts, exposure), exposure))
    return p


def _fit_rates(counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """The mean and the variance of the log rate among sound samples, by censored maximum likelihood."""
    order = np.argsort(counts / exposure, kind="stable")
    spaced = np.linspace(0, len(order) - 1, min(len(order), _MAX_SAMPLES_FITTED)).round().astype(int)
    counts, exposure = counts[order[spaced]], exposure[order[spaced]]
    # Counts of one and two stay uncensored: where most are zero, they alone tell the spread.
    ceiling = np.maximum(np.floor(np.quantile(counts / exposure, 1 - _CENSORED_SHARE) * exposure) + 1, 3)
    high = counts >= ceiling
    exact = counts[~high, None]

    def logliks(at: np.ndarray) -> np.ndarray:
        means = _poisson_means(at, exposure)
        chances = np.exp(exact * np.log(means[~high]) - means[~high] - gammaln(exact + 1)) @ _NORMAL_WEIGHTS
        return np.log(np.concatenate([chances, _upper_tail(ceiling[high], means[high])]) + 1e-300)

    start = np.log(np.minimum(counts, ceiling).sum() / exposure.sum())
    bounds = np.array([[start - 5, 0.01**2], [start + 2, _WIDEST_SPREAD**2]])
    return _maximise(logliks, np.array([start, 0.3**2]), *bounds)


def _maximise(
    logliks: Callable[[np.ndarray], np.ndarray], at: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Berndt, Hall, Hall and Hausman's steps within bounds. Loading scipy.optimize takes ten times longer."""
    now = logliks(at)
    for _ in range(100):
        scores = np.array([logliks(at + nudge) - now for nudge in 1e-6 * np.eye(len(at))]) / 1e-6
        scores *= np.where(scores.sum(axis=1) > 0, at < high, at > low)[:, None]
        step = np.linalg.lstsq(scores.T, np.ones(len(now)), rcond=None)[0]
        for halvings in range(20):
            moved = (at + step / 2**halvings).clip(low, high)
            if (gain := (then := logliks(moved)).sum() - now.sum()) >= 0:
                at, now = moved, then
                break
        if gain < 1e-4:
            break
    return at


def _poisson_means(parameters: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    centre, variance = parameters
    return exposure[:, None] * np.exp(centre + np.sqrt(variance) * _NORMAL_GRID)


def _upper_tail(counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    tail = gammainc(np.maximum(counts, 1)[:, None], means) @ _NORMAL_WEIGHTS
    return np.where(counts > 0, np.minimum(tail, 1), 1)
