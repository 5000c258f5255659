"""The pairs whose slope a mutation changes, in real cohorts and with the MAF's patients shuffled.

CATCORE_REFERENCE_DATA=... python -m benchmarks.contexts.mutations [--shuffles 3]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cohorts import reference_data, window_run
from benchmarks.command import parse
from benchmarks.contexts.running import find_contexts

PATIENT = "Tumor_Sample_Barcode"


def show(label: str, config: dict[str, Any], maf: pd.DataFrame) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        maf.to_csv(path := Path(scratch, "mutations.maf"), sep="\t", index=False)
        found = find_contexts(config | {"mutations": str(path), "contexts": {"programmes": 0}}).contexts
    found = found[found["kind"] == "mutation"]
    pairs = ", ".join(f"{row.context.split()[0]} {row.n_pairs}" for row in found.itertuples())
    print(f"{label} ({found['n_samples'].max()} sequenced): {pairs}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of a cohort's genes")
    parser.add_argument("--shuffles", type=int, default=3)
    options, rng = parse(parser, genes=100, shuffles=1), np.random.default_rng(0)
    for name in ("laml", "brca"):
        config = window_run(name, options.genes)
        maf = pd.read_csv(reference_data("cohorts", name, "mutations.maf.gz"), sep="\t", dtype=str)
        show(name, config, maf)
    patients = maf[PATIENT].unique()
    for _ in range(options.shuffles):
        others = dict(zip(patients, rng.permutation(patients), strict=True))
        show("brca, shuffled", config, maf.assign(**{PATIENT: maf[PATIENT].map(others)}))


if __name__ == "__main__":
    main()
