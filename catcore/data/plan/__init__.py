"""The pairs of a run, and their division into shards."""
