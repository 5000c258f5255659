"""Probe annotation: Illumina and Zhou-lab manifests, Xena probe maps, BED and plain tables."""

import re
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import counted, examples
from catcore.data.inputs import coordinates
from catcore.data.inputs.column_names import column_key
from catcore.data.inputs.identifiers import ENSEMBL, PROBE, mostly
from catcore.data.inputs.source import Source, zhou_partners
from catcore.data.inputs.table import Columns, InputTable
from catcore.data.inputs.text.cells import Row
from catcore.data.inputs.text.numbers import FLAGS, MISSING_NUMBER

PROBE_NAMES = ["probe", "ilmnid", "probeid", "cpg", "cpgid", "compositeelementref", "targetid", "id", "name"]
PROBE_NAMES += ["idref", "probename", "cpgsite"]
_GENCODE_NAMES = "gencodev41name"
_ALIASES = {
    "probe": PROBE_NAMES,
    "chrom": coordinates.CHROM_NAMES,
    "pos": ["pos", "mapinfo", "position", "cpgbeg", "genomiccoordinate", "chromstart", "start"],
    "end": ["chromend"],
    "island": [],
    "enhancer": [],
    "gene": [
        *("gene", "ucscrefgenename", "genesuniq", "genesymbol", "genehgnc", "genes", "symbol", "genename"),
        *("genenames", "geneid", _GENCODE_NAMES, "gencodebasicv12name"),
    ],
}
_ISLAND_NAMES = ["relationtoucsccpgisland", "relationtoisland", "relationtocpgisland", "cgiposition"]
_ISLAND_NAMES += ["islandstatus", "island", "cpgisland", "cgi", "featuretype"]
# An Illumina manifest has several such columns, and any of them marks an enhancer.
_ENHANCER_NAME = re.compile(r"(?:is|in|x?450k|phantom\d|fantom\d?)?enhancers?")
_NO_ENHANCER = [*MISSING_NUMBER, *(flag for flag in FLAGS if not FLAGS[flag])]
_FORMS = {
    "mapinfo": "Illumina manifest",
    "cpgbeg": "Zhou-lab manifest",
    "chromstart": "Xena probe map",
    "genomiccoordinate": "TCGA beta file",
}


class Annotation(NamedTuple):
    form: str
    table: pa.Table


def read_probes(source: Source) -> Annotation:
    """Columns probe, chrom, pos (of the C), genes (as written, joined by `;` or `,`), island and enhancer."""
    table = InputTable(source)
    form, columns = _read_columns(table)
    count = len(columns.lines)
    ids = columns.cells["probe"]
    if not pc.any(pc.not_equal(ids, "")).as_py():
        raise table.lacks("a column of probe ids that is not empty")
    if mostly(ENSEMBL, ids[:500].to_pylist()):
        raise source.error("This annotates genes, not probes.", "Give it as `genes`.")
    chrom, pos = pa.nulls(count, pa.string()), np.full(count, np.nan)
    if "chrom" in columns.cells and "pos" in columns.cells:
        chrom, pos = (
            coordinates.chromosomes(columns.cells["chrom"]),
            coordinates.positions(source, columns, "pos"),
        )
        zero_based = form in ("BED", "Zhou-lab manifest")
        if form == "Xena probe map" and "end" in columns.cells:
            # Xena's maps differ: the two bases of a CpG span 2 where they are 0-based, and 1 where 1-based.
            zero_based = bool(2 * np.sum(coordinates.positions(source, columns, "end") - pos == 2) > count)
        pos = pos + coordinates.zero_based_offset(source, zero_based)
    placed = pc.is_valid(chrom).to_numpy(zero_copy_only=False) & (pos > 0)
    probes = pa.table(
        {
            "probe": ids,
            "chrom": pc.if_else(placed, chrom, None),
            "pos": coordinates.as_integers(np.where(placed, pos, np.nan)),
            "genes": _gene_lists(source, columns),
            "island": _islands(columns),
            "enhancer": _enhancers(columns),
        }
    )
    return Annotation(form, probes.filter(pc.not_equal(ids, "")))


