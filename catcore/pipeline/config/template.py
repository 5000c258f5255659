"""Renders the schema as a commented configuration file with every default."""

import json
import textwrap
from collections.abc import Iterator

from catcore.pipeline.config.schema import Schema, config_schema

_HEADER = """\
# catcore configuration. Every value below is the default, so a key that you do not change may be deleted.
# A relative path is relative to the working directory. Any input may also be a URL.
"""
_WIDTH = 110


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
