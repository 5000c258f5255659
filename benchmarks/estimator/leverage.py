"""Add ten high-leverage points to a real pair, as in the paper's Figure 1 and all around the data.

    python -m benchmarks.estimator.leverage [PAIR] --slopes -5.645 6.726

A trial passes if the fit has two components, both slopes are within 0.5 of the reference, and all ten
points are flagged.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import catcore
from benchmarks.cohorts import reference_data
from benchmarks.command import parse
from catcore.estimator.api import METHODS

ADDED = 10
PAPER_PLACES = ((0.0, 19.0), (0.9, 19.0))
GRID_X = (-2, -0.5, 0, 0.1, 0.25, 0.5, 0.75, 0.9, 1, 1.5, 3, 10)
GRID_Y = (-20, -5, 1, 3, 7, 11, 15, 19, 22, 30, 100)
# Points count as far from the data when all lie this many sigmas from both lines of the intact fit.
FAR = 3.5


def read_pair(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Methylation and expression, from two columns under a header."""
    x, y = np.loadtxt(path, skiprows=1, usecols=(0, 1), unpack=True)
    return x, y


def contaminate(
    x: np.ndarray, y: np.ndarray, place: tuple[float, float], seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Add ten points at one x, with y uniform within 1 of the place."""
    added = np.random.default_rng(seed).uniform(place[1] - 1, place[1] + 1, ADDED)
    return np.append(x, np.full(ADDED, place[0])), np.append(y, added)


def keeps_lines(fit: catcore.Fit, slopes: np.ndarray) -> bool:
    return fit.k == 2 and bool(np.abs(fit.slopes[:, 0] - slopes).max() <= 0.5)


def pass_rate(
    x: np.ndarray, y: np.ndarray, place: tuple[float, float], k: int | range, slopes: np.ndarray, seeds: range
) -> float:
    fits = (catcore.fit(*contaminate(x, y, place, seed), k=k, seed=seed) for seed in seeds)
    return float(np.mean([keeps_lines(fit, slopes) and fit.outliers[-ADDED:].all() for fit in fits]))


def is_far(place: tuple[float, float], intact: catcore.Fit) -> bool:
    distances = np.abs(place[1] - intact.intercepts - intact.slopes[:, 0] * place[0]) - 1
    return bool((distances >= FAR * intact.sigmas).all())


def draw_figure(x: np.ndarray, y: np.ndarray, seed: int) -> Figure:
    """Figure 1: each method's lines on the intact pair, and again after each contamination."""
    figure = Figure(figsize=(2.2 * len(METHODS), 7.5), layout="constrained")
    grid = figure.subplots(3, len(METHODS), sharex=True, sharey="row")
    datasets = [(x, y), *(contaminate(x, y, place, seed) for place in PAPER_PLACES)]
    for column, method in zip(grid.T, METHODS, strict=True):
        fits = []
        for axes, (xs, ys) in zip(column, datasets, strict=True):
            options = {"trim": 1 - len(x) / len(xs)} if method in ("tle", "cwm") else {}
            fits.append(catcore.fit(xs, ys, k=2, method=method, seed=seed, **options))
            flagged = fits[-1].outliers
            axes.plot(xs[~flagged], ys[~flagged], ".", color="0.6", markersize=3)
            axes.plot(xs[flagged], ys[flagged], "x", color="black", markersize=4, label="flagged")
            _draw_lines(axes, fits[0], xs, color="#D55E00", label="fit to the intact pair")
            if len(fits) > 1:
                _draw_lines(
                    axes, fits[-1], xs, color="#0072B2", linestyle="--", label="fit with ten added points"
                )
            axes.set_ylim(ys.min() - 1, ys.max() + 1)
        column[0].set_title(method)
    figure.supxlabel("methylation (beta)")
    figure.supylabel("expression")
    figure.legend(*grid[1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _draw_lines(axes: Axes, fit: catcore.Fit, x: np.ndarray, label: str, **style: str) -> None:
    ends = np.array([x.min(), x.max()])
    first, *_ = axes.plot(ends, fit.intercepts + np.outer(ends, fit.slopes[:, 0]), **style)
    first.set_label(label)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pair", type=Path, nargs="?", help="by default the paper's CREB3L1 pair")
    parser.add_argument("--slopes", type=float, nargs=2, help="reference slopes; by default the intact fit's")
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parse(parser, seeds=1)
    x, y = read_pair(arguments.pair or reference_data("creb3l1", "pair.tsv"))
    intact = catcore.fit(x, y, k=2)
    slopes = np.sort(arguments.slopes or intact.slopes[:, 0])
    seeds = range(1000, 1000 + arguments.seeds)
    print(intact)
    kept = np.mean([keeps_lines(catcore.fit(x, y, seed=seed), slopes) for seed in seeds])
    print(f"\nIntact pair, K by BIC: {kept:.0%} of seeds pass")
    far = [place for place in itertools.product(GRID_X, GRID_Y) if is_far(place, intact)]
    for k in 2, range(1, 4):
        rates = {
            place: pass_rate(x, y, place, k, slopes, seeds) for place in dict.fromkeys([*PAPER_PLACES, *far])
        }
        print(f"k={k}:", *(f"{rates[place]:.0%} at {place};" for place in PAPER_PLACES), end=" ")
        weak = {place: rates[place] for place in far if rates[place] < 0.95}
        print(f"at least 95% at {len(far) - len(weak)} of {len(far)} far places", weak or "")


if __name__ == "__main__":
    main()
