"""Recognises the scale of each matrix from its analysed samples, and brings its values to the model's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from catcore.base.ledger import EXAMPLES
from catcore.base.text import counted, examples, quoted
from catcore.data.cohort.ingestion import Matrix
from catcore.data.cohort.profiles import (
    BETA_SLACK,
    LOG_LIMIT,
    Profile,
    chosen_blocks,
    depth_spread,
    holds_counts,
    logged_counts_base,
    profile,
)
from catcore.data.inputs.identifiers import PROBE, mostly
from catcore.errors import InputError

# A few wild cells do not make a logged matrix unlogged.
MAX_OUTLIER_SHARE = 0.001
# Batch correction takes this much at most below zero, as a share of what is above. Centring takes all.
_NEGATIVE_MASS = 0.1
BETA_CLIP = 0.001
_FEW_GENES = 1000
MAX_DEPTH_SPREAD = 2.0
_BASE_NAMES = {2.0: "log2", np.e: "ln", 10.0: "log10"}


@dataclass
class Scale:
    """The scale of a matrix's values, and how to transform the chosen columns."""

    given: str
    units: str
    columns: np.ndarray
    has_infinite: bool
    per_million: np.ndarray | None = None
    # Of the log in which counts were given.
    base: float | None = None

    def select(self, block: np.ndarray) -> np.ndarray:
        """The analysed samples, as logs for expression, and beta or M-values as given for methylation."""
        return self.logged(self.measured(block))

    def measured(self, block: np.ndarray) -> np.ndarray:
        """The analysed samples before any normalisation, so that values which were equal still are."""
        values = block.take(self.columns, axis=1)
        if self.has_infinite:
            values[np.isinf(values)] = np.nan
        if self.given == "percent":
            return values / np.float32(100)
        if self.base:
            return self.base ** values.astype(np.float64) - 1
        return np.maximum(values, 0) if self.given in ("linear", "counts") else values

    def logged(self, values: np.ndarray) -> np.ndarray:
        if self.given not in ("linear", "counts"):
            return values
        scaled = values.astype(np.float64) * (1.0 if self.per_million is None else self.per_million)
        return np.log2(scaled + 1).astype(np.float32)

    def as_beta(self, values: np.ndarray) -> np.ndarray:
        if self.given != "m":
            return values
        with np.errstate(over="ignore"):
            return (1 / (1 + np.exp2(-values.astype(np.float64)))).astype(np.float32)

    def as_m(self, values: np.ndarray) -> np.ndarray:
        if self.given == "m":
            return values
        beta = np.clip(values.astype(np.float64), BETA_CLIP, 1 - BETA_CLIP)
        return np.log2(beta / (1 - beta)).astype(np.float32)


def refuse_wrong_files(expression: Matrix, methylation: Matrix) -> None:
    """By what shows before the samples are matched."""
    if expression.sha256 == methylation.sha256 and expression.ids.equals(methylation.ids):
        raise expression.source.error(
            "The same file is given as expression and as methylation.", "Give each its own."
        )
    if not _has_probes(expression):
        return
    evidence = f"its rows are CpG probes ({examples(expression.ids[:3].to_pylist(), 2)})"
    if _has_probes(methylation):
        raise expression.source.error(
            f"This is methylation, not expression: {evidence}.", "Give a matrix of genes."
        )
    raise _swapped(expression, evidence)


def recognise_scales(
    expression: Matrix, methylation: Matrix, columns: Mapping[str, np.ndarray], settings: Mapping[str, str]
) -> tuple[Scale, Scale]:
    """`columns` are each matrix's analysed samples. No other column has a say."""
    genes, cpgs = profile(expression, columns["expression"]), profile(methylation, columns["methylation"])
    guessed = settings["expression"] == settings["methylation"] == "auto"
    if guessed and genes.is_beta and not (cpgs.is_beta or _has_probes(methylation)):
        raise _swapped(expression, f"its values run {genes.span}, and the other's {cpgs.span}")
    return (
        _expression_scale(expression, genes, settings["expression"]),
        _methylation_scale(methylation, cpgs, settings["methylation"], settings["model_scale"]),
    )


