"""Turns what a user wrote into a complete configuration, or says what is wrong with it."""

import copy
import math
import os
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any

from jsonschema import Draft202012Validator

from catcore.base.text import nearest
from catcore.errors import CatcoreError
from catcore.pipeline.config.schema import Schema, config_schema

_SHORT = reprlib.Repr()
_SHORT.maxlevel, _SHORT.maxstring = 2, 200
_NULLS = {"", "null", "none", "~"}
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
_SPELLINGS = {"tumour": "tumor"}
_TYPE_NAMES = {
    "string": "text",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "null": "null",
    "object": "a group of keys",
}
_BOUNDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}


def resolve(user: Mapping[str, Any]) -> dict[str, Any]:
    """The configuration with every default filled in. Raises CatcoreError listing all that is wrong."""
    problems: list[str] = []
    config = _resolve_group(user, config_schema(), "", problems)
    if problems:
        raise CatcoreError("\n".join(problems))
    types = config["samples"]["types"]
    if isinstance(types, list):
        config["samples"]["types"] = [f"{code:02d}" for code in types]
    return config


def _resolve_group(
    user: Mapping[str, Any], schema: Schema, prefix: str, problems: list[str]
) -> dict[str, Any]:
    known = schema["properties"]
    problems.extend(_unknown_key(prefix, str(key), known) for key in user if key not in known)
    problems.extend(
        f"The configuration key '{prefix}{key}' is missing."
        for key in schema.get("required", [])
        if user.get(key) is None
    )
    group: dict[str, Any] = {}
    for key, rule in known.items():
        value = user.get(key)
        if value is not None or "properties" in rule:
            group[key] = _resolve_value({} if value is None else value, rule, prefix + key, problems)
        elif "default" in rule:
            group[key] = copy.deepcopy(rule["default"])
    return group


def _resolve_value(value: Any, rule: Schema, name: str, problems: list[str]) -> Any:
    if isinstance(value, Mapping) and "properties" in rule:
        return _resolve_group(value, rule, f"{name}.", problems)
    if isinstance(value, Mapping) and (each := rule.get("additionalProperties")):
        return {
            str(key): _resolve_value(item, each, f"{name}.{key}", problems) for key, item in value.items()
        }
    validator = Draft202012Validator(rule)
    for reading in _readings(value, rule):
        if validator.is_valid(reading):
            return reading
    problems.append(f"The configuration key '{name}' is {_SHORT.repr(value)}, but must be {describe(rule)}.")
    return value


def _readings(value: Any, rule: Schema) -> Iterator[Any]:
    """What a value may mean: `--config` gives nested values as text, and a folder named 2024 as a number."""
    for option in rule.get("anyOf", [rule]):
        kinds = _kinds(option)
        for kind in sorted(kinds, key=lambda kind: kind != "null"):
            try:
                yield _convert(value, kind, option)
            except (ValueError, KeyError, StopIteration):
                continue


def _convert(value: Any, kind: str, rule: Schema) -> Any:
    if kind == "array":
        items = value if isinstance(value, list | tuple) else [value]
        return [next(_readings(item, rule["items"])) for item in items]
    if not isinstance(value, str | int | float | os.PathLike):
        raise ValueError(value)
    text = str(value)
    word = text.strip().lower()
    if kind == "null" and word in _NULLS:
        return None
    if kind == "boolean":
        return _BOOLEANS[word]
    if kind == "string" and "enum" in rule:
        return _SPELLINGS.get(word, word)
    if kind == "string" and text and not isinstance(value, bool):
        return text
    if kind == "integer" and word.isdecimal():
        return int(word)
    if kind == "integer" and float(word).is_integer():
        return int(float(word))
    if kind == "number" and math.isfinite(float(word)):
        return float(word)
    raise ValueError(value)


def _kinds(rule: Schema) -> list[str]:
    return [rule["type"]] if isinstance(rule["type"], str) else rule["type"]


def describe(rule: Schema) -> str:
    """The values that a key accepts, in words."""
    if "anyOf" in rule:
        return ", or ".join(describe(option) for option in rule["anyOf"])
    if "enum" in rule:
        return " | ".join("null" if choice is None else str(choice) for choice in rule["enum"])
    if "properties" in rule:
        return f"a group with the keys {', '.join(rule['properties'])}"
    if each := rule.get("additionalProperties"):
        return f"a group of names, each with {describe(each)}"
    if rule["type"] == "array":
        distinct = " without repeats" if rule.get("uniqueItems") else ""
        return f"a list{distinct}, each item {describe(rule['items'])}"
    bounds = " and ".join(f"{words} {rule[key]}" for key, words in _BOUNDS.items() if key in rule)
    return " or ".join(_TYPE_NAMES[kind] for kind in _kinds(rule)) + (f" ({bounds})" if bounds else "")


def _all_keys(schema: Schema, prefix: str = "") -> Iterator[str]:
    for key, rule in schema.get("properties", {}).items():
        yield prefix + key
        yield from _all_keys(rule, f"{prefix}{key}.")


def _unknown_key(prefix: str, key: str, siblings: Mapping[str, Schema]) -> str:
    message = f"The configuration key '{prefix}{key}' is unknown."
    everywhere = sorted(_all_keys(config_schema()), key=lambda name: name.count("."))
    if key in everywhere and "." in key:
        group, _, last = key.rpartition(".")
        return f"{message} Write it nested, as {group}: {{{last}: ...}}."
    # A key may be misspelt, or spelt right but in the wrong group.
    names = {name.rpartition(".")[2]: name for name in reversed(everywhere)}
    names |= {sibling: prefix + sibling for sibling in siblings}
    for choices, cutoff in ((siblings, 0.75), (names, 0.75), (siblings, 0.5)):
        if close := nearest(key, choices, cutoff):
            return f"{message} Did you mean '{names[close]}'?"
    return f"{message} The known keys here are {', '.join(siblings)}."
