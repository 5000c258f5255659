"""What a discovery run found, and where its genes and CpGs are in this cohort."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses import OUTPUTS
from catcore.data.cohort.reader import Cohort
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import FITTED, ResultsFolder

_NAMES = ["gene", "gene_id", "cpg"]


def open_discovery(path: str | PathLike[str]) -> ResultsFolder:
    return ResultsFolder(Path(path).expanduser(), OUTPUTS)


def read_findings(discovery: ResultsFolder) -> pd.DataFrame:
    """The hits, with no context, and then the pairs whose slope changes with a phenotype.

    Programmes are no findings: they are scores of the discovery's own samples.
    """
    hit_ids, changes = discovery.ranked_ids(), _phenotype_contexts(discovery)
    ids = np.concatenate([hit_ids, changes["pair_id"].to_numpy()])
    if not len(ids):
        raise CatcoreError(
            f"The discovery run in {discovery.path} has no hits and no phenotype contexts, so there is "
            "nothing to replicate. Unset `discovery` to screen this cohort by itself."
        )
    pairs = discovery.pairs(ids, ["pair_id", *_NAMES, "hit_q", "explained_by"])
    hits = pairs.iloc[: len(hit_ids)]
    return pairs[_NAMES].assign(
        discovery_pair_id=ids,
        context=pd.Series([None] * len(hit_ids) + changes["context"].to_pylist(), dtype=object),
        discovery_q=np.concatenate([hits["hit_q"], changes["q"].to_numpy()]),
        discovery_explained_by=[*hits["explained_by"], *changes["explained_by"].to_pylist()],
    )


def _phenotype_contexts(discovery: ResultsFolder) -> pa.Table:
    contexts, fdr = discovery.table(files.CONTEXTS), discovery.run["config"]["fdr"]
    names = pa.array(contexts["context"][contexts["kind"] == "phenotype"].tolist(), pa.string())
    wanted = pc.field("context").isin(names) & (pc.field("q") <= fdr)
    return discovery.select(files.INTERACTIONS, where=wanted)


def discovered_pairs(cohort: Cohort, discovery: str) -> pd.DataFrame:
    """The pair list that a replication screens."""
    findings = read_findings(open_discovery(discovery))
    return locate(findings.sort_values("discovery_pair_id", kind="stable", ignore_index=True), cohort)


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
