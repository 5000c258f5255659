"""Judges the decoys by the code that judges the real pairs, and calls them at the run's own thresholds."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow.compute as pc
from scipy.special import betaincinv

from catcore.analyses.adjusted.run import lines_of
from catcore.analyses.contexts.calls import called_tests
from catcore.analyses.control import KINDS
from catcore.analyses.explanations.run import explain_hits, has_unexplained_context
from catcore.analyses.job import Job
from catcore.analyses.local.run import hit_threshold, judge_hits
from catcore.analyses.silencing.run import silencing_tests
from catcore.data.plan.archive import Columns, Part
from catcore.results import format as files
from catcore.results.folder import IS_HIT
from catcore.stats.fdr import p_threshold

MIN_DECOYS = 30
CONFIDENCE = 0.95


def follow_up(job: Job, pair_ids: range) -> Iterator[Part]:
    for decoys in job.fitted.tables("decoys", pair_ids):
        if len(decoys):
            yield "decoys", _test_decoys(job, decoys)
    for fitted in job.fitted.tables("decoy_samples", pair_ids):
        if len(hits := fitted[fitted["hit_p"] <= hit_threshold(job)]):
            yield "decoy_hits", _judge_decoy_hits(job, hits)


def _test_decoys(job: Job, decoys: np.ndarray) -> Columns:
    gene_rows, cpg_rows = decoys["gene_row"], decoys["cpg_row"]
    lines, silencing_p = lines_of(job, gene_rows, cpg_rows), np.ones(len(decoys))
    falling = np.flatnonzero(lines.slope < 0)
    if tests := silencing_tests(job, gene_rows[falling], cpg_rows[falling], lines.p[falling]):
        np.minimum.at(silencing_p, falling[tests["pair"]], tests["p"])
    p = {"ols": decoys["ols_p"], "adjusted": lines.p, "silencing": silencing_p}
    return p | {"contexts": np.isin(np.arange(len(decoys)), called_tests(job, gene_rows, cpg_rows)["pair"])}


def _judge_decoy_hits(job: Job, hits: np.ndarray) -> Columns:
    rows = hits["gene_row"], hits["cpg_row"]
    adjusted = hits["adjusted_expression"] if "adjusted_expression" in (hits.dtype.names or ()) else None
    has_context = has_unexplained_context(job, *rows)
    explanations = explain_hits(job, *rows, hits["membership"], hits["het_statistic"], adjusted, has_context)
    unexplained = np.array([explanation is None for explanation in explanations])
    return {"unexplained": unexplained, "local": judge_hits(job, *rows, adjusted)[1]}


def tabulate(job: Job) -> None:
    run, own = job.results.run, _count_own(job)
    n_decoys, found = _count_decoys(job, own)
    note = _why_none(job, n_decoys)
    compared = [] if note else [kind for kind in KINDS if own[kind]]
    # What each decoy stands for, as a share of the run's own findings.
    scales = {kind: run["counts"]["fitted"] / own[kind] for kind in compared}
    run["control"] = dict.fromkeys(KINDS) | {kind: scales[kind] * found[kind] / n_decoys for kind in compared}
    intervals = {kind: (scales[kind] * clopper_pearson(found[kind], n_decoys)).tolist() for kind in compared}
    run["decoys"] = {
        "n": n_decoys,
        "note": note,
        "found": {kind: found[kind] for kind in KINDS},
        "own": own,
        "intervals": dict.fromkeys(KINDS) | intervals,
    }
    job.summarise("Control", *([note] if note else _sentences(n_decoys, run["control"], intervals)))


def _count_own(job: Job) -> dict[str, int]:
    fdr, unexplained = job.settings["fdr"], IS_HIT & pc.field("explained_by").is_null()
    conditions = {
        "local_hits": unexplained & pc.field("local"),
        "unexplained_hits": unexplained,
        "hits": IS_HIT,
        "contexts": pc.field("context_q") <= fdr,
        "adjusted": pc.field("adjusted_q") <= fdr,
        "ols": pc.field("ols_q") <= fdr,
    }
    counts = dict.fromkeys(KINDS, 0) | {"silencing": job.results.run["silencing"]["pairs"]}
    columns = ["pattern", "explained_by", "local", "context_q", "adjusted_q", "ols_q"]
    for pairs in job.results.row_groups(files.PAIRS, columns):
        for kind, condition in conditions.items():
            counts[kind] += len(pairs.filter(condition))
    return counts


def _count_decoys(job: Job, own: Mapping[str, int]) -> tuple[int, Counter[str]]:
    """How many were fitted, and how many of them are each kind of finding."""
    run, fdr = job.results.run, job.settings["fdr"]
    thresholds = {kind: p_threshold(fdr, own[kind], run["counts"]["fitted"]) for kind in ("ols", "adjusted")}
    thresholds["silencing"] = p_threshold(fdr, run["silencing"]["rows"], run["silencing"]["tests"])
    n_decoys, found = 0, Counter[str]()
    for decoys in job.followed.tables("decoys"):
        n_decoys += len(decoys)
        found["contexts"] += int(decoys["contexts"].sum())
        found.update({kind: int((decoys[kind] <= p).sum()) for kind, p in thresholds.items()})
    for hits in job.followed.tables("decoy_hits"):
        found["hits"] += len(hits)
        found["unexplained_hits"] += int(hits["unexplained"].sum())
        found["local_hits"] += int((hits["unexplained"] & hits["local"]).sum())
    return n_decoys, found


def clopper_pearson(k: int, n: int) -> np.ndarray:
    """The exact interval of a binomial rate, from k of n."""
    tail = (1 - CONFIDENCE) / 2
    return np.array(
        [betaincinv(k, n - k + 1, tail) if k else 0, betaincinv(k + 1, n - k, 1 - tail) if k < n else 1]
    )


def _why_none(job: Job, n_decoys: int) -> str | None:
    if job.settings["pairs"]["mode"] == "all":
        return "None: in all mode every distant CpG is one of the run's own pairs."
    if n_decoys < MIN_DECOYS:
        return (
            f"None: it needs {MIN_DECOYS} decoy pairs, and the data give {n_decoys}. "
            "The run has too few pairs, or too few CpGs on other chromosomes."
        )
    return None


def _sentences(n_decoys: int, shares: Mapping[str, float], intervals: Mapping[str, list[float]]) -> list[str]:
    if not intervals:
        return [f"{n_decoys:,} decoy pairs were screened, but there is no finding to compare them with."]
    first = (
        f"A distant CpG in place of the gene's own ({n_decoys:,} decoy pairs) gives, "
        f"with {CONFIDENCE:.0%} intervals:"
    )
    parts = [
        f"{shares[kind]:.0%} ({low:.0%} to {high:.0%}) as many {KINDS[kind]}"
        for kind, (low, high) in intervals.items()
    ]
    return [first, *("; ".join(parts[start : start + 2]) for start in range(0, len(parts), 2))]
