"""Pairs whose subgroups have a known cause, planted on a cohort's real methylation and copy number."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Locus(NamedTuple):
    """The real values around one gene."""

    cpgs: np.ndarray  # CpGs x samples; the first varies widely
    copy_number: np.ndarray
    basal: np.ndarray  # bool


class Planted(NamedTuple):
    """`signal` is expression before its noise, whose SD is 1. The first of `cpgs` may be the cause."""

    x: np.ndarray
    signal: np.ndarray
    cpgs: np.ndarray
    copy_number: np.ndarray


def _subgroup(locus: Locus, rng: np.random.Generator) -> np.ndarray:
    return rng.random(len(locus.basal)) < rng.uniform(0.25, 0.5)


def _slope(rng: np.random.Generator) -> float:
    return -rng.uniform(6, 12)


def _measured(beta: np.ndarray, rng: np.random.Generator, error: float = 0.03) -> np.ndarray:
    return (beta + rng.normal(0, error, len(beta))).clip(0.005, 0.995)


def _dosage(locus: Locus, rng: np.random.Generator) -> np.ndarray:
    """Copy number's own effect, with 0.3 to 1 times the SD of the noise."""
    return rng.uniform(0.3, 1) * locus.copy_number / locus.copy_number.std()


def partial_cpg(locus: Locus, rng: np.random.Generator) -> Planted:
    """The CpG that silences the gene follows the pair's CpG in only some tumours."""
    x = locus.cpgs[0]
    cause = _measured(np.where(_subgroup(locus, rng), x, 0.05), rng)
    return Planted(x, _slope(rng) * cause, np.vstack([cause, locus.cpgs[1:]]), locus.copy_number)


def wandering_cpg(locus: Locus, rng: np.random.Generator) -> Planted:
    """A real CpG silences the gene past a threshold. The pair's CpG goes its own way in some tumours."""
    cause = locus.cpgs[0]
    x = _measured(np.where(_subgroup(locus, rng), rng.permutation(cause), cause), rng)
    silenced = 1 / (1 + np.exp(-8 * (cause - cause.mean())))
    return Planted(x, _slope(rng) * silenced, locus.cpgs, locus.copy_number)


def second_best_cpg(locus: Locus, rng: np.random.Generator) -> Planted:
    """A real CpG silences the gene, and the pair has its most correlated real neighbour."""
    nearest = 1 + np.argmax(np.corrcoef(locus.cpgs)[0, 1:])
    others = np.delete(locus.cpgs, nearest, axis=0)
    return Planted(locus.cpgs[nearest], 2 * _slope(rng) * others[0], others, locus.copy_number)


def gains_with_methylation(locus: Locus, rng: np.random.Generator) -> Planted:
    """Only dosage matters, and in some tumours the gain grows with methylation."""
    x = locus.cpgs[0]
    copies = locus.copy_number + 3 * x * _subgroup(locus, rng)
    return Planted(x, -_slope(rng) / 3 * copies, locus.cpgs[1:], copies)


def silenced_gains(locus: Locus, rng: np.random.Generator) -> Planted:
    """Real gains raise expression unless methylation silences them."""
    x, copies = locus.cpgs[0], locus.copy_number
    gained = copies > np.quantile(copies, rng.uniform(0.55, 0.75))
    return Planted(x, -_slope(rng) * (1 - x) * gained, locus.cpgs[1:], copies + 0.4 * gained)


def cpg_of_subtype(locus: Locus, rng: np.random.Generator) -> Planted:
    """As `partial_cpg`, and the tumours in which the two CpGs part are a subtype."""
    x = locus.cpgs[0]
    cause = _measured(np.where(locus.basal, 0.05, x), rng, 0.08)
    return Planted(x, _slope(rng) * cause, np.vstack([cause, locus.cpgs[1:]]), locus.copy_number)


def gains_of_subtype(locus: Locus, rng: np.random.Generator) -> Planted:
    """As `gains_with_methylation`, in a subtype."""
    x = locus.cpgs[0]
    copies = locus.copy_number + 3 * x * locus.basal
    return Planted(x, -_slope(rng) / 3 * copies, locus.cpgs[1:], copies)


def _beside_neighbour(locus: Locus, signal: np.ndarray, rng: np.random.Generator) -> Planted:
    x = locus.cpgs[0]
    neighbour = _measured(x, rng, rng.uniform(0.1, 1) * x.std())
    return Planted(x, signal + _dosage(locus, rng), np.vstack([neighbour, locus.cpgs[1:]]), locus.copy_number)


def true_fan(locus: Locus, rng: np.random.Generator) -> Planted:
    return _beside_neighbour(locus, _slope(rng) * locus.cpgs[0] * _subgroup(locus, rng), rng)


def true_crossing(locus: Locus, rng: np.random.Generator) -> Planted:
    x = locus.cpgs[0]
    return _beside_neighbour(locus, _slope(rng) * (x - x.mean()) * _subgroup(locus, rng), rng)


def true_fan_of_region(locus: Locus, rng: np.random.Generator) -> Planted:
    """The pair's CpG and its neighbour both measure, with error, the methylation that matters."""
    planted = true_fan(locus, rng)
    return planted._replace(x=_measured(planted.x, rng, 0.4 * planted.x.std()))


def weak_fan_beside_active_cpg(locus: Locus, rng: np.random.Generator) -> Planted:
    """The neighbour has an effect of its own, and the subgroups are barely a hit."""
    planted = _beside_neighbour(locus, 0.6 * _slope(rng) * locus.cpgs[0] * _subgroup(locus, rng), rng)
    return planted._replace(signal=planted.signal + 0.4 * _slope(rng) * planted.cpgs[0])


def true_fan_marked_by_cpg(locus: Locus, rng: np.random.Generator) -> Planted:
    """Another CpG tells the subgroups apart, but the slope is the pair's own."""
    x, members = locus.cpgs[0], _subgroup(locus, rng)
    marker = _measured(0.2 + 0.5 * members, rng, 0.1)
    return Planted(x, _slope(rng) * x * members, np.vstack([marker, locus.cpgs[1:]]), locus.copy_number)


def slope_of_subtype(locus: Locus, rng: np.random.Generator) -> Planted:
    """A context, which the phenotypes and the factors both know of."""
    return _beside_neighbour(locus, _slope(rng) * locus.cpgs[0] * locus.basal, rng)


def subtype_marked_by_cpg(locus: Locus, rng: np.random.Generator) -> Planted:
    """A context, beside a CpG that is methylated in that subtype and has an effect of its own."""
    planted, marker = slope_of_subtype(locus, rng), _measured(0.2 + 0.5 * locus.basal, rng, 0.15)
    signal = planted.signal + 0.4 * _slope(rng) * marker
    return planted._replace(signal=signal, cpgs=np.vstack([marker, planted.cpgs]))


# Each with the right `explained_by`.
DESIGNS: dict[Callable[[Locus, np.random.Generator], Planted], str | None] = {
    partial_cpg: "cpg",
    wandering_cpg: "cpg",
    second_best_cpg: "cpg",
    cpg_of_subtype: "cpg",
    gains_with_methylation: "copy_number",
    silenced_gains: "copy_number",
    gains_of_subtype: "copy_number",
    true_fan: None,
    true_crossing: None,
    true_fan_of_region: None,
    weak_fan_beside_active_cpg: None,
    true_fan_marked_by_cpg: None,
    slope_of_subtype: None,
    subtype_marked_by_cpg: None,
}
