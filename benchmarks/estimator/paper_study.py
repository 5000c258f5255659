"""Rerun the paper's simulation study, and redraw its Figure 1.

    python -m benchmarks.estimator.paper_study --pair pair.tsv --paper tables.tsv --out study

Writes the bias and spread of every parameter in the layout of the paper's tables, and prints each cell's
coefficient RMSE. With --paper (columns table, scenario, parameter, method, bias, spread), sets the paper's
figures beside ours.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import catcore
from benchmarks.command import parse
from benchmarks.estimator.leverage import draw_figure, read_pair
from benchmarks.simulators.paper_designs import (
    CELLS,
    LINES,
    SCENARIOS,
    SHIFTED_SHARE,
    Cell,
    draw,
    parameter_errors,
)
from catcore.estimator.api import METHODS, SCREEN_METHODS

# cwm+5% trims five points more than the true share, as the paper's CWM2.
COLUMNS = (*METHODS, "cwm+5%")
CELL = ["table", "model", "n", "scenario"]


def run_cell(cell: Cell, draws: dict[str, int], seed: int) -> pd.DataFrame:
    """The bias and spread of each method's estimates, on so many of the same draws."""
    rng = np.random.default_rng([seed, CELLS.index(cell)])
    samples = [draw(cell, rng) for _ in range(max(draws.values()))]
    tables = []
    for column, count in draws.items():
        method = column.removesuffix("+5%")
        trim = SHIFTED_SHARE.get(cell.scenario, 0.0) + (0.05 if column != method else 0.0)
        options = {"trim": trim} if method in ("tle", "cwm") else {}
        fits = (
            catcore.fit(sample.x, sample.y, len(LINES[cell.model]), method, seed=number, **options)
            for number, sample in enumerate(samples[:count])
        )
        errors = pd.DataFrame([parameter_errors(cell, fit) for fit in fits])
        table = pd.DataFrame({"bias": errors.mean(), "spread": errors.std(ddof=0)})
        tables.append(table.rename_axis("parameter").reset_index().assign(method=column))
    place = {name: getattr(cell, name) for name in CELL}
    return pd.concat(tables).assign(**place)[[*CELL, "parameter", "method", "bias", "spread"]]


def coefficient_rmse(estimates: pd.DataFrame) -> pd.DataFrame:
    """Cells by methods. The paper calls its spread MSE, but it behaves as a standard deviation."""
    lines = estimates[~estimates.parameter.str.startswith("weight")]
    squares = lines.assign(square=lines.bias**2 + lines.spread**2)
    return squares.pivot_table("square", ["table", "scenario"], "method", sort=False) ** 0.5


def read_paper(path: Path) -> pd.DataFrame:
    paper = pd.read_csv(path, sep="\t", dtype={"table": str})
    # In every table the methods do worse under "5%" than under "10%", so those rows are taken as swapped.
    names = dict(zip((1, 2, 3, 5, 4), SCENARIOS, strict=True))
    return coefficient_rmse(paper.assign(scenario=paper.scenario.map(names)))


def geometric_mean(values: pd.DataFrame) -> pd.Series:
    return np.exp(np.log(values).mean())


def report(ours: pd.DataFrame, paper: pd.DataFrame | None) -> None:
    print("Coefficient RMSE\n", ours.round(3).to_string(), sep="")
    sides = {"catcore": ours} if paper is None else {"catcore": ours, "paper": paper.loc[ours.index]}
    for name, table in sides.items():
        by_scenario = np.exp(np.log(table).groupby("scenario", sort=False).mean()).T
        by_scenario["all"] = geometric_mean(table)
        print(f"\nGeometric mean RMSE, {name}\n", by_scenario.round(3).to_string(), sep="")
    if paper is None or "fast-cat" not in ours:
        return
    rivals = pd.DataFrame({"paper's CAT": sides["paper"]["CAT"], "paper's best": sides["paper"].min(axis=1)})
    print("\n", pd.concat([ours["fast-cat"], rivals], axis=1).round(3).to_string(), "\n", sep="")
    for name, ratio in rivals.rdiv(ours["fast-cat"], axis=0).items():
        print(
            f"fast-cat over the {name}: geometric mean {geometric_mean(ratio):.2f}, "
            f"worst cell {ratio.max():.2f} {ratio.idxmax()}, at most 1 in {(ratio <= 1).sum()} cells"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pair", type=Path, help="methylation and expression columns, for Figure 1")
    parser.add_argument("--paper", type=Path, help="the paper's tables")
    parser.add_argument("--out", type=Path, default=Path("build/study"))
    parser.add_argument("--methods", nargs="+", choices=COLUMNS, default=COLUMNS, metavar="METHOD")
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--comparator-draws", type=int, default=50, help="for the slow, uncompiled methods")
    parser.add_argument("--seed", type=int, default=2005)
    parser.add_argument("--cores", type=int, default=1)
    arguments = parse(parser, draws=2, methods=["fast-cat", "mle"])
    paper = read_paper(arguments.paper) if arguments.paper else None
    arguments.out.mkdir(parents=True, exist_ok=True)
    if arguments.pair:
        draw_figure(*read_pair(arguments.pair), arguments.seed).savefig(
            arguments.out / "figure1.png", dpi=110
        )
    draws = {
        column: arguments.draws
        if column in SCREEN_METHODS
        else min(arguments.draws, arguments.comparator_draws)
        for column in arguments.methods
    }
    for cell in CELLS[0], CELLS[-1]:
        run_cell(cell, {"fast-cat": 1}, 0)  # compiles both paths before the workers start
    with ProcessPoolExecutor(arguments.cores) as pool:
        estimates = pd.concat(pool.map(partial(run_cell, draws=draws, seed=arguments.seed), CELLS))
    estimates.to_csv(arguments.out / "estimates.tsv", sep="\t", index=False, float_format="%.4f")
    report(coefficient_rmse(estimates), paper)


if __name__ == "__main__":
    main()
