"""What might explain a finding."""

from typing import NamedTuple

import numpy as np

KINDS = CPG, COPY_NUMBER, PHENOTYPE, FACTOR = ("cpg", "copy_number", "phenotype", "factor")


class Candidate(NamedTuple):
    """`values` are NaN where missing. With `levels`, they are places in that list."""

    kind: str
    name: str | None
    values: np.ndarray
    levels: list[str] | None = None
