"""How time and each job's memory grow with ten times the pairs, and with ten times the samples."""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.speed.whole_genome import LIKE_REAL_COHORTS
from benchmarks.speed.workflow_usage import Measurement, compile_kernels, measure, simulated_inputs
from catcore.data.demo.cohort import Size, simulate_cohort

_PROBES_PER_GENE = 24


def screen(probes: int, tumours: int, cores: int, folder: Path) -> Measurement:
    size = Size(probes // _PROBES_PER_GENE, probes, tumours)
    simulate_cohort(folder / "cohort", size, biology=LIKE_REAL_COHORTS)
    return measure(simulated_inputs(folder / "cohort"), cores, folder / "run")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--probes", type=int, default=10_000, help="of the smallest cohort")
    parser.add_argument("--tumours", type=int, default=300, help="of the smallest cohort")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()

    compile_kernels()
    factors = {"base": (1, 1), "10 x pairs": (10, 1), "10 x samples": (1, 10)}
    rows = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, (pairs, samples) in factors.items():
            run = screen(options.probes * pairs, options.tumours * samples, options.cores, Path(scratch))
            rows[name] = {
                "fitted pairs": run.fitted,
                "samples": options.tumours * samples,
                "whole run, wall s": run.wall_seconds,
                "whole run, CPU s": run.cpu_seconds,
                "fit stage, CPU s": run.fit_jobs["cpu_seconds"].sum(),
                **{f"{stage}, peak MB": peak for stage, peak in run.stages()["peak MB"].items()},
            }
    table = pd.DataFrame(rows)
    for name in list(factors)[1:]:
        table[f"{name} / base"] = table[name] / table["base"]
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
