"""Tests each finding of the discovery in this cohort, and gives all the tests one false discovery rate."""

import logging
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from catcore.analyses.contexts.model import context_model
from catcore.analyses.job import Job
from catcore.analyses.replication.contexts import Discovered, coded, counterpart, replicate_changes
from catcore.analyses.replication.discovery import locate, open_discovery, read_findings
from catcore.analyses.replication.stored import Outcome, comparison_columns, write_comparisons
from catcore.data.plan.archive import Columns, Part
from catcore.results import format as files
from catcore.results.columns import to_arrow
from catcore.results.folder import FITTED, ResultsFolder
from catcore.stats.fdr import benjamini_hochberg

_BLOCK_VALUES = 1 << 18
_NUMBERS, _TEXTS = ("p", "n", "effect", "discovery_effect"), ("objection", "phenotype")
_LINE_PARTS = ("intercepts", "slopes", "slope_errors")
_log = logging.getLogger(__name__)


def follow_up(job: Job, pair_ids: range) -> Iterator[Part]:
    if not job.settings["discovery"]:
        return
    tests = _tests(job)
    fitted = tests.findings[tests.findings["status"] == FITTED]
    own = fitted[fitted["pair_id"].between(pair_ids.start, pair_ids.stop - 1)].sort_values(
        "pair_id", kind="stable"
    )
    step = max(1, _BLOCK_VALUES // max(len(tests.discovery.sample_names), job.plan.n_samples))
    for start in range(0, len(own), step):
        block = own.iloc[start : start + step]
        by_finding: dict[int, Outcome | str] = {}
        for context, alike in block.groupby("context", dropna=False):
            tested = tests.of_hits(alike) if pd.isna(context) else tests.of_context(alike, str(context))
            by_finding.update(zip(alike.index, tested, strict=True))
        outcomes = [by_finding[finding] for finding in block.index]
        yield "replications", {"finding": block.index.to_numpy(), **_columns(outcomes)}
        if comparisons := [one.comparison for one in outcomes if isinstance(one, Outcome)]:
            yield "comparisons", comparison_columns(comparisons)


def tabulate(job: Job) -> None:
    """Without a `discovery` both files are empty."""
    results = job.results
    if not job.settings["discovery"]:
        results.write(files.REPLICATION, [])
        return write_comparisons(results, None)
    tests, schema = _tests(job), results.schema(files.REPLICATION)
    rows = tests.findings.reindex(columns=schema.names).assign(place=-1)
    if parts := [to_arrow(table, schema).to_pandas() for table in job.followed.tables("replications")]:
        outcomes = pd.concat(parts).set_index("finding")
        tested = outcomes["status"] == FITTED
        rows = outcomes.assign(place=np.where(tested, tested.cumsum() - 1, -1)).combine_first(rows)
    q = benjamini_hochberg(rows["p"].to_numpy())
    rows = rows.assign(q=q, replicated=q <= job.settings["fdr"]).sort_values(
        ["p", "discovery_q"], kind="stable"
    )
    results.write(files.REPLICATION, [rows[schema.names]])
    write_comparisons(
        results, _origin(tests.discovery, results), job.followed.tables("comparisons"), rows["place"]
    )
    results.run["counts"]["replication"] = {
        "findings": len(rows),
        "tested": int((rows["status"] == FITTED).sum()),
        "replicated": int(rows["replicated"].sum()),
    }


class ReplicationTests:
    """Reads what each kind of test needs from the two runs. A finding with no test gets a status."""

    def __init__(self, job: Job) -> None:
        self._job, self.discovery = job, open_discovery(job.settings["discovery"])

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The discovery's findings, each with its pair here: `pair_id`, `gene_row` and `status`."""
        findings = read_findings(self.discovery)
        pairs = self._job.results.select(files.PAIRS, ["pair_id", "gene", "cpg", "status"]).to_pandas()
        here = locate(findings, self._job.cohort).merge(
            pairs, "left", ["gene", "cpg"], validate="many_to_one"
        )
        status = here["status"].astype(object).fillna("gene_not_chosen")
        return findings.assign(
            pair_id=here["pair_id"].astype("Int64"),
            gene_row=here["gene_row"],
            status=status.mask(here["ambiguous"], "gene_ambiguous"),
        )

    def of_hits(self, findings: pd.DataFrame) -> list[Outcome | str]:
        from catcore.analyses.replication.hits import fitted_pairs, replicate_hit  # these load the kernels

        found = fitted_pairs(self.discovery, findings["discovery_pair_id"].to_numpy())
        here = fitted_pairs(self._job.results, findings["pair_id"].to_numpy(np.int64))
        return list(map(replicate_hit, found, here))

    def of_context(self, findings: pd.DataFrame, name: str) -> list[Outcome | str]:
        described = self.discovery.table(files.CONTEXTS).set_index("context").loc[name]
        levels = list(described["levels"]) if pd.isna(described["cut"]) else None
        context = counterpart(name, levels, self._job.cohort.phenotypes)
        if isinstance(context, str):
            return [context] * len(findings)
        groups = coded(self.discovery.table(files.PHENOTYPES)[name], levels)
        if levels is None:
            groups = np.where(np.isnan(groups), np.nan, groups > described["cut"])
        changes = self._discovered(findings["discovery_pair_id"].to_numpy(), name, groups)
        x, y = _values(self._job.results, findings["pair_id"].to_numpy(np.int64))

        model, gene_rows = context_model(self._job), findings["gene_row"].to_numpy()
        outcomes: dict[int, Outcome | str] = {}
        for fold in np.unique(model.gene_folds[gene_rows]):
            rows = np.flatnonzero(model.gene_folds[gene_rows] == fold)
            own, adjustment = [changes[row] for row in rows], model.adjustment(gene_rows[rows[0]])
            outcomes.update(
                zip(rows, replicate_changes(own, x[rows], y[rows], context, adjustment), strict=True)
            )
        return [outcomes[row] for row in range(len(findings))]

    def _discovered(self, ids: np.ndarray, context: str, groups: np.ndarray) -> list[Discovered]:
        rows = self.discovery.rows_of(files.INTERACTIONS, ids, ["pair_id", "context", *_LINE_PARTS])
        lines = rows[rows["context"] == context].set_index("pair_id").loc[ids].to_dict("records")
        return [
            Discovered(x, y, groups, *(np.array(line[part], float) for part in _LINE_PARTS))
            for x, y, line in zip(*_values(self.discovery, ids), lines, strict=True)
        ]


_tests = lru_cache(maxsize=1)(ReplicationTests)


def _values(folder: ResultsFolder, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Methylation and expression, pairs x samples. The slope test itself allows for covariates."""
    stored = folder.per_sample(folder.pairs(ids, ["pair_id", "gene", "cpg"]))
    return np.where(stored["membership"] >= 0, stored["methylation"], np.nan), stored["expression"]


def _columns(outcomes: list[Outcome | str]) -> Columns:
    return {
        "status": np.array([one if isinstance(one, str) else FITTED for one in outcomes], object),
        **{name: np.array([getattr(one, name, np.nan) for one in outcomes], float) for name in _NUMBERS},
        **{name: np.array([getattr(one, name, None) for one in outcomes], object) for name in _TEXTS},
    }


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
