"""Each context's marker genes."""

from typing import Any

import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report import Section

_N_SHOWN = 8


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    def strongest(context: str, sign: int) -> list[dict[str, Any]]:
        wanted = (pc.field("context") == context) & (pc.field("r") * sign > 0)
        order = [("r", "descending" if sign > 0 else "ascending")]
        return folder.top(files.MARKERS, order, _N_SHOWN, ["gene", "r"], wanted).to_pylist()

    return Section(position=31, facts={"strongest": strongest})
