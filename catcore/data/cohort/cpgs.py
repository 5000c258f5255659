"""The cohort's CpGs: one row each, placed and masked."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import EXAMPLES
from catcore.base.text import counted, examples
from catcore.data.cohort.ingestion import Matrix
from catcore.data.inputs.coordinates import named_places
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
    """Columns cpg, chrom and pos, from each CpG's first record that has a position, or else from its id.

    The matrix's own coordinates serve only where there is no annotation, which may be of another build.
    """
    chrom, pos = named_places(cpgs.names)
    if probes is not None:
        placed = probes.filter(pc.and_(pc.is_valid(probes["pos"]), pc.is_valid(probes["cpg_row"])))
        records = pc.index_in(pa.array(np.arange(len(cpgs.rows), dtype=np.int32)), placed["cpg_row"])
        chrom = pc.coalesce(placed["chrom"].take(records), chrom)
        pos = pc.coalesce(placed["pos"].take(records), pos)
    elif "start" in matrix.features.column_names:
        own = matrix.features.take(cpgs.rows)
        middle = pc.divide(pc.add(own["start"], own["end"]), 2)
        chrom, pos = own["chrom"], pc.if_else(pc.is_valid(own["chrom"]), middle, None)
    return pa.table({"cpg": cpgs.names, "chrom": chrom, "pos": pos})
