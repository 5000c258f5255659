"""Do the programmes go with survival?"""

from catcore.analyses.description import Description
from catcore.results import format as files
from catcore.results.format import COUNT, NUMBER, TEXT, Output

ANALYSIS = Description(
    name="survival",
    needs=("contexts",),
    steps={"tabulate": (), "report": ("report",)},
    outputs=(
        Output(
            files.ENDPOINTS,
            2,
            {"endpoint": TEXT, "unit": TEXT, "sample": TEXT, "time": NUMBER, "event": NUMBER},
        ),
        Output(
            files.SURVIVAL,
            2,
            {
                "context": TEXT,
                "endpoint": TEXT,
                "n": COUNT,
                "n_events": COUNT,
                "hazard_ratio": NUMBER,
                "hazard_ratio_low": NUMBER,
                "hazard_ratio_high": NUMBER,
                "p": NUMBER,
                "q": NUMBER,
            },
        ),
    ),
)
