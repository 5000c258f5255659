"""Fills the page's templates and writes it."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import jinja2
import pandas as pd
import yaml
from markupsafe import Markup

from catcore.base.atomic import atomic_path
from catcore.base.ledger import ledger_warnings
from catcore.base.text import counted
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.results.labels import shortened
from catcore.views.report.contents import Section, page_data
from catcore.views.report.encoding import pack_table, to_json

_HERE = Path(__file__).parent
# No list may grow with the run, or the page's size would.
_MAX_NAMES, _MAX_NAME_LENGTH, _TABLE_BYTES = 100, 120, 12_000


def write_report(folder: ResultsFolder, config: dict[str, Any], reports: Sequence[ModuleType]) -> None:
    """Write report.html from the other files of a results folder. `reports` are the analyses' report.py."""
    settings = config["report"]
    offered = {Path(str(report.__file__)).parent: report.section(folder, settings) for report in reports}
    homes = sorted((home for home in offered if offered[home]), key=lambda home: offered[home].position)
    sections = {home.name: offered[home] for home in homes}
    data = page_data(folder, settings, sections)
    scripts = [*sorted((_HERE / "scripts").glob("*.js")), *(home / "section.js" for home in homes)]
    script = "\n".join(['"use strict";', *map(_text, scripts), "start();"])
    page = _Templates(folder.run, settings, data)
    for home in homes:
        page.add(home, sections[home.name])
    html = page.render(
        title=settings["title"] or cohort_name(folder.run),
        data_json=to_json(data),
        style=_text(_HERE / "style.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with atomic_path(folder.path / files.REPORT) as path:
        # A path that is not valid Unicode must not cost the user the report.
        path.write_bytes(html.encode(errors="replace"))


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.exists() else ""


class _Templates:
    """The page's own template and those of its sections, which all know the run."""

    def __init__(self, run: dict[str, Any], settings: dict[str, Any], data: dict[str, Any]) -> None:
        self._data = data
        self._sections: list[tuple[str, str | None, Any]] = []  # name, title and macros
        self._environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(_HERE),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            optimized=False,  # each template runs once
        )
        self._environment.filters.update(
            number="{:,}".format, percent="{:.1%}".format, counted=counted, listed=listed, yaml=as_yaml
        )
        ledger = run["cohort"]["ledger"]
        self._environment.globals.update(
            {key: run[key] for key in ("counts", "cohort", "config", "phenotypes")},
            run=run,
            settings=settings,
            fdr=f"{100 * run['config']['fdr']:g}%",
            n_samples=next(iter(ledger.values()))["kept"],
            run_warnings=[*run["cohort"]["warnings"], *ledger_warnings(ledger)],
            slot=self._slot,
            table=table,
            column=column,
        )

    def add(self, home: Path, section: Section) -> None:
        template = self._environment.from_string(_text(home / "section.html.j2"))
        macros = template.make_module({**section.facts, "data": self._data.get(home.name)})
        self._sections.append((home.name, section.title, macros))

    def render(self, **parts: str) -> str:
        titled = [section for section in self._sections if section[1]]
        template = self._environment.get_template("page.html.j2")
        return template.render(sections=titled, format_version=files.FORMAT_VERSION, **parts)

    def _slot(self, name: str, *arguments: Any) -> list[Markup]:
        """What the sections' macros of this name say, in the page's order."""
        fillers = [getattr(macros, name) for _, _, macros in self._sections if hasattr(macros, name)]
        return [text for filler in fillers if (text := filler(*arguments).strip())]


def cohort_name(run: dict[str, Any]) -> str:
    """The hub's name for it, or else that of the expression file and its folder."""
    if run["simulated"] or run["config"]["cohort"]:
        return run["config"]["cohort"] or "The demo cohort"
    path = Path(run["cohort"]["inputs"]["expression"]["path"])
    stem = path.name.partition(".")[0]
    if stem.lower() == "expression" and path.parent.name:
        return path.parent.name
    return " / ".join(filter(None, (path.parent.name, stem)))


def column(field: str, title: str, about: str, show: str = "name", **options: Any) -> dict[str, Any]:
    """A column of a `table`. Its header explains itself by `about`, and `show` is a format of table.js.

    Options: `error`, the field of a number's standard error; `spare`, its turn to go where room is short.
    """
    return {"field": field, "title": title, "about": about, "show": show, **options}


def table(name: str, rows: pd.DataFrame | str, columns: list[dict[str, Any]], **options: Any) -> Markup:
    """A table for table.js to fill, from a few rows or from a place in the data such as "survival.tests".

    page     the rows shown at once            search  the hint in its search box
    filter   a field by which a menu narrows   menu    that menu's choices, in order
    strong   a field that makes its row bold   bare    whether it goes without buttons
    opens    whether a row opens its pair      shows   the id of a widget that draws the chosen row
    """
    source = {"source": rows} if isinstance(rows, str) else {"rows": pack_table(rows, _TABLE_BYTES)}
    description = to_json({"name": name, "columns": columns, **source, **options})
    return Markup(f'<div class="table"><script type="application/json">{description}</script></div>')


def listed(names: Sequence[str], most: int = _MAX_NAMES) -> str:
    shown = ", ".join(shortened(str(name), _MAX_NAME_LENGTH) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def as_yaml(settings: dict[str, Any]) -> str:
    return yaml.safe_dump(_abridged(settings), sort_keys=False, allow_unicode=True)


def _abridged(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _abridged(item) for key, item in value.items()}
    if isinstance(value, list) and len(value) > _MAX_NAMES:
        return [*value[:_MAX_NAMES], f"and {len(value) - _MAX_NAMES:,} more, which run.json lists"]
    return value
