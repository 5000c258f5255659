"""The programmes and phenotypes by which any plot can be coloured."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from catcore.data.phenotypes import Selection, as_phenotype
from catcore.stats.variable import Variable
from catcore.views.plots.drawing import levels_of
from catcore.views.report.encoding import pack_groups, pack_values


def colourings(
    programmes: pd.DataFrame, phenotypes: pd.DataFrame, selection: Selection, first: list[str]
) -> Iterator[dict[str, Any]]:
    """Those named in `first`, then the other tested ones, and last whatever else has values to colour by."""
    tested = {phenotype.name: phenotype for phenotype in (*selection.usable, *selection.batches)}
    for name in dict.fromkeys([*first, *programmes, *tested, *phenotypes]):
        if name in programmes:
            column, kind = programmes[name], "programme"
            phenotype: Variable | str = Variable(name, column.to_numpy(float))
        elif name in phenotypes:
            column, kind = phenotypes[name], "phenotype" if name in tested else "passed over"
            phenotype = tested.get(name) or as_phenotype(name, column)
        else:
            continue
        if isinstance(phenotype, Variable):
            levels = levels_of(name, column)
            yield {
                "name": name,
                "kind": kind,
                "values": pack_values(phenotype.values),
                "levels": phenotype.levels,
                "marks": pack_groups(levels.codes),
                "groups": list(zip(levels.names, levels.colours, strict=True)),
            }
