"""Writes a matrix as gzipped TSV, fast enough for a genome-sized cohort."""

import gzip
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np


def write_matrix(
    path: Path,
    header: Sequence[str],
    blocks: Iterable[tuple[Sequence[str], np.ndarray]],
    decimals: int,
    highest: float,
) -> None:
    """`blocks` gives row names and their values, which are clipped to the range from 0 to `highest`."""
    scale = 10**decimals
    # Each possible cell is formatted once; the last stands for a missing value.
    cells = np.array(
        [f"\t{step / scale:.{decimals}f}" for step in range(int(highest * scale) + 1)] + ["\tNA"], "S"
    )
    with gzip.GzipFile(path, "wb", compresslevel=1, mtime=0) as file:
        file.write(("\t".join(header) + "\n").encode())
        for names, values in blocks:
            steps = np.where(np.isnan(values), -1, np.rint(values.clip(0, highest) * scale)).astype(np.intp)
            lines = (
                name.encode() + row.tobytes() + b"\n" for name, row in zip(names, cells[steps], strict=True)
            )
            file.write(b"".join(lines).replace(b"\0", b""))
