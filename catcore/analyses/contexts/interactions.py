"""Turns the shards' tests of contexts into q-values, and writes interactions.parquet.

Pairs are chosen by Benjamini-Hochberg, and a chosen pair's contexts at the same threshold (Benjamini and
Bogomolov 2014). So a pair has a context exactly when it has a row here.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from catcore.analyses.contexts.model import PROGRAMME, ContextModel, context_model
from catcore.analyses.contexts.weights import PValueHistogram, within_pairs
from catcore.analyses.job import Job
from catcore.data.cohort.reader import Cohort
from catcore.data.cohort.store import spans
from catcore.data.plan.reader import Plan
from catcore.results import format as files
from catcore.results.folder import IS_FITTED, of_pairs
from catcore.stats.fdr import write_q_values
from catcore.stats.interaction import level_lines
from catcore.stats.variable import SIDES

TOP_PAIRS = 24


class ContextTally:
    """What each context changes, gathered as the interactions stream past."""

    def __init__(self, model: ContextModel, plan: Plan) -> None:
        self._model, self._plan = model, plan
        count = len(model.outline["contexts"])
        self._pairs, self._best = np.zeros((2, count), np.int64)
        self._genes = np.zeros((count, len(plan.gene_names)), bool)
        self._tops: dict[int, np.ndarray] = {}

    @property
    def counts(self) -> dict[str, int]:
        return {
            "with_context": int(self._best.sum()),
            "genes_with_context": int(self._genes.any(axis=0).sum()),
        }

    def add(self, tests: np.ndarray, best: np.ndarray) -> None:
        np.add.at(self._pairs, tests["context"], 1)
        np.add.at(self._best, best, 1)
        self._genes[tests["context"], self._gene_rows(tests)] = True
        for index in np.unique(tests["context"]).tolist():
            own = np.concatenate([self._tops.get(index, tests[:0]), tests[tests["context"] == index]])
            own = own[np.lexsort((own["pair_id"], own["p"]))]
            self._tops[index] = own[
                np.sort(np.unique(self._gene_rows(own), return_index=True)[1])[:TOP_PAIRS]
            ]

    def rows(self) -> list[dict[str, Any]]:
        """Most pairs first."""
        rows = []
        for index, described in enumerate(self._model.outline["contexts"]):
            top = self._tops.get(index, np.empty(0, [("pair_id", np.int64)]))
            found = {
                "n_pairs": int(self._pairs[index]),
                "n_genes": int(self._genes[index].sum()),
                "n_best": int(self._best[index]),
                "levels": described["levels"] or SIDES,
                "top_pairs": top["pair_id"].tolist(),
                "top_genes": [name.decode() for name in self._plan.gene_names[self._gene_rows(top)]],
            }
            rows.append(described | found)
        return sorted(rows, key=lambda row: -row["n_pairs"])

    def table(self, schema: pa.Schema) -> pa.Table:
        return pa.Table.from_pylist(self.rows(), schema)

    def record(self) -> dict[str, Any]:
        """For run.json."""
        model, keys = self._model, ("context", "kind", "n_pairs", "n_genes", "follows")
        shown = [row for row in self.rows() if row["n_pairs"] or row["kind"] == PROGRAMME]
        contexts = {
            "n_phenotypes": len(model.phenotypes),
            "n_programmes": len(model.programmes),
            "n_factors": len(model.factor_names),
            "found": [{key: row.get(key) for key in keys} for row in shown],
            "notes": model.outline["notes"],
            "passed_over": model.outline["passed_over"],
        }
        return {"phenotypes": model.outline["selection"], "contexts": contexts}

    def _gene_rows(self, tests: np.ndarray) -> np.ndarray:
        return self._plan.index.rows(tests["pair_id"])[0]


def write_interactions(job: Job) -> ContextTally:
    """Also gives pairs.parquet each pair's `context` and `context_q`."""
    plan, model, scratch = job.plan, context_model(job), job.scratch

    def classes(tested: np.ndarray, pair_ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        strata = tested["stratum"][np.searchsorted(tested["pair_id"], pair_ids)]
        return model.gene_folds[plan.index.rows(pair_ids)[0]], strata

    histogram = PValueHistogram(len(model.outline["contexts"]))
    for _, tested, tests in _groups(job):
        histogram.add_pairs(*classes(tested, tested["pair_id"]))
        histogram.add_tests(*classes(tested, tests["pair_id"]), tests["context"], tests["p"])
    weights = histogram.weights()

    def adjusted(tested: np.ndarray, tests: np.ndarray) -> np.ndarray:
        own = weights[*classes(tested, tests["pair_id"]), tests["context"]]
        return within_pairs(tests["pair_id"], tests["p"] / own)

    with open(scratch / "context_p", "wb") as file:
        for ids, tested, tests in _groups(job):
            p = np.full(len(ids), np.nan)
            p[tested["pair_id"] - ids.start] = 1
            np.minimum.at(p, tests["pair_id"] - ids.start, adjusted(tested, tests))
            file.write(p.tobytes())
    steps = write_q_values(scratch / "context_p", scratch / "context_q")
    tally = ContextTally(model, plan)

    def tables() -> Iterator[dict[str, Any]]:
        with open(scratch / "best_context", "wb") as file:
            for ids, tested, tests in _groups(job):
                q = steps.between(adjusted(tested, tests))
                called = np.flatnonzero((q <= job.settings["fdr"]) & (q < 1))
                called = called[np.lexsort((tests["p"][called], q[called], tests["pair_id"][called]))]
                tests, q = tests[called], q[called]
                firsts = tests[np.unique(tests["pair_id"], return_index=True)[1]]
                best = np.full(len(ids), -1, np.int32)
                best[firsts["pair_id"] - ids.start] = firsts["context"]
                file.write(best.tobytes())
                if len(tests):
                    tally.add(tests, firsts["context"])
                    yield _table(job.cohort, plan, model, tests, q)

    def pair_columns(pairs: pa.Table) -> dict[str, Any]:
        first = pairs["pair_id"][0].as_py()
        best = np.fromfile(scratch / "best_context", np.int32, len(pairs), offset=4 * first)
        names = pa.array([row["context"] for row in model.outline["contexts"]], pa.string())
        return {
            "context": names.take(pa.array(best, mask=best < 0)),
            "context_q": np.fromfile(scratch / "context_q", np.float64, len(pairs), offset=8 * first),
        }

    job.results.write(files.INTERACTIONS, tables())
    job.results.add_columns(files.PAIRS, pair_columns)
    return tally


def _groups(job: Job) -> Iterator[tuple[range, np.ndarray, np.ndarray]]:
    """Ranges of pair ids, with their tested pairs and their tests. Only pairs that were fitted count."""
    for (ids, tested), (_, tests) in zip(
        job.scanned.groups("tested"), job.scanned.groups("tests"), strict=True
    ):
        fitted = job.results.select(files.PAIRS, ["pair_id"], of_pairs(ids) & IS_FITTED)["pair_id"].to_numpy()
        yield ids, tested[np.isin(tested["pair_id"], fitted)], tests[np.isin(tests["pair_id"], fitted)]


def _table(
    cohort: Cohort, plan: Plan, model: ContextModel, tests: np.ndarray, q: np.ndarray
) -> dict[str, Any]:
    """Lines are fitted here, and not in the shards, which cannot know the few tests that will need them."""
    genes, cpgs = plan.index.rows(tests["pair_id"])
    described = model.outline["contexts"]
    levels = [row["levels"] or SIDES for row in described]
    offsets = np.append(0, np.cumsum([len(levels[index]) for index in tests["context"]]))
    slopes, errors, intercepts, sizes = flat = np.empty((4, offsets[-1]))
    differences, contrasts, contrast_errors = np.empty((3, len(tests)))
    standing_out, changes = np.empty((2, len(tests)), object)
    for places, contexts, adjustment in model.groups(genes, cpgs):
        for index in np.unique(tests["context"][places]):
            own = places[tests["context"][places] == index]
            for rows in (own[span] for span in spans(len(own), plan.n_samples)):
                x, y = cohort.methylation(cpgs[rows]), cohort.expression(genes[rows])
                lines = level_lines(x, y, contexts[index], adjustment)
                flat[:, offsets[rows, None] + np.arange(len(levels[index]))] = lines
                differences[rows] = lines.difference(ordered=contexts[index].levels is None)
                only = contexts[index].contrasted_levels
                found = lines.contrast(np.full(len(rows), only[0] if len(only) == 1 else -1))
                standing_out[rows] = np.array([*levels[index], None])[found.level]
                contrasts[rows], contrast_errors[rows], changes[rows] = found[1:]

    def lists(values: np.ndarray) -> pa.Array:
        return pa.ListArray.from_arrays(offsets.astype(np.int32), pa.array(values, from_pandas=True))

    return {
        "pair_id": tests["pair_id"].copy(),
        "gene": plan.gene_names[genes].tolist(),
        "cpg": plan.cpg_names[cpgs].tolist(),
        "context": [described[index]["context"] for index in tests["context"]],
        "n": tests["n"].astype(np.int64),
        "p": tests["p"].copy(),
        "q": q,
        "slope_difference": pa.array(differences, from_pandas=True),
        "levels": [levels[index] for index in tests["context"]],
        "level_n": lists(sizes.astype(np.int64)),
        "slopes": lists(slopes),
        "slope_errors": lists(errors),
        "intercepts": lists(intercepts),
        "level": standing_out.tolist(),
        "contrast": pa.array(contrasts, from_pandas=True),
        "contrast_se": pa.array(contrast_errors, from_pandas=True),
        "change": changes.tolist(),
    }
