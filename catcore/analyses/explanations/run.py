"""Tries the alternative explanations on each hit and each interaction, a gene at a time."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses.adjusted.factors import hidden_factors
from catcore.analyses.contexts.calls import called_tests
from catcore.analyses.contexts.model import context_model
from catcore.analyses.explanations import dilution, interactions
from catcore.analyses.explanations.candidates import CONTEXT_LEVEL, DILUTION, HALF, CandidateFinder
from catcore.analyses.explanations.stored import count_hits, write_values
from catcore.analyses.job import Job
from catcore.base.text import counted
from catcore.data.plan.archive import Columns, Part
from catcore.results import format as files
from catcore.results.columns import to_arrow
from catcore.results.folder import HIT_ORDER, IS_HIT, of_pairs
from catcore.results.hdf5 import read_rows
from catcore.stats.factors import even_sample
from catcore.stats.interaction import level_lines
from catcore.stats.variable import Variable

MIN_AGREEMENT = 0.5  # Cramér's V; for two halves, that is three samples in four on the same side
_BLOCK_VALUES = 1 << 18
_MAX_CPGS_FOR_CONTENT, _MAX_PAIRS_OF_CONTEXT = 4000, 300
_MIN_DILUTED = 3
_CONTENT_FILE = "tumour_content.npy"


def learn(job: Job) -> None:
    plan, factors = job.plan, hidden_factors(job)
    rows = even_sample(plan.cpg_names, plan.usable()[1], plan.n_samples, _MAX_CPGS_FOR_CONTENT)
    estimate = dilution.estimate_content(
        job.cohort.methylation(rows), factors.methylation.mean(axis=0), factors.expression.mean(axis=0)
    )
    np.save(job.learnt / _CONTENT_FILE, np.empty((0, plan.n_samples)) if estimate is None else [estimate])


def merge(job: Job) -> None:
    """Says which contexts are dilution, so that each shard need not."""
    contents, numbers = _contents(job), _numeric_contexts(job)
    job.results.run["dilution"] = {
        "measures": [one.name for one in contents],
        "contexts": [
            one.name for one in numbers if dilution.is_dilution(one, contents, partial(_slopes, job, one))
        ],
    }


def _contents(job: Job) -> list[Variable]:
    """The measures of the tumour content."""
    estimates = [Variable(dilution.ESTIMATE, values) for values in np.load(job.learnt / _CONTENT_FILE)]
    columns = [*filter(dilution.is_purity, job.selection.compared)]
    return columns + [one for one in estimates if dilution.is_confirmed(one, columns)]


def _numeric_contexts(job: Job) -> list[Variable]:
    programmes = job.results.programmes()
    numbers = [one for one in job.selection.usable if one.levels is None]
    return numbers + [Variable(name, programmes[name].to_numpy(float)) for name in programmes]


def _slopes(job: Job, context: Variable) -> np.ndarray:
    """Genes x 2: at each side of a number, the slope of the surest pair of each of its surest genes."""
    own, order = pc.field("context") == context.name, [("p", "ascending"), ("gene", "ascending")]
    pairs = job.results.top(files.INTERACTIONS, order, _MAX_PAIRS_OF_CONTEXT, ["pair_id", "gene", "p"], own)
    gene_rows, cpg_rows = job.plan.index.rows(pairs.to_pandas().drop_duplicates("gene")["pair_id"].to_numpy())
    slopes = np.empty((len(gene_rows), 2))
    for rows, _, adjustment in context_model(job).groups(gene_rows):
        x, y = job.cohort.methylation(cpg_rows[rows]), job.cohort.expression(gene_rows[rows])
        slopes[rows] = level_lines(x, y, context, adjustment).slopes
    return slopes


def follow_up(job: Job, pair_ids: range) -> Iterator[Part]:
    """A gene's hits are judged together, so the shard that has its first pair takes all of its pairs.

    It does so in its first batch, since one batch has too few findings to fill a block.
    """
    start, stop = job.plan.bounds[job.plan.shard_of(pair_ids.start) :][:2]
    if pair_ids.start != start:
        return
    genes, first_pairs = _first_pairs(job)
    own = of_pairs(job.plan.index.ids_of_genes(genes[(first_pairs >= start) & (first_pairs < stop)]))
    changes = job.results.select(files.INTERACTIONS, ["pair_id", "context", "p"], own)
    with_context: set[int] = set()
    for columns in _of_interactions(job, _by_gene(job, changes)):
        with_context.update(_unexplained_pairs(columns))
        yield "interaction_explanations", columns
    ranked = job.results.top(files.PAIRS, HIT_ORDER, None, list(dict(HIT_ORDER)), own & IS_HIT)
    found = _by_gene(job, ranked)
    yield from _of_hits(job, found.assign(has_context=found["pair_id"].isin(with_context)))


def tabulate(job: Job) -> None:
    results = job.results
    if parts := [
        to_arrow(rows, results.schema(files.PAIRS)) for rows in job.followed.tables("hit_explanations")
    ]:
        results.fill_columns(files.PAIRS, pa.concat_tables(parts))
    schema = results.schema(files.INTERACTIONS)
    if parts := [to_arrow(rows, schema) for rows in job.followed.tables("interaction_explanations")]:
        rows, marked = _with_diluted_contexts(pa.concat_tables(parts).to_pandas(), job.plan.n_usable)
        results.fill_columns(files.INTERACTIONS, rows.drop(columns="p"), ["pair_id", "context"])
        results.run["dilution"]["contexts"] = list(
            dict.fromkeys([*results.run["dilution"]["contexts"], *marked])
        )
    if marked := results.run["dilution"]["contexts"]:
        columns = {"context": marked, "explained_by": [DILUTION] * len(marked)}
        results.fill_columns(files.CONTEXTS, columns, ["context"])
    write_values(results, job.followed.tables("explaining_values"))
    results.run["counts"] |= count_hits(results)
    _summarise(job, results.run["counts"])


def _summarise(job: Job, counts: dict[str, Any]) -> None:
    if counts["hits"]:
        explained = ", ".join(f"{count:,} by {kind}" for kind, count in counts["explained"].items() if count)
        job.summarise(
            "Hits",
            f"{counts['unexplained']:,} unexplained; explained: {explained or 'none'}",
            f"{counted(counts['leads'], 'lead')} once repeats are folded, of which "
            f"{counts['unexplained_leads']:,} unexplained",
        )
    if diluted := job.results.run["dilution"]["contexts"]:
        job.summarise("Contexts", f"dilution by other cells accounts for {', '.join(diluted)}")


def _with_diluted_contexts(rows: pd.DataFrame, n_pairs: int) -> tuple[pd.DataFrame, list[str]]:
    """Marks the contexts whose interactions are mostly dilution, and the weak ones among the rest.

    Those would not be called alone (Bonferroni), and owe their q to the strength that the diluted ones lent.
    """
    diluted = (rows["explained_by"] == DILUTION).groupby(rows["context"]).agg(["mean", "sum"])
    marked = diluted.index[(diluted["mean"] >= HALF) & (diluted["sum"] >= _MIN_DILUTED)].tolist()
    weak = rows["context"].isin(marked) & rows["explained_by"].isna() & (rows["p"] > CONTEXT_LEVEL / n_pairs)
    commonest = (
        rows[rows["explained_by"] == DILUTION]
        .groupby("context")["explanation"]
        .agg(lambda names: names.mode()[0])
    )
    rows.loc[weak, "explained_by"] = DILUTION
    rows.loc[weak, "explanation"] = rows["context"][weak].map(commonest)
    return rows, marked


def has_unexplained_context(job: Job, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> np.ndarray:
    """Which of some pairs, such as decoys, would have a context that nothing explains."""
    tests, contexts = called_tests(job, gene_rows, cpg_rows), context_model(job).outline["contexts"]
    pairs, names = tests["pair"], [contexts[index]["context"] for index in tests["context"]]
    rows = {"gene_row": gene_rows[pairs], "cpg_row": cpg_rows[pairs]}
    found = pd.DataFrame(
        {"pair_id": pairs, "context": pd.Series(names, dtype=object), "p": tests["p"]} | rows
    )
    unexplained = [pair for columns in _of_interactions(job, found) for pair in _unexplained_pairs(columns)]
    return np.isin(np.arange(len(gene_rows)), unexplained)


def _unexplained_pairs(interactions: Columns) -> list[int]:
    chosen = ~interactions["explained_by"].astype(bool) & (interactions["p"] <= CONTEXT_LEVEL)
    return interactions["pair_id"][chosen].tolist()


def explain_hits(
    job: Job,
    gene_rows: np.ndarray,
    cpg_rows: np.ndarray,
    membership: np.ndarray,
    statistic: np.ndarray,
    adjusted: np.ndarray | None,
    has_context: np.ndarray,
) -> list[Variable | None]:
    """What explains each of some hits, which need not be pairs of the run. Needs the merged results.

    `membership` is hits x samples, as is `adjusted`: expression less the covariates' part, if there are any.
    `statistic` is `het_statistic`. A hit that has a context which nothing explains is not put down to
    dilution. It is fastest with each gene's hits together.
    """
    from catcore.analyses.explanations import hits  # only the shards with a hit need its kernels

    if not len(gene_rows):
        return []
    finder, y = candidate_finder(job), job.cohort.expression(gene_rows)
    barred, measures = _fellow_hits(job, gene_rows, statistic), [one.name for one in finder.dilution]
    for row in np.flatnonzero(has_context):
        barred[row] = np.append(barred[row], measures)
    values = hits.Hits(
        job.cohort.methylation(cpg_rows),
        y,
        y if adjusted is None else adjusted,
        membership,
        statistic,
        barred,
        [finder.adjustment(gene_row) for gene_row in gene_rows],
        job.plan.covariates(),
    )
    return hits.explain(values, finder.for_hits(gene_rows), finder.dilution)


def _fellow_hits(job: Job, gene_rows: np.ndarray, statistic: np.ndarray) -> list[np.ndarray]:
    """Against a CpG that is nearly as strong a hit itself, the subgroups are not gone but seen again."""
    of_genes = of_pairs(job.plan.index.ids_of_genes(gene_rows)) & IS_HIT
    order, columns = [("het_statistic", "descending")], ["pair_id", "cpg", "het_statistic"]
    found = job.results.top(files.PAIRS, order, None, columns, of_genes)
    ids, cpgs, theirs = (found[name].to_numpy() for name in columns)
    genes = job.plan.index.rows(ids)[0]
    by_gene = {gene: (cpgs[genes == gene], theirs[genes == gene]) for gene in set(gene_rows.tolist())}
    return [
        by_gene[gene][0][: np.count_nonzero(by_gene[gene][1] >= HALF * own)]
        for gene, own in zip(gene_rows.tolist(), statistic, strict=True)
    ]


def _of_hits(job: Job, found: pd.DataFrame) -> Iterator[Part]:
    """`found` has each gene's hits together, best first."""
    # Folded under an explained lead, an unexplained hit would be lost from sight, so each kind has its own.
    splits: dict[tuple[int, bool], Splits] = {}
    for block in _blocks(job, found):
        ids, gene_rows, cpg_rows, statistic = (
            block[name].to_numpy() for name in ("pair_id", "gene_row", "cpg_row", "het_statistic")
        )
        with job.results.hdf5(files.MEMBERSHIPS) as file:
            membership, posterior = (read_rows(file[name], ids) for name in ("membership", "posterior"))
            adjusted = read_rows(file["adjusted_expression"], ids) if "adjusted_expression" in file else None
        has_context = block["has_context"].to_numpy()
        explanations = explain_hits(job, gene_rows, cpg_rows, membership, statistic, adjusted, has_context)
        leads = [
            splits.setdefault((gene_rows[row], one is None), Splits()).lead_of(
                ids[row], membership[row], posterior[row]
            )
            for row, one in enumerate(explanations)
        ]
        splits = {key: own for key, own in splits.items() if key[0] == gene_rows[-1]}
        columns = {"pair_id": ids, **_columns(explanations)}
        yield "hit_explanations", columns | {"lead_pair_id": np.array(leads)}
        if explained := [row for row, one in enumerate(explanations) if one]:
            values = np.array([one.values for one in explanations if one], np.float32)
            columns = {name: column[explained] for name, column in columns.items()}
            yield "explaining_values", columns | {"values": values}


