"""The few lines that close a run, and that `catcore check` shows before one."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from catcore.base.ledger import Ledger, ledger_warnings
from catcore.results.format import FINDINGS_TSV, REPORT, RUN

SIMULATED = "No inputs are configured, so the data is SIMULATED: no real patient, gene or CpG is in it."
_DOWNLOADS = re.compile(r".*/download-\w+\.catcore/")


def line(label: str, text: str) -> str:
    return f"  {label:<12} {text}"


def block(label: str, texts: Sequence[str]) -> list[str]:
    return [line("" if place else label, text) for place, text in enumerate(texts)]


def tally(counts: Mapping[str, int]) -> str:
    """The commonest first."""
    return ", ".join(
        f"{count:,} {name}" for name, count in sorted(counts.items(), key=lambda item: -item[1]) if count
    )


def kept_and_dropped(counts: Mapping[str, int], kept: str) -> str:
    dropped = tally({status: count for status, count in counts.items() if status != "ok"})
    return f"{counts.get('ok', 0):,} of {sum(counts.values()):,} {kept}" + (
        f"; left out: {dropped}" if dropped else ""
    )


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def size(n_bytes: float) -> str:
    return f"{n_bytes / 1e6:,.0f} MB" if n_bytes < 1e9 else f"{n_bytes / 1e9:,.1f} GB"


def input_lines(summary: dict[str, Any]) -> list[str]:
    paths = {key: _DOWNLOADS.sub("", summary["inputs"][key]["path"]) for key in ("expression", "methylation")}
    lines = [line(key.capitalize(), f"{path} ({summary['units'][key]})") for key, path in paths.items()]
    tables = [found for key, found in summary["inputs"].items() if key.startswith("phenotypes")]
    return lines + block(
        "Phenotypes", [f"{_DOWNLOADS.sub('', one['path'])}: {one['format']}" for one in tables]
    )


def pairs_line(statuses: Mapping[str, int], verb: str, config: dict[str, Any]) -> str:
    origin = f"from {config['discovery']}" if config["discovery"] else f"in {config['pairs']['mode']} mode"
    return line("Pairs", kept_and_dropped(statuses, f"{verb} {origin}"))


def warning_lines(summary: dict[str, Any], ledger: Ledger, config: dict[str, Any]) -> list[str]:
    warnings = [*summary["warnings"], *ledger_warnings(ledger)]
    if config["pairs"]["list"] and config["pairs"]["mode"] != "list":
        warnings.append(
            f"pairs.list is not used, because pairs.mode is '{config['pairs']['mode']}' and not 'list'."
        )
    if ledger["pairs"]["kept"] == 0:
        warnings.append(
            "No pair can be fitted. The reasons are above; the filters are settings under 'filters'."
        )
    return [line("Warning", warning) for warning in warnings]


def closing_summary(outdir: Path) -> str:
    record = json.loads((outdir / RUN).read_bytes())
    config, counts, cohort = record["config"], record["counts"], record["cohort"]
    lines = ["catcore finished."]
    if record["simulated"]:
        lines.append(line("Demo", f"{SIMULATED} The truth is in {outdir / 'demo'}."))
    lines += block("Findings", record["summary"].pop("Findings"))
    lines += [line("Note", note) for note in cohort["hub_notes"]]
    lines += [*input_lines(cohort), *_cohort_lines(cohort), pairs_line(counts["status"], "fitted", config)]
    for label, texts in record["summary"].items():
        lines += block(label, texts)
    lines += warning_lines(cohort, cohort["ledger"], config)
    lines.append(
        line("Results", f"{outdir / REPORT} and {outdir / FINDINGS_TSV}, with the full tables beside them")
    )
    return "\n".join(lines)


def _cohort_lines(summary: dict[str, Any]) -> list[str]:
    complete = summary["ledger"]["expression_samples"]["kept"]
    lacking = summary["samples"]["analysed"] - complete
    samples = {"ok": complete, "without a covariate": lacking, **summary["samples"]["dropped"]}
    return [
        line("Samples", kept_and_dropped(samples, "analysed")),
        line("Genes", kept_and_dropped(summary["genes"], "usable")),
        line("CpGs", kept_and_dropped(summary["cpgs"], "usable")),
    ]
