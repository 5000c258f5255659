"""Samples against top hits, clustered: do the same patients stand apart in gene after gene?"""

from typing import Any

import numpy as np
import pandas as pd

from catcore.results import format as files
from catcore.results.folder import ResultsFolder, read_rows
from catcore.results.labels import CERTAIN

# A screen has no more pixels than this.
MOST_SAMPLES = 2000
_MOST_CELLS = 400_000
_SMALLEST_CLUSTER = 8


def heat_map(folder: ResultsFolder, hits: pd.DataFrame, limit: int) -> dict[str, Any] | None:
    """One hit for each gene, because a gene's CpGs repeat one split. None when there is no hit."""
    n = len(folder.sample_names)
    top = hits.drop_duplicates("gene").head(min(limit, _MOST_CELLS // min(n, MOST_SAMPLES)))
    if top.empty:
        return None
    ids = top["pair_id"].to_numpy()
    with folder.hdf5(files.MEMBERSHIPS) as file:
        membership, posterior = read_rows(file["membership"], ids), read_rows(file["posterior"], ids)

    # A component's number says nothing across genes, but being outside the largest one does.
    largest = np.array([np.bincount(row[row >= 0]).argmax() for row in membership])[:, None]
    apart = np.where(membership == largest, 1 - posterior, posterior)
    apart = np.where(membership < 0, np.nanmean(apart, axis=1, keepdims=True), apart)
    cells = np.select(
        [membership < 0, membership == largest, membership < largest],
        [" ", ".", np.where(posterior >= CERTAIN, "L", "l")],
        np.where(posterior >= CERTAIN, "H", "h"),
    )

    samples = np.linspace(0, n - 1, min(n, MOST_SAMPLES)).round().astype(int)
    samples = samples[_leaf_order(apart[:, samples].T)]
    centred = apart - apart.mean(axis=1, keepdims=True)
    rows = _leaf_order(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-9))
    return {
        "pairs": top[["pair_id", "gene", "cpg"]].iloc[rows].to_dict("records"),
        "samples": samples.tolist(),
        "cells": ["".join(cells[row, samples]) for row in rows],
    }


def _leaf_order(profiles: np.ndarray) -> np.ndarray:
    """Splits the rows along their first principal component, and each part again.

    Importing scipy's clustering would take a third of the report's time.
    """
    order: list[int] = []
    parts = [np.arange(len(profiles))]
    while parts:
        rows = parts.pop()
        centred = profiles[rows] - profiles[rows].mean(axis=0)
        vectors, lengths, _ = np.linalg.svd(centred, full_matrices=False)
        score = vectors[:, 0]
        # A part starts with the end that is most like what stands before it.
        if score @ centred @ (profiles[order[-1]] - profiles[rows].mean(axis=0) if order else centred[0]) > 0:
            score = -score
        rows, score = rows[np.argsort(score, kind="stable")], np.sort(score)
        if len(rows) <= _SMALLEST_CLUSTER or lengths[0] < 1e-4:
            order += rows.tolist()
            continue
        # The cut that leaves the least variance within the two parts.
        sizes = np.arange(1, len(rows))
        cut = 1 + np.argmax(np.cumsum(score)[:-1] ** 2 / (sizes * sizes[::-1]))
        parts += [rows[cut:], rows[:cut]]
    return np.array(order)
