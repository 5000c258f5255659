"""The E-, C- and M-steps that the paper's algorithms share."""

import math

import numpy as np

from catcore.base.compiled.arithmetic import fast_decay, fast_log
from catcore.base.compiled.options import kernel_step
from catcore.estimator.layout import LINE, SIGMA, WEIGHT, Data, Work, copy_mixture, copy_vector
from catcore.estimator.lines import add_up, compute_residuals, least_squares
from catcore.estimator.lts import raw_lts, reweight
from catcore.estimator.settings import Settings

_LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)
_EMPTY = 1e-9  # the size of a component with no members, so that its weight has a logarithm


@kernel_step
def e_step(data: Data, mixture: np.ndarray, used: np.ndarray, work: Work) -> float:
    """Posterior probabilities under normal noise. Returns the log likelihood of the `used` samples.

    Unused samples get a posterior of 0. For the C-step, `work.case_weights` keeps each
    log(weight * density), and `work.peak` each sample's highest.
    """
    real = data.y.dtype.type
    peak, total = work.peak, work.total
    for i in range(peak.size):
        peak[i], total[i] = -np.inf, 0.0
    for component in range(mixture.shape[0]):
        residuals, log_density = work.residuals[component], work.case_weights[component]
        compute_residuals(data.x, data.y, mixture[component, LINE:], residuals)
        sigma = mixture[component, SIGMA]
        height = real(math.log(mixture[component, WEIGHT] / sigma) - _LOG_ROOT_TWO_PI)
        curvature = real(0.5 / (sigma * sigma))
        for i in range(peak.size):
            log_density[i] = height - curvature * residuals[i] * residuals[i]
            # A conditional expression would compile to a masked store, which is slow on AMD's processors.
            peak[i] = np.fmax(log_density[i], peak[i])
    for component in range(mixture.shape[0]):
        log_density, posterior = work.case_weights[component], work.posterior[component]
        for i in range(peak.size):
            density = fast_decay(np.float32(log_density[i] - peak[i]))
            posterior[i] = density
            total[i] += density
    log_likelihood = real(0.0)
    for i in range(peak.size):
        log_likelihood += used[i] * (peak[i] + fast_log(np.float32(total[i])))
        total[i] = used[i] / total[i]
    for component in range(mixture.shape[0]):
        posterior = work.posterior[component]
        for i in range(peak.size):
            posterior[i] *= total[i]
    return np.float64(log_likelihood)


@kernel_step
def c_step(work: Work) -> None:
    """Assign each sample, used or not, to its most probable component under the last E-step."""
    real = work.peak.dtype.type
    labels, peak = work.labels, work.peak
    for component in range(work.case_weights.shape[0] - 1, -1, -1):
        log_density, label = work.case_weights[component], real(component)
        for i in range(labels.size):
            old = labels[i]
            labels[i] = label if log_density[i] >= peak[i] else old


@kernel_step
def select_members(data: Data, work: Work, component: int) -> float:
    """Mark the core samples of a component in `work.members`, and count them."""
    real = data.y.dtype.type
    labels, members, core, label = work.labels, work.members, data.core, real(component)
    for i in range(members.size):
        votes = core[i]
        members[i] = votes if labels[i] == label else real(0.0)
    return add_up(members)


@kernel_step
def m_step(data: Data, mixture: np.ndarray, case_weights: np.ndarray, work: Work, settings: Settings) -> None:
    """Weighted least squares for each component, with `work.posterior` as the memberships."""
    for component in range(mixture.shape[0]):
        line = mixture[component, LINE:]
        squares = least_squares(data.x, case_weights[component], work.residuals[component], line, work.gram)
        work.sizes[component] = add_up(work.posterior[component]) + _EMPTY
        work.variances[component] = squares / work.sizes[component]
    set_weights_and_sigmas(data, mixture, work, settings)


@kernel_step
def set_weights_and_sigmas(data: Data, mixture: np.ndarray, work: Work, settings: Settings) -> None:
    """Turn `work.sizes` and `work.variances` into weights and sigmas, under the priors and bounds.

    The priors are pseudo-samples in each component, whose variance is the harmonic mean of all components'.
    """
    k = mixture.shape[0]
    size = precision = widest = 0.0
    for component in range(k):
        size += work.sizes[component]
        precision += 1.0 / (k * mixture[component, SIGMA] ** 2)
    pseudo = settings.pseudo_samples if k > 1 else 0.0
    for component in range(k):
        own = work.sizes[component]
        squares = own * work.variances[component] + pseudo / precision
        mixture[component, WEIGHT] = (own + pseudo) / (size + k * pseudo)
        mixture[component, SIGMA] = math.sqrt(squares / (own + pseudo))
        widest = max(widest, mixture[component, SIGMA])
    floor = max(data.sigma_floor, widest / settings.max_sigma_ratio)
    for component in range(k):
        mixture[component, SIGMA] = max(mixture[component, SIGMA], floor)


@kernel_step
def robust_m_step(
    data: Data, mixture: np.ndarray, work: Work, settings: Settings, first: bool, stream: np.ndarray
) -> None:
    """Fit each component's members by reweighted LTS, into `work.robust`.

    Only the `first` round draws random LTS starts. Later ones go on from the last, so that rounds can repeat.
    """
    robust = work.robust
    copy_mixture(mixture, robust)
    for component in range(mixture.shape[0]):
        raw_line, line = work.raw_lines[component], robust[component, LINE:]
        if first:
            copy_vector(line, raw_line)
        size = select_members(data, work, component)
        if size >= 2 * (data.p + 2):
            starts = settings.lts_starts if first else 0
            _, scale = raw_lts(data, work, raw_line, mixture[component, SIGMA], starts, stream)
            copy_vector(raw_line, line)
            robust[component, SIGMA] = reweight(data, work, line, scale)
        work.sizes[component], work.variances[component] = size + _EMPTY, robust[component, SIGMA] ** 2
    set_weights_and_sigmas(data, robust, work, settings)


@kernel_step
def trim(data: Data, mixture: np.ndarray, eligible: np.ndarray, work: Work, settings: Settings) -> None:
    """Definition 2: set `work.kept` to the eligible samples that are not outliers of their own component.

    The C-step cuts off a component where it meets another, which tilts and narrows its LTS fit. So a
    sample far from that fit must also be far from the component's line in `mixture`.
    """
    real = data.y.dtype.type
    lts_residuals, labels, kept = work.total, work.labels, work.kept
    copy_vector(eligible, kept)
    for component in range(mixture.shape[0]):
        compute_residuals(data.x, data.y, work.robust[component, LINE:], lts_residuals)
        residuals, label = work.residuals[component], real(component)
        lts_limit = real(settings.cutoff * work.robust[component, SIGMA])
        limit = real(settings.mixture_cutoff * mixture[component, SIGMA])
        for i in range(kept.size):
            outlier = (
                (labels[i] == label) & (abs(lts_residuals[i]) >= lts_limit) & (abs(residuals[i]) >= limit)
            )
            kept[i] *= real(0.0) if outlier else real(1.0)
