"""Results folders with known contents, written without fitting anything."""

import io
import json
import tempfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.stats import false_discovery_control

from catcore.analyses.associations import run as associations
from catcore.analyses.explanations.stored import count_hits
from catcore.analyses.findings import run as findings
from catcore.analyses.genes import run as genes_analysis
from catcore.analyses.job import Job
from catcore.analyses.replication.stored import write_comparisons
from catcore.analyses.samples import run as samples_analysis
from catcore.analyses.survival import run as survival
from catcore.base.ledger import balance
from catcore.data.plan.archive import serialise
from catcore.pipeline.config import resolve
from catcore.results import format as files

SLOPES = np.array([-6.0, 1.0])
INTERCEPTS = np.array([8.0, 7.0])


class MadeUpJob(Job):
    """Keeps what `follow_up` yields in memory, since a made-up run has no plan."""

    @cached_property
    def parts(self):
        return []

    @property
    def learnt(self):
        return self.scratch

    @property
    def followed(self):
        def tables(name):
            return [np.load(io.BytesIO(serialise(table))) for own, table in self.parts if own == name]

        return SimpleNamespace(tables=tables, groups=lambda name: [(None, table) for table in tables(name)])


@dataclass
class MadeUp:
    """A run whose tables and arrays a test may edit before it writes them."""

    pairs: pd.DataFrame
    samples: pd.DataFrame
    phenotypes: pd.DataFrame
    methylation: np.ndarray
    expression: np.ndarray
    membership: np.ndarray
    outlier: np.ndarray
    adjusted: np.ndarray | None = None
    settings: dict = field(default_factory=dict)
    warnings: list = field(default_factory=list)

    def write(self, folder, row_group=50):
        folder.mkdir(exist_ok=True)
        config = resolve(self.settings)
        _write_parquet(self.pairs, folder / files.PAIRS, row_group)
        _write_parquet(self._components(), folder / files.COMPONENTS, row_group)
        self._write_arrays(folder)
        (folder / files.RUN).write_text(json.dumps(self._run(config)))
        with tempfile.TemporaryDirectory() as scratch:
            self._tabulate(MadeUpJob(config, {"results": folder, "scratch": Path(scratch)}))
        return folder

    def _tabulate(self, job):
        """The steps that need no values but the folder's."""
        unplaced = pd.DataFrame(columns=["gene", "chrom", "start", "end", "strand", "tss"])
        vars(job)["cohort"] = SimpleNamespace(
            samples=self.samples,
            phenotypes=self.phenotypes,
            genes=unplaced,
            cpgs=self.pairs[["cpg"]],
            summary={"mutations": []},
            visits=pd.DataFrame(),
            methylation=self.methylation.__getitem__,
        )
        for name in (files.CONTEXTS, files.INTERACTIONS, files.PROGRAMMES, files.REPLICATION):
            if not job.results.has(name):
                job.results.write(name, [])
        gene_rows = pd.factorize(self.pairs["gene"])[0]
        vars(job)["plan"] = SimpleNamespace(
            index=SimpleNamespace(rows=lambda ids: (gene_rows[ids], ids)),
            gene_names=self.pairs["gene"].unique(),
        )
        write_comparisons(job.results, None)
        with job.results.create_hdf5(files.EXPLANATIONS) as file:
            file["pair_id"] = file["row"] = np.empty(0, int)
            file["values"] = np.empty((0, len(self.samples)))
        samples_analysis.merge(job)
        job.parts.extend(associations.follow_up(job, range(len(self.pairs))))
        half = len(self.pairs) // 2
        for batch in (range(half), range(half, len(self.pairs))):
            job.parts.extend(samples_analysis.follow_up(job, batch))
        for analysis in (survival, associations, findings, genes_analysis, samples_analysis):
            analysis.tabulate(job)
        job.results.run["counts"] |= count_hits(job.results)
        job.results.run["phenotypes"] = job.selection.record()
        job.results.save_run()

    def _components(self):
        k = self.pairs["k"].to_numpy()
        pair_id = np.repeat(self.pairs["pair_id"].to_numpy(), k)
        component = np.arange(len(pair_id)) - np.repeat(np.cumsum(k) - k, k)
        n = np.stack([(self.membership == c).sum(axis=1) for c in (0, 1)])[component, pair_id]
        lines = {
            "intercept": INTERCEPTS[component],
            "slope": SLOPES[component],
            "slope_se": 0.25,
            "sigma": 0.3,
        }
        return pd.DataFrame({"pair_id": pair_id, "component": component, **lines, "weight": 0.5, "n": n})

    def _write_arrays(self, folder):
        fitted = self.pairs[self.pairs["status"] == "ok"]
        genes, cpgs = fitted.drop_duplicates("gene"), fitted.drop_duplicates("cpg")
        data = {
            "genes": genes["gene"],
            "cpgs": cpgs["cpg"],
            "expression": self.expression[genes.index],
            "methylation": self.methylation[cpgs.index],
        }
        memberships = {
            "pair_id": self.pairs["pair_id"].to_numpy(),
            "membership": self.membership,
            "outlier": self.outlier,
            "posterior": np.where(self.membership < 0, np.float32("nan"), np.float32(0.9)),
        }
        memberships["posterior"][:, 1] -= 0.3
        if self.adjusted is not None:
            memberships["adjusted_expression"] = self.adjusted
        for name, arrays in ((files.DATA, data), (files.MEMBERSHIPS, memberships)):
            with h5py.File(folder / name, "w") as file:
                file.attrs[files.VERSION_KEY] = files.FORMAT_VERSION
                for key, array in {"samples": self.samples["sample"], **arrays}.items():
                    if isinstance(array, pd.Series):
                        file.create_dataset(key, data=array.to_numpy(object), dtype=h5py.string_dtype())
                    elif array.ndim == 2 and len(array):
                        chunks = (min(len(array), 32), array.shape[1])
                        file.create_dataset(key, data=array, chunks=chunks, compression=1)
                    else:
                        file[key] = array

    def _run(self, config):
        fitted = self.pairs[self.pairs["status"] == "ok"]
        source = {"path": "in.tsv", "sha256": "0" * 64, "format": "plain table", "rows": 9, "columns": 9}
        return {
            "format_version": files.FORMAT_VERSION,
            "catcore_version": "0",
            "config": config,
            "versions": {},
            "simulated": True,
            "cohort": {
                "inputs": {"expression": source},
                "samples": {"analysed": len(self.samples), "dropped": {"not a tumour": 7}},
                "genes": {"ok": fitted["gene"].nunique()},
                "cpgs": {"ok": fitted["cpg"].nunique()},
                "units": {"expression": "log2", "methylation": "beta"},
                "ledger": {
                    "samples": balance("Samples", len(self.samples), len(self.samples), "analysed", [])
                },
                "notes": [],
                "warnings": self.warnings,
            },
            "contexts": {"notes": [], "n_factors": 0},
            "counts": {
                "pairs": len(self.pairs),
                "fitted": len(fitted),
                "hits": int((fitted["pattern"] == "heterogeneous").sum()),
                "status": self.pairs["status"].value_counts().to_dict(),
                "k": fitted["k"].value_counts().to_dict(),
                "pattern": fitted["pattern"].value_counts().to_dict(),
            },
        }


