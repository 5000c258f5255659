"""Explains the hits of a run, a block at a time."""

from collections.abc import Iterator
from itertools import groupby

import h5py
import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.analyses.explanations.kinds import Candidate
from catcore.analyses.explanations.repeats import Splits
from catcore.analyses.explanations.sources import Sources
from catcore.analyses.explanations.stored import open_values
from catcore.analyses.explanations.terms import Candidates
from catcore.analyses.explanations.trials import Hits
from catcore.analyses.explanations.verdict import HALF, explain
from catcore.results import format as files
from catcore.results.folder import read_rows
from catcore.stats.covariates import covariate_design

_BLOCK_VALUES = 1 << 18


def write_explanations(sources: Sources) -> None:
    """Add their columns to pairs.parquet, and write explanations.h5."""
    folder, found = sources.folder, []
    with open_values(folder) as stored:
        for pair_id, reason, lead in explain_hits(sources):
            found.append((pair_id, reason.kind, reason.name, lead) if reason else (pair_id, None, None, lead))
            if reason:
                stored.add(pair_id, reason)
    columns = ["pair_id", "explained_by", "explanation", "lead_pair_id"]
    folder.fill_columns(files.PAIRS, pd.DataFrame(found, columns=columns))


def explain_hits(sources: Sources) -> Iterator[tuple[int, Candidate | None, int]]:
    """Each hit's `pair_id`, what explains it, and its lead."""
    folder, cohort = sources.folder, sources.cohort
    hits = sources.with_rows(folder.pairs(folder.ranked_ids(), ["pair_id", "gene", "cpg", "het_statistic"]))
    if hits.empty:
        return
    # A gene's hits come together, best first, and the genes in the order in which they are stored.
    hits = hits.iloc[np.argsort(hits.groupby("gene")["pair_id"].transform("min"), kind="stable")]
    hits["barred"] = pd.Series(_fellow_hits(hits), hits.index, object)
    covariates = covariate_design(cohort.phenotypes, sources.config["model"]["covariates"])
    reported = (pc.max(rows["p"]).as_py() or 0 for rows in folder.row_groups(files.INTERACTIONS, ["p"]))
    level = max(reported, default=0)
    step, gene, splits = max(1, _BLOCK_VALUES // len(cohort.samples)), -1, (Splits(), Splits())
    with folder.hdf5(files.MEMBERSHIPS) as file:
        for start in range(0, len(hits), step):
            block = hits.iloc[start : start + step]
            values = _read_block(file, sources, block, covariates)
            posterior = read_rows(file["posterior"], block["pair_id"].to_numpy())
            reasons = explain(values, _candidates(sources, block["gene_row"].tolist()), level)
            for row, (pair_id, gene_row) in enumerate(zip(block["pair_id"], block["gene_row"], strict=True)):
                if gene_row != gene:
                    gene, splits = gene_row, (Splits(), Splits())
                # Folded under an explained lead, an unexplained hit would be lost from sight.
                own = splits[reasons[row] is None]
                yield pair_id, reasons[row], own.lead_of(pair_id, values.membership[row], posterior[row])


def _fellow_hits(hits: pd.DataFrame) -> list[np.ndarray]:
    """Against a CpG that is nearly as strong a hit itself, the subgroups are not gone but seen again."""
    statistics, cpgs = hits["het_statistic"].to_numpy(), hits["cpg"].to_numpy()
    found: dict[int, np.ndarray] = {}
    for places in hits.groupby("gene_row").indices.values():
        places = places[np.argsort(statistics[places])]
        firsts = np.searchsorted(statistics[places], HALF * statistics[places])
        ranked = cpgs[places]
        found.update((place, ranked[first:]) for place, first in zip(places, firsts, strict=True))
    return [found[place] for place in range(len(hits))]


def _candidates(sources: Sources, gene_rows: list[int]) -> Iterator[Candidates]:
    for gene_row, own in groupby(gene_rows):
        yield from [sources.candidates(gene_row)] * len(list(own))


def _read_block(
    file: h5py.File, sources: Sources, block: pd.DataFrame, covariates: np.ndarray | None
) -> Hits:
    ids, measured = block["pair_id"].to_numpy(), sources.cohort.expression(block["gene_row"])
    return Hits(
        sources.cohort.methylation(block["cpg_row"]),
        measured,
        read_rows(file["adjusted_expression"], ids) if "adjusted_expression" in file else measured,
        read_rows(file["membership"], ids),
        block["het_statistic"].to_numpy(),
        block["barred"].tolist(),
        [sources.adjustment(gene_row) for gene_row in block["gene_row"]],
        covariates,
    )
