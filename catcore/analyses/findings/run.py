"""Writes the list of findings, as Parquet, for a spreadsheet and for a genome browser; and hits.tsv."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses.findings.evidence import CONTEXT, HIT, KINDS, gather_evidence
from catcore.analyses.findings.hits_tsv import hit_rows
from catcore.analyses.findings.loci import find_leads
from catcore.analyses.findings.sentences import Wording
from catcore.analyses.findings.spreadsheet import write_tsv
from catcore.analyses.job import Job
from catcore.base.atomic import atomic_path
from catcore.base.genome import chromosome_order
from catcore.base.text import counted
from catcore.results import format as files
from catcore.results.columns import to_arrow
from catcore.results.folder import ResultsFolder

_OF_PAIR = ["pair_id", "gene", "gene_id", "cpg", "chrom", "pos", "distance", "island", "enhancer", "local"]
_IN_SUMMARY, _ROWS_AT_ONCE = 3, 10_000
_MAX_BED_SCORE, _BED_SCORE_PER_DECADE = 1000, 100
_SPACE = re.compile(r"\s")
# Each set of kinds in words, by the sum of 2 ** kind.
_KINDS_IN_WORDS = np.array(
    [
        ", ".join(name for kind, name in enumerate(KINDS) if bits >> kind & 1)
        for bits in range(2 ** len(KINDS))
    ]
)


def tabulate(job: Job) -> None:
    folder = job.results
    evidence = gather_evidence(folder)
    folder.write(files.FINDINGS, [_findings(job, evidence)] if len(evidence) else [])
    del evidence  # the largest table of a large run
    write_tsv(folder.path / files.FINDINGS_TSV, _for_spreadsheet(folder))
    _write_bed(folder)
    write_tsv(folder.path / files.HITS, hit_rows(folder))
    _summarise(job)


def _findings(job: Job, evidence: pd.DataFrame) -> dict[str, pd.Series | pa.Array]:
    folder = job.results
    told = evidence[["pair_id", "story"]].drop_duplicates("pair_id")
    pairs = folder.pairs(told["pair_id"].to_numpy(), _OF_PAIR).assign(story=told["story"].array)
    pairs["lead"] = find_leads(job, pairs)
    is_lead = (pairs["lead"] == pairs.index).to_numpy()
    rows = evidence.loc[told.index[is_lead]].drop(columns=["pair_id", "story"]).reset_index(drop=True)
    rows = rows.join(pairs[is_lead].reset_index(drop=True))

    members = pairs[["lead", "pos", "pair_id", "cpg"]].sort_values(["lead", "pos", "pair_id"])
    of_locus = members.groupby("lead")
    sizes = of_locus.size().to_numpy()
    offsets = pa.array(np.append(0, np.cumsum(sizes)), pa.int32())
    cpgs = pa.ListArray.from_arrays(
        offsets, to_arrow(members[["cpg"]])["cpg"].combine_chunks().cast(pa.string())
    )
    lead_of = pairs.set_index("pair_id")["lead"]
    kinds = evidence[["kind", "context", "level"]].assign(lead=evidence["pair_id"].map(lead_of))
    kinds = kinds.drop_duplicates(["lead", "kind"])

    # A hit is found with no labels. If its locus has a context, that says in whom the slope differs.
    whom = kinds[kinds["kind"] == KINDS.index(CONTEXT)].set_index("lead").reindex(rows["lead"])
    is_hit = (rows["kind"] == KINDS.index(HIT)).to_numpy()
    rows.loc[is_hit, ["context", "level"]] = whom[["context", "level"]].to_numpy()[is_hit]

    wording = Wording(folder)
    levels = zip(rows["context"].tolist(), rows["level"].tolist(), strict=True)
    rows = rows.assign(
        rank=rows.index + 1,
        evidence=_KINDS_IN_WORDS[(2 ** kinds["kind"]).groupby(kinds["lead"]).sum()],
        lead_evidence=np.array(KINDS)[rows["kind"]],
        group=[None if pd.isna(level) else wording.group(context, level) for context, level in levels],
        replicated=rows["lead"].map(_replicated(folder, lead_of)).astype("boolean"),
        n_cpgs=sizes,
        cpgs=pc.binary_join(cpgs, " ").to_pandas(),
        start=of_locus["pos"].min().to_numpy(),
        end=of_locus["pos"].max().to_numpy(),
    )
    blocks = (
        rows.iloc[start : start + _ROWS_AT_ONCE].astype(object)
        for start in range(0, len(rows), _ROWS_AT_ONCE)
    )
    rows["summary"] = pd.concat(
        pd.Series([wording.sentence(row) for row in block.itertuples()], block.index, "string")
        for block in blocks
    )
    pair_ids = pa.ListArray.from_arrays(offsets, members["pair_id"].to_numpy())
    return {
        name: pair_ids if name == "pair_ids" else rows[name] for name in folder.schema(files.FINDINGS).names
    }


def _replicated(folder: ResultsFolder, lead_of: pd.Series) -> pd.Series:
    """By lead: whether any of the discovery's findings at the locus holds. Untested ones do not count."""
    tested = folder.select(files.REPLICATION, ["pair_id", "replicated"], pc.field("q").is_valid()).to_pandas()
    return tested["replicated"].groupby(tested["pair_id"].map(lead_of)).any()