def make_up(n_genes=40, cpgs_a_gene=4, n_samples=90, hit_genes=12, seed=0):
    """The first `hit_genes` genes have hits, in which subtype B is component 1.

    Each gene's last pair is not fitted, and the first sample is missing from each gene's first pair.
    The second sample's membership is uncertain.
    """
    rng = np.random.default_rng(seed)
    m = n_genes * cpgs_a_gene
    gene, place = np.divmod(np.arange(m), cpgs_a_gene)
    fitted = place < cpgs_a_gene - 1
    hit = fitted & (gene < hit_genes)
    het_p = np.where(hit, 10 ** -rng.uniform(5, 20, m), rng.uniform(size=m))
    hit_p = np.where(hit, het_p, 1)
    chrom, rank = np.divmod(rng.permutation(n_genes)[gene], -(-n_genes // 22))
    tests = {
        "ols_slope": rng.normal(size=m),
        "ols_q": rng.uniform(size=m),
        "ols_p": het_p,
        "het_p": het_p,
        "het_q": false_discovery_control(het_p),
        "hit_p": hit_p,
        "hit_q": false_discovery_control(hit_p),
        "het_statistic": -np.log(het_p),
        "rival_margin": -np.log(het_p) / 2,
        "slope_difference": rng.uniform(2, 14, m),
        "separation": rng.uniform(size=m),
    }
    pairs = pd.DataFrame(
        {
            "pair_id": np.arange(m),
            "gene": [f"GENE{i}" for i in gene],
            "gene_id": [f"ENSG{i:011d}" for i in gene],
            "cpg": [f"cg{i:08d}" for i in range(m)],
            "chrom": [f"chr{i + 1}" for i in chrom],
            "pos": pd.array(12_345_678 + 100_000 * rank + place, "Int64"),
            "distance": pd.array(500 * place - 700, "Int64"),
            "status": np.where(fitted, "ok", "cpg_constant"),
            "n": np.where(fitted, n_samples - (place == 0), 0),
            "k": fitted.astype(int) + hit,
            **{name: np.where(fitted, values, np.nan) for name, values in tests.items()},
            "pattern": np.where(hit, "heterogeneous", np.where(fitted, "none", None)),
        }
    )

    subtype_b = np.arange(n_samples) % 3 == 0
    membership = (hit[:, None] & subtype_b).astype(np.int8)
    level = rng.random((n_genes, n_samples), np.float32)[gene]
    noise = 0.3 * rng.standard_normal((n_genes, n_samples), np.float32)[gene]
    expression = INTERCEPTS.astype("f4")[membership] + SLOPES.astype("f4")[membership] * level + noise
    methylation = level * np.float32(0.98) + rng.random((m, n_samples), np.float32) / 50
    methylation[place == 0, 0] = np.nan
    membership[np.isnan(methylation) | ~fitted[:, None]] = -1
    outlier = ((np.abs(noise) > 0.65) & (membership >= 0)).astype(np.uint8)
    pairs["n_outliers"] = outlier.sum(axis=1, dtype=int)

    names = [f"S{i:03d}" for i in range(n_samples)]
    samples = pd.DataFrame(
        dict.fromkeys(["sample", "expression_id", "methylation_id", "phenotype_id"], names)
    )
    phenotypes = pd.DataFrame(
        {
            "age": rng.normal(60, 10, n_samples).round(),
            "subtype": np.where(subtype_b, "B", "A"),
            "barcode": [f"X-{name}" for name in names],
        }
    )
    return MadeUp(pairs, samples, phenotypes, methylation, expression, membership, outlier)


def _write_parquet(table, path, row_group):
    # Text columns keep their type when they hold no value, as in a real run.
    text = [name for name in ("gene_id", "chrom", "pattern") if name in table]
    arrow = pa.Table.from_pandas(table.astype(dict.fromkeys(text, "string")), preserve_index=False)
    pq.write_table(arrow.replace_schema_metadata(files.PARQUET_METADATA), path, row_group_size=row_group)
