"""The arguments of `catcore.screen`, in the forms that a configuration file can hold."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_integer_dtype, is_numeric_dtype

from catcore.api.results import Results
from catcore.base.atomic import atomic_path
from catcore.data.inputs.source import names_file
from catcore.errors import CatcoreError
from catcore.pipeline.run import MATRICES
from catcore.pipeline.sources import FILE_KEYS, NAME_KEYS

_SAVED_FILE = re.compile(r"[a-z_]+-[0-9a-f]{16}\.(parquet|tsv|json)")
_MAX_PARQUET_COLUMNS = 20_000  # beyond which its metadata outgrows the values


def as_setting(value: Any, key: str = "") -> Any:
    """Dicts, lists, text and numbers. Tables stay DataFrames."""
    if isinstance(value, Results):
        return str(value.folder)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(name): as_setting(part, f"{key}.{name}".lstrip(".")) for name, part in value.items()}
    if isinstance(value, pd.Series) and key == "phenotypes":
        return value.to_frame("phenotype" if value.name is None else value.name)
    if isinstance(value, pd.Series) and key in NAME_KEYS and pd.api.types.is_bool_dtype(value):
        return as_setting(value.index[value.fillna(False)], key)
    if (
        isinstance(value, pd.DataFrame)
        and key in (*FILE_KEYS, *NAME_KEYS)
        and key not in ("discovery", "gene_sets")
    ):
        return value
    takes_list = key not in FILE_KEYS or key in ("phenotypes", "gene_sets", "filters.mask")
    if takes_list and isinstance(value, Iterable) and getattr(value, "ndim", 1) == 1:
        # A set's order changes from one Python to the next, which would look like a changed setting.
        items = [
            as_setting(item, key) for item in (sorted(value, key=str) if isinstance(value, Set) else value)
        ]
        # Many probes go by way of a file, which keeps them out of every job's command line.
        are_probes = key == "filters.mask" and all(
            isinstance(own, str) and not names_file(own) for own in items
        )
        return pd.DataFrame({"probe": items}) if are_probes and items else items
    wanted = "a path or a pandas DataFrame" if key in FILE_KEYS else "text, a number or a list"
    raise CatcoreError(f"'{key}' cannot take a value of type {type(value).__name__}. Give {wanted}.")


def with_paths(value: Any, frames: "SavedFrames", key: str = "") -> Any:
    """Each DataFrame is replaced by the path at which `frames` will save it."""
    if isinstance(value, dict):
        return {name: with_paths(part, frames, f"{key}.{name}".lstrip(".")) for name, part in value.items()}
    if isinstance(value, list):
        return [with_paths(item, frames, key) for item in value]
    return frames.add(key, value) if isinstance(value, pd.DataFrame) else value


class SavedFrames:
    """Saves DataFrames as the files that the workflow reads.

    A file is named by its contents and written once, so an unchanged DataFrame looks like an unchanged input.
    """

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
            if _SAVED_FILE.fullmatch(path.name) and path.name not in keep:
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
        is_matrix = key in (*MATRICES, "copy_number", "mutations") and all(
            map(is_numeric_dtype, frame.dtypes)
        )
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
    if not table.columns.is_unique or table.shape[1] > _MAX_PARQUET_COLUMNS:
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
