"""Real screens of small simulated cohorts, with their reports."""

import json
import re

import numpy as np
import pandas as pd

import catcore
from catcore.data.demo import INPUTS, OPTIONAL_INPUTS, TRUE_PAIRS
from catcore.data.demo.cohort import simulate_cohort
from catcore.data.demo.showcase import simulate_demo
from catcore.pipeline.config import resolve
from tests.pipeline.in_process import screen_in_process

MARKUP = "=</script><img/src=x/onerror=alert(1)><!--\"'{{7*7}}&amp"
UNPAIRED_GENE = "SIM0010"  # whose name starts with that of a tested gene
_MATRICES = ("expression", "methylation")


def simulate(folder, size, biology):
    folder.mkdir()
    simulate_cohort(folder, size, biology=biology)
    return {key: str(folder / name) for key, name in INPUTS.items()}


def edit(path, change):
    change(pd.read_csv(path, sep="\t", dtype=str)).to_csv(path, sep="\t", index=False)


def screen(config, outdir):
    return catcore.open_results(screen_in_process(resolve({**config, "outdir": str(outdir)}), report=True))


def rich_inputs(folder):
    """The demo's, with a gene that has no CpG, and a gene whose subgroups another CpG explains."""
    folder.mkdir()
    simulate_demo(folder, seed=0)
    config = {key: str(folder / name) for key, name in (INPUTS | OPTIONAL_INPUTS).items()}
    truth = pd.read_csv(folder / TRUE_PAIRS, sep="\t").groupby("gene")
    gene, rows = next(one for one in truth if (one[1]["pattern"] == "none").all() and len(one[1]) > 1)
    expression, methylation = (pd.read_csv(config[key], sep="\t", index_col=0) for key in _MATRICES)
    patients = sorted({name[:12] for name in (*expression, *methylation)})
    rng = np.random.default_rng(0)
    own = pd.Series(rng.random(len(patients)), patients)
    driver = own * (rng.random(len(patients)) < 0.5)
    methylation.loc[rows["cpg"][:2]] = np.array(
        [values[methylation.columns.str[:12]] for values in (own, driver)]
    )
    level = 5 + 5 * driver + rng.normal(0, 0.3, len(patients))
    expression.loc[gene] = level[expression.columns.str[:12]].to_numpy()
    expression.loc[UNPAIRED_GENE] = expression.loc[gene]
    for key, matrix in zip(_MATRICES, (expression, methylation), strict=True):
        config[key] = config[key].removesuffix(".gz")
        matrix.to_csv(config[key], sep="\t", float_format="%.4f")
    return config


def read_page(folder):
    html = (folder / "report.html").read_text(encoding="utf-8")
    return html, json.loads(re.search(r'id="data">(.*?)</script>', html)[1])


def rows_of(table):
    return pd.DataFrame(table["rows"], columns=table["fields"])
