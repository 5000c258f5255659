"""In which pairs does the effect differ between patients? CAT and its test, pair by pair."""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import FLAG, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="hits",
    needs=(),
    steps={
        "fit": ("model.method", "model.k_max", "filters.min_samples", "seed"),
        "merge_fits": ("fdr",),
        "report": ("report",),
    },
    outputs=(
        Output(files.PAIRS, 1),
        Output(files.PAIRS, 2, {"ols_se": NUMBER, "ols_r": NUMBER}),
        Output(files.PAIRS, 3, {"hit_score": NUMBER}),
        Output(files.PAIRS, 3, {"island": TEXT, "enhancer": FLAG}),
        Output(files.COMPONENTS, 1),
        Output(files.COMPONENTS, 3, {"n_sure": "int32"}),
        Output(files.MEMBERSHIPS, 1),
        Output(files.DATA, 1),
    ),
)
