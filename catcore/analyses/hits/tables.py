"""Writes pairs.parquet and components.parquet."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catcore.analyses.job import Job
from catcore.base.ledger import LEDGER, after_fits
from catcore.results import format as files
from catcore.results.columns import to_arrow
from catcore.results.folder import FITTED, HIT
from catcore.stats.fdr import write_q_values
from catcore.stats.mixture.block import assign_patterns, hit_score

_EXAMPLES = 5
_Q_OF_P = {"ols_p": "ols_q", "het_p": "het_q", "hit_p": "hit_q"}


@dataclass
class PairCounts:
    """What the pairs table holds, gathered as it streams past."""

    fitted_genes: np.ndarray
    fitted_cpgs: np.ndarray
    counts: dict[str, Counter[str]] = field(
        default_factory=lambda: {name: Counter() for name in ("status", "k", "pattern")}
    )
    failures: dict[str, list[str]] = field(default_factory=dict)  # a few pairs of each status but ok

    def add(self, table: pa.Table, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> None:
        fitted = pc.equal(table["status"], "ok").to_numpy()
        self.fitted_genes[gene_rows[fitted]] = True
        self.fitted_cpgs[cpg_rows[fitted]] = True
        failed = table.select(["gene", "cpg", "status"]).filter(~fitted)
        for status in failed["status"].unique().to_pylist():
            known = self.failures.setdefault(status, [])
            rows = failed.filter(pc.equal(failed["status"], status)).slice(0, _EXAMPLES - len(known))
            known += [f"{row['gene']} {row['cpg']}" for row in rows.to_pylist()]
        for name, counter in self.counts.items():
            column = table[name] if name == "status" else table[name].filter(fitted)
            counter.update({str(row["values"]): row["counts"] for row in column.value_counts().to_pylist()})


def write_components(job: Job) -> None:
    job.results.write(files.COMPONENTS, (records for _, records in job.fitted.groups("components")))


def write_pairs(job: Job) -> PairCounts:
    _correct_for_testing(job)
    genes, cpgs = (pq.ParquetFile(job.plan.folder / f"{kind}.parquet").read() for kind in ("genes", "cpgs"))
    counts = PairCounts(np.zeros(len(genes), dtype=bool), np.zeros(len(cpgs), dtype=bool))

    def tables() -> Iterator[pa.Table]:
        for pair_ids, records in job.fitted.groups("pairs"):
            ids = np.arange(pair_ids.start, pair_ids.stop)
            gene_rows, cpg_rows = job.plan.index.rows(ids)
            columns = {"pair_id": ids, **_describe(genes.take(gene_rows), cpgs.take(cpg_rows))}
            fits = to_arrow(records)
            for name in fits.column_names:
                columns[name] = fits[name]
                if q_name := _Q_OF_P.get(name):
                    columns[q_name] = np.fromfile(
                        job.scratch / q_name, np.float64, len(ids), offset=8 * ids[0]
                    )
            patterns = assign_patterns(
                fits["shape"].to_numpy(), columns["hit_q"], columns["ols_q"], job.settings["fdr"]
            )
            scores = np.where(patterns == HIT, hit_score(records["hit_p"], records["rival_margin"]), np.nan)
            regions = {name: cpgs[name].take(cpg_rows) for name in ("island", "enhancer")}
            table = to_arrow(
                columns | {"pattern": pa.array(patterns, pa.string()), "hit_score": scores} | regions
            )
            counts.add(table, gene_rows, cpg_rows)
            yield table

    job.results.write(files.PAIRS, tables())
    return counts


def record_counts(job: Job, found: PairCounts) -> None:
    """Adds them to run.json, with the ledger of what was left out."""
    counts = {name: dict(sorted(counter.items())) for name, counter in found.counts.items()}
    planned = json.loads((job.plan.folder / LEDGER).read_text())
    job.results.run["cohort"]["ledger"] = after_fits(planned, counts["status"], found.failures)
    job.results.run["counts"] |= {
        "pairs": sum(counts["status"].values()),
        "fitted": counts["status"].get(FITTED, 0),
        "hits": counts["pattern"].get(HIT, 0),
        **counts,
    }
    n_hits, fdr = job.results.run["counts"]["hits"], job.settings["fdr"]
    job.summarise("Hits", f"{n_hits:,} heterogeneous at a false discovery rate of {fdr:g}")


def _correct_for_testing(job: Job) -> None:
    """Leaves each kind of q-value in the scratch folder, as raw float64 in the order of the pairs."""
    for _, records in job.fitted.groups("pairs"):
        for name in _Q_OF_P:
            with open(job.scratch / name, "ab") as file:
                file.write(records[name].astype(np.float64).tobytes())
    for p_name, q_name in _Q_OF_P.items():
        write_q_values(job.scratch / p_name, job.scratch / q_name)


def _describe(genes: pa.Table, cpgs: pa.Table) -> dict[str, pa.ChunkedArray]:
    """Names and places. The distance runs along the gene's strand, so it is negative upstream of the TSS."""
    gene_chrom, chrom = genes["chrom"].cast(pa.string()), cpgs["chrom"].cast(pa.string())
    pos = cpgs["pos"].cast(pa.int64())
    offset = pc.subtract(pos, genes["tss"].cast(pa.int64()))
    minus = pc.equal(genes["strand"].cast(pa.string()), "-").fill_null(False)
    return {
        "gene": genes["gene"].cast(pa.string()),
        "gene_id": genes["gene_id"].cast(pa.string()),
        "cpg": cpgs["cpg"].cast(pa.string()),
        "chrom": chrom,
        "pos": pos,
        "distance": pc.if_else(
            pc.equal(gene_chrom, chrom), pc.if_else(minus, pc.negate(offset), offset), None
        ),
    }
