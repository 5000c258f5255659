"""The configuration: one schema holds every key and default, and `resolve` checks a user's against it.

A value goes by its dotted key, such as `pairs.mode`, or `phenotypes.1` in a list.
"""

from collections.abc import Mapping
from typing import Any


def resolve(user: Mapping[str, Any]) -> dict[str, Any]:
    """The configuration with every default filled in. Raises CatcoreError listing all that is wrong."""
    # Every job imports this module, and must not pay for the validator.
    from catcore.pipeline.config.validation import resolve

    return resolve(user)


def lookup(config: dict[str, Any], key: str) -> Any:
    group, _, name = key.rpartition(".")
    return (config[group] if group else config)[name]


def assign(config: dict[str, Any], key: str, value: Any) -> None:
    *groups, name = key.split(".")
    holder: Any = config
    for group in groups:
        holder = holder.setdefault(group, {})
    holder[int(name) if isinstance(holder, list) else name] = value