class Splits:
    """The distinct splits of one gene. Hits are offered best first."""

    def __init__(self) -> None:
        self._leads: list[tuple[int, np.ndarray, np.ndarray]] = []

    def lead_of(self, pair_id: int, membership: np.ndarray, posterior: np.ndarray) -> int:
        """The best earlier lead whose split this hit repeats, or else the hit itself."""
        # Where lines overlap, membership is a toss-up and says nothing of the split.
        sureness = np.where(membership >= 0, 2 * posterior - 1, 0).clip(0)
        for lead, theirs, their_sureness in self._leads:
            if agreement(membership, theirs, sureness * their_sureness) >= MIN_AGREEMENT:
                return lead
        self._leads.append((pair_id, membership.copy(), sureness))
        return pair_id


def agreement(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> float:
    """Cramér's V of two weighted memberships: 1 if one split is the other, or divides it further."""
    size = int(max(first.max(), second.max())) + 1
    cells = first.clip(0).astype(int) * size + second.clip(0)
    table = np.bincount(cells, weights, size * size).reshape(size, size)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return 0.0
    excess = (table**2 / np.outer(table.sum(axis=1), table.sum(axis=0))).sum() - 1
    return float(np.sqrt(max(excess, 0) / (min(table.shape) - 1)))


def _of_interactions(job: Job, found: pd.DataFrame) -> Iterator[Columns]:
    """Those of a context that is dilution need no test."""
    diluted = found["context"].isin(job.results.run["dilution"]["contexts"])
    if diluted.any():
        keys = _keys(found[diluted])
        columns = {"explained_by": np.full(diluted.sum(), DILUTION, object), "explanation": keys["context"]}
        yield keys | columns
    for block in _blocks(job, found[~diluted]):
        gene_rows, cpg_rows = block["gene_row"].to_numpy(), block["cpg_row"].to_numpy()
        names, finder = block["context"].to_numpy(object), candidate_finder(job)
        contexts: dict[int, Variable] = {}
        for rows, tested, _ in context_model(job).groups(gene_rows):
            by_name = {context.name: context for context in tested}
            contexts |= {row: by_name[names[row]] for row in rows.tolist()}
        values = interactions.Interactions(
            job.cohort.methylation(cpg_rows),
            job.cohort.expression(gene_rows),
            block["p"].to_numpy(),
            [contexts[row] for row in range(len(block))],
            [finder.adjustment(gene_row) for gene_row in gene_rows],
        )
        explanations = interactions.explain(values, finder.for_interactions(gene_rows), finder.dilution)
        yield _keys(block) | _columns(explanations)


def _keys(found: pd.DataFrame) -> Columns:
    return {name: found[name].to_numpy() for name in ("pair_id", "context", "p")}


def _columns(explanations: list[Variable | None]) -> Columns:
    return {
        "explained_by": np.array([one and one.kind for one in explanations], object),
        "explanation": np.array([one and one.name for one in explanations], object),
    }


def _by_gene(job: Job, table: pa.Table) -> pd.DataFrame:
    """With `gene_row` and `cpg_row`; each gene's rows together, and the genes in the order of their pairs."""
    gene_rows, cpg_rows = job.plan.index.rows(table["pair_id"].to_numpy())
    genes, first_pairs = _first_pairs(job)
    order = np.argsort(first_pairs[genes.searchsorted(gene_rows)], kind="stable")
    return table.to_pandas().assign(gene_row=gene_rows, cpg_row=cpg_rows).iloc[order].reset_index(drop=True)


def _blocks(job: Job, found: pd.DataFrame) -> Iterator[pd.DataFrame]:
    step = max(1, _BLOCK_VALUES // job.plan.n_samples)
    return (found.iloc[start : start + step] for start in range(0, len(found), step))


@lru_cache(maxsize=1)
def _first_pairs(job: Job) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the genes that have a pair, in order, and the id of each one's first."""
    index = job.plan.index
    spans = np.flatnonzero(np.diff(index.offsets))
    genes, firsts = np.unique(index.gene_rows[spans], return_index=True)
    return genes, index.offsets[spans[firsts]]


@lru_cache(maxsize=1)
def candidate_finder(job: Job) -> CandidateFinder:
    marked = [one for one in _numeric_contexts(job) if one.name in job.results.run["dilution"]["contexts"]]
    by_name = {one.name: Variable(one.name, one.values, kind=DILUTION) for one in _contents(job) + marked}
    phenotypes, model = job.selection.compared, context_model(job)
    return CandidateFinder(job.cohort, job.plan, model, phenotypes, list(by_name.values()), job.settings)
