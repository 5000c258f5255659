"""The test of one hit in other samples."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from catcore.analyses.replication.panel import Comparison, Outcome, Panel, subgroup_labels
from catcore.analyses.replication.subgroups import OPPOSITE, Fitted, objection
from catcore.analyses.replication.two_lines import fit_two_lines
from catcore.stats.mixture.permutation import PROMISING


class Pair(NamedTuple):
    """A pair as one run fitted it. `measured` is its expression before covariates."""

    fitted: Fitted
    panel: Panel
    measured: np.ndarray
    het_p: float

    @classmethod
    def stored(
        cls, row: Mapping[Any, Any], components: pd.DataFrame, samples: Mapping[str, np.ndarray]
    ) -> Self:
        """From its row of pairs.parquet, its components, and its rows of data.h5 and memberships.h5."""
        intercepts, slopes, weights = (
            components[name].to_numpy() for name in ("intercept", "slope", "weight")
        )
        x, y = samples["methylation"], samples.get("adjusted_expression", samples["expression"])
        return cls(
            Fitted(slopes, weights, *(row[name] for name in Fitted._fields[2:])),
            Panel(x, y, samples["membership"], subgroup_labels(len(slopes)), intercepts, slopes),
            samples["expression"].astype(float),
            row["het_p"],
        )


def replicate_hit(hit: Pair, here: Pair) -> Outcome:
    """The p is the pair's own `het_p`, unless there is an objection both to its fit and to two lines."""
    fitted, panel = here.fitted, here.panel
    fault = objection(hit.fitted, fitted)
    if fault not in (None, OPPOSITE) and here.het_p < PROMISING:
        with suppress(ArithmeticError, ValueError):  # the objection stands, and one bad pair stops no run
            two = fit_two_lines(panel, here.measured)
            if two and not objection(hit.fitted, two[0]):
                (fitted, panel), fault = two, None
    return Outcome(
        p=1.0 if fault else here.het_p,
        n=int((panel.group >= 0).sum()),
        effect=fitted.slope_difference * (-1 if fault == OPPOSITE else 1),
        discovery_effect=hit.fitted.slope_difference,
        comparison=Comparison(hit.panel, panel),
        objection=fault,
    )
