"""High-leverage ("remote") samples: small groups cut off from the rest, which could bend a line.

They have no vote while the lines are found. Afterwards each is an outlier unless its line bears it out.
"""

import math

import numpy as np

from catcore.base.compiled.options import kernel, kernel_step
from catcore.estimator.layout import LINE, SIGMA, Data, Work, copy_vector
from catcore.estimator.lines import add_up, compute_residuals, least_squares, prediction_variance
from catcore.estimator.settings import Settings
from catcore.estimator.steps import c_step, e_step

_GAP = 0.75  # in standardised units
# A component's remote members are judged together, so that a clump cannot creep in one sample at a time.
_WILD = 5.0  # standard errors of prediction beyond which a remote sample is not even considered
_MAX_SHIFT = 2.0  # standard errors by which the others may move the line
_MAX_FLATTENING = 3.5  # the same where their y is ordinary: they can weaken a slope, but hardly make one


@kernel
def project(table: np.ndarray, n: int) -> np.ndarray:
    """The samples along each standardised column, and along both diagonals of y with each predictor."""
    p = table.shape[0] - 2
    projections = np.empty((3 * p + 1, n))
    for i in range(n):
        projections[3 * p, i] = table[p, i]
    for predictor in range(p):
        for i in range(n):
            x, y = table[predictor, i], table[p, i]
            projections[3 * predictor, i] = x
            projections[3 * predictor + 1, i] = (y + x) * math.sqrt(0.5)
            projections[3 * predictor + 2, i] = (y - x) * math.sqrt(0.5)
    return projections


@kernel
def mark_core(projections: np.ndarray, ordered: np.ndarray, core: np.ndarray) -> int:
    """Clear `core` for each small group of samples that a gap cuts off from an end of a projection.

    `ordered` holds the projections sorted. Returns the number of core samples.
    """
    n = projections.shape[1]
    max_remote = min(max(n // 20, 10), n // 10)
    for direction in range(projections.shape[0]):
        values = ordered[direction]
        first, last = max_remote, n - 1 - max_remote
        while first > 0 and values[first] - values[first - 1] <= _GAP:
            first -= 1
        while last < n - 1 and values[last + 1] - values[last] <= _GAP:
            last += 1
        low, high = values[first], values[last]
        for i in range(n):
            value = projections[direction, i]
            core[i] = core[i] if (value >= low) & (value <= high) else 0.0
    return int(add_up(core))


@kernel_step
def readmit(data: Data, mixture: np.ndarray, work: Work, settings: Settings) -> bool:
    """Add to `work.kept` the remote samples that agree with their component. Tells whether there were any."""
    e_step(data, mixture, work.kept, work)
    c_step(work)
    lowest, highest = np.inf, -np.inf
    for i in range(data.n):
        if work.kept[i] > 0:
            lowest, highest = min(lowest, data.y[i]), max(highest, data.y[i])
    readmitted = False
    for component in range(mixture.shape[0]):
        candidates = ordinary = 0
        _add_candidates(data, mixture, component, work)
        for i in range(data.n):
            if data.core[i] == 0 and work.members[i] > 0:
                candidates += 1
                ordinary += lowest <= data.y[i] <= highest
        allowed = _MAX_FLATTENING if 2 * ordinary > candidates else _MAX_SHIFT
        if candidates == 0 or _shift(data, mixture, component, work) > allowed:
            continue
        limit = settings.cutoff * mixture[component, SIGMA]
        for i in range(data.n):
            if data.core[i] == 0 and work.members[i] > 0 and abs(work.total[i]) < limit:
                work.kept[i], readmitted = 1.0, True
    return readmitted


@kernel_step
def _add_candidates(data: Data, mixture: np.ndarray, component: int, work: Work) -> None:
    """Set `work.members` to the component's posterior, plus its remote members that are not plainly wild."""
    residuals, sigma = work.residuals[component], mixture[component, SIGMA]
    copy_vector(work.posterior[component], work.members)
    least_squares(data.x, work.members, residuals, work.trial_line, work.gram)
    for i in range(data.n):
        if data.core[i] == 0 and work.labels[i] == component:
            variance = 1.0 + prediction_variance(data.x, i, work.gram, work.trial_line)
            work.members[i] = abs(residuals[i]) < _WILD * sigma * math.sqrt(variance)


@kernel_step
def _shift(data: Data, mixture: np.ndarray, component: int, work: Work) -> float:
    """By how many standard errors the candidates move the line. Leaves the new residuals in `work.total`."""
    line, moved = work.trial_line, work.total
    residuals, posterior = work.residuals[component], work.posterior[component]
    copy_vector(mixture[component, LINE:], line)
    least_squares(data.x, work.members, residuals, line, work.gram)
    compute_residuals(data.x, data.y, line, moved)
    distance = data.y.dtype.type(0.0)
    for i in range(moved.size):
        change = moved[i] - residuals[i]
        distance += posterior[i] * change * change
    return math.sqrt(distance) / mixture[component, SIGMA]
