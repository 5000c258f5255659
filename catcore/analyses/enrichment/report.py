"""The gene sets that go with each context, or with the genes that it changes."""

from typing import Any

import pandas as pd
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report import Section

_MAX_SETS = 30


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    if "gene_sets" not in folder.run["inputs"]:
        return None
    significant = folder.select(
        files.ENRICHMENT, where=pc.field("q") <= folder.run["config"]["fdr"]
    ).to_pandas()

    def best(context: str, among: str) -> pd.DataFrame:
        rows = significant[(significant["context"] == context) & (significant["among"] == among)].head(
            _MAX_SETS
        )
        # Underscores would keep a long name from wrapping.
        words = {"name": [name.replace("_", " ") for name in rows["gene_set"]]}
        return rows.assign(**words, top_genes=[" ".join(genes) for genes in rows["top_genes"]])

    return Section(position=34, facts={"best": best})
