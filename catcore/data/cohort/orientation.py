"""Turns a matrix whose own ids did not say whether its samples are rows or columns."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

from catcore.base.read_log import Log
from catcore.data.cohort.ingestion import Matrix
from catcore.data.cohort.samples import loose_key
from catcore.data.inputs.lists import read_sample_map
from catcore.data.inputs.source import Source


def orient(expression: Matrix, methylation: Matrix, config: Mapping[str, Any], scratch: Path) -> list[Matrix]:
    """The samples lie along the side whose ids the other matrix, or the sample map, has too."""
    matrices = [expression, methylation]
    if expression.oriented and methylation.oriented:
        return matrices
    mapped: set[str] = set()
    if path := config["samples"]["map"]:
        columns, _ = read_sample_map(Source.configured(path, "sample_map", config, Log()))
        mapped = {loose_key(cell) for column in columns for cell in column}

    def shares_samples(turns: tuple[bool, ...]) -> bool:
        first, second = (
            set(map(loose_key, matrix.labels("id") if turn else matrix.samples))
            for matrix, turn in zip(matrices, turns, strict=True)
        )
        return bool(first & second or (first & mapped and second & mapped))

    # As read comes first: gene-level methylation shares its row ids with expression too.
    options = product(*([False] if matrix.oriented else [False, True] for matrix in matrices))
    turns = next(filter(shares_samples, options), (False, False))
    for index, matrix in enumerate(matrices):
        if turns[index]:
            matrix.source.note("the other inputs have the ids of its rows, so its samples are in rows.")
            matrix.source.log.turn(matrix.source.key)
            matrices[index] = matrix.transposed(scratch / matrix.source.key)
    return matrices
