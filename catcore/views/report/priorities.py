"""Which pairs come first when the page cannot hold them all."""

from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest
from typing import TypeVar

import pandas as pd

Item = TypeVar("Item")

_FIRST_SCREEN = 6


def in_turn(queues: Iterable[Sequence[Item]]) -> list[Item]:
    """One from each queue in turn, so that no long queue starves the others. Repeats are left out."""
    turns = chain.from_iterable(zip_longest(*queues))
    return [item for item in dict.fromkeys(turns) if item is not None]


def by_priority(required: list[int], queues: list[list[int]]) -> list[int]:
    """What was asked for and the head of each section, and then the sections' other pairs."""
    heads = in_turn([required, *(queue[:_FIRST_SCREEN] for queue in queues)])
    return list(dict.fromkeys([*heads, *in_turn(queues)]))


def varied_first(pairs: pd.DataFrame) -> list[int]:
    """Each gene's best pair before any gene's second, since a gene's plots tend to look alike.

    The very top of the table, where every reader starts, comes before both.
    """
    turn = pairs.groupby("gene", sort=False).cumcount().to_numpy().copy()
    turn[:_FIRST_SCREEN] = 0
    return pairs["pair_id"].iloc[turn.argsort(kind="stable")].tolist()
