"""The interaction test: does a pair's slope change with a variable? Arrays in, arrays out.

Every product in this package is taken pair by pair (a stacked `@`), never over a block, so that a pair's
result does not depend on the pairs beside it.
"""

from catcore.stats.interaction.regression import Adjustment
from catcore.stats.interaction.slopes import LevelLines, SlopeTest, level_lines, slope_test

__all__ = ["Adjustment", "LevelLines", "SlopeTest", "level_lines", "slope_test"]
