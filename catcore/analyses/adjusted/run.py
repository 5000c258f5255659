"""Learns the methylation factors, fits each pair's adjusted line, and merges the lines into q-values."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from catcore.analyses.adjusted import COLUMNS
from catcore.analyses.adjusted.factors import hidden_factors, learn_methylation_factors
from catcore.analyses.job import Job
from catcore.base.text import counted
from catcore.data.plan.archive import Columns, Part
from catcore.results import format as files
from catcore.stats.fdr import write_q_values
from catcore.stats.lines import Lines, adjusted_lines

if TYPE_CHECKING:
    import pyarrow as pa


def learn(job: Job) -> None:
    learn_methylation_factors(job)


def scan(job: Job, pair_ids: range) -> Iterator[Part]:
    pairs = job.plan.pairs(pair_ids)
    usable, lines = pairs.status == "ok", np.full((len(Lines._fields), len(pair_ids)), np.nan)
    lines[:, usable] = lines_of(job, pairs.gene_rows[usable], pairs.cpg_rows[usable])
    yield "adjusted", dict(zip(Lines._fields, lines, strict=True))


def lines_of(job: Job, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> Lines:
    """The adjusted lines of any pairs."""
    lines = np.empty((len(Lines._fields), len(gene_rows)))
    for places, terms in hidden_factors(job).groups(gene_rows, cpg_rows):
        x, y = job.cohort.methylation(cpg_rows[places]), job.cohort.expression(gene_rows[places])
        lines[:, places] = adjusted_lines(x, y, terms)
    return Lines(*lines)


def merge(job: Job) -> None:
    _add_lines(job)
    factors = hidden_factors(job)
    methylation = np.concatenate([factors.methylation, factors.further_methylation], axis=2)
    scores = {
        f"{prefix}_{number}": values
        for prefix, folds in (("factor", factors.expression), ("methylation_factor", methylation))
        for number, values in enumerate(folds.mean(axis=0).T, 1)
    }
    job.results.write(files.FACTORS, [{"sample": job.results.sample_names, **scores}])

    of_expression, of_methylation = factors.expression.shape[2], methylation.shape[2]
    job.results.run["adjusted"] = {"expression_factors": of_expression, "methylation_factors": of_methylation}
    held_equal = (
        f"at equal hidden factors: {of_expression} of expression and {of_methylation} of methylation"
        if scores
        else "but too few genes and CpGs to learn hidden factors from"
    )
    job.summarise(
        "eQTMs", f"{counted(job.results.run['counts']['adjusted'], 'pair')} with a slope, {held_equal}"
    )


def _add_lines(job: Job) -> None:
    """A pair that the mixture did not fit has no line, and is no test."""
    from catcore.results.folder import IS_FITTED, of_pairs  # the scans need no pandas

    paths = [job.scratch / name for name in COLUMNS]
    for pair_ids, lines in job.scanned.groups("adjusted"):
        fitted = job.results.select(files.PAIRS, ["pair_id"], of_pairs(pair_ids) & IS_FITTED)["pair_id"]
        is_fitted = np.isin(np.arange(pair_ids.start, pair_ids.stop), fitted)
        for path, name in zip(paths, Lines._fields, strict=False):
            with path.open("ab") as file:
                file.write(np.where(is_fitted, lines[name], np.nan).tobytes())
    write_q_values(job.scratch / "adjusted_p", job.scratch / "adjusted_q")
    counts = job.results.run["counts"]
    counts["adjusted"] = 0

    def columns_of(pairs: "pa.Table") -> Columns:
        offset = 8 * pairs["pair_id"][0].as_py()
        columns = {path.name: np.fromfile(path, np.float64, len(pairs), offset=offset) for path in paths}
        counts["adjusted"] += int((columns["adjusted_q"] <= job.settings["fdr"]).sum())
        return columns

    job.results.add_columns(files.PAIRS, columns_of)
