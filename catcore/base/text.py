"""Pieces of messages: users' text quoted safely, counts, and the nearest match to a misspelt name."""

import difflib
from collections.abc import Iterable, Sequence
from itertools import islice


def quoted(value: object) -> str:
    """A user's text for a message: cut short, with control characters made visible."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def examples(values: Iterable[object], limit: int = 4) -> str:
    """The first few values, for a message."""
    first = list(islice(values, limit + 1))
    return ", ".join([quoted(value) for value in first[:limit]] + ["..."] * (len(first) > limit))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def close_names(name: str, known: Iterable[str], count: int, cutoff: float = 0.6) -> list[str]:
    """The known names most like this one, whatever its letter case. `cutoff` is a similarity from 0 to 1."""
    folded = {other.casefold(): other for other in known}
    return [folded[near] for near in difflib.get_close_matches(name.casefold(), folded, count, cutoff)]


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    return next(iter(close_names(name, known, 1, cutoff)), None)


def did_you_mean(name: str, columns: Iterable[str]) -> str:
    """The sentence that follows an unknown column's name: the nearest one, or else the first few."""
    columns = list(columns)
    near = nearest(name, columns)
    return f"Did you mean {near!r}?" if near else f"Its columns include {', '.join(columns[:10])}."


def unmatched(names: Sequence[str], known: Iterable[str], limit: int = 5) -> str:
    """The first few names for a message, each with its nearest match."""
    known = list(known)
    shown = []
    for name in names[:limit]:
        near = nearest(name, known)
        shown.append(quoted(name) + (f" (did you mean {quoted(near)}?)" if near else ""))
    return ", ".join(shown + ["..."] * (len(names) > limit))
