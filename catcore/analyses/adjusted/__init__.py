"""Does expression follow the CpG between tumours that are otherwise alike? One line, at equal factors."""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import NUMBER, TEXT, Output

COLUMNS = ("adjusted_slope", "adjusted_se", "adjusted_p", "adjusted_q")
ANALYSIS = Description(
    name="adjusted",
    needs=("hits", "contexts"),
    steps={"learn": ("seed",), "scan": (), "merge": ("fdr",)},
    outputs=(
        Output(files.PAIRS, 3, dict.fromkeys(COLUMNS, NUMBER)),
        Output(files.FACTORS, 3, {"sample": TEXT}),
    ),
)
