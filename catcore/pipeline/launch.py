"""The script that every rule runs: `python -P launch.py STAGE --name value ... <<< SETTINGS`.

It loads the package that it lies in. So a job runs the very code that the Snakefile imported, also from a
checkout that was never installed, or inside a conda environment that holds only the dependencies.
"""

import importlib.util
import os
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location("catcore", Path(__file__).parents[1] / "__init__.py")
    assert spec and spec.loader
    sys.modules["catcore"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["catcore"])

    from catcore.pipeline.job import main

    status = main(sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    # All files are closed, and tearing down numba and pandas would add a fifth to a job's start-up cost.
    os._exit(status)
