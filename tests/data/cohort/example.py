"""A small made-up cohort as rows of text, and ways to save and read it."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl

from catcore.base.ledger import Log
from catcore.data.cohort.accounting import account_for_pairs
from catcore.data.cohort.ingestion import Matrix, ingest
from catcore.data.cohort.preparation import prepare
from catcore.data.cohort.reader import Cohort
from catcore.data.plan.modes import enumerate_pairs
from catcore.pipeline.config import resolve

SAMPLES = [f"TCGA-AB-{1000 + index}-01" for index in range(12)]
GENES = ["TP53", "NA", "MARCH1", "HLA-A", "C1orf112"]
ENSEMBL = [f"ENSG{index:011d}" for index in range(101, 106)]
ENTREZ = [str(7001 + index) for index in range(5)]
CPGS = [f"cg{137 * index:08d}" for index in range(1, 8)]

_random = np.random.default_rng(0)
EXPRESSION_VALUES = _random.normal(5, 3, (len(GENES), len(SAMPLES))).round(4)
BETA_VALUES = _random.uniform(0.02, 0.98, (len(CPGS), len(SAMPLES))).round(4)
BETA_VALUES[1, 2] = BETA_VALUES[3, -1] = np.nan
COUNT_VALUES = _random.integers(0, 5000, EXPRESSION_VALUES.shape)


def matrix(ids, values, samples=SAMPLES, corner="id"):
    rows = (
        [name, *("NA" if np.isnan(x) else repr(x) for x in row)]
        for name, row in zip(ids, values.tolist(), strict=True)
    )
    return [[corner, *samples], *rows]


EXPRESSION = matrix(GENES, EXPRESSION_VALUES, corner="gene")
METHYLATION = matrix(CPGS, BETA_VALUES, corner="probe")
# Gene, chromosome number, 1-based start and end, strand.
PLACES = [(gene, str(i + 1), 100_001 + i, 120_000 + i, "+-"[i % 2]) for i, gene in enumerate(GENES)]
# CpG, chromosome number, 1-based position, genes.
SITES = [(CPGS[i], str(i + 1), 100_500 + i, [gene]) for i, gene in enumerate(GENES)]
SITES += [(CPGS[5], "1", 101_000, ["TP53", "OTHER"]), (CPGS[6], "X", 5_000, [])]
PROBES = [["probe", "chrom", "pos", "gene"], *([c, f"chr{n}", str(p), ";".join(g)] for c, n, p, g in SITES)]
GENE_TABLE = [
    ["gene", "chrom", "start", "end", "strand"],
    *([g, f"chr{n}", str(s), str(e), d] for g, n, s, e, d in PLACES),
]
PHENOTYPES = [["sample", "age", "purity", "site"]]
PHENOTYPES += [[s, str(40 + i), f"0.{31 + i}", ["Zürich", "São Paulo"][i % 2]] for i, s in enumerate(SAMPLES)]
CLEAN = {
    "expression": EXPRESSION,
    "methylation": METHYLATION,
    "probes": PROBES,
    "genes": GENE_TABLE,
    "phenotypes": PHENOTYPES,
}


def text(rows, delimiter="\t"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def save(path, content):
    """Rows, text or bytes. A path is taken as already saved."""
    if isinstance(content, Path):
        return content
    content = text(content) if isinstance(content, list) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def save_workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


@cache
def _defaults():
    return resolve({"expression": "e", "methylation": "m", "probes": "p", "genes": "g"})


def _configured(settings):
    config = _defaults() | {"filters": _defaults()["filters"] | {"min_samples": 3}}
    return config | {section: config[section] | values for section, values in (settings or {}).items()}


def build(folder, settings=None, **inputs):
    """The clean cohort, with these inputs replaced (None leaves one out) and these sections changed.

    A tuple is several tables.
    """
    folder, config = Path(tempfile.mkdtemp(dir=folder)), _configured(settings)
    for key, content in (CLEAN | {"phenotypes": None} | inputs).items():
        if isinstance(content, tuple):
            config[key] = [str(save(folder / f"table{i + 1}.txt", own)) for i, own in enumerate(content)]
        else:
            config[key] = None if content is None else str(save(folder / f"{key}.txt", content))
    for kind in ("expression", "methylation"):
        ingest(kind, config, folder / kind)
    prepare(config, folder / "expression", folder / "methylation", folder / "cohort")
    return Cohort(folder / "cohort")


def account(cohort, settings=None):
    """The ledger, and the pairs."""
    config = _configured(settings)
    pairs = enumerate_pairs(cohort, config)
    return account_for_pairs(cohort, config, pairs), pairs


def left(ledger, key, part="left"):
    return {entry["reason"]: entry["count"] for entry in ledger[key][part]}


def named(samples):
    """Both matrices, with other names for their samples."""
    return {kind: [[CLEAN[kind][0][0], *samples], *CLEAN[kind][1:]] for kind in ("expression", "methylation")}


def read_matrix(folder, content, kind="expression", **settings):
    """One matrix as ingested."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    ingest(kind, {kind: save(folder / "matrix.txt", content), "formats": {kind: settings}}, folder / "out")
    return Matrix.load(folder / "out", Log())


def values(stored):
    return stored.store.read(range(stored.store.rows))


def contents(cohort):
    """All that a screen's results depend on."""
    return {
        "samples": cohort.samples["sample"].tolist(),
        "genes": cohort.genes.drop(columns="gene_id").to_csv(),
        "cpgs": cohort.cpgs.to_csv(),
        "links": cohort.links.to_csv(),
        "phenotypes": cohort.phenotypes.to_csv(),
        "expression": cohort.expression(cohort.genes.index).tobytes(),
        "methylation": cohort.methylation(cohort.cpgs.index).tobytes(),
    }


def said(cohort, kind="notes"):
    return "\n".join(cohort.summary[kind])
