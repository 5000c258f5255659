"""From input files to a cohort: matched samples, transformed and filtered values, and their annotation."""
