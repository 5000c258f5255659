"""Tests each finding of the discovery in this cohort, and gives all the tests one false discovery rate."""

import logging
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.analyses.contexts.model import PROGRAMME, context_model
from catcore.analyses.job import Job
from catcore.analyses.markers.signature import Signatures
from catcore.analyses.replication.contexts import Discovered, coded, counterpart, replicate_changes
from catcore.analyses.replication.discovery import locate, open_discovery, read_findings
from catcore.analyses.replication.stored import Effect, Outcome, comparison_columns, write_comparisons
from catcore.analyses.survival.run import programme_table
from catcore.base.text import counted
from catcore.data.plan.archive import Columns, Part
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.columns import to_arrow
from catcore.results.folder import FITTED, ResultsFolder, of_pairs
from catcore.stats.fdr import benjamini_hochberg
from catcore.stats.interaction.slopes import LevelLines
from catcore.stats.variable import Variable

_BLOCK_VALUES = 1 << 18
_NOT_SCORED = "programme_not_scored"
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
        results.write(files.REPLICATED_PROGRAMMES, [])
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
    text = "{replicated:,} replicated, of {tested:,} that could be tested, of {findings:,} findings"
    job.summarise("Replication", text.format(**results.run["counts"]["replication"]))
    programmes = _programme_table(job, tests, rows)
    results.write(files.REPLICATED_PROGRAMMES, [programmes])
    for row in programmes.drop_duplicates("context").to_dict("records"):
        said = f"{row['n_replicated']:,} of {counted(row['n_tested'], 'pair')} replicated"
        if pd.notna(row["note"]):
            said = f"not carried over, since {row['note']}"
        job.summarise("Carried over", f"the discovery's {row['context']}: {said}")
    if tests.discovery.predates(files.INTERACTIONS):
        job.summarise("Carried over", "only hits: the discovery is of a release that had no contexts")


