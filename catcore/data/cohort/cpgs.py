"""The cohort's CpGs: one row each, placed and masked."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import EXAMPLES
from catcore.base.text import counted, examples
from catcore.data.cohort.ingestion import Matrix
from catcore.data.inputs.coordinates import PRIMARY_CHROM, named_places
from catcore.data.inputs.identifiers import cpg_keys, cpg_names


@dataclass
class Cpgs:
    names: pa.Array
    keys: pa.Array
    # The first matrix row of each CpG, and all rows of those that have several.
    rows: np.ndarray
    replicates: dict[int, list[int]]
    masked: np.ndarray


def group_probes(matrix: Matrix, mask: pa.Array | None) -> Cpgs:
    """Rows of one CpG, such as EPIC v2's replicate probes, become one, without those that are masked."""
    ids = matrix.ids
    named = np.flatnonzero(pc.not_equal(ids, "").to_numpy(zero_copy_only=False))
    if not len(named):
        raise matrix.source.error("No row has a CpG id.", f"Set {matrix.source.setting('id_column')}.")
    if len(named) < len(ids):
        matrix.source.warn(f"left out {counted(len(ids) - len(named), 'row')} with no CpG id.")
        nameless = np.setdiff1d(np.arange(len(ids)), named)
        matrix.source.log.leave("cpgs", "no id", [f"row {row + 1}" for row in nameless])
    ids = ids.take(named)
    names = cpg_names(ids)
    keys = pc.utf8_lower(names)
    encoded = keys.dictionary_encode()
    group = encoded.indices.to_numpy()
    _, first, sizes = np.unique(group, return_index=True, return_counts=True)
    masked = np.zeros(len(ids), bool) if mask is None else _is_masked(ids, keys, mask)
    all_masked = np.bincount(group, masked) == sizes
    replicates: dict[int, list[int]] = {}
    for row in np.flatnonzero((sizes[group] > 1) & (all_masked[group] | ~masked)):
        replicates.setdefault(int(group[row]), []).append(int(named[row]))
    names = names.take(first)
    if replicates:
        matrix.source.note(
            f"has replicate probes or repeated rows for {counted(len(replicates), 'CpG')} "
            f"({examples(names[cpg].as_py() for cpg in replicates)}); their values are averaged."
        )
        repeated = names.take(np.flatnonzero(sizes > 1)[:EXAMPLES]).to_pylist()
        reason = "a further row of a CpG, averaged with the first unless masked"
        matrix.source.log.leave("cpgs", reason, repeated, len(ids) - len(names))
    return Cpgs(names, encoded.dictionary, named[first], replicates, all_masked)


def _is_masked(ids: pa.Array, keys: pa.Array, mask: pa.Array) -> np.ndarray:
    """A suffixed id masks that replicate alone, unless the matrix has no suffixes to tell them apart."""
    listed, own = pc.utf8_lower(mask), pc.utf8_lower(ids)
    unsuffixed = pc.and_(pc.equal(own, keys), pc.is_in(keys, cpg_keys(mask)))
    return pc.or_(pc.or_(pc.is_in(own, listed), pc.is_in(keys, listed)), unsuffixed).to_numpy(
        zero_copy_only=False
    )


def place_cpgs(matrix: Matrix, cpgs: Cpgs, probes: pa.Table | None) -> pa.Table:
    """Columns cpg, chrom, pos, island and enhancer, from each CpG's record, or else from its id.

    The matrix's own coordinates serve only where there is no annotation, which may be of another build.
    """
    chrom, pos = named_places(cpgs.names)
    regions = {"island": pa.nulls(len(pos), pa.string()), "enhancer": pa.nulls(len(pos), pa.bool_())}
    if probes is not None:
        records = _one_record_each(probes, len(cpgs.rows))
        chrom, pos = pc.coalesce(records["chrom"], chrom), pc.coalesce(records["pos"], pos)
        regions = {name: records[name] for name in regions}
    elif "start" in matrix.features.column_names:
        own = matrix.features.take(cpgs.rows)
        middle = pc.divide(pc.add(own["start"], own["end"]), 2)
        chrom, pos = own["chrom"], pc.if_else(pc.is_valid(own["chrom"]), middle, None)
    return pa.table({"cpg": cpgs.names, "chrom": chrom, "pos": pos, **regions})


def _one_record_each(probes: pa.Table, count: int) -> pa.Table:
    """Of a CpG's records one on a primary chromosome, and then the first when sorted; null if it has none."""
    records = probes.drop_columns("genes").filter(pc.is_valid(probes["cpg_row"]))
    if pc.count_distinct(records["cpg_row"]).as_py() < len(records):
        other = pc.invert(pc.match_substring_regex(records["chrom"], f"^{PRIMARY_CHROM.pattern}$"))
        order = ("cpg_row", "other", "probe", "chrom", "pos", "island", "enhancer")
        records = records.append_column("other", other).sort_by([(name, "ascending") for name in order])
    return records.take(pc.index_in(pa.array(np.arange(count, dtype=np.int32)), records["cpg_row"]))
