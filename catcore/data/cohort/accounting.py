"""Carries the ledger on from a prepared cohort to the pairs that a run fits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from catcore.base.ledger import (
    ALARMING,
    ASKED_FOR,
    EXAMPLES,
    ROUTINE,
    UNEXPECTED,
    Account,
    Log,
    balance,
    leave_as,
)
from catcore.base.text import quoted
from catcore.data.cohort.reader import Cohort

if TYPE_CHECKING:
    import pandas as pd

    from catcore.data.plan.modes import Pairs
    from catcore.data.plan.reader import PairIndex

POSITION_MODES = ("promoter", "window", "nearest")
_JOINED = {
    "phenotype_rows": "Phenotype rows",
    "copy_number_samples": "Copy-number samples",
    "mutations_samples": "Sequenced samples",
}


def pair_mode(config: Mapping[str, Any]) -> str | None:
    """None where the pairs are the findings of a discovery run, which need no annotation."""
    return None if config.get("discovery") else config["pairs"]["mode"]


def account_for_pairs(cohort: Cohort, config: Mapping[str, Any], pairs: Pairs) -> dict[str, Account]:
    """The ledger from the files to the pairs that are to be fitted."""
    index, statuses = pairs.index, pairs.status_counts()
    came_in, log = cohort.intake["in"], Log()
    log.entries += [entry.copy() for entry in cohort.intake["entries"]]
    came_in = came_in | {"pairs": index.n_pairs + log.left("pairs")}
    mode = pair_mode(config)
    chosen = cohort.intake["chosen_genes"]
    rows = np.arange(len(cohort.genes))
    unchosen = ~np.isin(rows, rows if chosen is None else chosen)
    genes, cpgs = (
        _Features(pairs.genes, "gene", len(cohort.genes)),
        _Features(pairs.cpgs, "cpg", len(cohort.cpgs)),
    )
    fitted_genes, fitted_cpgs = _paired(index, genes.having("ok"), cpgs.having("ok"))
    paired_genes, paired_cpgs = _paired(index, np.ones_like(fitted_genes), np.ones_like(fitted_cpgs))

    kept = {
        "genes": genes.account(log, unchosen, paired_genes, fitted_genes, mode),
        "cpgs": cpgs.account(log, np.zeros(len(cohort.cpgs), bool), paired_cpgs, fitted_cpgs, mode),
        "pairs": statuses.get("ok", 0),
    }
    samples = _complete_samples(cohort, config["model"]["covariates"], log)
    for status, count in sorted(statuses.items()):
        if status != "ok":
            leave_as(log, "pairs", status, _filtered_pairs(index, genes, cpgs, status), count)

    def account(key: str, title: str, count: int, kept_as: str) -> Account:
        entries = (entry for entry in log.entries if entry["account"] == key)
        return balance(title, came_in[key], count, kept_as, entries)

    ledger = {
        key: account(key, title, samples, "analysed")
        for key, title in (
            ("expression_samples", "Expression samples"),
            ("methylation_samples", "Methylation samples"),
        )
    }
    for key, count in cohort.intake["joined"].items():
        ledger[key] = account(key, _JOINED[key], count, "joined to a sample")
    ledger["genes"] = account("genes", "Genes", kept["genes"], "in a pair to fit")
    ledger["cpgs"] = account("cpgs", "CpGs", kept["cpgs"], "in a pair to fit")
    if mode == "annotated":
        ledger["links"] = account("links", "Probe-gene links", _links(cohort, unchosen, log), "made a pair")
    ledger["pairs"] = account("pairs", "Pairs", kept["pairs"], "to fit")
    return ledger


class _Features:
    """The genes or the CpGs. Rows after the cohort's `own` are of listed names that the matrix lacks."""

    def __init__(self, table: pd.DataFrame, kind: str, own: int) -> None:
        self.key, self.names, self._status, self._own = f"{kind}s", table[kind], table["status"], own
        self._unplaced = table["tss" if kind == "gene" else "pos"].isna().to_numpy()

    def having(self, status: str) -> np.ndarray:
        return (self._status == status).to_numpy(bool)

    def account(
        self, log: Log, unchosen: np.ndarray, paired: np.ndarray, fitted: np.ndarray, mode: str | None
    ) -> int:
        """Enter each under the first reason that applies, and give the number that remain."""
        remain = np.ones(self._own, bool)

        def take(marked: np.ndarray) -> tuple[list[str], int]:
            rows = np.flatnonzero(remain & marked[: len(remain)])
            remain[rows] = False
            return self.names.iloc[rows[:EXAMPLES]].tolist(), len(rows)

        log.leave(self.key, "not in pairs.genes", *take(unchosen), ASKED_FOR)
        for status in sorted(set(self._status.unique()) - {"ok"}):
            leave_as(log, self.key, status, *take(self.having(status)))
        if mode in POSITION_MODES:
            log.leave(self.key, "no position in the annotation", *take(self._unplaced), UNEXPECTED)
        unpaired = f"in no pair in {mode} mode" if mode else "in no finding of the discovery run"
        log.leave(self.key, unpaired, *take(~paired), ASKED_FOR)
        log.leave(self.key, "paired only with what is left out", *take(~fitted), ROUTINE)
        return int(remain.sum())


