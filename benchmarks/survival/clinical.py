"""What a whole clinical file costs brca in time and in power.

CATCORE_REFERENCE_DATA=... python -m benchmarks.survival.clinical [--cores 2]

Each tumour gets a random patient's row from each of two real TCGA files. Those columns keep their names, gaps
and links to each other, and are unrelated to the tumours.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import catcore
from benchmarks.cohorts import reference_data, window_run
from benchmarks.command import parse
from benchmarks.workflow import measure


def padded(own: pd.DataFrame) -> pd.DataFrame:
    rng, parts = np.random.default_rng(0), [own]
    for path, skipped in (
        ("clinical-formats/cbioportal_clinical/data_clinical_patient.txt", 4),
        ("formats/xena_matrix/KIRC_clinicalMatrix", 0),
    ):
        table = pd.read_csv(reference_data(path), sep="\t", skiprows=skipped, dtype=str)
        drawn = table.iloc[rng.integers(len(table), size=len(own))].reset_index(drop=True)
        # A patient drawn ten times would turn ids into categories.
        ids = table.columns[table.columns.str.contains("(?i)id$|_id_|barcode|patient$|integration|file_name")]
        drawn[ids] = drawn[ids].add(drawn.index.astype(str), axis=0)
        parts.append(drawn.drop(columns=own.columns, errors="ignore"))
    return pd.concat(parts, axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("--cores", type=int, default=2)
    options = parse(parser, genes=100)
    inputs, rows = window_run("brca", options.genes), {}
    own = pd.read_csv(inputs["phenotypes"], sep="\t")
    with tempfile.TemporaryDirectory() as scratch:
        wide = Path(scratch, "clinical.tsv")
        padded(own).to_csv(wide, sep="\t", index=False)
        for name, path in (("its own phenotypes", inputs["phenotypes"]), ("with the clinical files", wide)):
            config = inputs | {"phenotypes": str(path)}
            run = measure(config, options.cores, Path(scratch, "run"))
            results = catcore.open_results(run.outdir)
            contexts = results.contexts.query("kind == 'phenotype'").set_index("context")["n_pairs"]
            rows[name] = {
                "columns": results.phenotypes.shape[1] - 1,
                "tested": len(contexts),
                "pairs with a context": results.run["counts"]["with_context"],
                "with subtype": contexts["subtype"],
                "with an unrelated column": contexts.drop(own.columns, errors="ignore").sum(),
                "CPU s": round(run.cpu_seconds),
            }
    print(pd.DataFrame(rows).to_string())


if __name__ == "__main__":
    main()
