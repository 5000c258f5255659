"""The phenotype that a programme follows most closely."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from catcore.stats.variable import Variable

MIN_R2, MAX_P = 0.05, 0.01


class Correlate(NamedTuple):
    follows: str | None = None
    follows_level: str | None = None  # the one that stands out most
    follows_r2: float | None = None  # the share of the programme's variance, less what chance would give
    follows_p: float | None = None  # allowing for the number of phenotypes


def closest(scores: np.ndarray, phenotypes: Sequence[Variable]) -> Correlate:
    """The surest link that is not slight; none if there is none."""
    links = []
    for phenotype in phenotypes:
        known = phenotype.known & np.isfinite(scores)
        terms = phenotype.slope_terms[:, known].astype(np.float64)
        if known.sum() < len(terms) + 3:
            continue
        terms -= terms.mean(axis=1, keepdims=True)
        values = scores[known] - scores[known].mean()
        coefficients, _, rank, _ = np.linalg.lstsq(terms.T, values, rcond=1e-6)
        left = max(1 - values @ terms.T @ coefficients / max(values @ values, 1e-12), 1e-12)
        spare = len(values) - rank - 1
        r2 = float(1 - left * (len(values) - 1) / spare)
        statistic = max(-(spare + rank / 2 - 1) * np.log(left), 0)  # Bartlett's
        p = len(phenotypes) * float(chdtrc(max(int(rank), 1), statistic))
        if r2 >= MIN_R2 and p <= MAX_P:
            leads = terms @ values / np.linalg.norm(terms, axis=1).clip(1e-12)
            # Two levels stand out equally, so the one at the programme's high end is named.
            place = int(np.argmax(leads if len(leads) == 2 else np.abs(leads)))
            links.append(
                Correlate(phenotype.name, phenotype.levels[place] if phenotype.levels else None, r2, p)
            )
    return min(links, key=lambda link: (link.follows_p, -(link.follows_r2 or 0)), default=Correlate())
