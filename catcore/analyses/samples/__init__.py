"""Which samples were analysed, with which phenotypes, and which look swapped or are outliers too often?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, FLAG, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="samples",
    needs=("hits",),
    steps={"merge": (), "follow_up": (), "tabulate": ("fdr",), "report": ("report",)},
    outputs=(
        Output(
            files.SAMPLES,
            1,
            {
                "sample": TEXT,
                "expression_id": TEXT,
                "methylation_id": TEXT,
                "phenotype_id": TEXT,
                "n_pairs": COUNT,
                "n_outliers": COUNT,
                "outlier_rate": NUMBER,
                "gene_outlier_rate": NUMBER,
                "outlier_p": NUMBER,
                "outlier_q": NUMBER,
                "unusual": FLAG,
            },
        ),
        Output(files.SAMPLES, 3, {"swapped_with": TEXT}),
        Output(files.PHENOTYPES, 1),
    ),
)
