"""Candidates as columns of a regression."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catcore.analyses.explanations.kinds import Candidate
from catcore.stats.bases import orthonormal

TERMS = 4  # of a number's curve; also the most contrasts between a category's levels that one fit holds
_CLIP = 6.0  # standard deviations


class Candidates(NamedTuple):
    """Each candidate's columns are centred and orthogonal, with a mean square of 1, and 0 if missing."""

    members: list[Candidate]
    columns: np.ndarray  # columns x samples
    sizes: np.ndarray  # how many of them each candidate has

    @classmethod
    def of_numbers(cls, members: list[Candidate], n_samples: int) -> "Candidates":
        values = np.array([member.values for member in members]).reshape(-1, n_samples)
        return cls(members, curve_terms(values).reshape(-1, n_samples), np.full(len(members), TERMS))

    @classmethod
    def of_one(cls, member: Candidate) -> "Candidates":
        if member.levels is None:
            return cls.of_numbers([member], len(member.values))
        columns = level_terms(member.values[None], len(member.levels) - 1)[0]
        return cls([member], columns, np.array([len(columns)]))

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        members = [member for part in parts for member in part.members]
        return cls(members, np.vstack([p.columns for p in parts]), np.concatenate([p.sizes for p in parts]))


def standardised(values: np.ndarray) -> np.ndarray:
    """Each row with mean 0 and SD 1, and 0 where it is missing."""
    known = np.isfinite(values)
    count = known.sum(axis=1, keepdims=True).clip(1)
    centred = np.where(known, values, 0).astype(float)
    centred -= known * (centred.sum(axis=1, keepdims=True) / count)
    spread = np.sqrt(np.einsum("ij,ij->i", centred, centred)[:, None] / count)
    return (centred / np.where(spread > 1e-9, spread, np.inf)).clip(-_CLIP, _CLIP).astype(np.float32)


def curve_terms(values: np.ndarray, count: int = TERMS) -> np.ndarray:
    """Rows x `count` x samples: a line, and bends that level off, so that extremes cannot steer them."""
    line = standardised(values)
    level = np.tanh(line / 2)
    return _after_constant([line, level * level, level * level * level, level][:count], np.isfinite(values))


def level_terms(codes: np.ndarray, count: int) -> np.ndarray:
    """Rows x `count` x samples: contrasts between the levels 0 to `count`."""
    return _after_constant([codes == level for level in range(1, count + 1)], np.isfinite(codes))


def _after_constant(terms: list[np.ndarray], known: np.ndarray) -> np.ndarray:
    basis = orthonormal(np.stack([known, *terms], axis=1, dtype=float))[:, 1:]
    # A term that adds nothing, as the third does for three GISTIC calls, is left with rounding error.
    whole = np.einsum("ijk,ijk->ij", basis, basis) > 0.99
    return (basis * (whole * np.sqrt(known.sum(axis=1, keepdims=True)))[:, :, None]).astype(np.float32)
