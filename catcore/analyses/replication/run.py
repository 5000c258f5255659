"""Writes replication.parquet and replication.h5."""

import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catcore.analyses.contexts.model import MODEL_FILE
from catcore.analyses.job import Job
from catcore.analyses.replication.findings import locate, open_discovery, read_findings
from catcore.analyses.replication.panel import Comparison, Outcome
from catcore.analyses.replication.stored import ComparisonWriter, replication_counts
from catcore.data.cohort.reader import Cohort
from catcore.results import format as files
from catcore.results.folder import FITTED, ResultsFolder
from catcore.stats.mixture.patterns import benjamini_hochberg

_BLOCK_CELLS = 1 << 18
_OUTCOME = {
    **dict.fromkeys(["status", "objection", "phenotype"], "string"),
    **dict.fromkeys(["p", "effect", "discovery_effect"], "float64"),
    **dict.fromkeys(["n", "place"], "Int64"),
}
_log = logging.getLogger(__name__)


def tabulate(job: Job) -> None:
    """Without a `discovery` both files are empty."""
    folder, cohort, tables = job.results, job.cohort, []
    discovery = open_discovery(job.settings["discovery"]) if job.settings["discovery"] else None
    with folder.create_hdf5(files.REPLICATION_VALUES) as file:
        file.attrs["origin"] = json.dumps(_origin(discovery, folder) if discovery else None)
        if discovery:
            writer = ComparisonWriter(file, [len(one.sample_names) for one in (discovery, folder)])
            findings = _in_this_run(read_findings(discovery), folder, cohort)
            outcomes = _outcomes(findings, discovery, folder, cohort, job.learnt / MODEL_FILE)
            rows = _ranked(_with_outcomes(findings, outcomes, writer), job.settings["fdr"])
            writer.order(rows["place"].to_numpy(np.int64, na_value=-1))
            tables.append(rows[folder.schema(files.REPLICATION).names])
    folder.write(files.REPLICATION, tables)
    if discovery:
        folder.run["counts"]["replication"] = replication_counts(folder)


def _origin(discovery: ResultsFolder, folder: ResultsFolder) -> dict[str, Any]:
    shared = len(set(discovery.sample_names).intersection(folder.sample_names))
    if shared:
        _log.warning(
            f"Warning: {shared:,} of the {len(folder.sample_names):,} samples are named as in the "
            "discovery run. If they are the same patients, this is no replication: set samples.keep."
        )
    return {
        "folder": folder.run["config"]["discovery"],
        "n_samples": len(discovery.sample_names),
        "units": discovery.run["cohort"]["units"],
        "shared_samples": shared,
    }


def _in_this_run(findings: pd.DataFrame, folder: ResultsFolder, cohort: Cohort) -> pd.DataFrame:
    """Adds each finding's pair here: its pair_id, its gene's row in the cohort, and its status."""
    located = locate(findings, cohort)
    pairs = folder.select(files.PAIRS, ["pair_id", "gene", "cpg", "status"]).to_pandas()
    here = located.merge(pairs, "left", ["gene", "cpg"], validate="many_to_one")
    status = here["status"].astype(object).fillna("gene_not_chosen").mask(here["ambiguous"], "gene_ambiguous")
    return findings.assign(
        pair_id=here["pair_id"].astype("Int64"),
        gene_row=here["gene_row"],
        status=status,
    )


def _outcomes(
    findings: pd.DataFrame,
    discovery: ResultsFolder,
    folder: ResultsFolder,
    cohort: Cohort,
    learnt: Path | None,
) -> Iterator[tuple[pd.Index, list[Outcome | str]]]:
    """Blocks of findings, and for each its test or the status that says why it has none."""
    from catcore.analyses.replication.trials import Trials

    trials = Trials(discovery, folder, cohort, learnt)
    step = max(1, _BLOCK_CELLS // max(len(one.sample_names) for one in (discovery, folder)))
    fitted = findings[findings["status"] == FITTED]
    for context, alike in fitted.groupby("context", dropna=False, sort=False):
        for start in range(0, len(alike), step):
            block = alike.iloc[start : start + step]
            yield (
                block.index,
                trials.of_hits(block) if pd.isna(context) else trials.of_context(block, str(context)),
            )


def _with_outcomes(
    findings: pd.DataFrame, outcomes: Iterator[tuple[pd.Index, list[Outcome | str]]], writer: ComparisonWriter
) -> pd.DataFrame:
    rows: dict[int, dict[str, Any]] = {}
    for index, block in outcomes:
        comparisons: list[Comparison] = []
        for row, outcome in zip(index, block, strict=True):
            if isinstance(outcome, str):
                rows[row] = {"status": outcome}
                continue
            rows[row] = outcome._asdict() | {"place": writer.count + len(comparisons)}
            comparisons.append(rows[row].pop("comparison"))
        writer.add(comparisons)
    tested = pd.DataFrame([rows.get(row, {}) for row in findings.index], columns=list(_OUTCOME)).astype(
        _OUTCOME
    )
    tested["status"] = tested["status"].fillna(findings["status"])
    return findings.drop(columns="status").join(tested)


def _ranked(rows: pd.DataFrame, fdr: float) -> pd.DataFrame:
    q = benjamini_hochberg(rows["p"].to_numpy())
    return rows.assign(q=q, replicated=q <= fdr).sort_values(["p", "discovery_q"], kind="stable")
