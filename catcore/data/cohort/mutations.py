"""Which samples have a mutation in each gene that is mutated often enough to be a context."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from catcore.base.ledger import Log
from catcore.base.text import counted, examples
from catcore.data.cohort.copy_number import read_gene_table
from catcore.data.cohort.samples import find_samples
from catcore.data.inputs.column_names import SYMBOLS
from catcore.data.inputs.identifiers import parse_gene
from catcore.data.inputs.matrix.folder import listed_files
from catcore.data.inputs.source import Source, is_folder_input
from catcore.data.inputs.table import InputTable
from catcore.data.inputs.text.numbers import is_missing

# A gene needs this many mutated samples and as many of wild type, and this share of the sequenced ones.
MIN_SAMPLES, MIN_SHARE = 10, 0.04
MAX_GENES = 20
MUTATED, WILD_TYPE = "mutated", "wild type"

_COLUMNS = {
    "sample": ["tumorsamplebarcode", "sample", "sampleid", "samplename", "patient", "patientid", "caseid"],
    "gene": SYMBOLS,
    "effect": ["variantclassification", "effect", "mutationtype", "oneconsequence", "consequence"],
    "status": ["mutationstatus"],
}
# The classes of the MAF format, and the Sequence Ontology's terms that VEP and Xena write.
_CHANGES_PROTEIN = re.compile(
    r"mis.?sense|nonsense(?!.mediated)|non.?stop|frame.?shift|in.?frame|(?<![a-z])non.?(silent|synonymous)"
    r"|splic(e.(site|acceptor|donor(?!.(5th|region)))|ing$)|translation.start|codon.(snp|del|ins)"
    r"|(stop|start).?(gain|los[st])|protein.altering|transcript.ablation|exon.loss|truncating|indel"
)
_SILENT = re.compile(
    r"silent|synonymous|intron|utr|flank|igr|intergenic|stream|rna|non.?coding|retained|regulatory|promoter"
    r"|splice.(region|donor|poly)|targeted.region|coding.sequence|nmd|tf.binding|de.novo|terminal.codon"
)
_NOT_MUTATED = re.compile(r"wild.?type|uncalled|loh")
_SEQUENCED = re.compile(r"#\s*sequenced.samples:(.*)", re.IGNORECASE)


class Calls(NamedTuple):
    """A file's samples, and its genes in blocks of genes x samples: 1 for mutated, 0, or NaN for unknown."""

    form: str
    size: tuple[int, int]
    samples: list[str]
    blocks: Iterator[tuple[list[str], np.ndarray]]


class Mutations(NamedTuple):
    """`columns` has a phenotype for each chosen gene. `joined` counts the file's samples that were used."""

    calls: Calls
    columns: dict[str, pa.Array]
    joined: int


def read_mutations(source: Source, ids: list[list[str]], names: list[str], scratch: Path) -> Mutations:
    """`ids` has the possible ids of each analysed sample, and `names` their names."""
    calls = _read_maf(source) or _read_table(source, ids, scratch)
    places = find_samples(source, calls.samples, ids)
    # A sample has the mutations of all its aliquots. Place -1 is a column of NaN, for the unsequenced.
    aliquots = np.array([(own + [-1] * max(map(len, places)))[: max(map(len, places))] for own in places])
    frequent: dict[str, np.ndarray] = {}
    sequenced = np.zeros(len(names), bool)
    for genes, block in calls.blocks:
        block = np.fmax.reduce(np.pad(block, ((0, 0), (0, 1)), constant_values=np.nan)[:, aliquots], axis=2)
        sequenced |= ~np.isnan(block).all(axis=0)
        mutated, wild = (block == 1).sum(axis=1), (block == 0).sum(axis=1)
        enough = np.minimum(mutated, wild) >= np.maximum(MIN_SAMPLES, MIN_SHARE * (mutated + wild))
        for row in np.flatnonzero(enough):
            frequent[genes[row]] = np.fmax(block[row], frequent.get(genes[row], np.nan))
    ranked = sorted(frequent, key=lambda gene: (-np.nansum(frequent[gene]), gene))
    _report(source, [name for name, known in zip(names, sequenced, strict=True) if not known], ranked)
    columns = {
        f"{gene} mutated": pa.array(np.where(own == 1, MUTATED, WILD_TYPE), mask=np.isnan(own))
        for gene in ranked[:MAX_GENES]
        for own in [frequent[gene]]
    }
    return Mutations(calls, columns, len(set().union(*places)))


