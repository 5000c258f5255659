"""From input files to a cohort and its pairs."""
