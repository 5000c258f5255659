"""The configuration's schema: where it lies among the workflow's files, and its defaults as a file."""

import json
import textwrap
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from catcore.pipeline.config.inspection import SafeLoader

Schema = dict[str, Any]

_HEADER = """\
# catcore configuration. Every value below is the default, so a key that you do not change may be deleted.
# A relative path is relative to the working directory. Any input may also be a URL.
"""
_WIDTH = 110


def workflow_folder() -> Path:
    """The `workflow` folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "workflow" if (package / "workflow").is_dir() else package.parent / "workflow"


@cache
def config_schema() -> Schema:
    text = (workflow_folder() / "schemas" / "config.schema.yaml").read_text(encoding="utf-8")
    return yaml.load(text, Loader=SafeLoader)


def commented_defaults() -> str:
    blocks = ["\n".join(_lines(key, rule, "")) for key, rule in config_schema()["properties"].items()]
    return _HEADER + "\n" + "\n\n".join(blocks) + "\n"


def _lines(key: str, rule: Schema, indent: str) -> Iterator[str]:
    choices = f" One of: {', '.join(rule['enum'])}." if "enum" in rule else ""
    prefix = f"{indent}# "
    yield from textwrap.wrap(
        rule["description"] + choices, _WIDTH, initial_indent=prefix, subsequent_indent=prefix
    )
    if "default" in rule:
        default = rule["default"]
        yield f"{indent}{key}: {default if isinstance(default, str) else json.dumps(default)}"
        return
    members = {name: member for name, member in rule["properties"].items() if "default" in member}
    yield f"{indent}{key}:" + ("" if members else " {}")
    for name, member in members.items():
        yield from _lines(name, member, f"{indent}  ")