def _paired(index: PairIndex, genes: np.ndarray, cpgs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of the marked genes and CpGs have a pair with a marked partner."""
    firsts, stops = index.firsts, index.firsts + np.diff(index.offsets)
    before = np.concatenate([[0], np.cumsum(cpgs[index.cpg_rows])])
    live = genes[index.gene_rows] & (before[stops] > before[firsts])
    opened, closed = (np.bincount(edges[live], minlength=len(before)) for edges in (firsts, stops))
    covered = np.cumsum(opened - closed)[:-1] > 0
    return (
        np.bincount(index.gene_rows[live], minlength=len(genes)) > 0,
        cpgs & (np.bincount(index.cpg_rows[covered], minlength=len(cpgs)) > 0),
    )


def _filtered_pairs(index: PairIndex, genes: _Features, cpgs: _Features, status: str) -> list[str]:
    """The first pairs with this status. Where both fail, a pair has its gene's."""
    marks = genes.having("ok"), cpgs.having(status)
    if genes.having(status).any():
        marks = genes.having(status), np.ones(len(cpgs.names), bool)
    ranks = np.arange(min(EXAMPLES, index.count_among(*marks)))
    rows = zip(*index.rows(index.ids_among(*marks, ranks)), strict=True)
    return [f"{genes.names.iloc[gene]} {cpgs.names.iloc[cpg]}" for gene, cpg in rows]


def _complete_samples(cohort: Cohort, covariates: Sequence[str], log: Log) -> int:
    """A sample that lacks a covariate stays in the results, but is in no fit."""
    complete = np.ones(len(cohort.samples), bool)
    for name in covariates:
        if name in cohort.phenotypes:
            lacking = complete & cohort.phenotypes[name].isna().to_numpy()
            complete &= ~lacking
            for kind in ("expression", "methylation"):
                ids = cohort.samples[f"{kind}_id"][lacking].tolist()
                reason = f"in no fit, since the covariate {quoted(name)} is missing"
                tolerance = ALARMING if kind == "expression" else ASKED_FOR  # One warning is enough.
                log.leave(f"{kind}_samples", reason, ids, tolerance=tolerance)
    return int(complete.sum())


def _links(cohort: Cohort, unchosen: np.ndarray, log: Log) -> int:
    links = cohort.links
    aside = links[unchosen[links["gene_row"].to_numpy()]]
    names = [
        f"{cohort.genes['gene'].iloc[gene]} {cohort.cpgs['cpg'].iloc[cpg]}"
        for gene, cpg in aside.to_numpy()[:EXAMPLES]
    ]
    log.leave("links", "gene not in pairs.genes", names, len(aside), ASKED_FOR)
    return len(links) - len(aside)
