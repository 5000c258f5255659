"""Puts a finding into one plain sentence."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from catcore.analyses.findings.evidence import CONTEXT, HIT, MIN_SAME_R2, SILENCING
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.stats.variable import SIDES

MAX_HARDLY_SHARE = 1 / 3  # of the steeper slope, for the other to be called hardly any
_EXPLANATIONS = {
    "cpg": "methylation at {}",
    "copy_number": "copy number",
    "phenotype": "{}",
    "factor": "a hidden expression factor",
    "dilution": "dilution of the tumour by other cells",
}


class Wording:
    """Knows what a run's samples and contexts are called."""

    def __init__(self, folder: ResultsFolder) -> None:
        self._folder = folder
        self._contexts = {row["context"]: row for row in folder.select(files.CONTEXTS).to_pylist()}
        self._samples = "tumours" if folder.run["config"]["samples"]["types"] == "tumor" else "samples"
        self.group = cache(self._group)

    def _group(self, name: str, level: str) -> str:
        """The samples at one level of a context, such as "Basal tumours"."""
        context = self._contexts[name]
        if context["kind"] == "mutation":
            gene = name.removesuffix(" mutated")
            return f"{gene}-{'mutated' if level == 'mutated' else 'wild-type'} {self._samples}"
        if context["cut"] is not None:
            return f"{self._samples} with {level} {name}{self._mostly(context, level)}"
        # A level such as 1, II or yes says nothing without its column's name.
        if name.lower().endswith("subtype") and level[:1].isalpha() and len(level) > 2:
            return f"{level} {self._samples}"
        return f"{self._samples} with {name} {level}"

    def _mostly(self, context: dict[str, Any], side: str) -> str:
        """Names the level of a phenotype that makes up most of one side of a programme."""
        if not context["follows_level"] or context["follows_r2"] < MIN_SAME_R2:
            return ""
        scores = self._folder.table(files.PROGRAMMES)[context["context"]]
        labels = self._folder.phenotypes()[context["follows"]]
        members = scores > context["cut"] if side == SIDES[1] else scores <= context["cut"]
        share = (labels[members].dropna() == context["follows_level"]).mean()
        return f", mostly {context['follows_level']}" if share > 0.5 else ""

    def sentence(self, row: Any) -> str:
        """`row` has the columns of findings.parquet."""
        if row.lead_evidence == CONTEXT:
            claim = self._slopes(row)
        elif row.lead_evidence == SILENCING:
            claim = (
                f"{row.gene} is {row.change} in {row.group}: methylation is "
                f"{_more_or_less(row.methylation_difference, 2)} and expression "
                f"{_more_or_less(row.expression_difference, 1)} than in the rest"
            )
        elif row.lead_evidence == HIT:
            claim = (
                f"Methylation {_verb(row.slope)} {row.gene} in one subgroup of {self._samples} (slope "
                f"{_rounded(row.slope)}), and has a slope of {_rounded(row.rest_slope)} in another"
            ) + (f"; the slope differs in {row.group}" if pd.notna(row.group) else "")
        else:
            between = "between subgroups" if pd.isna(row.context) else f"with {row.context}"
            claim = f"As in the discovery cohort, the effect of methylation on {row.gene} differs {between}"
        return f"{claim}{_reservation(row)}."

    def _slopes(self, row: Any) -> str:
        if not np.isfinite(row.slope + row.rest_slope):
            return f"The effect of methylation on {row.gene} differs with {row.context}"
        own, rest = (row.slope, row.group), (row.rest_slope, "the rest")
        (steep, where), (flat, elsewhere) = sorted([own, rest], key=lambda side: -abs(side[0]))
        if row.change == "reversed" and steep * flat < 0:
            contrast = f"and {_verb(flat)} it"
        elif row.change == "only_in" and abs(flat) <= MAX_HARDLY_SHARE * abs(steep):
            contrast = "and hardly"
        elif row.change != "unclear" and steep * flat > 0:
            contrast = "and less"
        else:
            return (
                f"The effect of methylation on {row.gene} differs between {row.group} (slope "
                f"{_rounded(row.slope)}) and the rest ({_rounded(row.rest_slope)})"
            )
        if where == "the rest":
            others = [level for level in self._contexts[row.context]["levels"] if level != row.level]
            where, elsewhere = (
                (self.group(row.context, others[0]), "the rest")
                if len(others) == 1
                else (f"all but {row.group}", "those")
            )
        opening = f"Methylation {_verb(steep)} {row.gene} in {where} (slope {_rounded(steep)})"
        return f"{opening}, {contrast} in {elsewhere} ({_rounded(flat)})"


def _reservation(row: Any) -> str:
    parts = []
    if pd.notna(row.explained_by):
        name = row.explanation if pd.notna(row.explanation) else f"another {row.explained_by}"
        parts.append(f"; {_EXPLANATIONS.get(row.explained_by, '{}').format(name)} could explain this")
    elif row.lead_evidence == HIT and pd.notna(row.local) and not row.local:
        parts.append("; genome-wide methylation could explain this")
    if pd.notna(row.replicated) and row.lead_evidence in (CONTEXT, SILENCING, HIT):
        parts.append(
            f"; the discovery's finding here {'replicates' if row.replicated else 'does not replicate'}"
        )
    return "".join(parts)


def _verb(slope: float) -> str:
    return "lowers" if slope < 0 else "raises"


def _rounded(slope: float) -> str:
    return f"{round(slope, 2) + 0:.{1 if abs(slope) >= 0.95 else 2}f}"


def _more_or_less(difference: float, places: int) -> str:
    return f"{abs(difference):.{places}f} {'higher' if difference > 0 else 'lower'}"
