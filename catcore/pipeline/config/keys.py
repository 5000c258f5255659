"""Reads and sets a value by its dotted key, such as `pairs.mode`, or `phenotypes.1` in a list."""

from typing import Any


def lookup(config: dict[str, Any], key: str) -> Any:
    group, _, name = key.rpartition(".")
    return (config[group] if group else config)[name]


def assign(config: dict[str, Any], key: str, value: Any) -> None:
    group, _, name = key.rpartition(".")
    holder: Any = config.setdefault(group, {}) if group else config
    holder[int(name) if isinstance(holder, list) else name] = value
