"""The phenotypes that go with a hit's subgroups, for its card."""

from typing import Any

import pandas as pd
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder, of_pairs
from catcore.views.report import Section
from catcore.views.report.encoding import pack_table

_MAX_PER_HIT = 4


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        significant = (pc.field("q") <= folder.run["config"]["fdr"]) & (pc.field("test") != "log-rank")
        tests = folder.select(files.ASSOCIATIONS, where=of_pairs(pairs["pair_id"].to_numpy()) & significant)
        rows = tests.sort_by("p").to_pandas().groupby("pair_id").head(_MAX_PER_HIT)
        levels = rows["level"].fillna("higher")
        rows["who"] = [
            f"{level} in subgroup {k:.0f}" for level, k in zip(levels, rows["component"], strict=True)
        ]
        return pack_table(rows[["pair_id", "phenotype", "who", "effect", "q"]], budget)

    return Section(position=45, share=0.03, data=data)
