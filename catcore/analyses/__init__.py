"""One folder for each question that a run answers. A new analysis is its folder and its line here."""

from importlib import import_module

from catcore.analyses.description import Description

# Within a step, the analyses run in this order. Each comes after those that it needs.
_FOLDERS = (
    "hits",
    "decoys",
    "contexts",
    "adjusted",
    "silencing",
    "local",
    "markers",
    "explanations",
    "control",
    "survival",
    "replication",
    "associations",
    "mutations",
    "findings",
    "genes",
    "enrichment",
    "samples",
)

ANALYSES: tuple[Description, ...] = tuple(import_module(f"{__name__}.{name}").ANALYSIS for name in _FOLDERS)
OUTPUTS = tuple(output for analysis in ANALYSES for output in analysis.outputs)
