"""Finds by position the genes that the probe annotation knows under a former name.

A name that the gene annotation lacks is taken for a gene if that gene holds its probes, no probe names
that gene, and no other is as likely. Where the files are of two builds, the neighbouring genes give the
shift between them.
"""

import re
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

# Manifests annotate a probe to a gene from 1.5 kb upstream of it to its end.
_UPSTREAM = 2_000
# Gene models change between releases, so some of a name's probes may lie outside its gene.
_HELD_SHARE = 0.7
_CLEAR_LEAD = 0.1
_STRAY_SHARE = 0.25
_SAME_BUILD_SHARE = 0.75
_NEIGHBOURS = 3
MAX_DOUBT = 10_000
# Names that stand in for a symbol: a clone's (AP001267.5, RP11-34P13.7), a family's (Y_RNA), or an id.
_STAND_IN = re.compile(r"|.*\.\d+|.*_.*|(?:LOC|FLJ|MGC|ENS[A-Z]*G)\d+|DKFZ.*", re.IGNORECASE)
# Antisense, intronic, overlapping and divergent transcripts are named after their neighbour.
_AFTER_NEIGHBOUR = re.compile(r"(?:AS|IT|OT)\d*|DT", re.IGNORECASE)


class Sites(NamedTuple):
    """The probes of one name, on the chromosome that has most of them."""

    chrom: str
    positions: np.ndarray


class Renamed(NamedTuple):
    """A gene's record in the annotation, and the bases in which its probes may lie, in their own build."""

    record: int
    chrom: str
    start: float
    end: float


def sites_by_name(codes: np.ndarray, chrom: pa.Array, pos: np.ndarray) -> dict[int, Sites]:
    """The arguments have an item for each link: its name's number, and where its probe lies."""
    encoded = chrom.dictionary_encode()
    names, placed = encoded.dictionary.to_pylist(), np.flatnonzero(~np.isnan(pos))
    keys = codes[placed].astype(np.int64) * len(names) + encoded.indices.take(placed).to_numpy()
    order = np.argsort(keys, kind="stable")
    distinct, firsts, sizes = np.unique(keys[order], return_index=True, return_counts=True)
    positions = pos[placed[order]]
    return {
        int(distinct[i] // len(names)): Sites(
            names[distinct[i] % len(names)], positions[firsts[i] : firsts[i] + sizes[i]]
        )
        for i in np.argsort(sizes, kind="stable")
    }


def find_renamed(
    sites: Mapping[int, Sites],
    records: Sequence[Sequence[int]],
    unknown: Mapping[int, str],
    annotation: pa.Table,
) -> dict[int, Renamed]:
    """The gene of each `unknown` name for which one is safe. `records` are those of each name."""
    chrom, strand = (np.array(annotation[column].to_pylist(), object) for column in ("chrom", "strand"))
    start = annotation["start"].to_numpy() - _UPSTREAM * (strand != "-")
    end = annotation["end"].to_numpy() + _UPSTREAM * (strand != "+")
    shifts = _Shifts(sites, records, chrom, start, end)
    named = {record for own in records for record in own}
    on_chrom = {name: np.flatnonzero(chrom == name) for name in {own.chrom for own in sites.values()}}
    symbols = annotation["symbol"].to_pylist()
    found, strays, all_symbols = {}, 0, set(symbols)
    for name in (name for name in unknown if name in sites):
        shift, genes = shifts.at(sites[name]), on_chrom[sites[name].chrom]
        offset, doubt = shift or (np.nan, np.nan)
        positions = np.sort(sites[name].positions) + offset
        genes = genes[(start[genes] - doubt <= positions[-1]) & (end[genes] + doubt >= positions[0])]
        strays += not len(genes)
        held = np.searchsorted(positions, end[genes] + doubt, "right")
        held -= np.searchsorted(positions, start[genes] - doubt)
        # A gene that had a symbol keeps one, so a stand-in in its place is another gene.
        had_symbol = not _STAND_IN.fullmatch(unknown[name])
        free = {
            gene: share
            for gene, share in zip(genes.tolist(), held / len(positions), strict=True)
            if share >= _HELD_SHARE
            and gene not in named
            and not (had_symbol and _STAND_IN.fullmatch(symbols[gene]))
        }
        if (gene := _likeliest(free, symbols, all_symbols)) is not None:
            first, last = start[gene] - offset - doubt, end[gene] - offset + doubt
            found[name] = Renamed(gene, sites[name].chrom, first, last)
    # An annotation of only some genes lacks most names because it lacks their genes.
    return {} if strays > _STRAY_SHARE * len(sites) else _one_name_each(found, sites)


def _likeliest(shares: Mapping[int, float], symbols: Sequence[str], known: Container[str]) -> int | None:
    """A gene with a name of its own before one without, and then one that holds clearly more probes."""

    def has_own_name(symbol: str) -> bool:
        first, _, last = symbol.rpartition("-")
        read_through = first in known and last in known
        derived = first and (read_through or _AFTER_NEIGHBOUR.fullmatch(last))
        return not (derived or _STAND_IN.fullmatch(symbol))

    genes = [gene for gene in shares if has_own_name(symbols[gene])] or list(shares)
    if not genes:
        return None
    best = max(genes, key=shares.__getitem__)
    close = {symbols[gene] or gene for gene in genes if shares[gene] > shares[best] - _CLEAR_LEAD}
    return best if len(close) == 1 else None


def _one_name_each(found: Mapping[int, Renamed], sites: Mapping[int, Sites]) -> dict[int, Renamed]:
    """A small gene may lie within a renamed one, so a gene goes to the name with most of its probes."""
    probes: Counter[int] = Counter()
    for name, gene in found.items():
        probes[gene.record] += len(sites[name].positions)
    return {
        name: gene for name, gene in found.items() if 2 * len(sites[name].positions) > probes[gene.record]
    }


class _Shifts:
    """What to add to a probe's position to place it among the genes, judged by the names that both have."""

    def __init__(
        self,
        sites: Mapping[int, Sites],
        records: Sequence[Sequence[int]],
        chrom: np.ndarray,
        start: np.ndarray,
        end: np.ndarray,
    ) -> None:
        anchors: dict[str, list[tuple[float, float, float]]] = {}
        unshifted = []
        for name, (own, positions) in sites.items():
            genes = [record for record in records[name] if chrom[record] == own]
            if len(genes) == 1:
                first, last, gene = positions.min(), positions.max(), genes[0]
                least, most = start[gene] - first, end[gene] - last
                unshifted.append(first <= end[gene] and last >= start[gene])
                if least <= most:
                    anchors.setdefault(own, []).append(((first + last) / 2, least, most))
            elif records[name] and not genes:
                unshifted.append(False)
        self.same_build = bool(unshifted) and np.mean(unshifted) >= _SAME_BUILD_SHARE
        self._anchors = {name: np.array(sorted(own)).T for name, own in anchors.items()}

    def at(self, sites: Sites) -> tuple[float, float] | None:
        """The shift and its doubt; None unless the neighbours on both sides agree on it closely."""
        if self.same_build:
            return 0, 0
        if sites.chrom not in self._anchors:
            return None
        middles, least, most = self._anchors[sites.chrom]
        place = int(np.searchsorted(middles, sites.positions.mean()))
        for count in range(min(_NEIGHBOURS, place, len(middles) - place), 0, -1):
            low, high = least[place - count : place + count].max(), most[place - count : place + count].min()
            if 0 <= high - low <= 2 * MAX_DOUBT:
                return (low + high) / 2, (high - low) / 2
        return None
