"""Times the matrix reader beside pyarrow.csv on the same files, and then `prepare`.

    python -m benchmarks.speed.reader [--probes 485512] [--samples 300]

pyarrow only parses into memory. `ingest` also recognises the format, takes a checksum and writes the store.
Each figure is the best of a few runs, each in a new process; both readers get the same number of threads.
"""

import argparse
import multiprocessing
import os
import resource
import shutil
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas  # noqa: F401 (pyarrow loads it on first use, which would count against either reader)
import pyarrow.csv
from isal import igzip

import catcore.data.cohort.preparation  # noqa: F401 (likewise)
from benchmarks.command import parse
from catcore.data.cohort.ingestion import ingest
from catcore.data.cohort.preparation import prepare
from catcore.pipeline.config import resolve

GENES = 20_000
_DISTINCT_VALUES = 1 << 20


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def write_matrix(path: Path, header: list[str], rows: list[str], top: float) -> None:
    """Values of seven digits, 1% missing. Each row is a random stretch of one long series."""
    random = np.random.default_rng(0)
    series = top * random.beta(0.6, 0.6, _DISTINCT_VALUES + len(header))
    cells = [b"\tNA" if random.random() < 0.01 else b"\t%.7g" % value for value in series]
    text, offsets = b"".join(cells), np.cumsum([0, *map(len, cells)])
    with igzip.open(path, "wb", compresslevel=1) if path.suffix == ".gz" else path.open("wb") as file:
        file.write("\t".join(["id", *header]).encode() + b"\n")
        for row, start in zip(rows, random.integers(_DISTINCT_VALUES, size=len(rows)), strict=True):
            file.write(row.encode() + text[offsets[start] : offsets[start + len(header)]] + b"\n")


def read_with_pyarrow(path: Path) -> None:
    pyarrow.csv.read_csv(path, parse_options=pyarrow.csv.ParseOptions(delimiter="\t"))


def _timed(task: Callable[[], None]) -> Cost:
    wall, cpu = time.perf_counter(), time.process_time()
    task()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Cost(time.perf_counter() - wall, time.process_time() - cpu, peak)


def in_new_process(task: Callable[[], None]) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, task).result()


def best_of(repeats: int, task: Callable[[], None], out: Path) -> Cost:
    costs = []
    for _ in range(repeats):
        shutil.rmtree(out, ignore_errors=True)
        costs.append(in_new_process(task))
    return min(costs)


def show(name: str, cost: Cost, peer: Cost | None = None) -> None:
    beside = (
        f"{peer.wall:.1f} | {peer.cpu:.1f} | {peer.megabytes:,.0f} | {peer.wall / cost.wall:.2f}"
        if peer
        else "| | |"
    )
    print(f"| {name} | {cost.wall:.1f} | {cost.cpu:.1f} | {cost.megabytes:,.0f} | {beside} |", flush=True)


def write_cohort(folder: Path, probes: list[str], samples: list[str]) -> dict[str, str]:
    """Expression and annotation to go with the methylation matrices."""
    genes = [f"GENE{index}" for index in range(GENES)]
    write_matrix(folder / "expression.tsv", samples, genes, top=15)
    owners = [index * GENES // len(probes) for index in range(len(probes))]
    rows = (
        f"{probe}\tchr1\t{5000 * gene + 9}\t{genes[gene]}\n"
        for probe, gene in zip(probes, owners, strict=True)
    )
    (folder / "probes.tsv").write_text("probe\tchrom\tpos\tgene\n" + "".join(rows))
    rows = (
        f"{gene}\tchr1\t{5000 * index + 1}\t{5000 * index + 4000}\t+\n" for index, gene in enumerate(genes)
    )
    (folder / "genes.tsv").write_text("gene\tchrom\tstart\tend\tstrand\n" + "".join(rows))
    return {key: str(folder / f"{key}.tsv") for key in ("expression", "probes", "genes")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--probes", type=int, default=485_512)
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--no-peer", action="store_true", help="pyarrow needs the whole matrix in memory")
    options = parse(parser, probes=2000, samples=60, repeats=1, no_peer=True)
    os.environ["OMP_NUM_THREADS"] = str(options.threads)
    probes = [f"cg{index:08d}" for index in range(options.probes)]
    samples = [f"TCGA-ZZ-{index:04X}-01" for index in range(options.samples)]
    forms = {
        "TSV": ("plain.tsv", samples, probes),
        "gzipped TSV": ("plain.tsv.gz", samples, probes),
        "gzipped TSV, samples in rows": ("turned.tsv.gz", probes, samples),
    }
    print(f"{options.probes:,} probes x {options.samples:,} samples, {options.threads} thread(s)\n")
    print("| step | s | CPU s | peak MB | pyarrow s | pyarrow CPU s | pyarrow peak MB | speed / pyarrow's |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        paths, store = write_cohort(folder, probes, samples), folder / "methylation"
        for name, (file, header, rows) in forms.items():
            path = folder / file
            write_matrix(path, header, rows, top=1)
            config = resolve(paths | {"methylation": str(path)})
            # pyarrow's default block cannot hold a row of 485,512 values.
            has_peer = header is samples and not options.no_peer
            peer = best_of(options.repeats, partial(read_with_pyarrow, path), store) if has_peer else None
            show(
                f"ingest {name}",
                best_of(options.repeats, partial(ingest, "methylation", config, store), store),
                peer,
            )
            path.unlink()
        ingest("expression", config, folder / "expression")
        task = partial(prepare, config, folder / "expression", store, folder / "cohort")
        show("prepare", best_of(options.repeats, task, folder / "cohort"))


if __name__ == "__main__":
    main()
