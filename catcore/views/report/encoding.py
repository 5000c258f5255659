"""Compact, inert text for the data inside the page. scripts/data.js reads it back."""

import json
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catcore.views.plots.drawing import Drawing

# 64 characters in a row that JSON need not escape would be simpler, but every such run holds "<" or "\".
_DIGITS = np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", np.uint8)
_MISSING = 64 * 64 - 1
_NO_GROUP = 15
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


def to_json(data: Any) -> str:
    """JSON that is safe inside a script element: without a "<" no name can end the element."""
    return _ENCODER.encode(data).replace("<", "\\u003c")


def rounded(values: Iterable[float | None], digits: int = 3) -> list[float | None]:
    """To a few significant digits, with None for what JSON cannot hold."""
    render = f"{{:.{digits}g}}".format
    return [float(render(value)) if value is not None and math.isfinite(value) else None for value in values]


def pack_digits(digits: np.ndarray) -> str:
    """Whole numbers from 0 to 63, at one character each."""
    return _DIGITS[digits].tobytes().decode()


def pack_values(values: np.ndarray) -> list[Any]:
    """The lowest value, the highest, and each value's place between them in two characters."""
    values = values.astype(float)
    known = np.isfinite(values)
    present = values[known]
    low, high = (float(present.min()), float(present.max())) if len(present) else (0.0, 0.0)
    steps = np.full(len(values), _MISSING)
    steps[known] = np.rint((present - low) * ((_MISSING - 1) / (high - low or 1)))
    digits = np.empty((len(values), 2), np.uint8)
    digits[:, 0], digits[:, 1] = steps >> 6, steps & 63
    return [*rounded((low, high), 7), pack_digits(digits)]


def pack_groups(
    group: np.ndarray, pale: np.ndarray | bool = False, outlier: np.ndarray | bool = False
) -> str:
    """A character for each sample: four bits for its group (negative for none), and two flags."""
    return pack_digits(4 * np.where(group < 0, _NO_GROUP, group % _NO_GROUP) + 2 * pale + 1 * outlier)


def leading_within(items: Iterable[Any], budget: int) -> list[Any]:
    """The first items whose JSON fits into `budget` bytes. Later ones are never made."""
    kept = []
    for item in items:
        budget -= len(to_json(item)) + 1
        if budget < 0:
            break
        kept.append(item)
    return kept


def pack_table(table: pd.DataFrame, budget: int) -> dict[str, Any]:
    """The leading rows that fit. Numbers are rounded, unless all of their column are whole."""
    table = table.head(budget // (2 * table.shape[1]))
    columns = [_plain(column) for _, column in table.items()]
    rows = list(zip(*columns, strict=True))
    return {
        "fields": list(table),
        "rows": rows if len(to_json(rows)) <= budget else leading_within(rows, budget),
    }


def _plain(column: pd.Series) -> list[Any]:
    if column.dtype.kind != "f":
        return column.to_numpy(object, na_value=None).tolist()
    numbers = column.to_numpy(float, na_value=np.nan)
    known = numbers[~np.isnan(numbers)]
    if np.isfinite(known).all() and (known % 1 == 0).all():
        return [None if math.isnan(number) else int(number) for number in numbers.tolist()]
    return rounded(numbers.tolist())


class Panel(NamedTuple):
    """A plot on a pair's card. Those of one `name` stand side by side, under a tab of that name."""

    name: str
    drawing: Drawing
    caption: str
    # What differs from the pair's own plot: xlabel, ylabel, title, levels (of x), anonymous (its samples are
    # not the run's) and sentence (for the top of the card).
    frame: dict[str, Any] = {}  # noqa: RUF012


class Series:
    """Values or marks for each sample, and captions, kept once however many plots show them."""

    def __init__(self) -> None:
        self.packed: list[Any] = []
        self.size = 0
        self._places: dict[bytes | str, int] = {}

    def pack_panel(self, panel: Panel) -> dict[str, Any]:
        drawing = panel.drawing
        lines = [
            [group.label, group.colour, group.n, rounded(group.x.tolist(), 4), rounded(group.y.tolist(), 4)]
            for group in drawing.groups
        ]
        packed = {"x": self._place(drawing.x), "y": self._place(drawing.y), "groups": lines}
        # Most pairs are one population of all the samples that have both values, which goes without saying.
        implied = np.where(np.isfinite(drawing.x + drawing.y), 0, -1)
        if (drawing.group != implied).any() or drawing.pale.any() or drawing.outlier.any():
            packed["marks"] = self._place(pack_groups(drawing.group, drawing.pale, drawing.outlier))
        return {"name": panel.name, "caption": self._place(panel.caption), **panel.frame, **packed}

    def _place(self, values: np.ndarray | str) -> int:
        place = self._places.setdefault(
            values if isinstance(values, str) else values.tobytes(), len(self.packed)
        )
        if place == len(self.packed):
            self.packed.append(values if isinstance(values, str) else pack_values(values))
            self.size += len(to_json(self.packed[-1])) + 1
        return place
