"""Decides once which phenotype columns are tested, which are survival, and why the others are passed over."""

from catcore.data.phenotypes.endpoints import Endpoint
from catcore.data.phenotypes.selection import Selection, select_columns
from catcore.data.phenotypes.values import RARE_LEVELS, Phenotype, as_phenotype

__all__ = ["RARE_LEVELS", "Endpoint", "Phenotype", "Selection", "as_phenotype", "select_columns"]
