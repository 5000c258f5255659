import numpy as np
import pytest

from catcore.errors import CatcoreError
from tests.data.cohort.example import (
    BETA_VALUES,
    COUNT_VALUES,
    CPGS,
    EXPRESSION,
    EXPRESSION_VALUES,
    GENES,
    METHYLATION,
    build,
    matrix,
    said,
)

M_VALUES = np.log2(BETA_VALUES / (1 - BETA_VALUES))
LINEAR = 2**EXPRESSION_VALUES


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6)


def test_unlogged_expression_is_logged(tmp_path):
    cohort = build(tmp_path, expression=matrix(GENES, LINEAR))
    assert_close(cohort.expression(range(5)), np.log2(LINEAR + 1))
    assert "log2(x + 1) was taken" in said(cohort)


def test_unlogged_expression_may_dip_just_below_zero(tmp_path):
    cohort = build(tmp_path, expression=matrix(GENES, LINEAR - 0.9))
    assert_close(cohort.expression(range(5)), np.log2(np.maximum(LINEAR + 0.1, 1)))


def test_counts_do_not_depend_on_sequencing_depth(tmp_path):
    cohort = build(tmp_path, expression=matrix(GENES, COUNT_VALUES * np.arange(1, 13)))
    assert_close(cohort.expression(range(5)), np.log2(1e6 * COUNT_VALUES / COUNT_VALUES.sum(axis=0) + 1))
    assert cohort.summary["units"]["expression"] == "log2(CPM + 1)"


def test_a_setting_overrides_the_guess(tmp_path):
    cohort = build(tmp_path, {"values": {"expression": "log"}}, expression=matrix(GENES, LINEAR))
    assert_close(cohort.expression(range(5)), LINEAR)
    with pytest.raises(CatcoreError, match=r"of '\w+' in sample 'TCGA-\S+' is negative"):
        build(tmp_path, {"values": {"expression": "linear"}})


@pytest.mark.parametrize("given", [BETA_VALUES, M_VALUES, 100 * BETA_VALUES], ids=["beta", "m", "percent"])
@pytest.mark.parametrize(("model", "expected"), [("beta", BETA_VALUES), ("m", M_VALUES)])
def test_methylation_is_modelled_on_the_chosen_scale(tmp_path, given, model, expected):
    cohort = build(tmp_path, {"values": {"model_scale": model}}, methylation=matrix(CPGS, given))
    assert_close(cohort.methylation(range(7)), expected)


def with_cell(values, value):
    changed = values.copy()
    changed[2, 3] = value
    return matrix(CPGS, changed)


def test_a_beta_of_zero_has_a_finite_m_value(tmp_path):
    cohort = build(tmp_path, {"values": {"model_scale": "m"}}, methylation=with_cell(BETA_VALUES, 0))
    assert_close(cohort.methylation([2])[0, 3], np.log2(1 / 999))


def test_infinite_values_are_missing(tmp_path):
    cohort = build(tmp_path, methylation=with_cell(M_VALUES, -np.inf))
    assert np.isnan(cohort.methylation([2])[0, 3])
    assert "1 infinite value" in said(cohort, "warnings")


def test_a_code_for_missing_does_not_turn_betas_into_m_values(tmp_path):
    with pytest.raises(CatcoreError, match=f"-9 of '{CPGS[2]}' in sample 'TCGA-AB-1003-01'"):
        build(tmp_path, methylation=with_cell(BETA_VALUES, -9))


@pytest.mark.parametrize(
    ("expression", "methylation", "cause"),
    [
        (METHYLATION, EXPRESSION, "swapped.*CpG probes"),
        (matrix(GENES, BETA_VALUES[:5]), EXPRESSION, "swapped.*values run"),
        (EXPRESSION, EXPRESSION, "same file"),
        (matrix(CPGS, M_VALUES), METHYLATION, "methylation, not expression"),
        (EXPRESSION, matrix(GENES, COUNT_VALUES), "neither beta values"),
    ],
)
def test_wrong_files_are_refused(tmp_path, expression, methylation, cause):
    with pytest.raises(CatcoreError, match=cause):
        build(tmp_path, expression=expression, methylation=methylation)


@pytest.mark.parametrize("mode", ["annotated", "promoter", "window", "nearest"])
def test_gene_level_methylation_is_refused_where_probes_are_needed(tmp_path, mode):
    with pytest.raises(CatcoreError, match=f"gene-level methylation.*{mode} needs probes"):
        build(tmp_path, {"pairs": {"mode": mode}}, methylation=matrix(GENES, BETA_VALUES[:5]))


def test_gene_level_methylation_needs_no_annotation_in_mode_all(tmp_path):
    rows = matrix(GENES, BETA_VALUES[:5])
    cohort = build(tmp_path, {"pairs": {"mode": "all"}}, methylation=rows, probes=None, genes=None)
    assert cohort.cpgs["cpg"].tolist() == GENES
