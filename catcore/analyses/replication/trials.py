"""Reads what each kind of test needs from the two runs, a block of findings at a time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from catcore.analyses.contexts.model import ContextModel
from catcore.analyses.replication.hits import Pair, replicate_hit
from catcore.analyses.replication.panel import Outcome
from catcore.analyses.replication.slopes import Change, coded, counterpart, replicate_changes
from catcore.data.cohort.reader import Cohort
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.stats.interaction import Adjustment

_LINE_PARTS = ("intercepts", "slopes", "slope_errors")


class Trials:
    def __init__(
        self, discovery: ResultsFolder, folder: ResultsFolder, cohort: Cohort, learnt: Path | None
    ) -> None:
        self._discovery, self._folder, self._cohort = discovery, folder, cohort
        self._learnt = ContextModel.load(learnt) if learnt else None

    def of_hits(self, findings: pd.DataFrame) -> list[Outcome | str]:
        found = _pairs(self._discovery, findings["discovery_pair_id"])
        return list(map(replicate_hit, found, _pairs(self._folder, findings["pair_id"])))

    def of_context(self, findings: pd.DataFrame, name: str) -> list[Outcome | str]:
        described = self._discovery.table(files.CONTEXTS).set_index("context").loc[name]
        levels = list(described["levels"]) if pd.isna(described["cut"]) else None
        context = counterpart(name, levels, self._cohort.phenotypes)
        if isinstance(context, str):
            return [context] * len(findings)
        groups = coded(self._discovery.table(files.PHENOTYPES)[name], levels)
        if levels is None:
            groups = np.where(np.isnan(groups), np.nan, groups > described["cut"])
        rows = self._discovery.rows_of(files.INTERACTIONS, findings["discovery_pair_id"].to_numpy())
        lines = rows[rows["context"] == name].set_index("pair_id").loc[findings["discovery_pair_id"]]
        found_x, found_y = _values(self._discovery, findings["discovery_pair_id"])
        x, y = _values(self._folder, findings["pair_id"])
        changes = [
            Change(found_x[row], found_y[row], groups, *(np.array(line[part], float) for part in _LINE_PARTS))
            for row, line in enumerate(lines.to_dict("records"))
        ]
        outcomes: dict[int, Outcome | str] = {}
        for places, adjustment in self._adjustments(findings["gene_row"].to_numpy()):
            tested = replicate_changes(
                [changes[i] for i in places], x[places], y[places], context, adjustment
            )
            outcomes.update(zip(places, tested, strict=True))
        return [outcomes[place] for place in range(len(findings))]

    def _adjustments(self, gene_rows: np.ndarray) -> Iterator[tuple[np.ndarray, Adjustment | None]]:
        """The places of the genes that share this cohort's hidden factors, with those and the covariates."""
        if self._learnt is None:
            yield np.arange(len(gene_rows)), None
            return
        folds = self._learnt.gene_folds[gene_rows]
        for fold in np.unique(folds):
            places = np.flatnonzero(folds == fold)
            yield places, self._learnt.adjustment(gene_rows[places[0]])


def _pairs(folder: ResultsFolder, ids: pd.Series) -> Iterator[Pair]:
    pairs = folder.pairs(ids.to_numpy(np.int64))
    components = folder.rows_of(files.COMPONENTS, ids.to_numpy(np.int64)).groupby("pair_id")
    stored = folder.per_sample(pairs)
    for place, row in enumerate(pairs.to_dict("records")):
        samples = {name: values[place] for name, values in stored.items()}
        yield Pair.stored(row, components.get_group(row["pair_id"]), samples)


def _values(folder: ResultsFolder, ids: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Methylation and expression, pairs x samples. The slope test itself allows for covariates."""
    stored = folder.per_sample(folder.pairs(ids.to_numpy(np.int64), ["pair_id", "gene", "cpg"]))
    return np.where(stored["membership"] >= 0, stored["methylation"], np.nan), stored["expression"]
