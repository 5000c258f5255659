"""Finds the workflow's files, and loads the configuration schema from among them."""

from functools import cache
from pathlib import Path
from typing import Any

import yaml

from catcore.pipeline.config.inspection import SafeLoader

Schema = dict[str, Any]


def workflow_folder() -> Path:
    """The `workflow` folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "workflow" if (package / "workflow").is_dir() else package.parent / "workflow"


@cache
def config_schema() -> Schema:
    text = (workflow_folder() / "schemas" / "config.schema.yaml").read_text(encoding="utf-8")
    return yaml.load(text, Loader=SafeLoader)
