"""A real screen of a small simulated cohort.

At a release, `python -m tests.results.small_screen` keeps its results under `stored/`. Folders of earlier
releases are never made again: they are what later releases must still open.
"""

import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import catcore
from catcore.data.demo import INPUTS
from catcore.data.demo.cohort import Size, simulate_cohort
from catcore.pipeline.config import resolve
from catcore.pipeline.ownership import RESULTS
from catcore.results import format as files
from tests.pipeline.in_process import screen_in_process

STORED = Path(__file__).with_name("stored")


def screen(folder):
    """Gives `folder/results`. Paths are relative, so that the results name no machine."""
    with chdir(folder):
        Path("simulated").mkdir()
        simulate_cohort(Path("simulated"), Size(genes=16, probes=64, tumours=120))
        inputs = {key: f"simulated/{name}" for key, name in INPUTS.items()}
        screen_in_process(resolve({**inputs, "model": {"covariates": ["purity"]}}))
    return folder / "results"


def store():
    target = STORED / catcore.__version__
    target.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        results = screen(Path(scratch))
        for name in set(RESULTS) - {files.REPORT}:
            shutil.copyfile(results / name, target / name)


if __name__ == "__main__":
    store()
