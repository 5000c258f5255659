"""Finds one input's sample ids among another's."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from catcore.base.read_log import examples, quoted
from catcore.data.inputs.identifiers import parse_barcode
from catcore.data.inputs.lists import read_sample_map
from catcore.data.inputs.source import Source


def loose_key(name: str) -> str:
    """What is left of an id when its case changes, or R makes a column name of it (`01-A` to `X01.A`)."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[^\w.]", ".", name.casefold()))


class IdIndex:
    """Positions of ids, by the closest kind of match that there is."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids
        self._positions: dict[tuple[str, ...], list[int]] = {}
        self._types: dict[int, str] = {}
        for position, name in enumerate(ids):
            keys: list[tuple[str, ...]] = [("exact", name), ("loose", loose_key(name))]
            if barcode := parse_barcode(name):
                keys += [("vial", barcode.sample, barcode.vial), ("sample", barcode.sample)]
                keys += [("patient", barcode.patient)]
                self._types[position] = barcode.sample_type
            for key in keys if name else ():
                self._positions.setdefault(key, []).append(position)

    def find(self, name: str) -> list[int]:
        """All positions of the best match. A patient's id stands for any of their samples."""
        get = self._positions.get
        if exact := get(("exact", name)):
            return exact
        barcode = parse_barcode(name)
        if barcode is None:
            loose = get(("loose", loose_key(name)), [])
            return loose if len({self.ids[position] for position in loose}) == 1 else []
        for key in (
            ("vial", barcode.sample, barcode.vial),
            ("sample", barcode.sample),
            ("sample", barcode.patient),
        ):
            if found := get(key):
                return found
        own = [] if barcode.sample_type else get(("patient", barcode.patient), [])
        types = [self._types[position] for position in own]
        return [position for position, code in zip(own, types, strict=True) if code == min(types)]

    def count(self, names: Iterable[str]) -> int:
        return sum(bool(self.find(name)) for name in set(names))


@dataclass
class SampleMap:
    """Each row is one sample: its name, and its id in each input."""

    source: Source
    columns: Mapping[str, list[str]]

    @classmethod
    def read(cls, source: Source, ids: Mapping[str, Sequence[str]]) -> "SampleMap":
        """Columns that their names do not give away are told by the ids in them."""
        columns, roles = read_sample_map(source)
        for kind in sorted(ids, key=lambda kind: kind not in roles):
            index = IdIndex(ids[kind])
            taken = [roles[other] for other in roles if other not in (kind, "sample")]
            candidates = (
                [roles[kind]] if kind in roles else [i for i in range(len(columns)) if i not in taken]
            )
            counts = [index.count(columns[i]) for i in candidates]
            if not any(counts):
                raise source.error(
                    f"The sample map has none of the {kind} matrix's ids ({examples(ids[kind])}).",
                    "Give it a column `expression` and a column `methylation`, with each matrix's ids.",
                )
            best = [i for i, count in zip(candidates, counts, strict=True) if count == max(counts)]
            if any(columns[i][1:] != columns[best[0]][1:] for i in best):
                cause = f"Several columns could hold the {kind} matrix's ids."
                raise source.error(cause, "Name the columns `expression` and `methylation`.")
            roles[kind] = best[0]
        named = {role: columns[index] for role, index in roles.items()}
        return cls(source, named | {"sample": _names(named)})

    def rename(self, kind: str, ids: Sequence[str]) -> list[str]:
        """An id that the map leaves out stays, or becomes empty if the map gives its name to another."""
        index, names = IdIndex(self.columns[kind]), self.columns["sample"]
        given = {name for name, own in zip(names, self.columns[kind], strict=True) if own}
        renamed = []
        for own in ids:
            found = list(dict.fromkeys(names[row] for row in index.find(own)))
            if len(found) > 1:
                cause = f"The {kind} id {quoted(own)} is given to several samples ({examples(found)})."
                raise self.source.error(cause, "Keep one row for it.")
            renamed.append(found[0] if found else "" if own in given else own)
        return renamed

    def phenotype_ids(self) -> dict[str, str]:
        return dict(zip(self.columns["sample"], self.columns.get("phenotypes", ()), strict=False))


def _names(columns: Mapping[str, Any]) -> list[str]:
    """The `sample` column; else a TCGA barcode, which carries the type; else the expression id."""
    given = columns.get("sample") or [""] * len(columns["expression"])
    rows = zip(given, columns["expression"], columns["methylation"], strict=True)
    return [row[0] or next(filter(parse_barcode, row), row[1] or row[2]) for row in rows]
