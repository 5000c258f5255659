"""Tests each pair with a negative adjusted line at each level of each context, and gives the q-values."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from catcore.analyses.adjusted.factors import hidden_factors
from catcore.analyses.contexts.model import context_model
from catcore.analyses.job import Job
from catcore.analyses.silencing.statistics import Pairs, find_silencing
from catcore.base.text import counted
from catcore.data.plan.archive import Columns, Part
from catcore.results import format as files
from catcore.results.folder import of_pairs
from catcore.stats.fdr import write_q_values
from catcore.stats.lines import Terms

SILENCED, ACTIVATED = "silenced", "activated"
_LEVELS_SHOWN = 3


def follow_up(job: Job, pair_ids: range) -> Iterator[Part]:
    wanted = of_pairs(pair_ids) & (pc.field("adjusted_slope") < 0)
    pairs = job.results.select(files.PAIRS, ["pair_id", "adjusted_p"], wanted)
    ids = pairs["pair_id"].to_numpy()
    if tests := silencing_tests(job, *job.plan.index.rows(ids), pairs["adjusted_p"].to_numpy()):
        yield "silencing", {"pair_id": ids[tests.pop("pair")], **tests}


def silencing_tests(job: Job, gene_rows: np.ndarray, cpg_rows: np.ndarray, line_p: np.ndarray) -> Columns:
    """Of any pairs whose adjusted slope is negative: the tests that could be called, by `pair` (a place).

    `line_p` is each one's `adjusted_p`. No test's p is smaller, so only a few pairs need be read.
    """
    factors, max_p, parts = hidden_factors(job), job.settings["fdr"], []
    covariates, supported = Terms.of(factors.covariates), np.flatnonzero(line_p <= max_p)
    for shared, contexts, _ in context_model(job).groups(gene_rows[supported]):
        rows = supported[shared]
        adjustments = list(factors.groups(gene_rows[rows], cpg_rows[rows]))
        x, y = job.cohort.methylation(cpg_rows[rows]), job.cohort.expression(gene_rows[rows])
        beta = x if job.settings["values"]["model_scale"] == "beta" else 1 / (1 + np.exp2(-x))
        pairs = Pairs.of(x, y, beta, covariates)
        for context in contexts:
            if (tests := find_silencing(pairs, context, adjustments, max_p)) is None:
                continue
            named = {
                "pair": rows[tests.pair],
                "context": np.full(len(tests.p), context.name, object),
                "level": np.array(context.level_names, object)[tests.level],
                "p": np.maximum(tests.p, line_p[rows[tests.pair]]),
            }
            parts.append(tests._asdict() | named)
    if not parts:
        return {}
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.lexsort((columns["p"], columns["pair"]))
    return {name: column[order] for name, column in columns.items()}


def tabulate(job: Job) -> None:
    pairs_by_level: Counter[tuple[bytes, bytes]] = Counter()
    genes: set[int] = set()
    record = job.results.run["silencing"] = {"pairs": 0, "genes": 0, "rows": 0, "tests": _count_tests(job)}

    def rows() -> Iterator[Columns]:
        for tests, q in _called(job):
            gene_rows, cpg_rows = job.plan.index.rows(tests["pair_id"])
            silenced = tests["methylation_difference"] > 0
            pairs_by_level.update(tests[["context", "level"]][silenced].tolist())
            genes.update(gene_rows.tolist())
            record["pairs"] += len(np.unique(tests["pair_id"]))
            record["rows"] += len(tests)
            added = {
                "gene": job.plan.gene_names[gene_rows],
                "cpg": job.plan.cpg_names[cpg_rows],
                "direction": np.where(silenced, SILENCED, ACTIVATED),
                "q": q,
            }
            yield {name: added[name] if name in added else tests[name] for name in columns}

    columns = job.results.schema(files.SILENCING).names
    job.results.write(files.SILENCING, rows())
    record["genes"] = len(genes)
    if genes:
        most = (
            f"{count:,} in {context.decode()} {level.decode()}"
            for (context, level), count in pairs_by_level.most_common(_LEVELS_SHOWN)
        )
        found = f"{counted(record['pairs'], 'pair')} in {counted(len(genes), 'gene')}"
        lines = [f"{found} silenced or activated at some level of a context"]
        job.summarise("Silencing", *lines, *([f"most silenced: {', '.join(most)}"] if pairs_by_level else []))


def _count_tests(job: Job) -> int:
    levels = job.results.select(files.CONTEXTS, ["levels"])["levels"].to_pylist()
    return job.results.run["counts"]["fitted"] * sum(map(len, levels))


def _called(job: Job) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Tests with their q-values, by Benjamini-Hochberg over all fitted pairs and all levels."""
    n_tests, n_kept = _count_tests(job), 0
    p_path, q_path = job.scratch / "silencing_p", job.scratch / "silencing_q"
    with p_path.open("wb") as file:
        for tests in job.followed.tables("silencing"):
            file.write(tests["p"].tobytes())
            n_kept += len(tests)
    write_q_values(p_path, q_path)
    with q_path.open("rb") as file:
        for tests in job.followed.tables("silencing"):
            # The tests that were not kept have larger p-values, so they add only to the number of tests.
            q = np.fromfile(file, np.float64, len(tests)) * (n_tests / max(n_kept, 1))
            if (called := q <= job.settings["fdr"]).any():
                yield tests[called], q[called]
