"""Builds the cohort's folder from two ingested matrices and the annotation."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catcore.base.ledger import ACCOUNTS, Log
from catcore.base.text import counted
from catcore.data.cohort import checks, values
from catcore.data.cohort.accounting import pair_mode
from catcore.data.cohort.builds import common_build, likely_build
from catcore.data.cohort.copy_number import write_copy_number
from catcore.data.cohort.cpgs import Cpgs, group_probes, place_cpgs
from catcore.data.cohort.filters import write_expression, write_methylation
from catcore.data.cohort.genes import describe_genes
from catcore.data.cohort.ingestion import Matrix, orient
from catcore.data.cohort.links import link_genes
from catcore.data.cohort.mutations import read_mutations
from catcore.data.cohort.pair_list import choose_genes, leave_unchosen, resolve_pairs
from catcore.data.cohort.phenotypes import with_own_columns
from catcore.data.cohort.reader import INTAKE, SUMMARY, store_path, table_path
from catcore.data.cohort.sample_selection import SelectedSamples, select_samples
from catcore.data.cohort.samples import KINDS, Matching, SampleMap, ids_in
from catcore.data.inputs.genes import read_genes
from catcore.data.inputs.identifiers import cpg_keys, parse_barcode
from catcore.data.inputs.lists import read_mask
from catcore.data.inputs.probes import Annotation, read_probes
from catcore.data.inputs.source import Source, checksum, names_file

_NO_LINKS = pa.table({"gene_row": np.empty(0, np.int64), "cpg_row": np.empty(0, np.int64)})


def prepare(config: Mapping[str, Any], expression: Path, methylation: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    log = Log()
    with TemporaryDirectory(dir=out) as scratch:
        genes, cpgs = orient(
            Matrix.load(expression, log), Matrix.load(methylation, log), config, Path(scratch)
        )
        _Preparation(config, genes, cpgs, log, out).run()


class _Preparation:
    """The steps, in the order in which their errors are most useful."""

    def __init__(
        self, config: Mapping[str, Any], expression: Matrix, methylation: Matrix, log: Log, out: Path
    ) -> None:
        self.config, self.log, self.out = config, log, out
        self.expression, self.methylation = expression, methylation
        self.mode = pair_mode(config)
        self.intake: dict[str, Any] = {"in": {}, "joined": {}}
        self.inputs: dict[str, dict[str, Any]] = {}
        self.recognised: list[str] = []
        for matrix in (expression, methylation):
            self._record(matrix.source, matrix.form, matrix.store.rows, matrix.store.columns, matrix.sha256)
            sizes = matrix.store.columns, matrix.store.rows
            for account, size in zip(ACCOUNTS[matrix.source.key], sizes, strict=True):
                self.intake["in"][account] = size + log.left(account)

    def run(self) -> None:
        config, expression, methylation = self.config, self.expression, self.methylation
        values.refuse_wrong_files(expression, methylation)
        checks.refuse_single_sample(expression)
        checks.refuse_single_sample(methylation)
        sample_map = self._sample_map()
        selected = self._select_samples(sample_map)
        matching = selected.matching
        columns = {
            kind: np.array([getattr(sample, kind).position for sample in matching.samples]) for kind in KINDS
        }
        gene_scale, cpg_scale = values.recognise_scales(expression, methylation, columns, config["values"])

        annotation = self._annotation("genes", read_genes)
        genes, gene_rows = describe_genes(expression, gene_scale, annotation)
        chosen = choose_genes(genes, config, self.log)
        grouped = self._group_probes()
        gene_build = likely_build(config["genes"], genes if annotation is None else annotation, "end")
        cpgs, build = self._join_annotation(genes, grouped, annotation, gene_build)
        if self.mode == "list" and (source := self._source("pairs", config["pairs"]["list"])):
            pairs = resolve_pairs(source, genes, cpgs)
            self._record(source, "pair list", pairs.num_rows, source.columns)
            if chosen is not None:
                leave_unchosen(pairs, chosen, self.log)

        status = write_expression(
            expression, gene_rows, gene_scale, config["filters"], store_path(self.out, "expression")
        )
        genes = genes.append_column("status", status)
        status = write_methylation(
            methylation, grouped, cpgs["chrom"], cpg_scale, config, store_path(self.out, "methylation")
        )
        cpgs = cpgs.append_column("status", status)
        self._write("genes", genes)
        self._write("cpgs", cpgs)
        copy_number = self._copy_number(matching, sample_map, genes, gene_build or build)
        mutations = self._mutations(selected, sample_map)
        self._write(
            "phenotypes", pa.table(with_own_columns(selected.phenotypes.columns, mutations, self.log))
        )
        summary = {
            "inputs": self.inputs,
            "samples": {"analysed": len(matching.samples), "dropped": matching.dropped},
            "genes": _status_counts(genes),
            "cpgs": _status_counts(cpgs),
            "genome_build": build,
            "units": {"expression": gene_scale.units, "methylation": cpg_scale.units},
            "copy_number": copy_number,
            "mutations": list(mutations),
            "notes": self.recognised + self.log.notes,
            "warnings": self.log.warnings,
        }
        self.intake |= {
            "entries": self.log.entries,
            "chosen_genes": None if chosen is None else chosen.tolist(),
        }
        (self.out / INTAKE).write_text(json.dumps(self.intake), encoding="utf-8")
        (self.out / SUMMARY).write_text(json.dumps(summary, indent=1), encoding="utf-8")

    def _source(self, key: str, path: str | None) -> Source | None:
        return Source.configured(path, key, self.config, self.log) if path else None

    def _record(self, source: Source, form: str, rows: int, columns: int, sha256: str | None = None) -> None:
        form = source.describe(form)
        further = sum(key.startswith(source.key) for key in self.inputs)
        self.inputs[f"{source.key}_{further + 1}" if further else source.key] = {
            "path": str(source.path),
            "sha256": sha256 or checksum(source.path),
            "format": form,
            "rows": rows,
            "columns": columns,
        }
        size = counted(rows, "row") + (f" by {counted(columns, 'sample')}" if source.key in KINDS else "")
        self.recognised.append(
            f"Read {source.key.replace('_', ' ')} from {source.path.name}: {form}, {size}."
        )

    def _write(self, name: str, table: pa.Table) -> None:
        with table_path(self.out, name).open("wb") as file:
            pq.write_table(table, file)

    def _sample_map(self) -> SampleMap | None:
        source = self._source("sample_map", self.config["samples"]["map"])
        if source is None:
            return None
        ids = {"expression": self.expression.samples, "methylation": self.methylation.samples}
        sample_map = SampleMap.read(source, ids)
        self._record(source, "sample map", len(sample_map.columns["sample"]), len(sample_map.columns))
        return sample_map

    def _select_samples(self, sample_map: SampleMap | None) -> SelectedSamples:
        matrices = {"expression": self.expression, "methylation": self.methylation}
        selected = select_samples(matrices, sample_map, self.config, self.log)
        for table in selected.tables:
            self._record(table.source, "phenotype table", len(table.ids), table.values.num_columns)
        if selected.tables:
            self.intake["in"]["phenotype_rows"] = sum(len(table.ids) for table in selected.tables)
            self.intake["joined"]["phenotype_rows"] = selected.phenotypes.rows
        self._write("samples", selected.sample_table())
        self._write("visits", selected.phenotypes.visits)
        return selected

    def _mutations(self, selected: SelectedSamples, sample_map: SampleMap | None) -> dict[str, pa.Array]:
        source = self._source("mutations", self.config["mutations"])
        if source is None:
            return {}
        samples = selected.matching.samples
        ids = [
            own + [patient] * (not parse_barcode(own[0]) and bool(patient))
            for own, patient in zip(ids_in(source.key, samples, sample_map), selected.donors, strict=True)
        ]
        with TemporaryDirectory(dir=self.out) as scratch:
            calls, columns, joined = read_mutations(source, ids, [one.name for one in samples], Path(scratch))
        self._record(source, calls.form, *calls.size)
        self.intake["in"]["mutations_samples"] = len(calls.samples)
        self.intake["joined"]["mutations_samples"] = joined
        return columns

    def _copy_number(
        self, matching: Matching, sample_map: SampleMap | None, genes: pa.Table, build: str | None
    ) -> dict[str, Any] | None:
        source = self._source("copy_number", self.config["copy_number"])
        if source is None:
            return None
        read = write_copy_number(source, matching.samples, sample_map, genes, build, self.out)
        self._record(source, read.form, read.rows, read.columns)
        self.intake["in"]["copy_number_samples"] = read.summary["given"]
        self.intake["joined"]["copy_number_samples"] = read.summary["joined"]
        return read.summary

    def _annotation(self, key: str, read: Callable[[Source], Annotation]) -> pa.Table | None:
        source = self._source(key, self.config[key])
        if source is None:
            return None
        form, table = read(source)
        self._record(source, form, table.num_rows, source.columns)
        return table

    def _group_probes(self) -> Cpgs:
        """`filters.mask` is a file, or a list of probes and of files."""
        given = self.config["filters"]["mask"] or []
        paths = [item for item in given if names_file(item)] if isinstance(given, list) else [given]
        listed = [item for item in given if not names_file(item)] if isinstance(given, list) else []
        masks = {"filters.mask:": pa.array(listed, pa.string())} if listed else {}
        for path in paths:
            source = Source.configured(path, "mask", self.config, self.log)
            masks[f"{source.path}:"] = mask = read_mask(source)
            self._record(source, "probe mask", len(mask), source.columns)
        grouped = group_probes(self.methylation, pa.concat_arrays(masks.values()) if masks else None)
        for name, mask in masks.items():
            if not pc.any(pc.is_in(cpg_keys(mask), grouped.keys)).as_py():
                self.log.warn(f"{name} masks none of the matrix's CpGs.")
        return grouped

    def _join_annotation(
        self, genes: pa.Table, grouped: Cpgs, annotation: pa.Table | None, gene_build: str | None
    ) -> tuple[pa.Table, str | None]:
        """Place the CpGs, write their links, check that the mode will find pairs, and tell the build."""
        probes = self._annotation("probes", read_probes)
        if probes is not None:
            rows = pc.index_in(cpg_keys(probes["probe"].combine_chunks()), grouped.keys)
            probes = probes.append_column("cpg_row", rows)
        checks.refuse_gene_level(self.methylation, genes, probes, self.mode)
        cpgs = place_cpgs(self.methylation, grouped, probes)
        checks.require_annotation(self.config, self.mode, genes, cpgs)
        checks.check_positions(genes, cpgs, self.config, self.log)
        links = _NO_LINKS
        if probes is not None and (source := self._source("probes", self.config["probes"])):
            links, self.intake["in"]["links"] = link_genes(source, probes, genes, cpgs, annotation)
            if self.mode == "annotated":
                checks.require_links(links, probes, genes, cpgs, self.config["probes"])
        self._write("links", links)
        probe_build = likely_build(self.config["probes"], cpgs if probes is None else probes, "pos")
        return cpgs, common_build(probe_build, gene_build, genes, cpgs, links, self.log)


def _status_counts(table: pa.Table) -> dict[str, int]:
    counts = {entry["values"]: entry["counts"] for entry in pc.value_counts(table["status"]).to_pylist()}
    return {"ok": counts.pop("ok", 0), **dict(sorted(counts.items()))}
