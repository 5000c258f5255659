"""What was found? The lists for a spreadsheet."""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import Output

ANALYSIS = Description(
    name="findings",
    needs=("hits", "explanations", "associations"),
    steps={"tabulate": (), "report": ("report",)},
    outputs=(Output(files.HITS, 1),),
)
