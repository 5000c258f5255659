"""Which genes have the strongest evidence, over all of their CpGs?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="genes",
    needs=("hits", "contexts", "findings"),
    steps={"tabulate": (), "report": ("report",)},
    outputs=(
        Output(
            files.GENES,
            1,
            {
                "gene": TEXT,
                "gene_id": TEXT,
                "n_pairs": COUNT,
                "n_fitted": COUNT,
                "n_hits": COUNT,
                "best_pair_id": COUNT,
                "best_cpg": TEXT,
                "best_het_p": NUMBER,
                "best_pattern": TEXT,
                "het_p": NUMBER,
                "het_q": NUMBER,
                "hit_p": NUMBER,
                "hit_q": NUMBER,
            },
        ),
        Output(files.GENES, 2, {"chrom": TEXT, "start": COUNT, "end": COUNT, "strand": TEXT, "tss": COUNT}),
        Output(
            files.GENES,
            3,
            {"best_finding": COUNT, "n_findings": COUNT, "n_with_context": COUNT, "n_silenced": COUNT},
        ),
        Output(files.UNPAIRED, 3, {"kind": TEXT, "name": TEXT}),
    ),
)
