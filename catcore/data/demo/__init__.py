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
# Only the demo run has these: two optional inputs, and other patients to score and to replicate in.
OPTIONAL_INPUTS = {"mutations": "mutations.maf", "gene_sets": "gene_sets.gmt"}
SECOND_COHORT = {key: f"second_{INPUTS[key]}" for key in ("expression", "methylation", "phenotypes")}
ALL = (
    *(INPUTS | OPTIONAL_INPUTS).values(),
    *SECOND_COHORT.values(),
    TRUE_PAIRS,
    TRUE_SUBGROUPS,
    TRUE_OUTLIERS,
)
