"""In which patients does a slope differ? Each pair is tested against phenotypes and learnt programmes."""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, LIST_OF, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="contexts",
    needs=("hits",),
    steps={
        "learn": ("contexts", "survival", "model.covariates", "seed", "filters.min_samples"),
        "scan": (),
        "merge": ("fdr",),
        "follow_up": (),
        "tabulate": (),
        "report": ("report",),
    },
    outputs=(
        Output(files.PAIRS, 2, {"context": TEXT, "context_q": NUMBER}),
        Output(
            files.INTERACTIONS,
            2,
            {
                "pair_id": COUNT,
                "gene": TEXT,
                "cpg": TEXT,
                "context": TEXT,
                "n": COUNT,
                "p": NUMBER,
                "q": NUMBER,
                "slope_difference": NUMBER,
                "levels": LIST_OF + TEXT,
                "level_n": LIST_OF + COUNT,
                "slopes": LIST_OF + NUMBER,
                "slope_errors": LIST_OF + NUMBER,
                "intercepts": LIST_OF + NUMBER,
            },
        ),
        Output(
            files.INTERACTIONS, 3, {"level": TEXT, "contrast": NUMBER, "contrast_se": NUMBER, "change": TEXT}
        ),
        Output(
            files.CONTEXTS,
            2,
            {
                "context": TEXT,
                "kind": TEXT,
                "n_pairs": COUNT,
                "n_genes": COUNT,
                "n_best": COUNT,
                "n_samples": COUNT,
                "levels": LIST_OF + TEXT,
                "cut": NUMBER,
                "source": TEXT,
                "follows": TEXT,
                "follows_level": TEXT,
                "follows_r2": NUMBER,
                "follows_p": NUMBER,
                "top_pairs": LIST_OF + COUNT,
                "top_genes": LIST_OF + TEXT,
            },
        ),
        Output(files.CONTEXTS, 3, {"stability": NUMBER, "evidence": NUMBER}),
        Output(files.PROGRAMMES, 2, {"sample": TEXT}),
    ),
)
