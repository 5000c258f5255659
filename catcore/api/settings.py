"""Settings as Python users give them, in the forms that a configuration file can hold."""

import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from catcore.api.frames import Frames
from catcore.api.results import Results
from catcore.errors import CatcoreError
from catcore.pipeline.sources import FILE_KEYS, NAME_KEYS


def plain(value: Any, key: str = "") -> Any:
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
        return {str(name): plain(part, f"{key}.{name}".lstrip(".")) for name, part in value.items()}
    if isinstance(value, pd.Series) and key == "phenotypes":
        return value.to_frame("phenotype" if value.name is None else value.name)
    if isinstance(value, pd.Series) and key in NAME_KEYS and pd.api.types.is_bool_dtype(value):
        return plain(value.index[value.fillna(False)], key)
    if isinstance(value, pd.DataFrame) and key in (*FILE_KEYS, *NAME_KEYS) and key != "discovery":
        return value
    takes_list = key not in FILE_KEYS or key in ("phenotypes", "filters.mask")
    if takes_list and isinstance(value, Iterable) and getattr(value, "ndim", 1) == 1:
        # A set's order changes from one Python to the next, which would look like a changed setting.
        items = [plain(item, key) for item in (sorted(value, key=str) if isinstance(value, Set) else value)]
        return pd.DataFrame({"probe": items}) if key == "filters.mask" else items
    wanted = "a path or a pandas DataFrame" if key in FILE_KEYS else "text, a number or a list"
    raise CatcoreError(f"'{key}' cannot take a value of type {type(value).__name__}. Give {wanted}.")


def layered(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    """`above` wins, key by key."""
    merged = dict(below)
    for key, value in above.items():
        both = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = layered(merged[key], value) if both else value
    return merged


def with_paths(value: Any, frames: Frames, key: str = "") -> Any:
    """Each DataFrame is replaced by the path at which `frames` will save it."""
    if isinstance(value, dict):
        return {name: with_paths(part, frames, f"{key}.{name}".lstrip(".")) for name, part in value.items()}
    if isinstance(value, list):
        return [with_paths(item, frames, key) for item in value]
    return frames.add(key, value) if isinstance(value, pd.DataFrame) else value
