"""Do the programmes go with mutations?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="mutations",
    needs=("contexts", "associations"),
    steps={"tabulate": ("fdr",), "report": ("report",)},
    outputs=(
        Output(
            files.MUTATIONS,
            3,
            {
                "context": TEXT,
                "mutation": TEXT,
                "n": COUNT,
                "n_mutated": COUNT,
                "r": NUMBER,
                "p": NUMBER,
                "q": NUMBER,
            },
        ),
    ),
)
