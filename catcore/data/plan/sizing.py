"""How long pairs take to fit, and how many shards they should make."""

import math

# Only the sizes of jobs and their time limits rest on this figure, never a result.
_SECONDS_PER_PAIR_AND_SAMPLE = 0.003 / 550
_FEWEST_EFFECTIVE_SAMPLES = 100

_SHORTEST_SECONDS = 3  # a job's start-up is about a second
_COMFORTABLE_SECONDS = 30
_LONGEST_SECONDS = 180
_WAVES = 6  # several jobs a worker, so that one slow shard leaves the others idle only briefly
MAX_AUTO_SHARDS = 2000  # Snakemake is slow to schedule many more


def fit_seconds(n_pairs: int, n_samples: int) -> float:
    """A rough CPU time for fitting, and testing against a few contexts, with the default model."""
    return n_pairs * max(n_samples, _FEWEST_EFFECTIVE_SAMPLES) * _SECONDS_PER_PAIR_AND_SAMPLE


def auto_shard_count(n_pairs: int, n_samples: int, workers: int) -> int:
    """The number of shards for `n_pairs` pairs that passed the filters."""
    seconds = fit_seconds(n_pairs, n_samples)
    share = seconds / workers
    waves = max(math.ceil(share / _LONGEST_SECONDS), min(_WAVES, int(share / _COMFORTABLE_SECONDS)), 1)
    return max(1, min(waves * workers, int(seconds / _SHORTEST_SECONDS), MAX_AUTO_SHARDS, n_pairs))
