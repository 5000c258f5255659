"""The paper's Algorithms 1 to 3, and plain EM.

Each improves `mixture` in place, leaves its inliers in `work.kept`, and returns whether it converged.
"""

import numpy as np

from catcore.base.compiled.options import kernel_step
from catcore.estimator.layout import Data, Work, copy_mixture, copy_vector
from catcore.estimator.settings import Settings
from catcore.estimator.steps import c_step, e_step, m_step, robust_m_step, select_members, trim


@kernel_step
def em(data: Data, mixture: np.ndarray, work: Work, settings: Settings) -> bool:
    """EM: maximum likelihood on the samples in `work.kept`."""
    previous = -np.inf
    for _ in range(settings.max_iterations):
        log_likelihood = e_step(data, mixture, work.kept, work)
        m_step(data, mixture, work.posterior, work, settings)
        if abs(log_likelihood - previous) < settings.tolerance * data.n:
            return True
        previous = log_likelihood
    return False


@kernel_step
def cem(data: Data, mixture: np.ndarray, work: Work, settings: Settings) -> bool:
    """Algorithm 1: least squares within each component, until the memberships repeat."""
    for round_ in range(settings.max_rounds):
        e_step(data, mixture, data.core, work)
        c_step(work)
        if _repeats(work.labels, work.history, round_):
            return True
        for component in range(mixture.shape[0]):
            select_members(data, work, component)
            copy_vector(work.members, work.posterior[component])
        m_step(data, mixture, work.posterior, work, settings)
    return False


@kernel_step
def cat(data: Data, mixture: np.ndarray, work: Work, settings: Settings, stream: np.ndarray) -> bool:
    """Algorithm 2: reweighted LTS within each component, until the memberships repeat."""
    for round_ in range(settings.max_rounds):
        e_step(data, mixture, data.core, work)
        c_step(work)
        robust_m_step(data, mixture, work, settings, round_ == 0, stream)
        trim(data, mixture, data.core, work, settings)
        copy_mixture(work.robust, mixture)
        if _repeats(work.labels, work.history, round_):
            return True
    return False


@kernel_step
def fast_cat(data: Data, mixture: np.ndarray, work: Work, settings: Settings, stream: np.ndarray) -> bool:
    """Algorithm 3: LTS only names the outliers, and EM refits the rest, until the outliers repeat."""
    refitted, previous = False, -1.0
    for round_ in range(settings.max_rounds):
        e_step(data, mixture, data.core, work)
        c_step(work)
        robust_m_step(data, mixture, work, settings, round_ == 0, stream)
        # Outliers may return in the open rounds only. Later the set can only grow, so it cannot cycle, and
        # a component cannot widen round by round until it holds the tails.
        trim(data, mixture, data.core if round_ < settings.open_rounds else work.kept, work, settings)
        outliers = _fingerprint(work.kept)
        if outliers == previous and refitted:
            return True
        refitted, previous = em(data, mixture, work, settings), outliers
    return False


@kernel_step
def _repeats(labels: np.ndarray, history: np.ndarray, round_: int) -> bool:
    """Record this round's memberships, and tell whether an earlier one had them: a fixed point or a cycle."""
    history[round_] = _fingerprint(labels)
    seen = False
    for earlier in range(round_):
        seen |= history[earlier] == history[round_]
    return seen


@kernel_step
def _fingerprint(state: np.ndarray) -> float:
    """A 32-bit hash of small whole numbers."""
    total = np.uint32(0)
    for i in range(state.size):
        scrambled = np.uint32(np.uint32(i + 1) * np.uint32(0x9E3779B1))
        scrambled = np.uint32(np.uint32(scrambled ^ (scrambled >> np.uint32(15))) * np.uint32(0x85EBCA6B))
        total = np.uint32(total + scrambled * np.uint32(np.int32(state[i])))
    return float(total)
