"""Decoy pairs for the control: a tested gene with a distant real CpG.

They are fitted here, apart from `control`, so that no change to the later analyses refits CAT.
"""

from catcore.analyses.description import Description

ANALYSIS = Description(name="decoys", needs=("hits",), steps={"fit": ("pairs.mode", "seed")}, outputs=())