def _programme_table(job: Job, tests: "ReplicationTests", rows: pd.DataFrame) -> pd.DataFrame:
    """Each programme of the discovery, with how its pairs fared, and against each endpoint here."""
    contexts, (scores, notes) = tests.discovery.table(files.CONTEXTS), tests.programmes
    table = contexts.loc[contexts["kind"] == PROGRAMME, ["context", "label", "n_pairs"]]
    table = table.assign(
        note=table["context"].map(notes),
        n_tested=[(rows["status"][rows["context"] == name] == FITTED).sum() for name in table["context"]],
        n_replicated=[rows["replicated"][rows["context"] == name].sum() for name in table["context"]],
    )
    if not scores.empty and job.selection.endpoints:
        here = programme_table(list(scores), scores.to_numpy().T, job.selection.endpoints).to_pandas()
        before = tests.discovery.table(files.SURVIVAL).set_index(["context", "endpoint"])[
            ["hazard_ratio", "q"]
        ]
        here = here.join(before.add_prefix("discovery_"), ["context", "endpoint"])
        alike = (here["hazard_ratio"] > 1) == (here["discovery_hazard_ratio"] > 1)
        linked = here["discovery_q"] <= tests.discovery.run["config"]["fdr"]
        here["replicated"] = (alike & (here["q"] <= job.settings["fdr"])).astype("boolean").where(linked)
        table = table.merge(here, "left", "context")
    return table.reindex(columns=job.results.schema(files.REPLICATED_PROGRAMMES).names)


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
        status = (
            here["status"].astype(object).fillna("gene_not_chosen").mask(here["ambiguous"], "gene_ambiguous")
        )
        return findings.assign(
            pair_id=here["pair_id"].astype("Int64"),
            gene_row=here["gene_row"],
            status=status.where(findings["carried"], _NOT_SCORED),
        )

    @cached_property
    def programmes(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """The discovery's programmes, scored in this cohort's samples, and why each other one is not."""
        signatures = Signatures.read(self.discovery)
        try:
            scores = pd.DataFrame() if signatures.weights.empty else signatures.score_cohort(self._job.cohort)
        except CatcoreError as error:
            reason = f"too few genes are shared. {error}"
            return pd.DataFrame(), signatures.unpredictable | dict.fromkeys(signatures.weights, reason)
        return scores, signatures.unpredictable

    def of_hits(self, findings: pd.DataFrame) -> list[Outcome | str]:
        from catcore.analyses.replication.hits import fitted_pairs, replicate_hit  # these load the kernels

        found = fitted_pairs(self.discovery, findings["discovery_pair_id"].to_numpy())
        here = fitted_pairs(self._job.results, findings["pair_id"].to_numpy(np.int64))
        return list(map(replicate_hit, found, here))

    def of_context(self, findings: pd.DataFrame, name: str) -> list[Outcome | str]:
        described = self.discovery.table(files.CONTEXTS).set_index("context").loc[name]
        levels = list(described["levels"]) if pd.isna(described["cut"]) else None
        if described["kind"] == PROGRAMME:
            scores, table = self.programmes[0], self.discovery.table(files.PROGRAMMES)
            context = (
                Variable(name, scores[name].to_numpy(), kind=PROGRAMME) if name in scores else _NOT_SCORED
            )
        else:
            context, table = (
                counterpart(name, levels, self._job.cohort.phenotypes),
                self.discovery.phenotypes(),
            )
        if isinstance(context, str):
            return [context] * len(findings)
        groups = coded(table[name], levels)
        if levels is None:
            groups = np.where(np.isnan(groups), np.nan, groups > described["cut"])
        found_x, found_y = _values(self.discovery, findings["discovery_pair_id"].to_numpy())
        lines, standing_out = self._lines(findings["discovery_pair_id"].to_numpy(), name)
        x, y = _values(self._job.results, findings["pair_id"].to_numpy(np.int64))

        model, gene_rows = context_model(self._job), findings["gene_row"].to_numpy()
        outcomes: dict[int, Outcome | str] = {}
        for rows, _, adjustment in model.groups(gene_rows):
            own_lines = LevelLines(*(part[rows] for part in lines))
            found = Discovered(found_x[rows], found_y[rows], groups, own_lines, standing_out[rows])
            tested = replicate_changes(found, x[rows], y[rows], context, adjustment)
            outcomes.update(zip(rows, tested, strict=True))
        return [outcomes[row] for row in range(len(findings))]

    def _lines(self, ids: np.ndarray, context: str) -> tuple[LevelLines, np.ndarray]:
        """The discovery's, and the place of the level that stood out."""
        wanted = of_pairs(ids) & (pc.field("context") == context)
        rows = (
            self.discovery.select(files.INTERACTIONS, where=wanted).to_pandas().set_index("pair_id").loc[ids]
        )
        parts = (
            np.stack(rows[part].tolist()) for part in ("slopes", "slope_errors", "intercepts", "level_n")
        )
        return LevelLines(*parts), pd.Index(rows["levels"].iloc[0]).get_indexer(rows["level"])


_tests = lru_cache(maxsize=1)(ReplicationTests)


def _values(folder: ResultsFolder, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Methylation and expression, pairs x samples. The slope test itself allows for covariates."""
    stored = folder.per_sample(folder.pairs(ids, ["pair_id", "gene", "cpg"]))
    return np.where(stored["membership"] >= 0, stored["methylation"], np.nan), stored["expression"]


def _columns(outcomes: list[Outcome | str]) -> Columns:
    columns = {"status": np.array([one if isinstance(one, str) else FITTED for one in outcomes], object)}
    columns |= {
        name: np.array([getattr(one, name, np.nan) for one in outcomes], float) for name in ("p", "n")
    }
    for name in ("objection", "level", "phenotype"):
        columns[name] = np.array([getattr(one, name, None) for one in outcomes], object)
    for side, prefix in (("here", ""), ("discovery", "discovery_")):
        effects = np.array([getattr(one, side, Effect()) for one in outcomes])
        columns |= {prefix + name: column for name, column in zip(Effect._fields, effects.T, strict=True)}
    return columns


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
