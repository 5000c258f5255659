"""The words and colours that the pair plot and the report share."""

import math
from typing import Any, NamedTuple

from catcore.base import ledger

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")
NEUTRAL, NO_VALUE = "#4D5966", "#C9CED4"
SIDE_COLOURS = ("#5B8DB8", "#D7301F")  # low and high

# A sample whose posterior is lower than this is drawn pale.
CERTAIN = 0.8

AS_TESTED = "adjusted as in the test"  # of expression, in a plot of one of the pair's contexts

_MAX_PLACES = 6
MINUS = "\N{MINUS SIGN}"

PATTERNS = {
    "heterogeneous": "Subgroups with different slopes: the hits",
    "shifted": "Subgroups that differ in level, with no evidence that their slopes differ",
    "curved": "One population with a non-linear response",
    "spread": "One population whose variance changes with methylation",
    "floor": "One population that runs into the detection floor",
    "linear": "One shared effect",
    "none": "No effect",
}

# A gene's figure shows patterns beside subgroups, so none of these is like the first of COLOURS.
PATTERN_COLOURS = {
    "heterogeneous": "#C51B3A",
    "shifted": "#8C5A1E",
    "curved": "#5E3C99",
    "spread": "#A58FCB",
    "floor": "#8A9A2B",
    "linear": "#34424F",
    "none": "#A3A9B0",
}

EXPLANATIONS = {
    "cpg": "another CpG",
    "copy_number": "copy number",
    "phenotype": "a phenotype",
    "factor": "a hidden factor",
    "dilution": "dilution",
}

STATUSES = {status: words for status, (words, _) in ledger.STATUSES.items()}


class AxisLabels(NamedTuple):
    """What follows the CpG's and the gene's name on the axes."""

    methylation: str
    expression: str


def signed(number: float) -> str:
    return (
        f"{number:,.0f}".replace("-", MINUS) if abs(number) >= 999.5 else f"{number:.3g}".replace("-", MINUS)
    )


def with_error(number: float, error: float) -> str:
    """Both to the error's second digit."""
    if not 0 < error < math.inf:
        return signed(number)
    places = min(max(1 - math.floor(math.log10(error)), 0), _MAX_PLACES)
    return f"{number:.{places}f} ± {error:.{places}f}".replace("-", MINUS)


def pair_title(gene: str, cpg: str, pattern: str, het_p: float) -> str:
    """Only a hit's title has `het_p`, which a curve or a floor can make small too."""
    return f"{gene} and {cpg}: {pattern}" + (f" (het_p = {het_p:.2g})" if pattern == "heterogeneous" else "")


def shortened(name: str, most: int = 18) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}\N{HORIZONTAL ELLIPSIS}"


def explanation_name(row: Any) -> str | None:
    """What explains a row of `pairs` or `interactions`, if anything does."""
    kind = row["explained_by"]
    if not isinstance(kind, str):
        return None
    return row["explanation"] if kind in ("cpg", "phenotype") else EXPLANATIONS[kind]


def describe_change(change: str | None, slope: float, rest_slope: float) -> str:
    """Words to stand before a group's name. `change` alone does not say which side has the effect."""
    flatter = abs(slope) < abs(rest_slope)
    words = {"only_in": "absent" if flatter else "only", "stronger": "weaker" if flatter else "stronger"}
    known = isinstance(change, str) and change != "unclear"
    return f"{words.get(str(change), change) if known else 'different'} in"


def describe_status(status: str) -> str:
    return STATUSES.get(status, status.replace("_", " "))


def axis_labels(run: dict[str, Any]) -> AxisLabels:
    units = run["cohort"]["units"]
    adjusted = "adjusted " if run["config"]["model"]["covariates"] else ""
    scale = units["expression"].removesuffix(", as given")
    return AxisLabels(f"methylation ({units['methylation']})", f"{adjusted}expression ({scale})")
