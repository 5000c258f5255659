"""What was found? One list of loci across all kinds of evidence, the most believable first."""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, FLAG, LIST_OF, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="findings",
    needs=("hits", "contexts", "explanations", "local", "silencing", "replication", "associations"),
    steps={"tabulate": (), "report": ("report",)},
    outputs=(
        Output(files.HITS, 1),
        Output(
            files.FINDINGS,
            3,
            {
                "rank": COUNT,
                "gene": TEXT,
                "cpg": TEXT,
                "summary": TEXT,
                "evidence": TEXT,
                "lead_evidence": TEXT,
                "context": TEXT,
                "level": TEXT,
                "group": TEXT,
                "change": TEXT,
                "slope": NUMBER,
                "rest_slope": NUMBER,
                "contrast_se": NUMBER,
                "methylation_difference": NUMBER,
                "expression_difference": NUMBER,
                "q": NUMBER,
                "explained_by": TEXT,
                "explanation": TEXT,
                "local": FLAG,
                "replicated": FLAG,
                "n_cpgs": COUNT,
                "cpgs": TEXT,
                "chrom": TEXT,
                "pos": COUNT,
                "start": COUNT,
                "end": COUNT,
                "distance": COUNT,
                "island": TEXT,
                "enhancer": FLAG,
                "gene_id": TEXT,
                "pair_id": COUNT,
                "pair_ids": LIST_OF + COUNT,
            },
        ),
        Output(files.FINDINGS_TSV, 3),
        Output(files.FINDINGS_BED, 3),
    ),
)
