"""Finds what a YAML reader would lose in silence, or choke on, before any value is built."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from catcore.errors import InputError

MAX_CHARACTERS = 2_000_000  # with every alias written out
MAX_LEVELS = 20
SafeLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

_LISTS_OF_NAMES = (("samples", "keep"), ("pairs", "genes"), ("report", "genes"))
# YAML reads 007 as 7, 010 as 8, 1.10 as 1.1 and 1_2 as 12.
_ALTERED_NUMBER = re.compile(r"0\d+|\d+\.\d+0|\d+(_\d+)+")


@dataclass
class _Level:
    """A list or a mapping that is being read."""

    anchor: str | None
    size_before: int
    is_mapping: bool
    key: str | None = None  # whose value is being read
    key_lines: dict[str, int] = field(default_factory=dict)


def too_large(source: str | Path, line: int | None = None) -> InputError:
    cause = f"This configuration has over {MAX_CHARACTERS:,} characters, counting what its aliases repeat."
    return InputError(source, cause, "Put a long list of names in a file, and give its path.", line)


def inspect_yaml(data: bytes, source: str | Path, typed: bool = True) -> None:
    """`typed` says that unquoted digits will be read as numbers."""
    levels: list[_Level] = []
    anchors: dict[str | None, float] = {}  # the size of each; infinite inside itself
    size = 0
    for event in _events(data, source):
        line = event.start_mark.line + 1
        if isinstance(event, yaml.CollectionStartEvent):
            if len(levels) == MAX_LEVELS:
                raise _too_deep(source, line)
            levels.append(_Level(event.anchor, size, isinstance(event, yaml.MappingStartEvent)))
            anchors[event.anchor] = float("inf")
            size += 1
            continue
        text, grown = "", 0.0
        if isinstance(event, yaml.CollectionEndEvent):
            ended = levels.pop()
            anchors[ended.anchor] = size - ended.size_before
        elif isinstance(event, yaml.AliasEvent):
            text, grown = f"*{event.anchor}", anchors.get(event.anchor, 0)
        elif isinstance(event, yaml.ScalarEvent):
            text = event.value
            grown = anchors[event.anchor] = len(text) + 1
            if typed and not event.style:
                _refuse_altered_name(text, levels, source, line)
        else:
            continue
        if size + grown > MAX_CHARACTERS:
            raise too_large(source, line)
        size += int(grown)
        if levels and levels[-1].is_mapping:
            _take_key_or_value(text, levels, source, line)


def _events(data: bytes, source: str | Path) -> Iterator[yaml.Event]:
    try:
        yield from yaml.parse(data, Loader=SafeLoader)
    except yaml.MarkedYAMLError as error:
        # libyaml reads ahead, and newer ones meet their own limit first.
        if "nesting depth" in (error.problem or ""):
            raise _too_deep(source, error.problem_mark.line + 1) from None
        raise


def _too_deep(source: str | Path, line: int) -> InputError:
    cause = f"This is nested over {MAX_LEVELS} levels deep."
    return InputError(source, cause, "No setting needs more than four.", line)


def _take_key_or_value(text: str, levels: list[_Level], source: str | Path, line: int) -> None:
    level = levels[-1]
    if level.key is not None:
        level.key = None
        return
    level.key = text
    if text in level.key_lines and text != "<<":
        name = ".".join(each.key for each in levels if each.key)
        cause = f"The key '{name}' is given twice, on line {level.key_lines[text]} and on line {line}."
        raise InputError(source, cause, "Join the two, or the first would be lost.", line)
    level.key_lines[text] = line


def _refuse_altered_name(text: str, levels: list[_Level], source: str | Path, line: int) -> None:
    if tuple(level.key for level in levels[:2]) in _LISTS_OF_NAMES and _ALTERED_NUMBER.fullmatch(text):
        cause = f"YAML reads the name {text} as a number, and changes it."
        raise InputError(source, cause, f"Quote it: '{text}'.", line)
