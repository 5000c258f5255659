"""Reads `--configfile` and `--config` as Snakemake does, but with errors that say what to mend."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from catcore.errors import CatcoreError, InputError
from catcore.pipeline.config.inspection import MAX_CHARACTERS, SafeLoader, inspect_yaml, too_large


def read_config(files: Iterable[str | Path], entries: Iterable[str]) -> dict[str, Any]:
    """Later files win over earlier ones, and entries over files."""
    config: dict[str, Any] = {}
    for layer in [*(_read_file(Path(file)) for file in files), parse_entries(entries)]:
        merge_settings(config, layer)
    return config


def parse_entries(entries: Iterable[str]) -> dict[str, Any]:
    """`key=value` entries. A key may be dotted, as in `pairs.mode=window`. Values stay text."""
    config: dict[str, Any] = {}
    for entry in entries:
        key, equals, text = entry.partition("=")
        if not equals or not key:
            raise CatcoreError(
                f"--config takes key=value, such as pairs.mode=window, but was given {entry!r}."
            )
        value: Any = text
        if text.lstrip().startswith(("{", "[")):
            try:
                inspect_yaml(text.encode(errors="replace"), f"--config {key}", typed=False)
                value = yaml.load(text, Loader=yaml.BaseLoader)
            except yaml.YAMLError:
                value = text
        for name in reversed(key.split(".")):
            value = {name: value}
        merge_settings(config, value)
    return config


def _read_file(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(
            path, "There is no such configuration file.", "`catcore init` writes one to start from."
        )
    with path.open("rb") as file:
        data = file.read(MAX_CHARACTERS + 1)
    if len(data) > MAX_CHARACTERS:
        raise too_large(path)
    try:
        content = _parse(data, path)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or (error if isinstance(error, ValueError) else None)
        cause = f"This is not valid YAML: {problem or 'it is not UTF-8 text'}."
        fix = "Write `key: value`, indent with spaces, and quote a value that has a colon."
        raise InputError(path, cause, fix, mark.line + 1 if mark else None) from None
    if content is not None and not isinstance(content, dict):
        raise InputError(path, "This is not a configuration.", "Write one `key: value` a line.")
    return content or {}


def _parse(data: bytes, path: Path) -> Any:
    try:
        content = json.loads(data)
    except (ValueError, RecursionError):
        inspect_yaml(data, path)
        return yaml.load(data, Loader=SafeLoader)
    # JSON is YAML, but for tabs and the escapes of the rarest letters.
    as_yaml = re.sub(rb"\\u[dD](?=[89a-fA-F])", b"ud", data.replace(b"\t", b" "))
    with suppress(yaml.YAMLError):
        inspect_yaml(as_yaml, path, typed=False)
    return content


def merge_settings(into: dict[str, Any], layer: dict[str, Any]) -> None:
    """`layer` wins, key by key."""
    for key, value in layer.items():
        if isinstance(value, dict) and isinstance(into.get(key), dict):
            merge_settings(into[key], value)
        else:
            into[key] = value