def _has_probes(matrix: Matrix) -> bool:
    return mostly(PROBE, matrix.ids[:: max(1, matrix.store.rows // 500)].to_pylist())


def _swapped(expression: Matrix, evidence: str) -> InputError:
    return expression.source.error(
        "The expression and methylation files seem to be swapped: "
        f"this is given as expression, but {evidence}.",
        "Exchange the two paths.",
    )


def _expression_scale(matrix: Matrix, seen: Profile, chosen: str) -> Scale:
    given, base = chosen, None
    if chosen in ("auto", "counts") and seen.low >= 0 and not seen.whole and seen.high <= LOG_LIMIT:
        base = logged_counts_base(seen.positives)
    if chosen == "auto":
        given = "counts" if base else _guess_expression(matrix, seen)
    if given != "log" and seen.low < 0:
        _count_negatives(matrix, seen, given)
    units, done = {
        "log": ("log scale, as given", "on a log scale, and used as given"),
        "linear": ("log2(x + 1)", "not logged, so log2(x + 1) was taken"),
        "counts": (
            "log2(CPM + 1)",
            f"{_kind_of_counts(seen, base)}, so it was normalised for library size and logged, "
            "as log2(CPM + 1)",
        ),
    }[given]
    why = "values.expression overrides this" if chosen == "auto" else "as values.expression says"
    matrix.source.log.note(f"Expression runs {seen.span}: it is {done} ({why}).")
    scale = Scale(given, units, seen.columns, seen.infinite > 0, base=base)
    if given == "counts":
        scale.per_million = _per_million(matrix, scale)
        if base or not seen.whole:
            reason = f"{_kind_of_counts(seen, base).partition(',')[0]} normalised for library size"
            matrix.source.reinterpret(
                "features", reason, matrix.ids[:EXAMPLES].to_pylist(), matrix.store.rows
            )
    elif given == "linear" and chosen == "auto":
        _check_depth(matrix, scale)
    return scale


def _check_depth(matrix: Matrix, scale: Scale) -> None:
    """Counts that are all fractions cannot be told from normalised values, but their depth gives a hint."""
    rows = np.arange(0, matrix.store.rows, max(1, matrix.store.rows // _FEW_GENES))
    if (spread := depth_spread(scale.measured(matrix.store.read(rows)))) > MAX_DEPTH_SPREAD:
        matrix.source.warn(
            f"its samples differ {spread:.1f}-fold in all genes alike, as library sizes do. "
            "If these are counts, set values.expression to counts."
        )


def _kind_of_counts(seen: Profile, base: float | None) -> str:
    if base:
        return f"{_BASE_NAMES[base]}(count + 1), as undoing the log shows"
    return "raw counts" if seen.whole else "estimated counts"


def _is_unlogged(seen: Profile) -> bool:
    return (
        seen.far_above > MAX_OUTLIER_SHARE * seen.cells
        and seen.below_zero <= _NEGATIVE_MASS * seen.above_zero
    )


def _guess_expression(matrix: Matrix, seen: Profile) -> str:
    if seen.low >= 0 and (matrix.counts or seen.whole):
        return "counts"
    if _is_unlogged(seen):
        return "counts" if seen.low >= 0 and holds_counts(seen.positives) else "linear"
    if seen.past_log_limit:
        named = examples(matrix.ids.take(seen.rows_past_limit[:EXAMPLES]).to_pylist())
        matrix.source.warn(
            f"expression is used as given, although {counted(seen.past_log_limit, 'value')} "
            f"(of {named}) lie beyond {LOG_LIMIT:g}, as logs do not; it runs {seen.span}. "
            "Check them, or set values.expression."
        )
    elif seen.is_beta:
        matrix.source.warn(
            f"expression runs only {seen.span}, as methylation does. Check that this is the right file."
        )
    return "log"


def _count_negatives(matrix: Matrix, seen: Profile, given: str) -> None:
    if seen.low <= -1 and not _is_unlogged(seen):
        raise _value_error(matrix, seen, seen.low, f"is negative, which {given} values cannot be")
    tell = matrix.source.warn if seen.low <= -1 else matrix.source.note
    tell(
        f"values below zero (down to {seen.low:g}, in {counted(len(seen.negative_rows), 'gene')}), "
        "as batch correction leaves them, are taken as zero."
    )
    names = matrix.ids.take(seen.negative_rows[:EXAMPLES]).to_pylist()
    matrix.source.reinterpret("features", "negative values taken as zero", names, len(seen.negative_rows))


def _per_million(matrix: Matrix, scale: Scale) -> np.ndarray:
    if matrix.store.rows < _FEW_GENES:
        matrix.source.warn(
            f"library sizes rest on only {counted(matrix.store.rows, 'gene')}. If this is part of a larger "
            "matrix, give the whole of it, or values that are already normalised."
        )
    totals = np.zeros(len(scale.columns))
    for block in matrix.store.blocks():
        totals += np.nansum(scale.measured(block), axis=0, dtype=np.float64)
    return 1e6 / np.where(totals > 0, totals, np.nan)


def _methylation_scale(matrix: Matrix, seen: Profile, chosen: str, model: str) -> Scale:
    given = _guess_methylation(matrix, seen) if chosen == "auto" else chosen
    top = {"beta": 1, "percent": 100}.get(given)
    if top and not -BETA_SLACK * top <= seen.low <= seen.high <= (1 + BETA_SLACK) * top:
        worst = seen.high if seen.high - top > -seen.low else seen.low
        raise _value_error(matrix, seen, worst, f"is not between 0 and {top}, as {given} values are")
    if given == "beta" and seen.outside_unit:
        matrix.source.warn(
            f"{counted(seen.outside_unit, 'beta value')} lie slightly outside 0 to 1, and are kept."
        )
    names = {"beta": "beta values", "m": "M-values", "percent": "percentages"}
    why = "values.methylation overrides this" if chosen == "auto" else "as values.methylation says"
    done = "modelled as given" if given == model else f"converted to {names[model]} for the model"
    matrix.source.log.note(f"Methylation runs {seen.span}: these are {names[given]} ({why}), {done}.")
    return Scale(given, "beta" if model == "beta" else "M-value", seen.columns, seen.infinite > 0)


def _guess_methylation(matrix: Matrix, seen: Profile) -> str:
    # Beta values with a few slips are still beta values; the slips are then refused by name.
    if seen.is_beta or seen.outside_unit < 0.05 * seen.cells:
        return "beta"
    if seen.low < 0 and seen.past_log_limit <= MAX_OUTLIER_SHARE * seen.cells:
        return "m"
    if seen.low >= 0 and LOG_LIMIT < seen.high <= 100:
        return "percent"
    raise matrix.source.error(
        f"The values run {seen.span}, so they are neither beta values (0 to 1) nor "
        "M-values (on both sides of 0).",
        "Check that this is the methylation matrix and not expression, or set values.methylation.",
    )


def _value_error(matrix: Matrix, seen: Profile, value: float, problem: str) -> InputError:
    """Name the first cell that holds this value."""
    start = 0
    for block in chosen_blocks(matrix, seen.columns):
        if len(found := np.argwhere(block == np.float32(value))):
            break
        start += len(block)
    row, column = found[0]
    sample = matrix.samples[seen.columns[column]]
    place = f"{quoted(matrix.ids[start + row].as_py())} in sample {quoted(sample)}"
    fix = f"Correct it, write NA if it stands for a missing value, or set values.{matrix.source.key}."
    return matrix.source.error(f"The value {value:g} of {place} {problem}.", fix)
