"""hits.tsv: the heterogeneous pairs, for a spreadsheet."""

import codecs
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from catcore.analyses.associations.run import strongest_associations
from catcore.results import format as files
from catcore.results.folder import ResultsFolder

_PAIR_COLUMNS = (
    *("gene", "cpg", "gene_id", "chrom", "pos", "distance", "het_p", "het_q", "hit_q"),
    *("slope_difference", "separation", "n", "k", "n_outliers", "ols_slope", "ols_q", "pair_id"),
)
# These come last, so that the columns of release 0.1.0 keep their places.
_LATER_COLUMNS = ("context", "context_q", "explained_by", "explanation", "lead_pair_id")
_COMPONENT_COLUMNS = ("slope", "slope_se", "n")
# Each pass reads the Parquet files again, so that memory does not grow with the hits.
_HITS_A_PASS = 200_000
_ROWS_AT_ONCE = 20_000

_MONTH = "jan|feb|mar|march|apr|april|may|jun|june|jul|july|aug|sep|sept|oct|nov|dec"
# What a spreadsheet would not leave alone: a formula, a date (SEPT2, 2-Sep, 1/2), or a number that it
# would rewrite (2310009E13, 007).
_NOT_KEPT_AS_TEXT = re.compile(
    rf"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]"
    rf"|(({_MONTH})-?\d{{1,2}}|\d{{1,2}}[-/](\d{{1,2}}|{_MONTH})|\d+e[+-]?\d+|0\d+|\d{{12,}})$",
    re.IGNORECASE,
)


def write_hits(folder: ResultsFolder, hit_ids: np.ndarray, target: Path) -> None:
    plain = True
    with tempfile.TemporaryFile(dir=target.parent) as body:
        for lines in _lines(folder, hit_ids):
            plain = plain and lines.isascii()
            body.write(lines.encode())
        body.seek(0)
        with target.open("wb") as file:
            # Excel reads UTF-8 only after a byte-order mark, which trips some other readers.
            file.write(b"" if plain else codecs.BOM_UTF8)
            shutil.copyfileobj(body, file)


def _lines(folder: ResultsFolder, hit_ids: np.ndarray) -> Iterator[str]:
    repeats = (
        folder.rows_of(files.PAIRS, hit_ids, ["pair_id", "lead_pair_id"])["lead_pair_id"].value_counts() - 1
    )
    for first in range(0, max(len(hit_ids), 1), _HITS_A_PASS):
        table = _table(folder, hit_ids[first : first + _HITS_A_PASS])
        table["n_repeats"] = table["pair_id"].map(repeats).astype("Int64")
        if first == 0:
            yield "\t".join(table.columns) + "\n"
        for start in range(0, len(table), _ROWS_AT_ONCE):
            columns = [_cells(column) for _, column in table.iloc[start : start + _ROWS_AT_ONCE].items()]
            yield "".join("\t".join(row) + "\n" for row in zip(*columns, strict=True))


def _table(folder: ResultsFolder, ids: np.ndarray) -> pd.DataFrame:
    pairs = folder.pairs(ids, _PAIR_COLUMNS + _LATER_COLUMNS).set_index("pair_id", drop=False)
    table = pairs[list(_PAIR_COLUMNS)].copy()
    components = folder.rows_of(files.COMPONENTS, ids, ["pair_id", "component", *_COMPONENT_COLUMNS])
    for k in range(folder.run["config"]["model"]["k_max"]):
        rows = components[components["component"] == k].set_index("pair_id").astype({"n": "Int64"})
        table[[f"{name}_{k}" for name in _COMPONENT_COLUMNS]] = rows[list(_COMPONENT_COLUMNS)].reindex(ids)
    strongest = strongest_associations(folder, ids, 1).set_index("pair_id").reindex(ids)
    table["top_phenotype"], table["top_phenotype_q"] = strongest["phenotype"], strongest["q"]
    table["pair_id"] = table.pop("pair_id")
    table["format_version"] = files.FORMAT_VERSION
    # Positions arrive as floats when some are missing, and must not be rounded like other floats.
    whole = dict.fromkeys(["pos", "distance", "lead_pair_id"], "Int64")
    return table.join(pairs[list(_LATER_COLUMNS)]).astype(whole)


def _cells(column: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(column)
    if pd.api.types.is_float_dtype(column):
        cells = [f"{value:.6g}" for value in values.tolist()]
    elif pd.api.types.is_integer_dtype(column):
        cells = [str(value) for value in values.tolist()]
    else:
        cells = [as_text(value) for value in values.tolist()]
    # A missing value has the code -1, and so takes the last cell.
    return np.array([*cells, ""], dtype=object)[codes]


def as_text(name: str) -> str:
    """A cell that a spreadsheet shows as text and cannot split, whichever separators it is set to."""
    if _NOT_KEPT_AS_TEXT.match(name):
        name = "'" + name
    if re.search(r'[\t\r\n",;]', name):
        name = '"' + name.replace('"', '""') + '"'
    return name
