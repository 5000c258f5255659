"""Times tensorQTL's interaction test and its plain one. `speed` runs this with a Python that has it."""

import sys
import time
from importlib import import_module

import numpy as np


def main() -> None:
    torch, core, cis = map(import_module, ("torch", "tensorqtl.core", "tensorqtl.cis"))
    torch.set_num_threads(1)
    with np.load(sys.argv[1]) as stored:
        x, y, contexts, covariates, factors = (
            torch.tensor(stored[name], dtype=torch.float32)
            for name in ("x", "y", "contexts", "covariates", "factors")
        )
        genes = [np.flatnonzero(stored["genes"] == gene) for gene in np.unique(stored["genes"])]
    times = [time.process_time()]
    residualizer = core.Residualizer(covariates)
    # As cis.map_nominal does: a gene at a time, and a run for each context.
    for context in contexts:
        for rows in genes:
            core.calculate_interaction_nominal(x[rows], y[rows[:1]], context[:, None], residualizer)
    times.append(time.process_time())
    residualizer = core.Residualizer(factors)
    for rows in genes:
        cis.calculate_cis_nominal(x[rows], y[rows[0]], residualizer, return_af=False)
    print(*np.diff([*times, time.process_time()]))


if __name__ == "__main__":
    main()
