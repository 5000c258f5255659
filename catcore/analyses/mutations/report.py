"""The mutations that go with each programme."""

from typing import Any

import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report import Section


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    significant = pc.field("q") <= folder.run["config"]["fdr"]
    return Section(
        33, facts={"links": folder.select(files.MUTATIONS, where=significant).sort_by("p").to_pylist()}
    )
