"""The page's headline."""

from typing import Any

import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import HIT, ResultsFolder
from catcore.views.report import Section


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    unexplained = (pc.field("pattern") == HIT) & pc.field("explained_by").is_null()
    found = unexplained | (pc.field("context_q") <= folder.run["config"]["fdr"])
    genes = folder.select(files.PAIRS, ["gene"], found)["gene"].to_pylist()
    return Section(position=20, facts={"n_pairs": len(genes), "n_genes": len(set(genes))})
