"""Refuses inputs that are each readable but cannot give a screen together, and says why."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import Log
from catcore.base.text import counted, examples
from catcore.data.cohort.accounting import POSITION_MODES, pair_mode
from catcore.data.cohort.genes import index_genes
from catcore.data.cohort.ingestion import Matrix
from catcore.data.cohort.samples import Matching
from catcore.data.inputs.identifiers import ENSEMBL, PROBE, mostly
from catcore.errors import CatcoreError

PROBE_MODES = ("annotated", *POSITION_MODES)


def _spread(column: pa.Array | pa.ChunkedArray) -> list[str]:
    """Some ids from all over a column."""
    return column[:: max(1, len(column) // 500)].to_pylist()


def refuse_single_sample(matrix: Matrix) -> None:
    if len(matrix.samples) == 1:
        raise matrix.source.error(
            f"This is the file of a single sample ({matrix.form}).",
            "Give a matrix, or the folder of all samples' files with its GDC sample sheet.",
        )


def require_samples(matching: Matching, ids: Mapping[str, list[str]], config: Mapping[str, Any]) -> None:
    count, least = len(matching.samples), config["filters"]["min_samples"]
    if count >= max(least, 1):
        return
    dropped = ", ".join(f"{number:,} {reason}" for reason, number in matching.dropped.items())
    read = (
        f"Expression has {counted(len(ids['expression']), 'sample')} and "
        f"methylation {len(ids['methylation']):,}"
    )
    read += f"; left out: {dropped}." if dropped else "."
    if not count and matching.selected:
        raise CatcoreError(f"No sample is left after samples.keep and samples.where. {read}")
    if not count:
        raise CatcoreError(
            "The matrices share no samples of the chosen types (samples.types: "
            f"{config['samples']['types']}). {read} "
            f"Expression has {examples(ids['expression'])}; methylation has {examples(ids['methylation'])}."
        )
    raise CatcoreError(
        f"Too few samples: only {count:,} can be analysed, and filters.min_samples is {least}. {read} "
        "Subgroups cannot be told apart in so few. Use a larger cohort, or lower "
        "filters.min_samples to explore."
    )


def refuse_gene_level(
    methylation: Matrix, genes: pa.Table, probes: pa.Table | None, mode: str | None
) -> None:
    """Gene-level methylation has no probes to annotate or to place."""
    ids = _spread(methylation.ids)
    if mode not in PROBE_MODES or mostly(PROBE, ids):
        return
    if probes is not None and pc.any(pc.is_valid(probes["cpg_row"])).as_py():
        return
    index = index_genes(genes)
    named_as_genes = "entrez" in methylation.features.column_names or methylation.form.startswith(
        "cBioPortal"
    )
    if (
        named_as_genes
        or mostly(ENSEMBL, ids)
        or any(index.find(name) for name in ids if not name.isdecimal())
    ):
        raise methylation.source.error(
            f"This is gene-level methylation: its rows are genes ({examples(ids)}), and "
            f"pairs.mode {mode} needs probes.",
            "Give probe-level values, or pair the rows yourself with pairs.mode list or all.",
        )


def require_annotation(config: Mapping[str, Any], mode: str | None, genes: pa.Table, cpgs: pa.Table) -> None:
    """Unless the matrices give their own positions. A promoter has a direction, and so needs strands too."""
    placed = cpgs["pos"].null_count < len(cpgs)
    genes_placed = genes["strand" if mode == "promoter" else "tss"].null_count < len(genes)
    needed = {
        "probes": mode == "annotated" or (mode in POSITION_MODES and not placed),
        "genes": mode in POSITION_MODES and not genes_placed,
    }
    if absent := [key for key in needed if needed[key] and not config.get(key)]:
        raise CatcoreError(
            f"pairs.mode {mode} needs annotation that is not configured. Set "
            f"{' and '.join(f'`{key}`' for key in absent)}, "
            "or use pairs.mode list or all, which need none."
        )
    if config["filters"]["drop_sex_chromosomes"] and not (config.get("probes") or placed):
        raise CatcoreError("filters.drop_sex_chromosomes needs the probes' chromosomes. Set `probes`.")


def check_positions(genes: pa.Table, cpgs: pa.Table, config: Mapping[str, Any], log: Log) -> None:
    """Stop if the mode needs positions and there are none; tell how many genes and CpGs have none."""
    mode = pair_mode(config)
    for key, table, noun, place in (("probes", cpgs, "cpg", "pos"), ("genes", genes, "gene", "tss")):
        by_sex = key == "probes" and config["filters"]["drop_sex_chromosomes"]
        unplaced = table[noun].filter(pc.is_null(table[place]))
        if not len(unplaced) or not (mode in POSITION_MODES or by_sex):
            continue
        what = "chromosome and position" if key == "probes" else "chromosome, start, end and strand"
        named, noun = examples(unplaced[:5].to_pylist()), noun.replace("cpg", "CpG")
        if len(unplaced) == table.num_rows:
            need = f"pairs.mode {mode}" if mode in POSITION_MODES else "filters.drop_sex_chromosomes"
            raise CatcoreError(
                f"{config[key]}: It gives the {what} of none of the matrix's {noun}s "
                f"({named}), and {need} needs them. "
                "Check that it has these columns, and ids of the same kind as the matrix."
            )
        tell = log.warn if 2 * len(unplaced) > table.num_rows else log.note
        tell(
            f"The annotation lacks the {what} of {len(unplaced):,} of "
            f"{counted(table.num_rows, noun)} ({named})."
        )


def require_links(links: pa.Table, probes: pa.Table, genes: pa.Table, cpgs: pa.Table, path: str) -> None:
    """For the mode `annotated`."""
    if links.num_rows:
        return
    own = probes.filter(pc.is_valid(probes["cpg_row"]))
    named = [name for name in pc.unique(own["genes"]).to_pylist() if name]
    shown = genes["gene"][:500].to_pylist()
    if not own.num_rows:
        cause = (
            f"it has none of the matrix's CpGs: it has {examples(probes['probe'][:5].to_pylist())}, "
            f"and the matrix {examples(cpgs['cpg'][:5].to_pylist())}. Give the "
            "annotation of the matrix's platform."
        )
    elif not named:
        cause = (
            "it names no genes for the matrix's CpGs. Give annotation with a gene "
            "column, or use pairs.mode window."
        )
    else:
        cause = (
            f"its genes ({examples(named)}) are not among those of the expression "
            f"matrix ({examples(shown)}). "
        )
        by_id = mostly(ENSEMBL, shown) or mostly(ENSEMBL, named) or all(name.isdecimal() for name in shown)
        cause += "Set `genes` to annotation that joins ids to symbols." if by_id else "Try pairs.mode window."
    raise CatcoreError(f"{path}: There are no pairs in pairs.mode annotated, since {cause}")
