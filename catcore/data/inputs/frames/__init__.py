"""Tables that were stored as typed columns rather than as text. A new format is one row of `_FORMATS`."""

from collections.abc import Callable

from catcore.data.inputs.frames.arrow import open_feather, open_parquet
from catcore.data.inputs.frames.frame import Frame
from catcore.data.inputs.frames.h5ad import open_h5ad
from catcore.data.inputs.frames.r import R_STARTS, open_r
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.container import signature, unpacked_start

# How a file starts, whether it may be compressed as a whole, and what opens it.
_FORMATS: list[tuple[tuple[bytes, ...], bool, Callable[[Source], Frame]]] = [
    ((b"PAR1",), False, open_parquet),
    ((b"ARROW1", b"FEA1\0"), False, open_feather),
    ((b"\x89HDF",), False, open_h5ad),
    (R_STARTS, True, open_r),
]


def open_frame(source: Source) -> Frame | None:
    """None for text and workbooks."""
    starts = {False: signature(source), True: unpacked_start(source)}
    return next((read(source) for magic, packed, read in _FORMATS if starts[packed].startswith(magic)), None)
