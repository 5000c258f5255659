"""Whether subgroups and programmes differ in survival. `statistics` and `curves` know only arrays."""
