"""The learn step: finds the hidden factors and the contexts once, for all shards."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from scipy.special import chdtrc

from catcore.analyses.contexts import programmes, relevance
from catcore.analyses.contexts.folds import N_FOLDS, Places, assign_folds, find_loci, linked_pairs
from catcore.analyses.contexts.model import PROGRAMME, ContextModel
from catcore.analyses.contexts.scores import slope_scores, unit_rows
from catcore.analyses.contexts.training import training_pairs
from catcore.base.text import did_you_mean
from catcore.data.cohort.reader import Cohort
from catcore.data.phenotypes import MUTATION, Selection
from catcore.data.plan.reader import Plan
from catcore.errors import CatcoreError
from catcore.stats import factors
from catcore.stats.interaction import Adjustment
from catcore.stats.variable import Variable

MIN_R2, MAX_P = 0.05, 0.01  # for a programme to follow a phenotype
SAMPLES_PER_SLOPE = 8  # for the covariates to have slopes of their own


def learn_contexts(
    cohort: Cohort, plan: Plan, selection: Selection, config: Mapping[str, Any]
) -> ContextModel:
    streams = np.random.default_rng(config["seed"]).spawn(4)
    phenotypes, passed_over = _phenotype_contexts(selection, config)
    covariates, places = _covariates(cohort, plan, config), _places(plan)
    genes, cpgs = training_pairs(cohort, plan, places, config["filters"]["min_samples"], streams[0])
    x, y, paired = cohort.methylation(cpgs), cohort.expression(genes), np.unique(genes)

    loci = find_loci(places[0], _links(x, y, genes, covariates, streams[1]), paired)
    gene_folds, cpg_folds = assign_folds(*places, loci, paired)
    rows = factors.even_sample(plan.gene_names, plan.usable()[0], plan.n_samples)
    hidden = factors.learn_factors(
        cohort.expression(rows), gene_folds[rows], N_FOLDS, covariates.levels, streams[2]
    )
    shifting = relevance.shifts_levels(x, y, phenotypes)
    adjustments = [covariates.plus(own) for own in hidden.held_out]
    scores = slope_scores(x, y, gene_folds[genes], places[0].rank[loci[genes]], adjustments)
    changing = relevance.changes_slopes(scores, phenotypes)

    setting, known = config["contexts"]["programmes"], np.isfinite(covariates.levels).all(axis=1)
    obstacle = _obstacle(len(paired), int(known.sum()))
    found: list[programmes.Programme] = []
    notes = [obstacle] if obstacle and setting != 0 else []
    if searched := setting != 0 and not obstacle:
        limit = programmes.MAX_PROGRAMMES if setting == "auto" else setting
        found = programmes.learn_programmes(scores, hidden, known, limit, streams[3])
        if not found:
            notes.append("No programme was found: too few genes' slopes change in the same samples.")
    if phenotypes and not hidden.whole.shape[1]:
        notes.append(
            f"Contexts are not adjusted for hidden expression factors, which need {factors.MIN_GENES} "
            f"genes and {factors.SAMPLES_PER_FACTOR} samples."
        )

    described = _describe_programmes(found, selection, cohort.phenotypes.columns)
    n_contrasts = sum(len(context.contrasted_levels) for context in phenotypes) + len(found)
    return ContextModel(
        {
            "contexts": [*map(_describe, phenotypes), *described],
            "notes": notes,
            "passed_over": passed_over,
            "sought": searched or bool(phenotypes),
            "selection": selection.record(),
            "slope_error": float(np.median(scores.errors)) if len(genes) else None,
        },
        gene_folds,
        cpg_folds,
        *covariates,
        hidden.held_out,
        np.array([context.values for context in phenotypes]).reshape(-1, plan.n_samples),
        np.array([programme.scores for programme in found]).reshape(-1, plan.n_samples),
        np.array([programme.held_out for programme in found]).reshape(-1, N_FOLDS, plan.n_samples),
        relevance.prior_shares(shifting + [True] * len(found)),
        relevance.prescreen_z(changing + [True] * len(found), plan.n_usable * n_contrasts),
    )


def _links(
    x: np.ndarray, y: np.ndarray, genes: np.ndarray, covariates: Adjustment, rng: np.random.Generator
) -> np.ndarray:
    """The training pairs that move together, beyond the factors of expression that all tests allow for."""
    one_each = y[np.sort(np.unique(genes, return_index=True)[1])]
    shared = factors.learn_factors(one_each, np.zeros(len(one_each)), 0, covariates.levels, rng).whole
    levels = covariates.plus(shared).levels
    x, y = (unit_rows(factors.residuals(values, levels)) for values in (x, y))
    return linked_pairs(x, y, genes)


def _phenotype_contexts(
    selection: Selection, config: Mapping[str, Any]
) -> tuple[list[Variable], dict[str, str]]:
    """Those to test, and why each other column is passed over."""
    listed, covariates = config["contexts"]["phenotypes"], config["model"]["covariates"]
    usable, passed_over = {column.name: column for column in selection.usable}, dict(selection.passed_over)
    names = [name for name in usable if name not in covariates]
    if listed != "auto":
        names = list(dict.fromkeys([*listed, *(name for name in names if usable[name].kind == MUTATION)]))
    for name in names:
        if name not in usable:
            raise CatcoreError(f"contexts.phenotypes names {name!r}, {_why_not(name, selection)}")
    reason = "a covariate" if listed == "auto" else "not in contexts.phenotypes"
    passed_over |= {name: reason for name in usable if name not in names}
    contexts = [usable[name] for name in names]
    return contexts, passed_over


def _why_not(name: str, selection: Selection) -> str:
    if name in selection.passed_over:
        return f"which cannot be tested ({selection.passed_over[name]}). Remove it from the list."
    known = [*(column.name for column in selection.usable), *selection.passed_over]
    if not known:
        return "but there are no phenotypes. Set `phenotypes`."
    return f"which is no column of the phenotypes. {did_you_mean(name, known)}"


def _covariates(cohort: Cohort, plan: Plan, config: Mapping[str, Any]) -> Adjustment:
    """As for hits, a slope that a covariate changes is no finding, unless it is also listed as a context."""
    none, design = Adjustment.none(plan.n_samples), plan.covariates()
    if design is None:
        return none
    from catcore.stats.covariates import covariate_design

    enough = np.isfinite(design).all(axis=1).sum() >= SAMPLES_PER_SLOPE * (design.shape[1] + 1)
    listed = config["contexts"]["phenotypes"]
    others = [name for name in config["model"]["covariates"] if listed == "auto" or name not in listed]
    return none.plus(design, covariate_design(cohort.phenotypes, others) if enough else None)


def _places(plan: Plan) -> tuple[Places, Places]:
    genes, cpgs = (
        pq.ParquetFile(plan.folder / f"{name}.parquet").read(["chrom", column]).to_pandas()
        for name, column in (("genes", "tss"), ("cpgs", "pos"))
    )
    chroms = pd.Index(sorted(genes["chrom"].dropna().unique()))

    def places(chrom: pd.Series, position: pd.Series, names: np.ndarray) -> Places:
        codes = np.where(position.isna(), -1, chroms.get_indexer(chrom))
        return Places(codes, position.fillna(0).to_numpy(int), np.argsort(np.argsort(names, kind="stable")))

    return (
        places(genes["chrom"], genes["tss"], plan.gene_names),
        places(cpgs["chrom"], cpgs["pos"], plan.cpg_names),
    )


def _obstacle(n_genes: int, n_samples: int) -> str | None:
    for present, least, what in (
        (n_genes, programmes.MIN_GENES, "genes with a pair"),
        (n_samples, programmes.MIN_SAMPLES, "samples"),
    ):
        if present < least:
            return f"Too few {what} to learn programmes: there are {present:,}, and {least} are needed."
    return None


def _describe(context: Variable) -> dict[str, Any]:
    return {
        "context": context.name,
        "kind": context.kind,
        "n_samples": int(context.known.sum()),
        "levels": context.levels,
        "cut": context.cut,
    }


def _describe_programmes(
    found: list[programmes.Programme], selection: Selection, taken: pd.Index
) -> list[dict[str, Any]]:
    # A table of phenotypes may hold the programmes of an earlier run.
    names = (name for number in count(1) if (name := f"programme_{number}") not in taken)
    return [
        _describe(Variable(name, programme.scores, kind=PROGRAMME))
        | {"source": programme.source, "stability": programme.stability, "evidence": programme.evidence}
        | closest(programme.scores, selection.compared)._asdict()
        for programme, name in zip(found, names, strict=False)
    ]


class Correlate(NamedTuple):
    follows: str | None = None
    follows_level: str | None = None  # the one that stands out most
    follows_r2: float | None = None  # the share of the programme's variance, less what chance would give
    follows_p: float | None = None  # allowing for the number of phenotypes


def closest(scores: np.ndarray, phenotypes: Sequence[Variable]) -> Correlate:
    """The phenotype that a programme follows most surely, by an analysis of variance, if any does."""
    links = []
    for phenotype in phenotypes:
        known = phenotype.known & np.isfinite(scores)
        terms = phenotype.slope_terms[:, known].astype(np.float64)
        if known.sum() < len(terms) + 3:
            continue
        terms -= terms.mean(axis=1, keepdims=True)
        values = scores[known] - scores[known].mean()
        coefficients, _, rank, _ = np.linalg.lstsq(terms.T, values, rcond=1e-6)
        left = max(1 - values @ terms.T @ coefficients / max(values @ values, 1e-12), 1e-12)
        spare = len(values) - rank - 1
        r2 = float(1 - left * (len(values) - 1) / spare)
        statistic = max(-(spare + rank / 2 - 1) * np.log(left), 0)  # Bartlett's
        p = len(phenotypes) * float(chdtrc(max(int(rank), 1), statistic))
        if r2 >= MIN_R2 and p <= MAX_P:
            leads = terms @ values / np.linalg.norm(terms, axis=1).clip(1e-12)
            # Two levels stand out equally, so the one at the programme's high end is named.
            place = int(np.argmax(leads if len(leads) == 2 else np.abs(leads)))
            links.append(
                Correlate(phenotype.name, phenotype.levels[place] if phenotype.levels else None, r2, p)
            )
    return min(links, key=lambda link: (link.follows_p, -(link.follows_r2 or 0)), default=Correlate())
