"""The genes that methylation silences or activates: in a pair's card, and in each context."""

from typing import Any

import pandas as pd
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report import Section
from catcore.views.report.encoding import pack_table

_COLUMNS = ["pair_id", "gene", "cpg", "context", "level", "direction"]
_COLUMNS += ["methylation_difference", "expression_difference", "n", "q"]
# A context of two levels gives each pair two mirrored rows, of which the smaller group tells more.
_ORDER = [("q", "ascending"), ("n", "ascending")]
_MAX_ROWS, _MAX_PER_CONTEXT, _N_EXAMPLES = 3000, 100, 5


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    if not folder.run["silencing"]["tests"]:
        return None

    def strongest(where: pc.Expression | None) -> pd.DataFrame:
        """Each gene's best row."""
        rows = folder.top(files.SILENCING, _ORDER, _MAX_ROWS, _COLUMNS, where).to_pandas()
        return rows.drop_duplicates("gene").head(_MAX_PER_CONTEXT)

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        rows = folder.rows_of(files.SILENCING, pairs["pair_id"].to_numpy(), _COLUMNS)
        return pack_table(rows.drop(columns=["gene", "cpg"]).sort_values(["q", "n"]), budget)

    silenced = strongest(pc.field("direction") == "silenced").head(_N_EXAMPLES).to_dict("records")
    facts = {"silenced": silenced, "of_context": lambda name: strongest(pc.field("context") == name)}
    return Section(position=35, facts=facts, share=0.05, data=data)
