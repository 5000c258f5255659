"""The merge: writes which pairs have which contexts. A pair has one exactly when it has an interaction."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import ndtri

from catcore.analyses.contexts.calls import Scanned, fit_rule
from catcore.analyses.contexts.model import PROGRAMME, ContextModel, context_model
from catcore.analyses.job import Job
from catcore.base.text import counted
from catcore.base.threads import threaded_map
from catcore.data.plan.reader import Plan
from catcore.results import format as files
from catcore.results.folder import IS_FITTED, of_pairs
from catcore.stats.variable import SIDES

GROUP_SHARE, POWER = 1 / 3, 0.8  # for which the detectable difference is stated
TOP_PAIRS, _IN_SUMMARY = 24, 8
_PAIR = np.dtype([("context", "i4"), ("q", "f8")])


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
            own = own[np.lexsort((own["pair"], own["p"]))]
            self._tops[index] = own[
                np.sort(np.unique(self._gene_rows(own), return_index=True)[1])[:TOP_PAIRS]
            ]

    def rows(self) -> list[dict[str, Any]]:
        """Most pairs first."""
        rows = []
        for index, described in enumerate(self._model.outline["contexts"]):
            top = self._tops.get(index, np.empty(0, [("pair", np.int64)]))
            found = {
                "n_pairs": int(self._pairs[index]),
                "n_genes": int(self._genes[index].sum()),
                "n_best": int(self._best[index]),
                "levels": described["levels"] or SIDES,
                "top_pairs": top["pair"].tolist(),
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
            "notes": list(model.outline["notes"]),
            "passed_over": model.outline["passed_over"],
        }
        return {"phenotypes": model.outline["selection"], "contexts": contexts}

    def _gene_rows(self, tests: np.ndarray) -> np.ndarray:
        return self._plan.index.rows(tests["pair"])[0]


def write_contexts(job: Job) -> None:
    model, results = context_model(job), job.results
    tally = _write_interactions(job, model)
    results.write(files.CONTEXTS, [tally.table(results.schema(files.CONTEXTS))])
    names = [row["context"] for row in model.outline["contexts"][len(model.phenotypes) :]]
    scores = dict(zip(names, model.programmes, strict=True))
    results.write(files.PROGRAMMES, [{"sample": results.sample_names, **scores}])
    results.run |= tally.record()
    results.run["counts"] |= tally.counts

    difference = results.run["contexts"]["detectable_difference"] = _detectable_difference(job, model)
    if difference and not tally.counts["with_context"]:
        results.run["contexts"]["notes"].append(
            f"With {job.plan.n_samples:,} samples, a typical pair would be found four times in five if its "
            f"slope differed by {difference:.3g} in a third of them."
        )
    job.summarise("Contexts", *_summary(results.run["contexts"], tally.counts))


def _summary(contexts: dict[str, Any], counts: dict[str, int]) -> Iterator[str]:
    yield (
        f"{counted(counts['with_context'], 'pair')} in {counted(counts['genes_with_context'], 'gene')} "
        f"with a context; tested: {counted(contexts['n_phenotypes'], 'phenotype')} and "
        f"{counted(contexts['n_programmes'], 'programme')}"
    )
    for found in contexts["found"][:_IN_SUMMARY]:
        changed = f"{counted(found['n_pairs'], 'pair')} in {counted(found['n_genes'], 'gene')}"
        yield f"{found['context']}: {changed}" + (f"; follows {found['follows']}" if found["follows"] else "")
    if others := contexts["found"][_IN_SUMMARY:]:
        yield f"and {len(others):,} more in the report"
    yield from contexts["notes"]


def _detectable_difference(job: Job, model: ContextModel) -> float | None:
    """For the median training pair, were it the run's only finding: a z test at Bonferroni's level."""
    if not (error := model.outline["slope_error"]):
        return None
    n_tests = job.plan.n_usable * max(1, len(model.outline["contexts"]))
    z = ndtri(POWER) - ndtri(job.settings["fdr"] / (2 * n_tests))
    return float(z * error / np.sqrt(GROUP_SHARE * (1 - GROUP_SHARE)))


def _write_interactions(job: Job, model: ContextModel) -> ContextTally:
    """Also gives pairs.parquet each pair's `context` and `context_q`."""
    rule = fit_rule(model, lambda: (scanned for *_, scanned in _groups(job)), job.settings["fdr"])
    rule.save(job)
    tally, by_pair = ContextTally(model, job.plan), job.scratch / "pair_contexts"

    def call(group: tuple[range, np.ndarray, Scanned]) -> tuple[range, np.ndarray, tuple[np.ndarray, ...]]:
        return *group[:2], rule.call(group[2])

    def tables() -> Iterator[dict[str, Any]]:
        with open(by_pair, "wb") as file:
            for span, ids, (pair_q, tests, q) in threaded_map(call, _groups(job)):
                tests["pair"] = ids[tests["pair"]]
                best = tests[np.unique(tests["pair"], return_index=True)[1]]
                pairs = np.full(len(span), np.array((-1, np.nan), _PAIR))
                pairs["q"][ids - span.start] = pair_q
                pairs["context"][best["pair"] - span.start] = best["context"]
                file.write(pairs.tobytes())
                if len(tests):
                    tally.add(tests, best["context"])
                    yield _rows(job.plan, model, tests, q)

    def pair_columns(rows: pa.Table) -> dict[str, Any]:
        pairs = np.fromfile(by_pair, _PAIR, len(rows), offset=_PAIR.itemsize * rows["pair_id"][0].as_py())
        names = pa.array([row["context"] for row in model.outline["contexts"]], pa.string())
        return {
            "context": names.take(pa.array(pairs["context"], mask=pairs["context"] < 0)),
            "context_q": pairs["q"].copy(),
        }

    job.results.write(files.INTERACTIONS, tables())
    job.results.add_columns(files.PAIRS, pair_columns)
    return tally


def _groups(job: Job) -> Iterator[tuple[range, np.ndarray, Scanned]]:
    """Ranges of pair ids, with the ids of those that were both fitted and tested, and their tests."""
    for (span, tested), (_, tests) in zip(
        job.scanned.groups("tested"), job.scanned.groups("tests"), strict=True
    ):
        fitted = job.results.select(files.PAIRS, ["pair_id"], of_pairs(span) & IS_FITTED)[
            "pair_id"
        ].to_numpy()
        tested, tests = tested[np.isin(tested["pair_id"], fitted)], tests[np.isin(tests["pair"], fitted)]
        tests["pair"] = np.searchsorted(tested["pair_id"], tests["pair"])
        yield span, tested["pair_id"], Scanned(tested["fold"], tested["stratum"], tests)


def _rows(plan: Plan, model: ContextModel, tests: np.ndarray, q: np.ndarray) -> dict[str, Any]:
    genes, cpgs = plan.index.rows(tests["pair"])
    contexts = [model.contexts[0][index] for index in tests["context"]]
    return {
        "pair_id": tests["pair"].copy(),
        "gene": plan.gene_names[genes].tolist(),
        "cpg": plan.cpg_names[cpgs].tolist(),
        "context": [context.name for context in contexts],
        "n": tests["n"].astype(np.int64),
        "p": tests["p"].copy(),
        "q": q,
        "levels": [context.level_names for context in contexts],
        "level": [
            context.level_names[level] for context, level in zip(contexts, tests["level"], strict=True)
        ],
    }
