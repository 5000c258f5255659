"""Fills the page."""

import base64
import hashlib
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any

import jinja2

from catcore.analyses import OUTPUTS
from catcore.base.atomic import atomic_path
from catcore.base.ledger import ledger_warnings
from catcore.results import format as files
from catcore.results import labels
from catcore.results.folder import ResultsFolder
from catcore.views.report.contents import Contents
from catcore.views.report.encoding import to_json
from catcore.views.report.filters import FILTERS
from catcore.views.report.ledger import ledger_of

_FEWEST_RATES, _MOST_RATES = 5, 200
# In the order in which they need each other.
_SCRIPTS = (
    *("data", "text", "chart", "scatter", "pair", "table", "heatmap"),
    *("contexts", "hits", "genes", "survival", "replication", "overview", "main"),
)


def write_report(outdir: Path, config: dict[str, Any]) -> None:
    """Write report.html from the other files of a results folder, as `config["report"]` sets it out."""
    folder, settings = ResultsFolder(Path(outdir), OUTPUTS), config["report"]
    contents = Contents(folder, settings)
    data = contents.page_data()
    page = package_files("catcore.views.report") / "page"
    script = "\n".join((page / "scripts" / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
    html = _template().render(
        **_facts(contents),
        title=settings["title"] or folder.run["config"].get("cohort") or "Gene\N{EN DASH}CpG screen",
        data=data,
        data_json=to_json(data),
        style=(page / "style.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with atomic_path(folder.path / files.REPORT) as path:
        # A path that is not valid Unicode must not cost the user the report.
        path.write_bytes(html.encode(errors="replace"))


def _facts(contents: Contents) -> dict[str, Any]:
    """What the templates say in words and tables, which needs no script."""
    run, samples, tested = contents.folder.run, contents.samples, contents.tested_contexts
    n_unusual = int(samples["unusual"].sum())
    rated = samples.dropna(subset="outlier_q").sort_values(["unusual", "gene_outlier_rate"], ascending=False)
    ledger = ledger_of(run)
    return {
        "run": run,
        # Release 0.1.0 sought no contexts or explanations, and knew no survival.
        "early": not contents.folder.has(files.CONTEXTS),
        "tally": contents.tally,
        "warnings": [*run["cohort"]["warnings"], *ledger_warnings(ledger)],
        "ledger": ledger,
        "phenotypes": contents.selection.record(),
        "contexts": contents.contexts,
        "n_contexts": len(tested),
        "idle_contexts": tested["context"][
            (tested["n_pairs"] == 0) & (tested["kind"] != "programme")
        ].tolist(),
        "context_notes": run.get("contexts", {}).get("notes", []),
        "request": contents.request,
        "survival": contents.survival_counts,
        "replication": contents.replication,
        "n_unusual": n_unusual,
        "highest_rates": rated.head(min(max(n_unusual, _FEWEST_RATES), _MOST_RATES)).to_dict("records"),
        "median_rate": samples["gene_outlier_rate"].dropna().median(),
        "patterns": labels.PATTERNS,
        "format_version": files.FORMAT_VERSION,
    }


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("catcore.views.report", "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        optimized=False,  # each template runs once
    )
    environment.filters.update(FILTERS)
    return environment.get_template("report.html.j2")
