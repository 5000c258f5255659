"""Decides once which phenotype columns are tested, which are survival, and why the others are passed over."""

from catcore.data.phenotypes.endpoints import Endpoint
from catcore.data.phenotypes.selection import (
    MUTATION,
    RARE_LEVELS,
    Selection,
    as_phenotype,
    select_columns,
    select_from,
)

__all__ = [
    "MUTATION",
    "RARE_LEVELS",
    "Endpoint",
    "Selection",
    "as_phenotype",
    "select_columns",
    "select_from",
]
