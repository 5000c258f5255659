"""Which gene sets go with each context, and which are over-represented among the genes that it changes?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, LIST_OF, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="enrichment",
    needs=("contexts", "markers"),
    # The files are read before the fits, so that a faulty one stops a run early.
    steps={"learn": ("gene_sets",), "tabulate": ("fdr",), "report": ("report",)},
    outputs=(
        Output(
            files.ENRICHMENT,
            3,
            {
                "context": TEXT,
                "gene_set": TEXT,
                "among": TEXT,
                "n_genes": COUNT,
                "effect": NUMBER,
                "p": NUMBER,
                "q": NUMBER,
                "top_genes": LIST_OF + TEXT,
            },
        ),
    ),
)
