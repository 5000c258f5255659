"""What differs between the compiled methods, or can be set. The kernels receive it as one tuple."""

from typing import NamedTuple

FAST_CAT, CAT, CEM, MLE = range(4)


class Settings(NamedTuple):
    algorithm: int = FAST_CAT
    robust: bool = True

    # The random starts
    starts: int = 10  # for each component
    start_iterations: int = 6  # of EM, in each round of pruning them
    first_round_samples: int = 256  # or half of them, if that is more; a multiple of `layout.BLOCK`
    survivors: int = 8  # of that round
    finalists: int = 2

    # Rounds of the algorithm
    max_rounds: int = 30
    open_rounds: int = 2  # in which fast-CAT may take an outlier back
    lts_starts: int = 3
    cutoff: float = 3.0  # in sigmas, from the component's LTS line
    mixture_cutoff: float = 2.5  # from its line in the mixture

    # EM
    max_iterations: int = 100
    tolerance: float = 1e-5  # of the log likelihood, for each sample

    # Against degenerate components
    min_weight: float = 0.1
    max_sigma_ratio: float = 4.0
    pseudo_samples: float = 5.0


_PLAIN = Settings(
    robust=False, finalists=4, min_weight=0.05, max_sigma_ratio=float("inf"), pseudo_samples=0.0
)

DEFAULTS = {
    "fast-cat": Settings(),
    "cat": Settings(algorithm=CAT, finalists=4, max_rounds=100),
    "cem": _PLAIN._replace(algorithm=CEM, max_rounds=200),
    "mle": _PLAIN._replace(algorithm=MLE, max_iterations=3000, tolerance=1e-7),
}
