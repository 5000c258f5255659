"""How the templates word numbers and lists. No list may grow with the run, or the page's size would."""

from collections.abc import Callable, Sequence
from typing import Any

import yaml

from catcore.base.text import counted
from catcore.results.labels import shortened

_MOST_NAMES = 100
_LONGEST_NAME = 120


def listed(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    shown = ", ".join(shortened(str(name), _LONGEST_NAME) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def as_yaml(settings: dict[str, Any]) -> str:
    return yaml.safe_dump(_abridged(settings), sort_keys=False, allow_unicode=True)


def _abridged(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _abridged(item) for key, item in value.items()}
    if isinstance(value, list) and len(value) > _MOST_NAMES:
        return [*value[:_MOST_NAMES], f"and {len(value) - _MOST_NAMES:,} more, which run.json lists"]
    return value


FILTERS: dict[str, Callable[..., str]] = {
    "number": "{:,}".format,
    "percent": "{:.1%}".format,
    "counted": counted,
    "listed": listed,
    "yaml": as_yaml,
}
