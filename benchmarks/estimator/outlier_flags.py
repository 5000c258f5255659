"""Precision and recall of the outlier flags, and the share flagged on clean data.

    python -m benchmarks.estimator.outlier_flags

A shifted sample that lands on another component's line cannot be told from its members. So recall is
also given for the visible ones: those at least 3 noise SDs from every true line.
"""

import argparse

import numpy as np

import catcore
from benchmarks.command import parse
from benchmarks.simulators.paper_designs import LINES, SHIFTED_SHARE, WEIGHTS, draw_mixture

DESIGNS = {
    "one line": (LINES[2][:1], (1.0,)),
    "Model 1": (LINES[1], WEIGHTS[1, True]),
    "Model 2": (LINES[2], WEIGHTS[2, True]),
}


def flag_rates(design: str, scenario: str, n: int, draws: int, seed: int) -> dict[str, float]:
    lines, weights = DESIGNS[design]
    rng = np.random.default_rng(seed)
    masks = []
    for number in range(draws):
        x, y, shifted = draw_mixture(lines, weights, n, scenario, rng)
        distance = np.abs(y[:, None] - lines[:, 0] - x @ lines[:, 1:].T).min(axis=1)
        masks.append(
            [catcore.fit(x, y, k=len(lines), seed=number).outliers, shifted, shifted & (distance >= 3)]
        )
    flagged, shifted, visible = np.concatenate(masks, axis=1)
    if not shifted.any():
        return {"flagged": flagged.mean()}
    return {
        "flagged": flagged.mean(),
        "precision": shifted[flagged].mean(),
        "recall": flagged[shifted].mean(),
        "recall of the visible": flagged[visible].mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, default=300)
    parser.add_argument("--draws", type=int, default=300)
    parser.add_argument("--seed", type=int, default=11599)
    arguments = parse(parser, draws=5)
    for design in DESIGNS:
        for scenario in "normal", *SHIFTED_SHARE:
            rates = flag_rates(design, scenario, arguments.n, arguments.draws, arguments.seed)
            print(
                f"{design:9} {scenario:12}", ", ".join(f"{name} {rate:.1%}" for name, rate in rates.items())
            )


if __name__ == "__main__":
    main()
