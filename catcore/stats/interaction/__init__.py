"""In which patients does an effect differ? Like the estimator, this package knows only arrays."""

from catcore.stats.interaction.lines import Lines, level_lines
from catcore.stats.interaction.regression import Adjustment
from catcore.stats.interaction.slopes import SlopeTest, slope_test

__all__ = ["Adjustment", "Lines", "SlopeTest", "level_lines", "slope_test"]
