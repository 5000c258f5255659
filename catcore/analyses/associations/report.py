"""The phenotypes that go with a hit's subgroups, for its card."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder, of_pairs
from catcore.views.report import Section
from catcore.views.report.encoding import pack_table

_ASSOCIATIONS_SHOWN = 5


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        return pack_table(associations_of(folder, pairs["pair_id"].tolist()), budget, whole=["component"])

    return Section(position=45, share=0.04, data=data)


def associations_of(folder: ResultsFolder, pair_ids: list[int]) -> pd.DataFrame:
    """Every given hit's strongest phenotype, in their order, and then each one's next strongest."""
    columns = ["pair_id", "phenotype", "effect", "q", "component", "level"]
    # Survival has a section of its own.
    wanted = of_pairs(np.array(pair_ids, int)) & (pc.field("test") != "log-rank") & (pc.field("p") >= 0)
    tests = folder.select(files.ASSOCIATIONS, [*columns, "p"], wanted).to_pandas()
    tests = tests.sort_values("p", kind="stable").groupby("pair_id").head(_ASSOCIATIONS_SHOWN)
    return tests.iloc[
        np.lexsort((pd.Index(pair_ids).get_indexer(tests["pair_id"]), tests.duplicated("pair_id")))
    ][columns]