def _for_spreadsheet(folder: ResultsFolder) -> Iterator[pd.DataFrame]:
    schema = folder.schema(files.FINDINGS)
    flat = [name for name in schema.names if name != "pair_ids"]
    # Or a column with a gap would become floats, and positions be rounded like them.
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    yield pd.DataFrame(columns=[*flat, "format_version"])
    for rows in folder.row_groups(files.FINDINGS, flat):
        yield rows.to_pandas(types_mapper=nullable.get).assign(format_version=files.FORMAT_VERSION)


def _write_bed(folder: ResultsFolder) -> None:
    """BED6 in genome order, from the first CpG to the last. A locus with no position is left out."""
    placed = pc.field("chrom").is_valid() & pc.field("start").is_valid()
    loci = folder.select(files.FINDINGS, ["chrom", "start", "end", "gene", "cpg", "q"], placed).to_pandas()
    order = {chrom: place for place, chrom in enumerate(sorted(loci["chrom"].unique(), key=chromosome_order))}
    loci = loci.iloc[np.lexsort((loci["start"], loci["chrom"].map(order)))]
    scores = np.minimum(-_BED_SCORE_PER_DECADE * np.log10(loci["q"].clip(1e-300)), _MAX_BED_SCORE)
    columns = loci["chrom"], loci["start"], loci["end"], loci["gene"] + ":" + loci["cpg"], scores.astype(int)
    with atomic_path(folder.path / files.FINDINGS_BED) as path, open(path, "w", encoding="utf-8") as file:
        for chrom, start, end, name, score in zip(*(column.tolist() for column in columns), strict=True):
            chrom, name = _SPACE.sub("_", chrom), _SPACE.sub("_", name)
            file.write(f"{chrom}\t{max(start - 1, 0)}\t{end}\t{name}\t{score}\t.\n")


def _summarise(job: Job) -> None:
    folder = job.results
    loci = folder.select(files.FINDINGS, ["gene", "explained_by"])
    counts = {"loci": len(loci), "genes": len(loci["gene"].unique())}
    folder.run["counts"]["findings"] = counts | {"unexplained": loci["explained_by"].null_count}
    if not len(loci):
        job.summarise("Findings", f"none at a false discovery rate of {folder.run['config']['fdr']:g}")
        return
    best = folder.select(files.FINDINGS, ["rank", "cpg", "summary"], pc.field("rank") <= _IN_SUMMARY)
    job.summarise(
        "Findings",
        f"{len(loci):,} {'locus' if len(loci) == 1 else 'loci'} in {counted(counts['genes'], 'gene')}, of "
        f"which {loci['explained_by'].null_count:,} with no alternative explanation. The most believable:",
        *("{rank}. {cpg}: {summary}".format(**row) for row in best.to_pylist()),
    )