def _read_columns(table: InputTable) -> tuple[str, Columns]:
    def is_header(row: Row) -> bool:
        roles = table.match(row.cells, _ALIASES).keys()
        return roles >= {"chrom", "pos"} or roles >= {"probe", "gene"} or _is_ordering(row.cells)

    if not table.find_header(is_header):
        if bed := coordinates.start_bed(table):
            return "BED", table.read({"probe": bed["name"], "chrom": bed["chrom"], "pos": bed["start"]})
        raise table.lacks("probe annotation, with columns such as probe, chrom, pos and gene")
    if _is_ordering(table.names):
        return "Zhou-lab manifest", _join_zhou_parts(_zhou_partner(table, "coord"), table)
    roles = table.roles(_ALIASES)
    position = column_key(table.names[roles["pos"]]) if "pos" in roles else ""
    if probe_columns := [i for i in range(min(len(table.names), 12)) if mostly(PROBE, table.first_cells(i))]:
        roles.setdefault("probe", probe_columns[0])
    if "probe" not in roles and position == "cpgbeg":
        return "Zhou-lab manifest", _join_zhou_parts(table, _zhou_partner(table, "ordering"))
    if "probe" not in roles or not (roles.keys() >= {"chrom", "pos"} or "gene" in roles):
        raise table.lacks("probe annotation, with columns such as probe, chrom, pos and gene")
    if roles.get("gene") == len(table.names) - 1:
        table.required -= 1  # Editors trim the tab before an empty last cell.
    form = "BED" if coordinates.has_bed_header(table) else _FORMS.get(position, "probe table")
    if form == "Illumina manifest":
        # Rows of control and SNP probes may stop after the columns that apply to them.
        table.required = min(table.required, max(roles.values()) + 1)
    keys = [column_key(name) for name in table.names]
    chosen = (table.source.settings.get("columns") or {}).get("gene")
    if _GENCODE_NAMES in keys and keys.index(_GENCODE_NAMES) != roles["gene"] and not chosen:
        roles["gencode"] = keys.index(_GENCODE_NAMES)
    roles |= _region_roles(table)
    return form, table.read(roles, until="[controls]")


def _region_roles(table: InputTable) -> dict[str, int]:
    """The columns that place a probe in a CpG island or an enhancer."""
    roles = table.match(table.names, {"island": _ISLAND_NAMES, "enhancer": []})
    if "enhancer" not in roles:
        keys = enumerate(map(column_key, table.names))
        roles |= {f"enhancer {key}": column for column, key in keys if _ENHANCER_NAME.fullmatch(key)}
    return roles


def _islands(columns: Columns) -> pa.Array:
    """As written. Beside islands, shores and shelves, manifests leave the open sea empty."""
    cells = columns.cells.get("island", pa.repeat("", len(columns.lines)))
    relations = pc.any(pc.match_substring_regex(cells, "(?i)island|shore|shelf")).as_py()
    empty = pc.is_in(pc.utf8_lower(cells), pa.array(MISSING_NUMBER))
    return pc.if_else(empty, pa.scalar("OpenSea" if relations else None, pa.string()), cells)


def _enhancers(columns: Columns) -> pa.Array:
    """True where a cell says so or names an enhancer; null if the table has no such column."""
    marks = [
        pc.invert(pc.is_in(pc.utf8_lower(cells), pa.array(_NO_ENHANCER)))
        for role, cells in columns.cells.items()
        if role.startswith("enhancer")
    ]
    return reduce(pc.or_, marks) if marks else pa.nulls(len(columns.lines), pa.bool_())


def _gene_lists(source: Source, columns: Columns) -> pa.Array:
    """EPIC v2 leaves many probes without RefSeq's names that have GENCODE's."""
    genes = columns.cells.get("gene", pa.repeat("", len(columns.lines)))
    if "gencode" not in columns.cells:
        return genes
    unnamed, unknown = (
        pc.is_in(names, pa.array(["", "NA", "."])) for names in (genes, columns.cells["gencode"])
    )
    filled = pc.and_not(unnamed, unknown)
    if probes := columns.cells["probe"].filter(filled):
        source.note(
            f"took the GENCODE names of {counted(len(probes), 'probe')} with no other gene "
            f"({examples(probes[:5].to_pylist())})."
        )
    return pc.if_else(filled, columns.cells["gencode"], genes)


def _is_ordering(names: list[str]) -> bool:
    return [column_key(name) for name in names[:3]] == ["probeid", "m", "u"] and len(names) <= 6


def _zhou_partner(table: InputTable, part: str) -> InputTable:
    source = table.source
    partners = zhou_partners(source.path)
    if len(partners) != 1:
        raise source.error(
            "This is half of a Zhou-lab manifest: the coord file has positions and "
            "the ordering file has ids. "
            f"There are {len(partners)} {part} files beside it.",
            "Keep both in one folder under their own names (HM450.hg38.coord.tsv.gz, HM450.ordering.tsv.gz), "
            "and give the coord file.",
        )
    source.note(f"paired row by row with {partners[0].name}.")
    partner = InputTable(Source(partners[0], source.key, log=source.log))
    partner.find_header(partner.is_full)
    return partner


def _join_zhou_parts(coord: InputTable, ordering: InputTable) -> Columns:
    roles = coord.roles(_ALIASES)
    if not roles.keys() >= {"chrom", "pos"}:
        raise coord.lacks("the columns CpG_chrm and CpG_beg")
    places, ids = coord.read(roles), ordering.read({"probe": 0})
    if len(places.lines) != len(ids.lines):
        raise coord.source.error(
            f"It has {len(places.lines):,} rows and {ordering.source.path.name} has {len(ids.lines):,}.",
            "Download both files of the same release.",
        )
    return Columns(places.cells | ids.cells, places.lines)
