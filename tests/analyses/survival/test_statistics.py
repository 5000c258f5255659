import numpy as np
import pytest

from benchmarks.r_peers import has_package, run_r
from catcore.analyses.survival.statistics import cox, curves_by_group, kaplan_meier, log_rank, worst_group
from catcore.data.phenotypes import Endpoint

IN_R = """
names(data) <- c("time", "event", "group", "score")
grouped <- subset(data, group >= 0)
test <- survdiff(Surv(time, event) ~ group, grouped)
worst <- sort(unique(grouped$group))[which.max(test$obs / test$exp)]
one <- summary(coxph(Surv(time, event) ~ I(group == worst), grouped))
along <- summary(coxph(Surv(time, event) ~ score, data))
curve <- survfit(Surv(time, event) ~ 1, data)
bands <- c(curve$lower, curve$upper)
c(test$chisq, pchisq(test$chisq, length(test$n) - 1, lower.tail = FALSE), worst, one$conf.int[-2],
  along$conf.int[-2], along$sctest[3], curve$surv, ifelse(is.na(bands), NaN, bands), curve$n.risk)
"""


def cohort(seed, n, shares, step):
    """Times are rounded to `step`, which ties events with each other and with censored samples."""
    rng = np.random.default_rng(seed)
    groups = rng.choice(np.arange(-1, len(shares) - 1), n, p=shares)
    score = rng.normal(5, 3, n)
    death, leaving = rng.exponential(np.exp(-1.2 * (groups == 1) - 0.15 * score)), rng.exponential(0.6, n)
    time = step * np.round(np.minimum(death, leaving) / step)
    return Endpoint("OS", time, (death <= leaving).astype(float)), groups, score


def test_tests_ratios_and_curves_are_those_of_r():
    if not has_package("survival"):
        pytest.skip("needs R with survival (Debian: r-cran-survival)")
    cases = [
        cohort(0, 200, [0, 0.6, 0.4], 1e-4),
        cohort(1, 300, [0.1, 0.5, 0.3, 0.1], 0.1),
        cohort(2, 40, [0.1, 0.7, 0.2], 0.05),
        cohort(3, 500, [0, 0.97, 0.03], 0.01),
        cohort(4, 120, [0.1, 0, 0.5, 0.4], 0.5),
    ]
    data = [(np.column_stack([one.time, one.event, groups]), score) for one, groups, score in cases]
    for (endpoint, groups, score), in_r in zip(cases, run_r("survival", IN_R, data), strict=True):
        test = log_rank(endpoint, groups[None])
        worst = cox(endpoint, np.where(groups < 0, np.nan, groups == test.component)[None])
        curve = kaplan_meier(endpoint.time, endpoint.event)
        steps = (values[1:] for values in (curve.survival, curve.low, curve.high, curve.at_risk))
        ours = [test.statistic, test.p, test.component, *worst[:3], *cox(endpoint, score[None]), *steps]
        np.testing.assert_allclose(np.concatenate(ours), in_r, rtol=1e-5)


def test_a_row_has_the_same_result_alone_and_among_others():
    endpoint = cohort(0, 80, [0, 1], 0.1)[0]
    groups = np.random.default_rng(0).integers(-1, 3, (6, 80))
    groups[2], groups[3] = np.minimum(groups[2], 1), -1
    scores = np.where(groups < 0, np.nan, groups)
    for test, rows in ((log_rank, groups), (cox, scores)):
        alone = np.hstack([test(endpoint, row[None]) for row in rows])
        np.testing.assert_allclose(np.array(test(endpoint, rows)), alone)


def test_equal_hazards_with_unequal_follow_up_give_uniform_p():
    rng = np.random.default_rng(0)
    groups, p = (np.arange(300) < 100).astype(int), []
    for _ in range(400):
        death, leaving = rng.exponential(1, 300), rng.uniform(0, np.where(groups, 0.5, 3))
        endpoint = Endpoint("OS", np.minimum(death, leaving), (death <= leaving).astype(float))
        p.append(log_rank(endpoint, groups[None]).p[0])
    assert 0.025 < np.mean(np.array(p) < 0.05) < 0.075
    assert min(p) > 1e-4


def test_a_group_without_events_has_a_p_but_no_ratio_and_one_group_has_neither():
    endpoint = Endpoint("OS", np.arange(1.0, 41), np.tile([1.0, 0], 20))
    groups = np.array([np.tile([1, 0], 20), np.zeros(40, int)])
    p, ratio = log_rank(endpoint, groups).p, cox(endpoint, groups.astype(float))
    assert p[0] < 1e-4
    assert np.isnan([p[1], ratio.p[1], *ratio.hazard_ratio, *ratio.low, *ratio.high]).all()


def test_curves_leave_out_unknown_times_and_unused_samples():
    endpoint = Endpoint("OS", np.array([1, 2, 2, 4, np.nan, 9]), np.array([1, 0, 1, 1, np.nan, 1]))
    curves = curves_by_group(endpoint, np.array([0, 0, 0, 0, 1, -1]))
    assert list(curves) == [0]
    np.testing.assert_allclose(curves[0].survival, [1, 0.75, 0.5, 0])
    assert (list(curves[0].time), list(curves[0].censored)) == ([0, 1, 2, 4], [0, 0, 1, 0])


@pytest.mark.parametrize("k", [2, 3])
def test_the_worst_groups_interval_lies_above_one_no_oftener_than_any_other(k):
    """With equal hazards, a 95% interval does so in 2.5%; one that ignored the choice, k times as often."""
    groups = np.random.default_rng(k).integers(k, size=(3000, 120))
    assert 0.01 < np.mean(worst_group(cohort(0, 120, [0, 1], 1e-4)[0], groups)[1].low > 1) < 0.035
