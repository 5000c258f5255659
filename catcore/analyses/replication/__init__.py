"""Do another cohort's findings hold in this one?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, FLAG, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="replication",
    needs=("hits", "contexts", "explanations"),
    steps={"follow_up": ("discovery",), "tabulate": ("discovery", "fdr"), "report": ("report",)},
    outputs=(
        Output(
            files.REPLICATION,
            2,
            {
                "gene": TEXT,
                "cpg": TEXT,
                "context": TEXT,
                "status": TEXT,
                "p": NUMBER,
                "q": NUMBER,
                "replicated": FLAG,
                "objection": TEXT,
                "n": COUNT,
                "effect": NUMBER,
                "pair_id": COUNT,
                "phenotype": TEXT,
                "discovery_pair_id": COUNT,
                "discovery_effect": NUMBER,
                "discovery_q": NUMBER,
                "discovery_explained_by": TEXT,
            },
        ),
        Output(files.REPLICATION, 3, {"effect_se": NUMBER, "discovery_effect_se": NUMBER, "level": TEXT}),
        Output(files.REPLICATION_VALUES, 2),
    ),
)
