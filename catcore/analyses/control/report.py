"""How much of each kind of finding the decoys give too."""

from typing import Any

import pandas as pd

from catcore.analyses.control import KINDS
from catcore.results.folder import ResultsFolder
from catcore.views.report import Section


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    decoys, rows = folder.run["decoys"], {}
    for kind, words in KINDS.items():
        if (share := folder.run["control"][kind]) is not None:
            interval = "{:.0f}\N{EN DASH}{:.0f}%".format(*(100 * end for end in decoys["intervals"][kind]))
            counts = {"own": decoys["own"][kind], "decoys": decoys["found"][kind]}
            rows[kind] = {"kind": words, **counts, "share": share, "interval": interval}
    # The kinds that the list of findings leads with.
    leading = [
        rows[kind] for kind in ("contexts", "silencing", "local_hits", "unexplained_hits") if kind in rows
    ]
    table = pd.DataFrame(rows.values(), columns=["kind", "own", "decoys", "share", "interval"])
    return Section(position=37, facts={"decoys": decoys, "shares": table, "leading": leading[:3]})
