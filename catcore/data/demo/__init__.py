"""A simulated cohort with a known truth, of any size, for the demo run, tests and benchmarks."""

INPUTS = {
    "expression": "expression.tsv.gz",
    "methylation": "methylation.tsv.gz",
    "probes": "probes.tsv",
    "genes": "genes.tsv",
    "phenotypes": "phenotypes.tsv",
}
TRUE_PAIRS = "true_pairs.tsv"
TRUE_SUBGROUPS = "true_subgroups.tsv.gz"
TRUE_OUTLIERS = "true_outliers.tsv.gz"
ALL = (*INPUTS.values(), TRUE_PAIRS, TRUE_SUBGROUPS, TRUE_OUTLIERS)
