"""CPU time a pair on brca for ten contexts and the adjusted line, beside peers; and for a hundred columns.

CATCORE_REFERENCE_DATA=... python -m benchmarks.contexts.speed [--tensorqtl PYTHON]
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cohorts import Data, load
from benchmarks.command import parse
from benchmarks.contexts import peers
from benchmarks.contexts.running import Found, contexts_of, with_random_columns
from catcore.stats.lines import Terms, adjusted_lines

CONTEXTS = 10


def describe(found: Found) -> dict[str, float]:
    pairs = found.contexts.set_index("context")["n_pairs"]
    times = {f"{step} ms": 1000 * seconds / len(found.pairs) for step, seconds in found.seconds.items()}
    return {
        "contexts": len(pairs),
        **times,
        "all ms": sum(times.values()),
        "with a context": found.pairs["called"].sum(),
        "subtype": pairs["subtype"],
        "random": pairs.filter(like="random").sum(),
    }


def time_peers(data: Data, python: str | None) -> dict[str, float]:
    """Milliseconds a pair. The adjusted line has 30 factors, as in a run."""
    x, y, covariates = peers.filled(data.x), peers.filled(data.y), peers.components(data.expression)
    factors = np.hstack([covariates, peers.components(data.methylation, 20)])
    contexts = np.random.default_rng(0).normal(size=(CONTEXTS, x.shape[1]))
    times = [time.process_time()]
    for context in contexts:
        peers.least_squares(x, y, context, covariates)
    times.append(time.process_time())
    adjusted_lines(x, y, Terms.of(factors))
    names = [f"{CONTEXTS} contexts, numpy least squares", "adjusted line, catcore"]
    seconds = np.diff([*times, time.process_time()]).tolist()
    if python:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "values.npz")
            np.savez(
                path,
                x=x,
                y=y,
                contexts=contexts,
                covariates=covariates,
                factors=factors,
                genes=data.gene_rows,
            )
            command = [python, "-P", Path(__file__).with_name("tensorqtl_peer.py"), path]
            printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        names += [f"{CONTEXTS} contexts, tensorQTL", "adjusted line, tensorQTL"]
        seconds += map(float, printed.split()[-2:])
    return {name: 1000 * value / len(x) for name, value in zip(names, seconds, strict=True)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("--tensorqtl", metavar="PYTHON", help="of an environment that has tensorQTL")
    options = parse(parser, genes=200)
    python, data = options.tensorqtl, load("brca", options.genes)
    contexts_of(data)  # loads the code
    plain = contexts_of(data)
    extra = (CONTEXTS - len(plain.contexts), 100)
    runs = [plain, *(contexts_of(with_random_columns(data, count)) for count in extra)]
    print(pd.DataFrame(map(describe, runs)).round(2).to_string(index=False))
    for name, milliseconds in sorted(time_peers(data, python).items()):
        print(f"{name}: {milliseconds:.3f} ms a pair")


if __name__ == "__main__":
    main()
