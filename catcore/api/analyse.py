"""`catcore.analyse`: all that a screen does to a pair, for one pair."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catcore.estimator import Fit, FitError
from catcore.estimator.api import on_all_rows, read_numbers, read_whole_number
from catcore.results.labels import PATTERNS, describe_status, pair_title
from catcore.stats.covariates import covariate_design
from catcore.stats.imputed_constants import without_imputed
from catcore.stats.mixture.analyse import MIN_SAMPLES, analyse_pair, obstacle
from catcore.stats.mixture.block import SURE, Model, assign_patterns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVEL = 0.05  # at which one pair alone gets its pattern
MAX_MAGNITUDE = 1e60  # beyond which fourth powers overflow
_KINDS = ("methylation", "expression")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `catcore.analyse` returns. Its numbers are named as the columns of pairs.parquet.

    Attributes:
        fit: The reported lines. Its labels, outliers and posterior have a row for each row of `samples`.
        slope_se: (k,) The standard error of each component's slope.
        het_statistic: Twice the log likelihood ratio of different slopes against one common slope.
        het_p: Its p-value. A curve or a changing variance can make it small too.
        rival_margin: The lead of subgroups over the best competing model, in twice the log likelihood.
        hit_p: `het_p` if the subgroups beat every competing model, and else 1.
        shape: The best description without different slopes: line, shifted, curved, spread or floor.
        pattern: What a screen of this pair alone would call it, at the 5% level; "heterogeneous" is a hit.
        slope_difference: The gap between the two slopes that differ most surely; NaN for one component.
        slope_difference_se: Its standard error.
        separation: From 0 (the components overlap wholly) to 1 (membership is certain).
        ols_slope: The slope of one least-squares line.
        ols_se: Its standard error.
        ols_r: Pearson's correlation.
        ols_p: Its p-value.
        samples: methylation, expression, component, outlier and posterior, by the index of the inputs.
            With covariates there is also adjusted_expression, to which the lines were fitted.
        n_filled: The values that were recognised as filled in, and so treated as missing or undetected.
        names: Of methylation and of expression, for titles and axes.

    Example:
        >>> one = catcore.analyse(x, y)
        >>> outlying = one.samples.query("outlier")
    """

    fit: Fit
    slope_se: np.ndarray
    het_statistic: float
    het_p: float
    rival_margin: float
    hit_p: float
    shape: str
    pattern: str
    slope_difference: float
    slope_difference_se: float
    separation: float
    ols_slope: float
    ols_se: float
    ols_r: float
    ols_p: float
    samples: pd.DataFrame
    n_filled: int
    names: tuple[str, str]

    @property
    def components(self) -> pd.DataFrame:
        """A row for each component: intercept, slope, slope_se, sigma, weight, n and n_sure."""
        fit = self.fit
        columns = {"intercept": fit.intercepts, "slope": fit.slopes[:, 0], "slope_se": self.slope_se}
        members = np.bincount(fit.labels[fit.labels >= 0], minlength=fit.k)
        table = pd.DataFrame(columns | {"sigma": fit.sigmas, "weight": fit.weights, "n": members})
        sure = (fit.posterior.max(axis=1) >= SURE) & ~fit.outliers
        table["n_sure"] = np.bincount(fit.labels[sure], minlength=fit.k)
        return table.rename_axis("component")

    def __repr__(self) -> str:
        counts = {
            "samples": self.fit.n,
            "outlying": self.fit.outliers.sum(),
            "left out": len(self.samples) - self.fit.n,
            "filled in": self.n_filled,
        }
        meaning = PATTERNS[self.pattern].partition(":")[0]
        lines = [
            f"{self.names[1]} against {self.names[0]}: {self.pattern}. {meaning}.",
            ", ".join(f"{count} {name}" for name, count in counts.items() if count),
            self.components.reset_index().to_string(index=False, float_format="{:.3g}".format),
            f"Different slopes: het_p = {self.het_p:.2g}; given competing models, hit_p = {self.hit_p:.2g}",
        ]
        if not math.isnan(self.slope_difference):
            lines.append(f"Slope difference: {self.slope_difference:.3g} (SE {self.slope_difference_se:.2g})")
        one_line = f"slope {self.ols_slope:.3g} (SE {self.ols_se:.2g}), r = {self.ols_r:.2f}"
        return "\n".join([*lines, f"One line: {one_line}, p = {self.ols_p:.2g}"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the pair as `Results.plot` does.

        Args:
            ax: Where to draw; a new figure by default.

        Returns:
            The matplotlib Axes.

        Example:
            >>> catcore.analyse(x, y).plot().figure.savefig("pair.png")
        """
        from catcore.views.plots.pair import PairData, plot_pair

        samples, (cpg, gene) = self.samples, self.names
        adjusted = "adjusted_expression" in samples
        shown = ["methylation", "adjusted_expression" if adjusted else "expression"]
        x, y, *places = (samples[name].to_numpy() for name in (*shown, "component", "outlier", "posterior"))
        pair = PairData(x, y, places[0], places[1], places[2], self.components, self.pattern)
        title = pair_title(gene, cpg, self.pattern, self.het_p)
        x_label, y_label = (
            kind if name == kind else f"{name} {kind}" for name, kind in zip(self.names, _KINDS, strict=True)
        )
        return plot_pair(pair, title, x_label, f"{y_label}, adjusted" if adjusted else y_label, ax)


def analyse(x: ArrayLike, y: ArrayLike, covariates: Any = None, seed: int = 0) -> Analysis:
    """Fit and test one pair as a screen would: do subgroups of the samples have different slopes?

    It fits the mixture by CAT (see `catcore.fit`), tests different slopes against a common one, and weighs
    the subgroups against a curve, a changing variance, parallel lines and a detection floor. See
    docs/methods/hits.md. Contexts and explanations need a whole cohort.

    Args:
        x: Methylation, one value a sample. NaN is a missing value.
        y: Expression on a log scale. pandas inputs are aligned by their index.
        covariates: A DataFrame, Series or array with a row for each sample, read as `model.covariates` is.
        seed: For the starts of the fit.

    Returns:
        An `Analysis`. Print it for a summary.

    Raises:
        CatcoreError: For inputs that cannot be matched or fitted.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> x = rng.random(300)
        >>> y = 8 + np.where(np.arange(300) < 100, -5, 0) * x + rng.normal(0, 0.4, 300)
        >>> one = catcore.analyse(x, y)
        >>> one.pattern, round(one.slope_difference)
        ('heterogeneous', 5)
    """
    x_name, y_name = (getattr(values, "name", None) for values in (x, y))
    names = (
        str("methylation" if x_name is None else x_name),
        str("expression" if y_name is None else y_name),
    )
    given, table = _aligned(x, y, covariates)
    x, y = without_imputed(given["x"].to_numpy(), methylation=True), without_imputed(given["y"].to_numpy())
    n_filled = int((given.notna() & (given != np.column_stack([x, y]))).to_numpy().sum())
    design = covariate_design(table, list(table.columns))
    used = np.isfinite(x) & np.isfinite(y) & (True if design is None else ~np.isnan(design).any(axis=1))
    model = Model(min_samples=MIN_SAMPLES)
    if status := obstacle(x[used], y[used], model):
        raise FitError(
            f"The pair cannot be fitted: {describe_status(status)}. {used.sum()} samples are complete, "
            f"and it needs at least {MIN_SAMPLES} whose values vary."
        )
    seed = read_whole_number(seed, "seed")
    fit, fitted_y, errors, columns = analyse_pair(
        x[used], y[used], None if design is None else design[used], seed, model
    )
    fit = on_all_rows(fit, used)
    places = {"component": fit.labels, "outlier": fit.outliers, "posterior": fit.posterior.max(axis=1)}
    samples = pd.DataFrame({"methylation": x, "expression": y, **places}, given.index)
    if design is not None:
        samples.loc[used, "adjusted_expression"] = fitted_y
    pattern = assign_patterns([columns["shape"]], [columns["hit_p"]], [columns["ols_p"]], LEVEL)[0]
    numbers = {name: value for name, value in columns.items() if name in Analysis.__dataclass_fields__}
    return Analysis(fit, errors, pattern=pattern, samples=samples, n_filled=n_filled, names=names, **numbers)


def _aligned(x: Any, y: Any, covariates: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns x and y, and the covariates, on the samples that all share."""
    inputs = {"x": x, "y": y} | ({} if covariates is None else {"covariates": covariates})
    indices = {name: v.index for name, v in inputs.items() if isinstance(v, pd.Series | pd.DataFrame)}
    frames = {name: _column(inputs[name], name) for name in "xy"}
    if covariates is not None:
        frames["covariates"] = _covariate_table(covariates)
    index = next(iter(indices.values()), frames["x"].index)
    if all(own.equals(index) for own in indices.values()):
        if len(sizes := {len(frame) for frame in frames.values()}) > 1:
            rows = ", ".join(f"{name} has {len(frame)}" for name, frame in frames.items())
            raise FitError(f"The inputs have {len(sizes)} lengths: {rows}. Give one row a sample in each.")
        frames = {name: frame.set_axis(index) for name, frame in frames.items()}
    else:
        index = _shared_samples(indices, [name for name in inputs if name not in indices])
        frames = {name: frame.set_axis(indices[name]).loc[index] for name, frame in frames.items()}
    return frames["x"].assign(y=frames["y"]["y"].to_numpy()), frames.get("covariates", pd.DataFrame())


def _covariate_table(covariates: Any) -> pd.DataFrame:
    try:
        table = pd.DataFrame(covariates).infer_objects().rename(columns=str)
    except (TypeError, ValueError):
        table = None
    if table is None or table.map(lambda cell: not pd.api.types.is_scalar(cell)).any(axis=None):
        raise FitError(
            f"covariates is a {type(covariates).__name__} that is no table of values. Give a DataFrame, a "
            "Series or an array with a row for each sample, such as phenotypes[['purity']]."
        )
    if len(repeated := table.columns[table.columns.duplicated()]):
        raise FitError(f"covariates has several columns named {repeated[0]!r}. Keep one, or rename them.")
    mixed = [name for name in table if pd.api.types.infer_dtype(table[name]).startswith("mixed")]
    return table.assign(**{name: table[name].map(str, na_action="ignore") for name in mixed})


def _column(values: Any, name: str) -> pd.DataFrame:
    if isinstance(values, pd.Series | pd.DataFrame):
        values = values.to_numpy(na_value=np.nan, dtype=object)
    numbers = read_numbers(values, name)
    if numbers.ndim == 0 or numbers.size != len(numbers):
        raise FitError(f"{name} must hold one value a sample, but it has the shape {numbers.shape}.")
    largest = np.abs(numbers[np.isfinite(numbers)]).max(initial=0)
    if largest and not 1 / MAX_MAGNITUDE < largest < MAX_MAGNITUDE:
        raise FitError(
            f"{name} has values of the size {largest:.0e}, too extreme to fit. Rescale it, or take logs."
        )
    return pd.DataFrame({name: np.where(np.isfinite(numbers), numbers, np.nan).ravel()})


def _shared_samples(indices: dict[str, pd.Index], unlabelled: list[str]) -> pd.Index:
    if unlabelled:
        raise FitError(
            f"{' and '.join(indices)} have different indices, so the order of {unlabelled[0]} is ambiguous. "
            "Give it as a pandas object too."
        )
    shared = indices["x"]
    for name, index in indices.items():
        if index.has_duplicates:
            repeated = index[index.duplicated()][0]
            raise FitError(
                f"The index of {name} repeats {repeated!r}, so it cannot be aligned. Keep one row."
            )
        shared = shared[shared.isin(index)]
    if shared.empty:
        firsts = ", ".join(f"{name} starts with {list(index[:1])}" for name, index in indices.items())
        raise FitError(f"The inputs share no sample: {firsts}. Index all by the same sample ids.")
    return shared
