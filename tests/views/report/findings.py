"""A made-up run with every kind of finding, written without fitting anything."""

import json
import re

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from catcore.analyses import OUTPUTS
from catcore.analyses.replication.stored import Comparison, comparison_columns, write_comparisons
from catcore.base.ledger import balance
from catcore.pipeline.config import resolve
from catcore.pipeline.steps import write_page
from catcore.results import format as files
from catcore.results.columns import declared_schema
from catcore.results.folder import ResultsFolder
from catcore.views.plots.drawing import by_lines
from tests.results.made_up import make_up


def with_findings(**sizes):
    """Subtype B has its own slope in the hit genes, and dies sooner. Each gene's hits repeat its first.

    The hits of GENE0 are explained by another CpG, those of GENE1 by copy number, and GENE2's by subtype.
    """
    run = make_up(**sizes)
    pairs, rng = run.pairs, np.random.default_rng(1)
    hit = pairs["pattern"] == "heterogeneous"
    best = pairs[hit].sort_values("hit_p").groupby("gene")["pair_id"].first()
    pairs["lead_pair_id"] = pairs["gene"].map(best).where(hit).astype("Int64")
    kinds = {"GENE0": "cpg", "GENE1": "copy_number", "GENE2": "phenotype"}
    pairs["explained_by"] = pairs["gene"].map(kinds).where(hit).astype("string")
    names = {"GENE0": "cg00000004", "GENE2": "subtype"}
    pairs["explanation"] = pairs["gene"].map(names).where(hit).astype("string")
    pairs["context"] = pd.Series("subtype", pairs.index, "string").where(hit)
    pairs["context_q"] = np.where(hit, pairs["het_q"], np.where(pairs["status"] == "ok", 0.9, np.nan))
    pairs["ols_se"] = pairs["ols_q"] / 4
    b = (run.phenotypes["subtype"] == "B").to_numpy()
    run.phenotypes["OS.time"] = rng.exponential(np.where(b, 400, 2000)).round() + 1
    run.phenotypes["OS"] = (rng.random(len(b)) < 0.7).astype(float)
    run.phenotypes.loc[5, "age"] = np.nan
    return run


