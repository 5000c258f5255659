"""The clearest pair of each pattern that is no hit, so that a reader sees what was set aside and why."""

import pyarrow as pa
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder

_CLEAREST_FIRST = {
    "shifted": ("separation", "descending"),
    "curved": ("het_p", "ascending"),
    "spread": ("het_p", "ascending"),
    "floor": ("het_p", "ascending"),
    "linear": ("ols_q", "ascending"),
}


def pattern_examples(folder: ResultsFolder) -> dict[str, int]:
    columns = ["pair_id", "pattern", "separation", "het_p", "ols_q"]
    best: list[pa.Table] = []
    for rows in folder.row_groups(files.PAIRS, columns):
        rows = pa.concat_tables([*best, rows])
        best = [
            rows.filter(pc.equal(rows["pattern"], pattern)).sort_by([order])[:1]
            for pattern, order in _CLEAREST_FIRST.items()
        ]
    return {row["pattern"]: row["pair_id"] for rows in best for row in rows.to_pylist()}