def _report(source: Source, unsequenced: list[str], genes: list[str]) -> None:
    source.log.change("expression_samples", "not sequenced, so its mutations are unknown", unsequenced)
    if unsequenced:
        lacking = f"{counted(len(unsequenced), 'analysed sample')} ({examples(unsequenced)})"
        source.note(f"lacks {lacking}. Their mutations count as unknown, and not as wild type.")
    rule = f"at least {MIN_SAMPLES} and {MIN_SHARE:.0%} of the sequenced samples mutated, and as many not"
    if not genes:
        source.warn(f"no mutation is tested, since no gene has {rule}.")
        return
    most = f" The {MAX_GENES} commonest are tested." if len(genes) > MAX_GENES else ""
    source.note(f"has {counted(len(genes), 'gene')} with {rule} ({examples(genes)}).{most}")


def _read_maf(source: Source) -> Calls | None:
    """A table with a row for each variant, or a GDC download of them. None for another kind of table."""
    files = listed_files(source) if is_folder_input(source.path) else [("", source.path)]
    carriers: dict[str, set[int]] = defaultdict(set)
    places: dict[str, int] = {}
    effects: Counter[str] = Counter()
    for owner, path in files:
        table = InputTable(replace(source, path=path, log=Log()) if owner else source)
        if not _find_header(table):
            if owner or source.settings.get("columns"):
                raise table.lacks("a MAF, with the columns Hugo_Symbol and Tumor_Sample_Barcode")
            return None
        # The GDC's sheet and cBioPortal's comment also name the sequenced samples without any variant.
        comments = (_SEQUENCED.match(" ".join(row.cells)) for row in table.rows if row.comment)
        for name in [owner] if owner else [name for found in comments if found for name in found[1].split()]:
            places.setdefault(name, len(places))
        for sample, gene, effect in _variants(table):
            place = places.setdefault(owner or sample, len(places))
            effects[effect] += bool(gene)
            if gene and _CHANGES_PROTEIN.search(effect):
                carriers[gene].add(place)
    _check_effects(source, +effects)

    def blocks() -> Iterator[tuple[list[str], np.ndarray]]:
        yield [""], np.zeros((1, len(places)))  # a listed sample is sequenced, whatever its genes
        for gene, own in carriers.items():
            if len(own) >= MIN_SAMPLES:
                yield [gene], np.isin(np.arange(len(places)), list(own))[None].astype(float)

    return Calls("MAF", (effects.total(), len(table.names)), list(places), blocks())


def _find_header(table: InputTable) -> bool:
    def is_header(cells: list[str]) -> bool:
        return {"sample", "gene"} <= table.match(cells, _COLUMNS).keys()

    return table.find_header(lambda row: is_header(row.cells)) and is_header(table.names)


def _variants(table: InputTable) -> Iterator[tuple[str, str, str]]:
    """Sample, gene and effect. The gene is empty in a row that shows only that the sample was sequenced."""
    roles = table.roles(_COLUMNS)
    table.required = max(roles.values()) + 1
    if "effect" not in roles:
        table.source.warn("has no column Variant_Classification or effect, so silent variants count too.")
    for part in table.parts(roles):
        for sample, gene, effect, status in zip(*map(part.text, _COLUMNS), strict=True):
            unnamed = is_missing(gene) or _NOT_MUTATED.fullmatch(status.lower())
            if not is_missing(sample):
                yield sample, "" if unnamed else gene, effect.lower() if "effect" in roles else "nonsilent"


def _check_effects(source: Source, effects: Counter[str]) -> None:
    unknown = [name for name in effects if not (_CHANGES_PROTEIN.search(name) or _SILENT.search(name))]
    if len(unknown) == len(effects):
        cause = f"No variant has a known effect ({examples(unknown)})." if effects else "It has no variants."
        raise source.error(cause, "Give effects such as Missense_Mutation, Silent or missense_variant.")
    if unknown:
        count = counted(sum(effects[name] for name in unknown), "variant")
        source.warn(f"left out {count} of unknown effect ({examples(unknown)}).")


def _read_table(source: Source, ids: list[list[str]], scratch: Path) -> Calls:
    matrix = read_gene_table(source, ids, scratch)
    labels = zip(matrix.labels("id"), matrix.labels("symbol"), strict=True)
    genes = [parse_gene(own, symbol).symbol or own for own, symbol in labels]

    def blocks() -> Iterator[tuple[list[str], np.ndarray]]:
        start = 0
        for block in matrix.store.blocks():
            if len(wrong := np.argwhere((block < 0) | (block % 1 > 0))):
                row, column = wrong[0]
                raise source.error(
                    f"{genes[start + row]} has {block[row, column]:g} in {matrix.samples[column]}.",
                    "Write 1 for mutated, 0 for wild type and NA for not sequenced, or give a MAF.",
                )
            yield genes[start : start + len(block)], np.minimum(block, 1)
            start += len(block)

    return Calls(matrix.form, (len(genes), len(matrix.samples)), matrix.samples, blocks())