def write(run, folder, discovery=False):
    """Adds contexts, explanations and a ledger to what `MadeUp.write` writes, and then the report."""
    folder.mkdir(exist_ok=True)
    subtype = run.phenotypes.columns[1]
    b = run.phenotypes[subtype].str.endswith("B").to_numpy()
    score = b + 0.1 * np.random.default_rng(2).standard_normal(len(b))
    programmes = pa.table({"sample": list(run.samples["sample"]), "programme_1": score})
    pq.write_table(programmes.replace_schema_metadata(files.PARQUET_METADATA), folder / files.PROGRAMMES)
    _write_contexts(run, folder, subtype)
    run.write(folder, row_group=max(50, len(run.pairs) // 4))
    _write_explanations(run, folder)
    _write_record(folder)
    if discovery:
        _write_replication(run, folder, subtype)
    write_page(ResultsFolder(folder, OUTPUTS), resolve(run.settings))
    return folder


def read_page(folder):
    html = (folder / files.REPORT).read_text(encoding="utf-8")
    return html, json.loads(re.search(r'id="data">(.*?)</script>', html)[1])


def rows_of(table):
    return pd.DataFrame(table["rows"], columns=table["fields"])


def _write_rows(rows, folder, name):
    table = pa.Table.from_pylist(rows, declared_schema(OUTPUTS, name))
    pq.write_table(table.replace_schema_metadata(files.PARQUET_METADATA), folder / name)


def _write_contexts(run, folder, subtype):
    found = run.pairs.dropna(subset="context").rename(columns={"het_p": "p", "context_q": "q"})
    follows = {"follows": subtype, "follows_level": "B", "follows_r2": 0.96, "source": "slopes"}
    contexts, interactions = [], []
    for name, pairs, levels, facts in (
        (subtype, found, sorted(set(run.phenotypes[subtype])), {"kind": "phenotype"}),
        ("programme_1", found[::2], ["low", "high"], {"kind": "programme", **follows}),
        (run.phenotypes.columns[0], found[:0], ["low", "high"], {"kind": "phenotype"}),
    ):
        top = pairs.sort_values("p").drop_duplicates("gene").head(24)
        tops = {"top_pairs": list(top["pair_id"]), "top_genes": list(top["gene"])}
        counts = {"n_pairs": len(pairs), "n_genes": pairs["gene"].nunique()}
        contexts.append({"context": name, "levels": levels, **counts, **tops, **facts})
        lines = {"levels": levels, "slopes": [-6, 1], "slope_errors": [0.25, 0.5], "slope_difference": 7}
        reasons = pairs["explained_by"].where(pairs["explained_by"] == "copy_number")
        rows = pairs[["pair_id", "gene", "cpg", "p", "q"]].assign(explained_by=reasons).to_dict("records")
        interactions += [{**row, **lines, "context": name} for row in rows]
    _write_rows(contexts, folder, files.CONTEXTS)
    _write_rows(sorted(interactions, key=lambda row: row["pair_id"]), folder, files.INTERACTIONS)


def _write_explanations(run, folder):
    explained = run.pairs.dropna(subset="explained_by")
    with h5py.File(folder / files.EXPLANATIONS, "w") as file:
        file.attrs[files.VERSION_KEY] = files.FORMAT_VERSION
        file["pair_id"] = explained["pair_id"].to_numpy()
        file["row"] = (
            explained["explained_by"].map({"cpg": 0, "copy_number": 1, "phenotype": -1}).to_numpy(int)
        )
        file["values"] = [run.methylation[4], 10 * run.methylation[9]]


def _write_record(folder):
    record = json.loads((folder / files.RUN).read_text())
    n = record["cohort"]["samples"]["analysed"]
    normals = {"reason": "not a tumour", "count": 70, "examples": ["N1", "N2"], "tolerance": 0.1}
    spikes = {
        "reason": "filled-in values treated as missing",
        "count": 1,
        "examples": ["GENE7"],
        "tolerance": None,
    }
    record["cohort"]["ledger"] = {
        "expression_samples": balance("Expression samples", n + 70, n, "analysed", [normals]),
        "genes": balance("Genes", 40, 40, "in a pair to fit", [spikes]),
    }
    record["cohort"]["copy_number"] = {"units": "log2 ratio"}
    record["contexts"] = {"notes": [], "n_factors": 3}
    (folder / files.RUN).write_text(json.dumps(record))


def _write_replication(run, folder, subtype):
    """Every hit, of which the first has a context and the last two fail in their different ways."""
    hits = run.pairs[run.pairs["pattern"] == "heterogeneous"]
    outcome = {
        "status": "ok",
        "replicated": True,
        "q": 1e-4,
        "effect": 7,
        "discovery_effect": 14,
        "discovery_q": 0.01,
    }
    rows = [{**row, **outcome} for row in hits[["gene", "cpg"]].to_dict("records")]
    rows[0] |= {"context": subtype, "phenotype": subtype}
    rows[-2] |= {"replicated": False, "q": 1, "objection": "curved"}
    rows[-1] |= {"replicated": False, "q": None, "effect": None, "status": "cpg_not_found"}
    _write_rows(rows, folder, files.REPLICATION)

    def panel(pair, n, scale):
        lines = scale * np.array([[8.0, 7.0], [-6.0, 1.0]])
        x, y, group = run.methylation[pair, :n], run.expression[pair, :n], run.membership[pair, :n]
        return by_lines(x, scale * y, group, ["Subgroup 0", "Subgroup 1"], *lines)

    n = len(run.samples)
    units = {"expression": "log2 TPM", "methylation": "beta"}
    origin = {"folder": "first/results", "n_samples": 60, "units": units, "shared_samples": 0}
    comparisons = [Comparison(panel(pair, 60, 2), panel(pair, n, 1)) for pair in hits["pair_id"][:-1]]
    places = [*range(len(comparisons)), -1]
    write_comparisons(ResultsFolder(folder, OUTPUTS), origin, [comparison_columns(comparisons)], places)
