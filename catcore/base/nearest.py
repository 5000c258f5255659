"""The nearest match to a name that matches nothing."""

import difflib
from collections.abc import Iterable, Sequence


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name most like this one, whatever its letter case; None if none is much like it."""
    folded = {other.casefold(): other for other in known}
    near = difflib.get_close_matches(name.casefold(), folded, n=1)
    return folded[near[0]] if near else None


def unmatched(names: Sequence[str], known: Iterable[str], limit: int = 5) -> str:
    """The first few names for a message, each with its nearest match."""
    known = list(known)
    shown = []
    for name in names[:limit]:
        near = nearest(name, known)
        shown.append(repr(name[:60]) + (f" (did you mean {near[:60]!r}?)" if near else ""))
    return ", ".join(shown + ["..."] * (len(names) > limit))
