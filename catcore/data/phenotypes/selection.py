"""Sorts the columns of a phenotype table into those that are tested and those that are passed over."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catcore.data.cohort.reader import Cohort
from catcore.data.phenotypes.batches import batch_warnings
from catcore.data.phenotypes.duplicates import find_duplicates
from catcore.data.phenotypes.endpoints import Endpoint
from catcore.data.phenotypes.names import is_batch, is_bookkeeping, is_date
from catcore.data.phenotypes.survival import find_endpoints
from catcore.stats.variable import Variable, holds_numbers, is_category

# A column that few samples fill costs the other tests more power than it has itself.
MIN_KNOWN_SHARE = 0.2
ENOUGH_SAMPLES = 100

MIN_SAMPLES = 10
MIN_LEVEL_SIZE = 5
MAX_LEVELS = 50
MUTATION = "mutation"
RARE_LEVELS = "(rare levels)"

# "patient_id", "patientID" and "patient", but not "lipid" or "days_to_sample".
_ID_NAME = re.compile(
    r"(?i:(^|[^a-z])(id|uuid|barcode|mrn|accession)|^(patient|sample|subject|case)[^a-z]?(id|no|number)?)$"
    r"|[a-z](Id|ID)$"
)


@dataclass(frozen=True)
class Selection:
    """Each column is in `usable` or in `passed_over`. Those of `batches` and `endpoints` are passed over."""

    usable: list[Variable]
    batches: list[Variable]
    endpoints: list[Endpoint]
    passed_over: dict[str, str]
    warnings: list[str]

    @property
    def compared(self) -> list[Variable]:
        """What subgroups and programmes are compared with. A batch is no context, but may be their cause."""
        return self.usable + self.batches

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), default=np.ndarray.tolist), encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> "Selection":
        def rebuilt(kind: type, rows: list[dict[str, Any]], *arrays: str) -> list[Any]:
            return [kind(**row | {key: np.array(row[key], float) for key in arrays}) for row in rows]

        saved = json.loads(path.read_bytes())
        saved |= {key: rebuilt(Variable, saved[key], "values") for key in ("usable", "batches")}
        return cls(**saved | {"endpoints": rebuilt(Endpoint, saved["endpoints"], "time", "event")})

    def record(self) -> dict[str, Any]:
        """For run.json."""
        return {
            "tested": [phenotype.name for phenotype in self.usable],
            "batches": [batch.name for batch in self.batches],
            "endpoints": [
                {
                    "name": one.name,
                    "unit": one.unit,
                    "columns": list(one.columns),
                    "n": int(one.known.sum()),
                    "n_events": one.n_events,
                }
                for one in self.endpoints
            ],
            "passed_over": self.passed_over,
        }


def select_from(cohort: Cohort, settings: Mapping[str, Any]) -> Selection:
    selection = select_columns(cohort.phenotypes, settings, cohort.summary["mutations"], cohort.visits)
    selection.warnings.extend(batch_warnings(cohort, settings["model"]["covariates"]))
    return selection


def select_columns(
    table: pd.DataFrame,
    settings: Mapping[str, Any] | None = None,
    mutations: Collection[str] = (),
    visits: pd.DataFrame | None = None,
) -> Selection:
    """`table` has a row for each sample and no column of their names. `settings` is the run's configuration.

    A column that `contexts.phenotypes` lists is used whatever its name, unless it is part of an endpoint.
    So are the columns of `mutations`.
    """
    settings = settings or {}
    listed = settings.get("contexts", {}).get("phenotypes")
    wanted = frozenset([*(listed if isinstance(listed, list) else ()), *mutations])
    table = table.rename(columns=str)
    endpoints, survival, warnings = find_endpoints(
        table.drop(columns=list(mutations)), settings.get("survival") or {}, visits
    )
    overruled = wanted.difference(*(endpoint.columns for endpoint in endpoints))

    outcomes = {name: _judge(name, table[name], survival, overruled) for name in table}
    for name in mutations:
        if isinstance(outcome := outcomes[name], Variable):
            outcomes[name] = replace(outcome, kind=MUTATION)
    candidates = [outcome for outcome in outcomes.values() if isinstance(outcome, Variable)]
    for name, original in find_duplicates(candidates, wanted).items():
        outcomes[name] = f"a duplicate of {original}"
    passed_over = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    batches = [as_phenotype(name, table[name]) for name in passed_over if is_batch(name)]
    return Selection(
        usable=[outcome for outcome in outcomes.values() if isinstance(outcome, Variable)],
        batches=[batch for batch in batches if isinstance(batch, Variable)],
        endpoints=endpoints,
        passed_over=passed_over,
        warnings=warnings,
    )


def _judge(
    name: str, column: pd.Series, survival: dict[str, str], overruled: Collection[str]
) -> Variable | str:
    outcome = as_phenotype(name, column)
    if name in overruled:
        return outcome
    if name in survival and survival[name].startswith("survival"):
        return survival[name]
    if isinstance(outcome, str) and outcome != "like an id":
        return outcome
    if is_date(name, column):
        return "a date"
    if isinstance(outcome, str):
        return survival.get(name, outcome)
    if is_bookkeeping(name):
        return "bookkeeping"
    if name in survival:
        return survival[name]
    if outcome.known.sum() < min(MIN_KNOWN_SHARE * len(column), ENOUGH_SAMPLES):
        return "mostly missing"
    return outcome


def as_phenotype(name: str, column: pd.Series) -> Variable | str:
    """The column, or why it cannot be tested. Rare levels are pooled."""
    numeric = holds_numbers(column)
    if numeric:
        column = column.astype(float).replace([np.inf, -np.inf], np.nan)
    sizes = column.value_counts()
    if sizes.sum() < MIN_SAMPLES:
        return "too few values"
    if sizes.sum() - sizes.iloc[0] < MIN_LEVEL_SIZE:
        return "nearly constant"
    if not is_category(column, codes=is_batch(name)):
        return "like an id" if _numbers_are_ids(name, sizes) else Variable(name, column.to_numpy())

    # Ties are broken by name, so that the order of the samples does not matter.
    sizes = sizes.sort_index().sort_values(ascending=False, kind="stable")
    common = sizes[sizes >= MIN_LEVEL_SIZE].iloc[:MAX_LEVELS].sort_index()
    if 2 * common.sum() < sizes.sum():
        return "like an id"
    levels = [f"{level:g}" if numeric else str(level) for level in common.index]
    values = common.index.get_indexer(column).astype(float)
    rare = (values < 0) & column.notna().to_numpy()
    if rare.sum() >= MIN_LEVEL_SIZE:
        values[rare] = len(levels)
        levels.append(RARE_LEVELS)
    return Variable(name, np.where(values < 0, np.nan, values), levels)


def _numbers_are_ids(name: str, sizes: pd.Series) -> bool:
    numbers, n = sizes.index.to_numpy(), sizes.sum()
    if (numbers % 1 != 0).any() or 2 * len(numbers) < n:
        return False
    if _ID_NAME.search(name):
        return True
    # Measurements packed this closely would repeat (the birthday problem); serial numbers do not.
    return len(numbers) == n and np.ptp(numbers) < n * n / 20
