"""The scale is that of the analysed samples, whatever it is disguised as, and the store holds no fill."""

import numpy as np
import pytest

from tests.data.cohort.example import build, matrix, said

RANDOM = np.random.default_rng(2)
NAMES = [f"S{index:03d}" for index in range(100)]
GENES, CPGS = [f"G{index}" for index in range(12)], [f"cg{index:08d}" for index in range(3)]
LOGS = RANDOM.normal(7, 0.7, (12, 100)).round(4)
BETAS = RANDOM.beta(2, 2, (3, 100)).round(4)
DEPTH = RANDOM.uniform(0.4, 2.5, 100)
COUNTS = RANDOM.poisson(2**LOGS * DEPTH).astype(float)
ESTIMATED = (COUNTS + RANDOM.random(LOGS.shape) * (np.arange(12) % 2)[:, None]).round(2)


def prepared(tmp_path, expression, methylation=BETAS, names=NAMES):
    inputs = {"expression": matrix(GENES, expression, names), "methylation": matrix(CPGS, methylation, NAMES)}
    return build(tmp_path, {"pairs": {"mode": "all"}}, probes=None, genes=None, **inputs)


def changed(cohort):
    entries = cohort.intake["entries"]
    return {entry["reason"]: entry["count"] for entry in entries if entry["tolerance"] is None}


def log_cpm(counts):
    return np.log2(1e6 * counts / counts.sum(axis=0) + 1)


@pytest.mark.parametrize(
    ("given", "extra", "expected"),
    [(LOGS, 5000.0, LOGS), (COUNTS, 0.41, log_cpm(COUNTS)), (LOGS, -99.0, LOGS)],
)
def test_an_unmatched_column_has_no_say_in_the_scale(tmp_path, given, extra, expected):
    cohort = prepared(tmp_path, np.column_stack([np.full(12, extra), given]), names=["stat1", *NAMES])
    np.testing.assert_allclose(cohort.expression(range(12)), expected, rtol=1e-6)
    assert not changed(cohort)


def significant(values, digits):
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)


DISGUISES = {
    "estimated": (ESTIMATED, ESTIMATED),
    "log2": (np.log2(COUNTS + 1), COUNTS),
    "log2 of large counts": (np.log2(100 * COUNTS + 1), COUNTS),
    "log2, four decimals": (np.log2(COUNTS + 1).round(4), COUNTS),
    "log2, six digits": (significant(np.log2(9 * COUNTS + 1), 6), COUNTS),
    "log2 of estimated": (np.log2(ESTIMATED + 1).round(4), ESTIMATED),
    "log1p": (np.log1p(COUNTS), COUNTS),
    "log10": (np.log10(COUNTS + 1), COUNTS),
}


@pytest.mark.parametrize("name", DISGUISES)
def test_counts_in_disguise_are_normalised_and_counted(tmp_path, name):
    given, counts = DISGUISES[name]
    cohort = prepared(tmp_path, given)
    np.testing.assert_allclose(cohort.expression(range(12)), log_cpm(counts), atol=2e-4)
    assert list(changed(cohort).values()) == [12]


NORMALISED = {
    **{f"logs, {decimals} decimals": (LOGS.round(decimals), "log scale") for decimals in (1, 2, 3)},
    "low logs, 2 decimals": (np.abs(LOGS - 6).round(2) * 2, "log scale"),
    "log2(TPM + 1)": (np.log2((2 ** (LOGS - 4)).round(2) + 1), "log scale"),
    "linear, 1 decimal": ((2**LOGS).round(1), "log2(x + 1)"),
    "linear, 3 digits": (significant(2**LOGS, 3), "log2(x + 1)"),
    "means of two counts": ((2 * 2**LOGS).round() / 2, "log2(x + 1)"),
    "centred": (30 * (LOGS - 7), "log scale"),
}


@pytest.mark.parametrize("name", NORMALISED)
def test_rounding_does_not_make_counts(tmp_path, name):
    given, units = NORMALISED[name]
    cohort = prepared(tmp_path, given)
    assert cohort.summary["units"]["expression"].startswith(units)
    assert "library sizes" not in said(cohort, "warnings")


def test_counts_that_are_all_fractions_are_warned_of(tmp_path):
    assert "as library sizes do" in said(prepared(tmp_path, 2**LOGS * DEPTH), "warnings")


def test_linear_values_below_zero_count_as_zero(tmp_path):
    given = 2**LOGS
    given[[1, 1, 4], [0, 5, 9]] = -2.5, -30, -0.2
    cohort = prepared(tmp_path, given)
    np.testing.assert_allclose(cohort.expression(range(12)), np.log2(given.clip(0) + 1), rtol=1e-6)
    assert changed(cohort) == {"negative values taken as zero": 2}


def test_imputed_constants_are_gone_from_the_store_and_the_user_is_told(tmp_path):
    genes, cpgs = LOGS - 6, BETAS.copy()
    genes[2, :25], genes[3, :15], cpgs[1, :12] = 1.01234, 0, 0.51234
    cohort = prepared(tmp_path, genes, cpgs)
    genes[2, :25], genes[3, :15], cpgs[1, :12] = np.nan, np.nan, np.nan
    genes[3] = np.fmax(genes[3], np.sort(genes[3])[15])  # its lowest values thin out, so as many again go
    np.testing.assert_array_equal(cohort.expression(range(12)), genes.astype("f4"))
    np.testing.assert_array_equal(cohort.methylation(range(3)), cpgs.astype("f4"))
    assert set(cohort.genes["status"]) == {"ok"}
    for told in (
        "25 values of 1 gene ('G2')",
        "15 values of 1 gene ('G3')",
        f"12 values of 1 CpG ('{CPGS[1]}')",
    ):
        assert told in said(cohort, "warnings")
    assert sum(entry["count"] for entry in cohort.intake["entries"]) == 3


def test_a_fill_among_counts_is_found_before_library_sizes_untie_it(tmp_path):
    counts = COUNTS.copy()
    counts[0, :20] = np.median(counts[0, 20:]).round()
    assert np.isnan(prepared(tmp_path, counts).expression([0])[0, :20]).all()
