"""What a column's values allow: a test as numbers, a test as categories, or none."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

MIN_SAMPLES = 10
MIN_LEVEL_SIZE = 5
MAX_LEVELS = 50
RARE_LEVELS = "(rare levels)"

# "patient_id", "patientID" and "patient", but not "lipid" or "days_to_sample".
_ID_NAME = re.compile(
    r"(?i:(^|[^a-z])(id|uuid|barcode|mrn|accession)|^(patient|sample|subject|case)[^a-z]?(id|no|number)?)$"
    r"|[a-z](Id|ID)$"
)


@dataclass(frozen=True)
class Phenotype:
    """A testable column. With `levels`, the values are places in that list; NaN is missing either way."""

    name: str
    values: np.ndarray
    levels: list[str] | None = None

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.values)


def holds_numbers(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def as_phenotype(name: str, column: pd.Series, codes: bool = False) -> Phenotype | str:
    """The column, or why it cannot be tested. With `codes`, numbers are names of categories."""
    numeric = holds_numbers(column)
    if numeric:
        column = column.astype(float).replace([np.inf, -np.inf], np.nan)
    sizes = column.value_counts()
    if sizes.sum() < MIN_SAMPLES:
        return "too few values"
    if sizes.sum() - sizes.iloc[0] < MIN_LEVEL_SIZE:
        return "nearly constant"
    if numeric and len(sizes) > 2 and not codes:
        return "like an id" if _numbers_are_ids(name, sizes) else Phenotype(name, column.to_numpy())

    # Ties are broken by name, so that the order of the samples does not matter.
    sizes = sizes.sort_index().sort_values(ascending=False, kind="stable")
    common = sizes[sizes >= MIN_LEVEL_SIZE].iloc[:MAX_LEVELS].sort_index()
    if 2 * common.sum() < sizes.sum():
        return "like an id"
    levels = [f"{level:g}" if numeric else str(level) for level in common.index]
    values = common.index.get_indexer(column).astype(float)
    rare = (values < 0) & column.notna().to_numpy()
    if rare.sum() >= MIN_LEVEL_SIZE:
        values[rare] = len(levels)
        levels.append(RARE_LEVELS)
    return Phenotype(name, np.where(values < 0, np.nan, values), levels)


def _numbers_are_ids(name: str, sizes: pd.Series) -> bool:
    numbers, n = sizes.index.to_numpy(), sizes.sum()
    if (numbers % 1 != 0).any() or 2 * len(numbers) < n:
        return False
    if _ID_NAME.search(name):
        return True
    # Measurements packed this closely would repeat (the birthday problem); serial numbers do not.
    return len(numbers) == n and np.ptp(numbers) < n * n / 20
