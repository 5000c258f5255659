"""Run robustbase and flexmix, the independent R implementations that the estimator is checked against."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

Dataset = tuple[np.ndarray, np.ndarray]

NO_R = "This needs R"
_DRIVER = """
suppressMessages(library({package}))
set.seed(1)
answer <- function(data) {{ {body} }}
for (file in commandArgs(TRUE)) {{
    values <- answer(read.table(file, header = TRUE))
    cat(format(as.numeric(values), digits = 15), "\\n", file = "answers", append = TRUE)
}}
"""


@cache
def has_package(package: str) -> bool:
    command = ["Rscript", "-e", f"quit(status = !nzchar(system.file(package = '{package}')))"]
    return (
        shutil.which("Rscript") is not None and subprocess.run(command, capture_output=True).returncode == 0
    )


def run_r(package: str, body: str, datasets: Sequence[Dataset]) -> list[np.ndarray]:
    """The numbers that the R code `body` gives for each dataset, which it sees as `data` (x1, ..., y)."""
    if not has_package(package):
        raise SystemExit(f"{NO_R} with {package}. On Debian: apt-get install r-cran-{package}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = [f"{number}.txt" for number in range(len(datasets))]
        for file, (x, y) in zip(files, datasets, strict=True):
            table = np.column_stack([x, y])
            header = " ".join([*(f"x{column}" for column in range(1, table.shape[1])), "y"])
            np.savetxt(folder / file, table, header=header, comments="")
        (folder / "run.R").write_text(_DRIVER.format(package=package, body=body))
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(
            ["Rscript", "run.R", *files], cwd=folder, env=one_thread, check=True, stdout=subprocess.DEVNULL
        )
        return [np.array(line.split(), float) for line in (folder / "answers").read_text().splitlines()]
