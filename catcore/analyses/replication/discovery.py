"""What a discovery run found, and where its genes and CpGs are in this cohort."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.analyses import OUTPUTS
from catcore.analyses.contexts.model import PROGRAMME
from catcore.analyses.markers.signature import Signatures
from catcore.data.cohort.reader import Cohort
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import FITTED, IS_HIT, ResultsFolder
from catcore.results.hdf5 import read_rows

_NAMES = ["gene", "gene_id", "cpg"]
_HITS_COMPARED = 20


def open_discovery(path: str | PathLike[str]) -> ResultsFolder:
    return ResultsFolder(Path(path).expanduser(), OUTPUTS)


def read_findings(discovery: ResultsFolder) -> pd.DataFrame:
    """The hits, with no context, and then the interactions. Some programmes cannot be `carried`."""
    hit_ids, lost = discovery.ranked_ids(), Signatures.read(discovery).unpredictable
    changes = discovery.select(files.INTERACTIONS, ["pair_id", "context", "q", "explained_by"]).to_pandas()
    carried = np.append(np.ones(len(hit_ids), bool), ~changes["context"].isin(lost))
    if not carried.any():
        reasons = "".join(f" Its {name} cannot be carried over: {reason}." for name, reason in lost.items())
        raise CatcoreError(
            f"The discovery run in {discovery.path} has no hits and no phenotype contexts, so there is "
            f"nothing to replicate.{reasons} Unset `discovery` to screen this cohort by itself."
        )
    ids = np.concatenate([hit_ids, changes["pair_id"].to_numpy()])
    pairs = discovery.pairs(ids, ["pair_id", *_NAMES, "hit_q", "explained_by"])
    hits = pairs.iloc[: len(hit_ids)]
    return pairs[_NAMES].assign(
        discovery_pair_id=ids,
        context=pd.Series([None] * len(hit_ids) + changes["context"].tolist(), dtype=object),
        discovery_q=np.concatenate([hits["hit_q"], changes["q"]]),
        discovery_explained_by=[*hits["explained_by"], *changes["explained_by"]],
        carried=carried,
    )


def discovered_pairs(cohort: Cohort, path: str) -> pd.DataFrame:
    """The pair list that a replication screens."""
    discovery = open_discovery(path)
    for first, second in _disagreements(discovery):
        raise CatcoreError(
            f"The discovery in {discovery.path} mixes the files of different runs: {first} and {second} do "
            "not agree. Copy the whole folder again, or rerun that screen."
        )
    findings = read_findings(discovery).sort_values("discovery_pair_id", kind="stable")
    return locate(findings[findings["carried"]].reset_index(drop=True), cohort)


def _disagreements(run: ResultsFolder) -> Iterator[tuple[str, str]]:
    """Of the files that a replication reads. Older files name no run, so their contents are compared."""
    counts, n_pairs = run.run["counts"], len(run.select(files.PAIRS, ["pair_id"]))
    hits = run.select(files.PAIRS, ["pair_id", "k", "n"], IS_HIT).to_pandas().set_index("pair_id")
    if (n_pairs, len(hits)) != (counts["pairs"], counts["hits"]):
        yield files.PAIRS, files.RUN
    sizes = run.rows_of(files.COMPONENTS, hits.index.to_numpy(), ["pair_id", "n"]).groupby("pair_id")["n"]
    if sizes.size().to_dict() != hits["k"].to_dict():
        yield files.COMPONENTS, files.PAIRS
    with run.hdf5(files.MEMBERSHIPS) as file:
        some = hits.index[:_HITS_COMPARED]
        if len(file["membership"]) != n_pairs or any(
            np.bincount(row[row >= 0], minlength=hits["k"][pair_id]).tolist()
            != sizes.get_group(pair_id).tolist()
            for pair_id, row in zip(some, read_rows(file["membership"], some.to_numpy()), strict=True)
        ):
            yield files.MEMBERSHIPS, files.COMPONENTS
    with run.hdf5(files.DATA) as file:
        if list(file["samples"].asstr()[:]) != run.sample_names:
            yield files.DATA, files.MEMBERSHIPS
    for name in (files.PHENOTYPES, files.PROGRAMMES):
        if not run.predates(name) and run.select(name, ["sample"])["sample"].to_pylist() != run.sample_names:
            yield name, files.MEMBERSHIPS

    changes = run.select(files.INTERACTIONS, ["pair_id", "cpg", "context"]).to_pandas()
    with_context = run.select(files.PAIRS, ["pair_id", "cpg"], pc.field("context").is_valid()).to_pandas()
    if set(zip(changes["pair_id"], changes["cpg"], strict=True)) != set(with_context.itertuples(index=False)):
        yield files.INTERACTIONS, files.PAIRS
    contexts = run.table(files.CONTEXTS).set_index("context")
    if changes["context"].value_counts().to_dict() != contexts["n_pairs"][contexts["n_pairs"] > 0].to_dict():
        yield files.CONTEXTS, files.INTERACTIONS
    if set(run.table(files.PROGRAMMES)) - {"sample"} != set(contexts.index[contexts["kind"] == PROGRAMME]):
        yield files.PROGRAMMES, files.CONTEXTS
    if not set(run.select(files.MARKERS, ["context"])["context"].unique().to_pylist()) <= set(contexts.index):
        yield files.MARKERS, files.CONTEXTS
    run.select(files.SURVIVAL, ["context"])  # only its absence can be told


def locate(findings: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    """gene, cpg, gene_row and cpg_row of each finding here. A row is -1 where the matrix lacks the name.

    A symbol that several genes here share is `ambiguous`, unless the filters leave only one of them.
    """
    _, first, codes = np.unique(findings["gene"].to_numpy(str), return_index=True, return_inverse=True)
    genes = findings.iloc[first]
    usable = (cohort.genes["status"] == FITTED).to_numpy(bool)
    matches = [
        [row for row in rows if usable[row]] or rows[:1]
        for rows in cohort.find_genes(genes["gene"].tolist(), genes["gene_id"].tolist())
    ]
    gene_rows = np.array([rows[0] if len(rows) == 1 else -1 for rows in matches])[codes]
    cpg_rows = cohort.find_cpgs(findings["cpg"].tolist())
    return pd.DataFrame(
        {
            "gene": np.where(gene_rows < 0, findings["gene"], cohort.genes["gene"].iloc[gene_rows]),
            "cpg": np.where(cpg_rows < 0, findings["cpg"], cohort.cpgs["cpg"].iloc[cpg_rows]),
            "gene_row": gene_rows,
            "cpg_row": cpg_rows,
            "ambiguous": np.array([len(rows) > 1 for rows in matches])[codes],
        }
    )
