"""CPU time and memory of the step that explains and tabulates: on brca, and on many copies of its hit genes.

CATCORE_REFERENCE_DATA=... python -m benchmarks.explanations.scale [--copies 6 60]
"""

import argparse
import dataclasses
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.explanations.real import screen
from benchmarks.speed.workflow_usage import real_inputs
from catcore.analyses.contexts.model import Learnt
from catcore.data.cohort.reader import Cohort
from catcore.pipeline.run import Run
from catcore.results import format as files
from catcore.results.folder import HIT, ResultsFolder

# A child's ru_maxrss would start at its parent's.
_STEP = """
import json, re, sys, time
from pathlib import Path
from catcore.data.cohort.reader import Cohort
from catcore.pipeline.tables import tabulate
folder, cohort, learnt = map(Path, sys.argv[1:])
loading = time.process_time()
tabulate(folder, Cohort(cohort), learnt, json.loads((folder / "run.json").read_text())["config"])
peak = int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) / 1024
print(f"{time.process_time() - loading:.1f} CPU-s after {loading:.1f} for imports, {peak:.0f} MB")
"""


def measure(results: Path, cohort: Path, learnt: Path) -> None:
    folder = ResultsFolder(results)
    print(
        f"{len(folder.ranked_ids()):,} hits, {len(folder.table(files.INTERACTIONS)):,} changes of slope:",
        flush=True,
    )
    subprocess.run([sys.executable, "-c", _STEP, results, cohort, learnt], check=True)


def _tile(source: Path, target: Path, column: str, kept: np.ndarray, copies: int) -> None:
    """Copy the rows whose `column` is in `kept`. Each copy renumbers that column and renames its genes."""
    table = pq.read_table(source)
    places = pd.Index(kept).get_indexer(table[column].to_numpy() if column else np.arange(len(table)))
    table, parts = table.filter(places >= 0), []
    for copy in range(copies):
        columns = dict(zip(table.column_names, table.columns, strict=True))
        if column:
            columns[column] = pa.array(places[places >= 0] + copy * len(kept))
        if "gene" in columns:
            columns["gene"] = pa.array([f"{gene}_{copy}" for gene in table["gene"].to_pylist()])
        parts.append(pa.table(columns).cast(table.schema))
    pq.write_table(pa.concat_tables(parts), target, row_group_size=32_768)


def multiply(results: Path, cohort: Path, learnt: Path, copies: int, out: Path) -> tuple[Path, Path, Path]:
    """The same three, with each gene that has a hit present many times."""
    pairs, values = ResultsFolder(results).table(files.PAIRS), Cohort(cohort)
    names = pairs.loc[pairs["pattern"] == HIT, "gene"]
    ids, rows = np.flatnonzero(pairs["gene"].isin(names)), np.flatnonzero(values.genes["gene"].isin(names))
    shutil.copytree(results, out / "results", ignore=shutil.ignore_patterns("work"))
    for name in (files.PAIRS, files.COMPONENTS, files.INTERACTIONS):
        _tile(results / name, out / "results" / name, "pair_id", ids, copies)
    with h5py.File(out / "results" / files.MEMBERSHIPS, "r+") as file:
        for name in ("membership", "outlier", "posterior"):
            block, chunks = file[name][:][ids], file[name].chunks
            del file[name]
            file.create_dataset(name, data=np.tile(block, (copies, 1)), chunks=chunks, compression=1)

    shutil.copytree(cohort, out / "cohort")
    _tile(cohort / "genes.parquet", out / "cohort" / "genes.parquet", "", rows, copies)
    _tile(cohort / "links.parquet", out / "cohort" / "links.parquet", "gene_row", rows, copies)
    for kind in ("expression", "copy_number"):
        getattr(values, kind)(np.tile(rows, copies)).tofile(out / "cohort" / f"{kind}.f32")
    (out / "cohort" / "summary.json").write_text(
        json.dumps(values.summary | {"genes": {"ok": copies * len(rows)}})
    )
    loaded = Learnt.load(learnt)
    dataclasses.replace(loaded, gene_folds=np.tile(loaded.gene_folds[rows], copies)).save(out / "learnt")
    return out / "results", out / "cohort", out / "learnt"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, nargs="*", default=[6, 60])
    arguments = parser.parse_args()
    brca = Path(os.environ["CATCORE_REFERENCE_DATA"], "cohorts", "brca")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        results = screen({**real_inputs(brca), "pairs": {"mode": "window"}}, brca, scratch)
        run = Run(results.run["config"])
        paths = scratch / "results", Path(run.prepare.path), Path(run.learn.path)
        measure(*paths)
        for copies in arguments.copies:
            measure(*multiply(*paths, copies, scratch / str(copies)))


if __name__ == "__main__":
    main()
