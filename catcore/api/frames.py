"""Saves DataFrames as the files that the workflow reads.

A file is named by its contents and written once, so an unchanged DataFrame looks like an unchanged input.
"""

import hashlib
import re
from pathlib import Path

import pandas as pd
from pandas.api.types import is_float_dtype, is_integer_dtype, is_numeric_dtype

from catcore.base.atomic import atomic_path
from catcore.errors import CatcoreError
from catcore.pipeline.run import MATRICES

_OURS = re.compile(r"[a-z_]+-[0-9a-f]{16}\.(parquet|tsv|json)")
_MOST_PARQUET_COLUMNS = 20_000  # beyond which its metadata outgrows the values


class Frames:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._given: dict[Path, tuple[str, pd.DataFrame]] = {}

    def add(self, key: str, frame: pd.DataFrame) -> str:
        """The path at which `save` will put it."""
        if frame.columns.nlevels > 1:
            raise CatcoreError(f"The DataFrame of '{key}' has several levels of column names. Keep one.")
        if not len(frame):
            raise CatcoreError(f"The DataFrame of '{key}' has no rows.")
        table = _with_ids_as_columns(key, frame)
        suffix = "parquet" if key in MATRICES and _suits_parquet(table) else "tsv"
        path = self.folder / f"{key.replace('.', '_')}-{_digest(table)}.{suffix}"
        self._given[path] = key, table
        return str(path)

    def save(self) -> None:
        for path, (_, table) in self._given.items():
            if path.exists():
                continue
            with atomic_path(path) as partial:
                if path.suffix == ".parquet":
                    table.to_parquet(partial, index=False)
                else:
                    table.to_csv(partial, sep="\t", index=False, na_rep="NA")

    def remove_others(self, keep: str) -> None:
        """Delete what earlier calls saved, unless the text `keep` names it."""
        for path in self.folder.iterdir():
            if _OURS.fullmatch(path.name) and path.name not in keep:
                path.unlink(missing_ok=True)

    def in_users_words(self, text: str) -> str:
        """The user gave a DataFrame, and knows nothing of its file."""
        for path, (key, _) in self._given.items():
            name = f"the DataFrame of '{key}'"
            file = f"(?:{re.escape(str(path.absolute()))}|{re.escape(str(path))}|{re.escape(path.name)})"
            text = re.sub(rf"{file}, line (\d+)", lambda line: f"{name}, {_row(int(line[1]))}", text)  # noqa: B023
            text = re.sub(file, name, text)
        return re.sub("^the DataFrame", "The DataFrame", text, flags=re.MULTILINE)


def _row(line: int) -> str:
    return "column names" if line == 1 else f".iloc[{line - 2}]"


def _with_ids_as_columns(key: str, frame: pd.DataFrame) -> pd.DataFrame:
    index = frame.index
    columns = frame.set_axis([str(name) for name in frame.columns], axis=1).reset_index(drop=True)
    if index.nlevels == 1 and index.name is None and is_integer_dtype(index):
        # These are row numbers, or else Entrez ids or numbered samples. The phenotypes' reader tells which.
        if key in MATRICES and isinstance(index, pd.RangeIndex) and all(map(is_float_dtype, frame.dtypes)):
            raise CatcoreError(
                f"The DataFrame of '{key}' has no row ids. Put them in its index or its first column."
            )
        is_matrix = key in (*MATRICES, "copy_number") and all(map(is_numeric_dtype, frame.dtypes))
        if key != "phenotypes" and (not is_matrix or isinstance(index, pd.RangeIndex)):
            return columns
    unnamed = {"probes": "probe", "genes": "gene", "phenotypes": ""}.get(key, "id")
    for level in reversed(range(index.nlevels)):
        name, ids = index.names[level], index.get_level_values(level)
        name = unnamed if name is None else str(name)
        if name not in columns or columns[name].to_numpy().tolist() != ids.tolist():
            columns = pd.concat([pd.DataFrame({name: ids}), columns], axis=1)
    return columns


def _suits_parquet(table: pd.DataFrame) -> bool:
    """Text is slower, but can hold anything, so its reader can say what is wrong with an odd table."""
    if not table.columns.is_unique or table.shape[1] > _MOST_PARQUET_COLUMNS:
        return False
    others = [
        name for name, kind in table.dtypes.items() if not (is_float_dtype(kind) or is_integer_dtype(kind))
    ]
    sparse = any(isinstance(kind, pd.SparseDtype) for kind in table.dtypes)
    return not sparse and all(pd.api.types.infer_dtype(table[name]) == "string" for name in others)


def _digest(table: pd.DataFrame) -> str:
    digest = hashlib.sha256(repr([(name, str(kind)) for name, kind in table.dtypes.items()]).encode())
    try:
        rows = pd.util.hash_pandas_object(table, index=False)
    except TypeError:  # cells that hold lists
        rows = pd.util.hash_pandas_object(table.astype(str), index=False)
    digest.update(rows.to_numpy().tobytes())
    return digest.hexdigest()[:16]
