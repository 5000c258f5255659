"""How much of each kind of finding does a distant CpG give as well? The run's negative control."""

from catcore.analyses.description import Description

# Each kind of finding, by its key in run.json and in words.
KINDS = {
    "local_hits": "local unexplained hits",
    "unexplained_hits": "unexplained hits",
    "hits": "hits",
    "contexts": "pairs with a context",
    "silencing": "silenced pairs",
    "adjusted": "adjusted lines",
    "ols": "plain lines",
}

ANALYSIS = Description(
    name="control",
    needs=("hits", "decoys", "contexts", "adjusted", "silencing", "local", "explanations"),
    steps={"follow_up": ("fdr",), "tabulate": ("fdr", "pairs.mode"), "report": ("report",)},
    outputs=(),
)
