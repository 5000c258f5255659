"""The learn step: finds the hidden factors and the contexts once, for all shards."""

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from scipy.special import chdtrc

from catcore.analyses.contexts import programmes
from catcore.analyses.contexts.folds import N_FOLDS, Folds, Places, assign_folds
from catcore.analyses.contexts.model import PROGRAMME, ContextModel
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


def write_contexts(
    cohort: Cohort, plan: Plan, selection: Selection, config: Mapping[str, Any], out: Path
) -> list[str]:
    """Returns what the user should be told."""
    streams = np.random.default_rng(config["seed"]).spawn(3)
    phenotypes, passed_over = _phenotype_contexts(selection, config)
    covariates = _covariates(cohort, plan, config)
    places = _places(plan)
    genes, cpgs = training_pairs(cohort, plan, places, config["filters"]["min_samples"], streams[0])
    folds = assign_folds(*places, genes, cpgs)
    hidden = _learn_factors(cohort, plan, folds, covariates, streams[1])

    most = config["contexts"]["programmes"]
    obstacle = _obstacle(len(np.unique(genes)), int(np.isfinite(covariates.levels).all(axis=1).sum()))
    found: list[programmes.Programme] = []
    notes = [obstacle] if obstacle and most != 0 else []
    if searched := most != 0 and not obstacle:
        training = programmes.Training(
            lambda pairs: (cohort.methylation(cpgs[pairs]), cohort.expression(genes[pairs])),
            genes,
            places[0].loci()[genes],
            folds.of_pairs(genes, cpgs),
            covariates,
            hidden,
        )
        limit = programmes.MAX_PROGRAMMES if most == "auto" else most
        found = programmes.learn_programmes(training, _holdouts(plan, folds), limit, streams[2])
        notes += (
            [] if found else ["No programme was found: too few genes' slopes change in the same samples."]
        )
    if phenotypes and not hidden.whole.shape[1]:
        notes.append(
            f"Contexts are not adjusted for hidden expression factors, which need {factors.MIN_GENES} "
            f"genes and {factors.SAMPLES_PER_FACTOR} samples."
        )

    described = [_describe(context, context.kind) for context in phenotypes]
    described += _describe_programmes(found, selection, cohort.phenotypes.columns)
    sought = searched or bool(phenotypes)
    ContextModel(
        {
            "contexts": described,
            "notes": notes,
            "passed_over": passed_over,
            "sought": sought,
            "selection": selection.record(),
        },
        *folds,
        *covariates,
        hidden.held_out,
        np.array([context.values for context in phenotypes]).reshape(-1, plan.n_samples),
        np.array([programme.scores for programme in found]).reshape(-1, plan.n_samples),
        np.array([programme.held_out for programme in found]).reshape(-1, N_FOLDS**2, plan.n_samples),
    ).save(out)
    counts = (
        f"Contexts to test: {len(phenotypes):,} of the phenotypes, and {len(found)} learnt from the pairs."
    )
    return [counts, *notes]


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

    def places(chrom: pd.Series, position: pd.Series) -> Places:
        return Places(
            np.where(position.isna(), -1, chroms.get_indexer(chrom)), position.fillna(0).to_numpy(int)
        )

    return places(genes["chrom"], genes["tss"]), places(cpgs["chrom"], cpgs["pos"])


def _learn_factors(
    cohort: Cohort, plan: Plan, folds: Folds, covariates: Adjustment, rng: np.random.Generator
) -> factors.Factors:
    """From all usable genes, paired or not, or from an even share of very many."""
    rows = factors.even_sample(plan.gene_names, plan.usable()[0], plan.n_samples)
    return factors.learn_factors(cohort.expression(rows), folds.genes[rows], N_FOLDS, covariates.levels, rng)


def _holdouts(plan: Plan, folds: Folds) -> np.ndarray:
    """Those that any usable pair has."""
    genes, cpgs = plan.usable()
    present = set()
    for cpg_fold in range(-1, N_FOLDS):
        for gene_fold in range(N_FOLDS):
            if plan.index.count_among(genes & (folds.genes == gene_fold), cpgs & (folds.cpgs == cpg_fold)):
                present.add(N_FOLDS * gene_fold + (gene_fold if cpg_fold < 0 else cpg_fold))
    return np.array(sorted(present))


def _obstacle(n_genes: int, n_samples: int) -> str | None:
    for present, least, what in (
        (n_genes, programmes.MIN_GENES, "genes with a pair"),
        (n_samples, programmes.MIN_SAMPLES, "samples"),
    ):
        if present < least:
            return f"Too few {what} to learn programmes: there are {present:,}, and {least} are needed."
    return None


def _describe(context: Variable, kind: str) -> dict[str, Any]:
    return {
        "context": context.name,
        "kind": kind,
        "n_samples": int(context.known.sum()),
        "levels": context.levels,
        "cut": context.cut,
    }


def _describe_programmes(
    found: list[programmes.Programme], selection: Selection, taken: pd.Index
) -> list[dict[str, Any]]:
    # A table of phenotypes may hold the programmes of an earlier run.
    names = (name for number in count(1) if (name := f"programme_{number}") not in taken)
    columns = [Variable(one.name, one.values, one.levels) for one in (*selection.usable, *selection.batches)]
    return [
        _describe(Variable(name, programme.scores), PROGRAMME)
        | {"source": programme.source, **closest(programme.scores, columns)._asdict()}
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
