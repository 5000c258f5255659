"""Sorts the columns of a phenotype table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from catcore.data.phenotypes.duplicates import find_duplicates
from catcore.data.phenotypes.endpoints import Endpoint, find_endpoints
from catcore.data.phenotypes.names import is_batch, is_bookkeeping, is_date
from catcore.data.phenotypes.values import Phenotype, as_phenotype

# A column that few samples fill costs the other tests more power than it has itself.
_LEAST_SHARE = 0.2
_ENOUGH_SAMPLES = 100


@dataclass(frozen=True)
class Selection:
    """Each column is in `usable` or in `passed_over`. Those of `batches` and `endpoints` are passed over."""

    usable: list[Phenotype]
    batches: list[Phenotype]
    endpoints: list[Endpoint]
    passed_over: dict[str, str]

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


def select_columns(table: pd.DataFrame, settings: Mapping[str, Any] | None = None) -> Selection:
    """`table` has a row for each sample and no column of their names. `settings` is the run's configuration.

    A column that `contexts.phenotypes` lists is used whatever its name, unless it is part of an endpoint.
    """
    settings = settings or {}
    listed = settings.get("contexts", {}).get("phenotypes")
    wanted = frozenset(listed if isinstance(listed, list) else ())
    table = table.rename(columns=str)
    endpoints, survival = find_endpoints(table, settings.get("survival") or {})
    overruled = wanted.difference(*(endpoint.columns for endpoint in endpoints))

    outcomes = {name: _judge(name, table[name], survival, overruled) for name in table}
    candidates = [outcome for outcome in outcomes.values() if isinstance(outcome, Phenotype)]
    for name, original in find_duplicates(candidates, wanted).items():
        outcomes[name] = f"a duplicate of {original}"
    passed_over = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    batches = [as_phenotype(name, table[name], codes=True) for name in passed_over if is_batch(name)]
    return Selection(
        usable=[outcome for outcome in outcomes.values() if isinstance(outcome, Phenotype)],
        batches=[batch for batch in batches if isinstance(batch, Phenotype)],
        endpoints=endpoints,
        passed_over=passed_over,
    )


def _judge(
    name: str, column: pd.Series, survival: dict[str, str], overruled: Collection[str]
) -> Phenotype | str:
    outcome = as_phenotype(name, column, codes=is_batch(name))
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
    if outcome.known.sum() < min(_LEAST_SHARE * len(column), _ENOUGH_SAMPLES):
        return "mostly missing"
    return outcome
