"""Writes every downstream table of a results folder."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from catcore.analyses.associations.run import write_associations
from catcore.analyses.contexts.model import Learnt
from catcore.analyses.explanations.contexts import mark_contexts
from catcore.analyses.explanations.hits import write_explanations
from catcore.analyses.explanations.sources import Sources
from catcore.analyses.explanations.stored import count_hits, hit_order
from catcore.analyses.findings.hits_tsv import write_hits
from catcore.analyses.genes import run as gene_level
from catcore.analyses.replication.run import write_replication
from catcore.analyses.replication.stored import replication_counts
from catcore.analyses.samples import run as sample_level
from catcore.analyses.survival.run import write_survival
from catcore.base.atomic import atomic_path
from catcore.data.cohort.reader import Cohort
from catcore.data.phenotypes import Selection, select_columns
from catcore.results import format as files
from catcore.results.folder import ResultsFolder


def tabulate(outdir: Path, cohort: Cohort, contexts: Path, config: dict[str, Any]) -> None:
    """All that follows the merge. `contexts` is what the job that learns them wrote."""
    folder = ResultsFolder(Path(outdir))
    selection = select_columns(cohort.phenotypes, config)
    sources = Sources(folder, cohort, Learnt.load(contexts), selection.usable + selection.batches)
    write_explanations(sources)
    mark_contexts(sources)
    write_replication(folder, cohort, contexts, config)
    write_tables(outdir, cohort.samples, cohort.phenotypes, config, cohort.genes, selection)


def write_tables(
    outdir: Path,
    samples: pd.DataFrame,
    phenotypes: pd.DataFrame,
    config: dict[str, Any],
    annotation: pd.DataFrame | None = None,
    selection: Selection | None = None,
) -> None:
    """Add the files that need no values but the folder's. Both tables have a row for each analysed sample."""
    folder = ResultsFolder(Path(outdir))
    genes = gene_level.gene_table(folder, annotation)
    _write(genes, gene_level.SCHEMA, folder.path / files.GENES)
    rates = sample_level.sample_table(folder, samples, genes, config["fdr"])
    _write(rates, sample_level.SCHEMA, folder.path / files.SAMPLES)
    phenotypes = _with_sample_column(phenotypes, samples)
    _write(phenotypes, _schema_of(phenotypes), folder.path / files.PHENOTYPES)

    hit_ids = hit_order(folder)
    selection = selection or select_columns(phenotypes.drop(columns="sample"), config)
    with atomic_path(folder.path / files.ASSOCIATIONS) as path:
        write_associations(folder, hit_ids, selection.usable + selection.batches, path, selection.endpoints)
    write_survival(folder, selection.endpoints)
    with atomic_path(folder.path / files.HITS) as path:
        write_hits(folder, hit_ids, path)

    folder.run["counts"] |= count_hits(folder, hit_ids)
    if config["discovery"]:
        folder.run["counts"]["replication"] = replication_counts(folder)
    folder.run["phenotypes"] = selection.record()
    with atomic_path(folder.path / files.RUN) as path:
        path.write_text(json.dumps(folder.run, indent=2) + "\n", encoding="utf-8")


def _with_sample_column(phenotypes: pd.DataFrame, samples: pd.DataFrame) -> pd.DataFrame:
    free_name = "sample"
    while free_name in phenotypes:
        free_name += "_"
    table = phenotypes.rename(columns={"sample": free_name}).reset_index(drop=True)
    return pd.concat([samples[["sample"]].reset_index(drop=True), table], axis=1)


def _schema_of(table: pd.DataFrame) -> pa.Schema:
    is_number = pd.api.types.is_numeric_dtype
    return pa.schema(
        {name: pa.float64() if is_number(column) else pa.string() for name, column in table.items()}
    )


def _write(table: pd.DataFrame, schema: pa.Schema, target: Path) -> None:
    # A column with no value at all has no type of its own to convert from.
    columns = [
        pa.array(table[field.name], from_pandas=True).cast(field.type)
        if table[field.name].notna().any()
        else pa.nulls(len(table), field.type)
        for field in schema
    ]
    with atomic_path(target) as path:
        pq.write_table(pa.table(columns, schema=schema.with_metadata(files.PARQUET_METADATA)), path)
