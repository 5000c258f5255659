"""The rows of contexts.parquet, and what run.json says of them."""

from typing import Any

import numpy as np
import pyarrow as pa

from catcore.analyses.contexts.model import PROGRAMME, ContextModel
from catcore.data.plan.reader import Plan
from catcore.stats.variable import SIDES

TOP_PAIRS = 24


class ContextTally:
    """What each context changes, gathered as the interactions stream past."""

    def __init__(self, learnt: ContextModel, plan: Plan) -> None:
        self._learnt, self._plan = learnt, plan
        count = len(learnt.outline["contexts"])
        self._pairs, self._best = np.zeros((2, count), np.int64)
        self._genes = np.zeros((count, len(plan.gene_names)), bool)
        self._tops: dict[int, np.ndarray] = {}

    @property
    def counts(self) -> dict[str, int]:
        return {
            "with_context": int(self._best.sum()),
            "genes_with_context": int(self._genes.any(axis=0).sum()),
        }

    def add(self, tests: np.ndarray, best: np.ndarray) -> None:
        np.add.at(self._pairs, tests["context"], 1)
        np.add.at(self._best, best, 1)
        self._genes[tests["context"], self._gene_rows(tests)] = True
        for index in np.unique(tests["context"]).tolist():
            own = np.concatenate([self._tops.get(index, tests[:0]), tests[tests["context"] == index]])
            own = own[np.lexsort((own["pair_id"], own["p"]))]
            self._tops[index] = own[
                np.sort(np.unique(self._gene_rows(own), return_index=True)[1])[:TOP_PAIRS]
            ]

    def rows(self) -> list[dict[str, Any]]:
        """Most pairs first."""
        rows = []
        for index, described in enumerate(self._learnt.outline["contexts"]):
            top = self._tops.get(index, np.empty(0, [("pair_id", np.int64)]))
            found = {
                "n_pairs": int(self._pairs[index]),
                "n_genes": int(self._genes[index].sum()),
                "n_best": int(self._best[index]),
                "levels": described["levels"] or SIDES,
                "top_pairs": top["pair_id"].tolist(),
                "top_genes": [name.decode() for name in self._plan.gene_names[self._gene_rows(top)]],
            }
            rows.append(described | found)
        return sorted(rows, key=lambda row: -row["n_pairs"])

    def table(self, schema: pa.Schema) -> pa.Table:
        return pa.Table.from_pylist(self.rows(), schema)

    def record(self) -> dict[str, Any]:
        """For run.json."""
        learnt, keys = self._learnt, ("context", "kind", "n_pairs", "n_genes", "follows")
        shown = [row for row in self.rows() if row["n_pairs"] or row["kind"] == PROGRAMME]
        contexts = {
            "n_phenotypes": len(learnt.phenotypes),
            "n_programmes": len(learnt.programmes),
            "n_factors": len(learnt.factor_names),
            "found": [{key: row.get(key) for key in keys} for row in shown],
            "notes": learnt.outline["notes"],
            "passed_over": learnt.outline["passed_over"],
        }
        return {"phenotypes": learnt.outline["selection"], "contexts": contexts}

    def _gene_rows(self, tests: np.ndarray) -> np.ndarray:
        return self._plan.index.rows(tests["pair_id"])[0]
