"""Correlates every expressed gene with every context, labels the contexts, and learns the signatures."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from catcore.analyses.job import Job
from catcore.analyses.markers.signature import MIN_R2, learn_signature
from catcore.data.cohort.reader import Cohort
from catcore.data.cohort.store import spans
from catcore.results import format as files
from catcore.stats.correlation import correlations
from catcore.stats.variable import Variable

SIGNATURE_GENES = 2000
MAX_TRAINING_SAMPLES = 2000
NULL_CONTEXT_MARKERS = 100  # genes that are stored for a phenotype that changes no pair
LABEL_CANDIDATES = 200
LABEL_P = 0.05  # for all genes together, by Bonferroni's rule
MIN_OPPOSITE_SHARE = 0.7  # of the best marker's correlation, for a label to name one of the other sign
MIN_FOLLOWS_R2 = 0.5  # for a label to name the phenotype that a programme follows


class Markers(NamedTuple):
    level: str | None  # of a category: the one that is set against the rest
    values: np.ndarray  # (samples,) with which the genes are correlated
    r: np.ndarray  # (genes,)


def merge(job: Job) -> None:
    cohort, results = job.cohort, job.results
    contexts, variables = results.table(files.CONTEXTS), context_variables(job)
    genes = cohort.genes[cohort.genes["status"] == "ok"][["gene", "gene_id"]]
    markers = dict(zip(variables, find_markers(cohort, genes.index, list(variables.values())), strict=True))
    programmes = [variable for variable in variables.values() if variable.kind == "programme"]
    signatures, r2 = _signatures(cohort, genes.index, programmes)

    def rows() -> Iterator[pd.DataFrame]:
        for name, kind, n_pairs in contexts[["context", "kind", "n_pairs"]].to_numpy():
            table = genes.assign(context=name, level=markers[name].level, r=markers[name].r)
            table = table.join(signatures[name]) if name in signatures else table
            table = table.dropna(subset="r").sort_values("r", key=np.abs, ascending=False, kind="stable")
            table = table if n_pairs or kind == "programme" else table[:NULL_CONTEXT_MARKERS]
            yield table.reindex(columns=results.schema(files.MARKERS).names)

    results.write(files.MARKERS, rows())
    described = contexts[["context"]].assign(
        label=[_label(row, markers[row.context], cohort, genes["gene"]) for row in contexts.itertuples()],
        marker_level=[markers[name].level for name in contexts["context"]],
        signature_r2=contexts["context"].map(r2),
    )
    results.fill_columns(files.CONTEXTS, described, ["context"])
    for row in described[described["context"].isin(r2)].itertuples():
        caveat = "" if row.context in signatures else "; expression cannot predict it in new patients"
        job.summarise("Markers", f"{row.context}: {row.label}{caveat}")


def context_variables(job: Job) -> dict[str, Variable]:
    """The tested contexts, in the order of contexts.parquet."""
    scores = job.results.programmes()
    known = {variable.name: variable for variable in job.selection.usable}
    known |= {name: Variable(name, scores[name].to_numpy(float), kind="programme") for name in scores}
    return {name: known[name] for name in job.results.select(files.CONTEXTS)["context"].to_pylist()}


def find_markers(cohort: Cohort, rows: pd.Index, variables: list[Variable]) -> list[Markers]:
    """A category is marked by the level that expression tells best from the rest."""
    if not variables:
        return []
    terms = [(variable, level) for variable in variables for level in _candidate_levels(variable)]
    targets = np.array([marked_values(variable, level) for variable, level in terms])
    r = np.empty((len(rows), len(terms)), np.float32)
    for span in spans(len(rows), max(targets.shape)):
        r[span] = correlations(cohort.expression(rows[span]), targets)
    strength = np.nansum(np.square(r), axis=0)
    found = []
    for variable in variables:
        best = max((i for i, term in enumerate(terms) if term[0] is variable), key=strength.__getitem__)
        found.append(Markers(terms[best][1], targets[best], r[:, best]))
    return found


def _candidate_levels(variable: Variable) -> list[str] | list[None]:
    """Two levels have the same markers, so the rarer is named."""
    if variable.levels is None:
        return [None]
    if variable.kind == "mutation":
        return ["mutated"]
    rarest = variable.levels[int(variable.groups.sum(axis=1).argmin())]
    return [rarest] if len(variable.levels) == 2 else variable.levels


def marked_values(variable: Variable, level: str | None) -> np.ndarray:
    """(samples,) The number itself; or 1 in the level and 0 in the rest. NaN where missing."""
    if level is None:
        return variable.values.astype(float)
    return np.where(variable.known, variable.values == variable.level_names.index(level), np.nan)


def _signatures(
    cohort: Cohort, rows: pd.Index, programmes: list[Variable]
) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
    """The signature's columns, by gene row, of each programme that has one; and every programme's r²."""
    if not programmes:
        return {}, {}
    scores = np.array([programme.values for programme in programmes])
    samples = np.flatnonzero(np.isfinite(scores).all(axis=0))
    samples = samples[:: -(-len(samples) // MAX_TRAINING_SAMPLES)]
    # The genes are chosen without regard to the scores, or the cross-validation would flatter them.
    blocks = (cohort.expression(rows[span]) for span in spans(len(rows), scores.shape[1]))
    variances = np.concatenate([np.nanvar(block, axis=1) for block in blocks])
    chosen = rows[np.sort(np.argsort(-variances, kind="stable")[:SIGNATURE_GENES])]
    learnt = learn_signature(cohort.expression(chosen)[:, samples], scores[:, samples])
    shared = pd.DataFrame({"rank_mean": learnt.rank_mean, "rank_sd": learnt.rank_sd}, chosen)
    r2 = {programme.name: float(value) for programme, value in zip(programmes, learnt.r2, strict=True)}
    weights = dict(zip(r2, learnt.weights, strict=True))
    return {name: shared.assign(weight=weights[name]) for name in r2 if r2[name] >= MIN_R2}, r2


def _label(context: Any, markers: Markers, cohort: Cohort, genes: pd.Series) -> str:
    """Such as "high FOXC1, low FOXA1 (Basal)", for a row of contexts.parquet."""
    words = _name_markers(markers, cohort, genes)
    if context.follows_r2 >= MIN_FOLLOWS_R2:
        is_level = isinstance(context.follows_level, str) and not context.follows.endswith(" mutated")
        whom = context.follows_level if is_level else f"follows {context.follows}"
    else:
        whom = markers.level if words and context.kind != "mutation" else None
    return (words or "no marker genes") + (f" ({whom})" if whom else "")


def _name_markers(markers: Markers, cohort: Cohort, genes: pd.Series) -> str:
    """Up to two genes whose ranks follow the context beyond chance.

    Pearson's r alone would name a gene that is wild in two samples of a rare level.
    """
    r = np.nan_to_num(markers.r)
    best = np.argsort(-np.abs(r), kind="stable")[:LABEL_CANDIDATES]
    ranks = pd.DataFrame(cohort.expression(genes.index[best])).rank(axis=1).to_numpy()
    z = correlations(ranks, markers.values[None])[:, 0] * np.sqrt(np.isfinite(markers.values).sum())
    order = best[z * np.sign(r[best]) > -ndtri(LABEL_P / 2 / max(len(r), 1))].tolist()
    opposite = [place for place in order if r[place] * r[order[0]] < -MIN_OPPOSITE_SHARE * r[order[0]] ** 2]
    named = order[:1] + (opposite or order[1:])[:1]
    sides = {
        side: [genes.iloc[i] for i in named if sign * r[i] > 0] for side, sign in (("high", 1), ("low", -1))
    }
    return ", ".join(f"{side} {' and '.join(found)}" for side, found in sides.items() if found)
