"""Could something else explain a finding? Another CpG, copy number, a phenotype, a factor, dilution."""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, TEXT, Output

ANALYSIS = Description(
    name="explanations",
    needs=("hits", "contexts", "adjusted"),
    steps={
        "learn": (),
        "merge": (),
        "follow_up": ("model.covariates", "pairs"),
        "tabulate": (),
        "report": ("report",),
    },
    outputs=(
        Output(files.PAIRS, 2, {"explained_by": TEXT, "explanation": TEXT, "lead_pair_id": COUNT}),
        Output(files.INTERACTIONS, 2, {"explained_by": TEXT, "explanation": TEXT}),
        Output(files.CONTEXTS, 3, {"explained_by": TEXT}),
        Output(files.EXPLANATIONS, 2),
    ),
)
