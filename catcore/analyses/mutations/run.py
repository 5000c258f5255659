"""Tests each programme's score against each mutation, by ranks. Hits are tested in `associations`."""

import numpy as np
import pandas as pd

from catcore.analyses.associations.statistics import kruskal_wallis, summands
from catcore.analyses.job import Job
from catcore.data.cohort.mutations import MUTATED
from catcore.data.phenotypes import MUTATION
from catcore.results import format as files
from catcore.stats.fdr import benjamini_hochberg
from catcore.stats.variable import Variable

MAX_SUMMARY_LINES = 3


def tabulate(job: Job) -> None:
    mutations = [one for one in job.selection.usable if one.kind == MUTATION]
    programmes = job.results.programmes()
    tests = mutation_tests(programmes, mutations) if mutations and programmes.shape[1] else None
    job.results.write(files.MUTATIONS, [] if tests is None else [tests])
    if not mutations:
        return
    genes = ", ".join(one.name.removesuffix(f" {MUTATED}") for one in mutations)
    job.summarise("Mutations", f"tested in {mutations[0].known.sum():,} sequenced samples: {genes}")
    if tests is not None:
        for row in tests[tests["q"] <= job.settings["fdr"]][:MAX_SUMMARY_LINES].itertuples():
            job.summarise("Mutations", f"{row.mutation} goes with {row.context} (r = {row.r:.2f})")


def mutation_tests(programmes: pd.DataFrame, mutations: list[Variable]) -> pd.DataFrame:
    """The Wilcoxon rank-sum test of each score between the mutated and the wild type, the lowest p first."""
    parts = []
    for mutation in mutations:
        mutated = mutation.groups[mutation.level_names.index(MUTATED)]
        for name, scores in programmes.items():
            terms = summands(Variable(name, scores.to_numpy(float)))
            test = kruskal_wallis((mutation.groups @ terms.T)[:, :, None])
            r = scores.corr(pd.Series(np.where(mutation.known, mutated, np.nan)))
            parts.append((name, mutation.name, test.n[0], mutated @ terms[0], r, test.p[0]))
    tests = pd.DataFrame(parts, columns=["context", "mutation", "n", "n_mutated", "r", "p"])
    return tests.assign(q=benjamini_hochberg(tests["p"].to_numpy())).sort_values("p", kind="stable")
