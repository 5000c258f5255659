"""The configuration: one schema holds every key and default, and `resolve` checks a user's against it."""

from collections.abc import Mapping
from typing import Any

__all__ = ["resolve"]


def resolve(user: Mapping[str, Any]) -> dict[str, Any]:
    """The configuration with every default filled in. Raises CatcoreError listing all that is wrong."""
    # Every job imports `keys` from this package, and must not pay for the validator.
    from catcore.pipeline.config.validation import resolve

    return resolve(user)
