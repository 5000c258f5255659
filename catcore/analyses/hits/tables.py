"""Writes pairs.parquet and components.parquet."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catcore.analyses.contexts.interactions import BEST_CONTEXT, CONTEXT_Q
from catcore.data.plan.archive import read_blocks
from catcore.data.plan.reader import Plan
from catcore.results.format import PARQUET_METADATA
from catcore.stats.fdr import write_q_values
from catcore.stats.mixture.patterns import assign_patterns

_GROUP_ROWS = 32_768
_EXAMPLES = 5
_Q_OF_P = {"ols_p": "ols_q", "het_p": "het_q", "hit_p": "hit_q"}


@dataclass
class Findings:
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


def write_components(shards: Path, plan: Plan, path: Path) -> None:
    _write(path, map(_to_arrow, _row_groups(shards, plan, "components")))


def write_pairs(
    shards: Path, plan: Plan, contexts: list[str], fdr: float, scratch: Path, path: Path
) -> Findings:
    """`scratch` holds what `write_interactions` left."""
    _correct_for_testing(shards, plan, scratch)
    genes, cpgs = (pq.ParquetFile(plan.folder / f"{kind}.parquet").read() for kind in ("genes", "cpgs"))
    findings = Findings(np.zeros(len(genes), dtype=bool), np.zeros(len(cpgs), dtype=bool))

    def tables() -> Iterator[pa.Table]:
        start = 0
        for records in _row_groups(shards, plan, "pairs"):
            stop = start + len(records)
            ids = np.arange(start, stop)
            gene_rows, cpg_rows = plan.index.rows(ids)
            columns = {"pair_id": ids, **_describe(genes.take(gene_rows), cpgs.take(cpg_rows))}
            fits = _to_arrow(records)
            q = {
                name: np.fromfile(scratch / name, np.float64, len(records), offset=8 * start)
                for name in (*_Q_OF_P.values(), CONTEXT_Q)
            }
            for name in fits.column_names:
                columns[name] = fits[name]
                if name in _Q_OF_P:
                    columns[_Q_OF_P[name]] = _column(q[_Q_OF_P[name]])
            patterns = assign_patterns(fits["shape"].to_numpy(), q["hit_q"], q["ols_q"], fdr)
            best = np.fromfile(scratch / BEST_CONTEXT, np.int32, len(records), offset=4 * start)
            columns["pattern"] = pa.array(patterns, pa.string())
            columns["context"] = pa.array(contexts, pa.string()).take(pa.array(best, mask=best < 0))
            table = pa.table(columns | {"context_q": _column(q[CONTEXT_Q])})
            findings.add(table, gene_rows, cpg_rows)
            yield table
            start = stop

    _write(path, tables())
    return findings


def _correct_for_testing(shards: Path, plan: Plan, scratch: Path) -> None:
    for records in _row_groups(shards, plan, "pairs"):
        for name in _Q_OF_P:
            with open(scratch / name, "ab") as file:
                file.write(records[name].astype(np.float64).tobytes())
    for p_name, q_name in _Q_OF_P.items():
        write_q_values(scratch / p_name, scratch / q_name)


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


def _row_groups(shards: Path, plan: Plan, name: str) -> Iterator[np.ndarray]:
    """A table's records in groups of one size, so that the file does not depend on the sharding."""
    waiting: list[np.ndarray] = []
    n_waiting = 0
    for reader, start, stop in read_blocks(shards, plan):
        waiting.append(reader.table(start, name))
        n_waiting += len(waiting[-1])
        if n_waiting > _GROUP_ROWS or stop == plan.n_pairs:
            records = np.concatenate(waiting)
            while len(records) > _GROUP_ROWS:
                yield records[:_GROUP_ROWS]
                records = records[_GROUP_ROWS:]
            waiting, n_waiting = [records.copy()], len(records)
    yield waiting[0]


def _column(values: np.ndarray) -> pa.Array:
    if values.dtype.kind == "S":
        return pa.array(values.astype(object), pa.string(), mask=values == b"")
    return pa.array(np.ascontiguousarray(values), from_pandas=True)


def _to_arrow(records: np.ndarray) -> pa.Table:
    return pa.table({name: _column(records[name]) for name in records.dtype.names or ()})


def _write(path: Path, tables: Iterator[pa.Table]) -> None:
    first = next(tables)
    text = [column.name for column in first.schema if pa.types.is_string(column.type)]
    with pq.ParquetWriter(path, first.schema.with_metadata(PARQUET_METADATA), use_dictionary=text) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
