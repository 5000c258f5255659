"""Real screens of small simulated cohorts, with their reports."""

import json
import re

import pandas as pd

import catcore
from catcore.data.demo import INPUTS
from catcore.data.demo.cohort import Biology, Size, simulate_cohort
from catcore.pipeline.config import resolve
from tests.pipeline.in_process import screen_in_process

MARKUP = "=</script><img/src=x/onerror=alert(1)><!--\"'{{7*7}}&amp;"
UNPAIRED_GENE = "SIM0010"  # whose name starts with that of a tested gene


def simulate(folder, size, biology):
    folder.mkdir()
    simulate_cohort(folder, size, biology=biology)
    return {key: str(folder / name) for key, name in INPUTS.items()}


def edit(path, change):
    change(pd.read_csv(path, sep="\t", dtype=str)).to_csv(path, sep="\t", index=False)


def screen(config, outdir):
    return catcore.open_results(screen_in_process(resolve({**config, "outdir": str(outdir)}), report=True))


def rich_inputs(folder):
    """They give every kind of finding."""
    biology = Biology(programme=0.3, neighbours=0.4, methylated_in_msi=3)
    config = simulate(folder / "my cohort", Size(genes=100, probes=500, tumours=200), biology)
    edit(
        config["expression"],
        lambda rows: pd.concat([rows, rows[:1].assign(**{rows.columns[0]: UNPAIRED_GENE})]),
    )
    return config


def read_page(folder):
    html = (folder / "report.html").read_text(encoding="utf-8")
    return html, json.loads(re.search(r'id="data">(.*?)</script>', html)[1])


def rows_of(table):
    return pd.DataFrame(table["rows"], columns=table["fields"])
