"""Tells the human genome builds apart by the lengths of their chromosomes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_CHROMOSOMES = [f"chr{name}" for name in (*range(1, 23), "X")]
_LENGTHS = {
    "hg19": (
        *(249250621, 243199373, 198022430, 191154276, 180915260, 171115067, 159138663, 146364022),
        *(141213431, 135534747, 135006516, 133851895, 115169878, 107349540, 102531392, 90354753),
        *(81195210, 78077248, 59128983, 63025520, 48129895, 51304566, 155270560),
    ),
    "hg38": (
        *(248956422, 242193529, 198295559, 190214555, 181538259, 170805979, 159345973, 145138636),
        *(138394717, 133797422, 135086622, 133275309, 114364328, 107043718, 101991189, 90338345),
        *(83257441, 80373285, 58617616, 64444167, 46709983, 50818468, 156040895),
    ),
}


def likely_build(chrom: pa.ChunkedArray, positions: pa.ChunkedArray) -> str | None:
    """The one build whose chromosomes are long enough for all of the positions, if there is just one."""
    places = pc.index_in(chrom, pa.array(_CHROMOSOMES)).fill_null(-1).to_numpy()
    ends = positions.fill_null(0).to_numpy()[places >= 0]
    fitting = [
        name for name, lengths in _LENGTHS.items() if (ends <= np.take(lengths, places[places >= 0])).all()
    ]
    return fitting[0] if len(fitting) == 1 else None
