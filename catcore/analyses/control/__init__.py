"""How much of each kind of finding does a distant CpG give as well? The run's negative control."""

from catcore.analyses.description import Description

ANALYSIS = Description(
    name="control",
    needs=("hits", "decoys", "contexts", "adjusted", "silencing", "local", "explanations"),
    steps={"follow_up": ("fdr",), "tabulate": ("fdr", "pairs.mode")},
    outputs=(),
)
