"""A simulated cohort with a known truth, of any size, for the demo run, tests and benchmarks."""
