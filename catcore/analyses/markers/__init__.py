"""What is each context? Its marker genes, a label, and for a programme a signature that scores patients."""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import NUMBER, TEXT, Output

ANALYSIS = Description(
    name="markers",
    needs=("contexts",),
    steps={"merge": (), "report": ("report",)},
    outputs=(
        Output(
            files.MARKERS,
            3,
            {
                "context": TEXT,
                "level": TEXT,
                "gene": TEXT,
                "gene_id": TEXT,
                "r": NUMBER,
                "weight": NUMBER,
                "rank_mean": NUMBER,
                "rank_sd": NUMBER,
            },
        ),
        Output(files.CONTEXTS, 3, {"label": TEXT, "marker_level": TEXT, "signature_r2": NUMBER}),
    ),
)
