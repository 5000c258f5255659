"""Do another cohort's findings hold in this one?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, FLAG, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="replication",
    needs=("hits", "contexts", "markers", "explanations", "survival"),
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
        Output(
            files.REPLICATION,
            3,
            {
                "level": TEXT,
                **dict.fromkeys(["effect_se", "slope", "rest_slope"], NUMBER),
                **dict.fromkeys(["discovery_effect_se", "discovery_slope", "discovery_rest_slope"], NUMBER),
            },
        ),
        Output(
            files.REPLICATED_PROGRAMMES,
            3,
            {
                **dict.fromkeys(["context", "label", "note"], TEXT),
                **dict.fromkeys(["n_pairs", "n_tested", "n_replicated"], COUNT),
                "endpoint": TEXT,
                **dict.fromkeys(["n", "n_events"], COUNT),
                **dict.fromkeys(["hazard_ratio", "hazard_ratio_low", "hazard_ratio_high", "p", "q"], NUMBER),
                **dict.fromkeys(["discovery_hazard_ratio", "discovery_q"], NUMBER),
                "replicated": FLAG,
            },
        ),
        Output(files.REPLICATION_VALUES, 2),
    ),
)
