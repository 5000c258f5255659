"""What a step of an analysis is given: its settings, the cohort, and the output of the earlier steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from catcore.analyses import OUTPUTS
from catcore.data.cohort.reader import Cohort
from catcore.data.plan.archive import Shards
from catcore.data.plan.reader import Plan

if TYPE_CHECKING:
    from catcore.data.phenotypes import Selection
    from catcore.results.folder import ResultsFolder


@dataclass(frozen=True, eq=False)
class Job:
    """One job serves all analyses and all batches of a shard.

    What they should compute only once is a function of the job under `functools.lru_cache(maxsize=1)`.
    """

    settings: dict[str, Any]  # those that the analyses declare for this step, and no others
    paths: Mapping[str, Path]

    @cached_property
    def cohort(self) -> Cohort:
        return Cohort(self.paths["cohort"])

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.paths["plan"])

    @property
    def learnt(self) -> Path:
        """The folder of the `learn` step."""
        return self.paths["learnt"]

    @property
    def fitted(self) -> Shards:
        """The tables that the `fit` step yielded."""
        return Shards(self.paths["fitted"], self.plan)

    @property
    def scanned(self) -> Shards:
        """The tables that the `scan` step yielded."""
        return Shards(self.paths["scanned"], self.plan)

    @property
    def followed(self) -> Shards:
        """The tables that the `follow_up` step yielded."""
        return Shards(self.paths["followed"], self.plan)

    @property
    def scratch(self) -> Path:
        """A folder that lasts as long as a merge or a `tabulate`, for what should not be held in memory."""
        return self.paths["scratch"]

    @cached_property
    def results(self) -> "ResultsFolder":
        """The new results. What the merges and `tabulate` add to `results.run` is saved in run.json."""
        from catcore.results.folder import ResultsFolder  # the fits need no pandas

        return ResultsFolder(self.paths["results"], OUTPUTS)

    @cached_property
    def selection(self) -> "Selection":
        """The phenotypes and endpoints to test. They are chosen in `learn`, and later steps read them."""
        from catcore.data.phenotypes import Selection, select_from

        path = self.learnt / "phenotypes.json"
        if not path.exists():
            select_from(self.cohort, self.settings).save(path)
        return Selection.load(path)

    def summarise(self, label: str, *lines: str) -> None:
        """Add lines to the closing summary, under a label of at most twelve letters."""
        self.results.run.setdefault("summary", {}).setdefault(label, []).extend(lines)
