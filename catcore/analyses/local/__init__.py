"""Does a hit hold for the CpG's own variation, beyond the tumour's genome-wide methylation state?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import FLAG, NUMBER, Output

ANALYSIS = Description(
    name="local",
    needs=("hits", "adjusted"),
    steps={"follow_up": ("fdr", "seed"), "tabulate": ()},
    outputs=(Output(files.PAIRS, 3, {"local": FLAG, "local_p": NUMBER}),),
)
