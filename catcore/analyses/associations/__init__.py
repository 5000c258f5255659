"""Do a hit's subgroups go with a phenotype, or with survival?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="associations",
    needs=("hits", "survival"),
    steps={"follow_up": (), "tabulate": (), "report": ("report",)},
    outputs=(
        Output(
            files.ASSOCIATIONS,
            1,
            {
                "pair_id": COUNT,
                "phenotype": TEXT,
                "test": TEXT,
                "n": "int32",
                "effect": NUMBER,
                "p": NUMBER,
                "q": NUMBER,
                "component": "int8",
                "level": TEXT,
            },
        ),
        Output(
            files.ASSOCIATIONS,
            2,
            {
                "n_events": COUNT,
                "hazard_ratio": NUMBER,
                "hazard_ratio_low": NUMBER,
                "hazard_ratio_high": NUMBER,
            },
        ),
    ),
)
