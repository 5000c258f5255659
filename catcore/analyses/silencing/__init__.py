"""Which genes does methylation silence, or its loss activate, in which patients?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="silencing",
    needs=("hits", "contexts", "adjusted"),
    steps={"follow_up": ("fdr", "values.model_scale"), "tabulate": ("fdr",), "report": ("report",)},
    outputs=(
        Output(
            files.SILENCING,
            3,
            {
                "pair_id": COUNT,
                "gene": TEXT,
                "cpg": TEXT,
                "context": TEXT,
                "level": TEXT,
                "direction": TEXT,
                "n": COUNT,
                "methylation_difference": NUMBER,
                "expression_difference": NUMBER,
                "slope": NUMBER,
                "p": NUMBER,
                "q": NUMBER,
            },
        ),
    ),
)
