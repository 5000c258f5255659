import numpy as np
import pytest

from catcore.base.ledger import Log
from catcore.data.cohort.samples import match_samples
from catcore.errors import CatcoreError
from tests.data.cohort.example import BETA_VALUES, EXPRESSION, METHYLATION, SAMPLES, build, said, save

A, B = "TCGA-AB-0001", "TCGA-AB-0002"
PLAIN = [f"S{index:02d}" for index in range(12)]


def matched(expression, methylation, types="tumor", log=None):
    matching = match_samples(
        {"expression": expression, "methylation": methylation}, types, None, log or Log()
    )
    return [(sample.name, sample.expression.id, sample.methylation.id) for sample in matching.samples]


def renamed(rows, samples):
    return [[rows[0][0], *samples], *rows[1:]]


def test_barcodes_of_different_lengths_match_by_sample():
    long = f"{A}-01A-11D-A28O-05"
    assert matched([f"{A}-01", f"{B}-01"], [f"{B}-06A", long]) == [(f"{A}-01", f"{A}-01", long)]


@pytest.mark.parametrize(("types", "code"), [("tumor", "01"), ("all", "01"), ("normal", "11"), ([6], "06")])
def test_a_patient_barcode_takes_the_lowest_chosen_type(types, code):
    full = [f"{A}-11", f"{A}-06", f"{A}-01"]
    assert matched([A], full, types) == [(f"{A}-{code}", A, f"{A}-{code}")]
    assert matched(full, [A], types) == [(f"{A}-{code}", f"{A}-{code}", A)]


@pytest.mark.parametrize(
    ("types", "kept"),
    [("tumor", "01 03 09"), ("normal", "10 11"), ("all", "01 03 09 10 11 20"), (["03", 11], "03 11")],
)
def test_sample_types(types, kept):
    ids = ["other", *(f"{A}-{code}" for code in ("01", "03", "09", "10", "11", "20"))]
    assert [name for name, *_ in matched(ids, ids, types)] == [
        "other",
        *(f"{A}-{code}" for code in kept.split()),
    ]


def test_the_rule_for_vials_and_aliquots():
    log = Log()
    expression = [
        f"{A}-01A",
        f"{A}-01B",
        f"{B}-01B-11R-A999-07",
        f"{B}-01A-11R-A100-07",
        f"{B}-01A-11R-A200-07",
    ]
    assert matched(expression, [f"{A}-01C", f"{A}-01B", f"{B}-01"], log=log) == [
        (f"{A}-01", f"{A}-01B", f"{A}-01B"),
        (f"{B}-01", f"{B}-01A-11R-A200-07", f"{B}-01"),
    ]
    assert "Left out 3 columns of expression" in log.notes[0]


def test_other_ids_match_whole_or_as_r_renames_them():
    assert matched(["P1", "P10", "X01CO.1", "s_2"], ["P1-01", "P10", "01CO-1", "s-2"]) == [
        ("01CO-1", "X01CO.1", "01CO-1"),
        ("P10", "P10", "P10"),
    ]
    assert matched(["a", "A", "b"], ["A", "b"]) == [("A", "A", "A"), ("b", "b", "b")]


def test_no_shared_samples_shows_ids_of_each_side(tmp_path):
    with pytest.raises(CatcoreError, match=r"share no samples.*'TCGA-AB-1000-01'.*'S00'.*samples\.map"):
        build(tmp_path, methylation=renamed(METHYLATION, PLAIN))


def test_no_samples_of_the_chosen_type(tmp_path):
    with pytest.raises(CatcoreError, match=r"samples\.types: normal.*12 not of the chosen"):
        build(tmp_path, {"samples": {"types": "normal"}})


def test_too_few_samples(tmp_path):
    with pytest.raises(CatcoreError, match=r"only 12 can be analysed, and filters\.min_samples is 13"):
        build(tmp_path, {"filters": {"min_samples": 13}})


@pytest.mark.parametrize("header", [[["methylation", "expression"]], [["array", "library"]], []])
def test_a_sample_map(tmp_path, header):
    table = save(tmp_path / "map.tsv", [*header, *zip(PLAIN[::-1], SAMPLES, strict=True)])
    cohort = build(tmp_path, {"samples": {"map": str(table)}}, methylation=renamed(METHYLATION, PLAIN))
    assert cohort.samples["sample"].tolist() == SAMPLES
    np.testing.assert_array_equal(cohort.methylation([0])[0], BETA_VALUES[0, ::-1].astype("f4"))


def test_a_partial_sample_map_mends_a_mix_up(tmp_path):
    table = save(tmp_path / "map.tsv", [["expression", "methylation"], [SAMPLES[0], SAMPLES[1]]])
    cohort = build(tmp_path, {"samples": {"map": str(table)}})
    assert cohort.samples["expression_id"].tolist() == [SAMPLES[0], *SAMPLES[2:]]
    assert cohort.samples["methylation_id"].tolist() == SAMPLES[1:]
    assert cohort.summary["samples"]["dropped"] == {"only in expression": 1, "only in methylation": 1}


def test_a_sample_map_that_gives_one_id_twice_is_refused(tmp_path):
    rows = [["expression", "methylation"], [SAMPLES[0], SAMPLES[1]], [SAMPLES[2], SAMPLES[1]]]
    with pytest.raises(CatcoreError, match="given to several samples"):
        build(tmp_path, {"samples": {"map": str(save(tmp_path / "map.tsv", rows))}})


@pytest.mark.parametrize("names", [PLAIN, [str(number) for number in range(101, 113)]])
def test_samples_in_rows_are_found_by_the_other_matrix(tmp_path, names):
    turned = list(zip(*renamed(EXPRESSION, names), strict=True))
    cohort = build(tmp_path, expression=turned, methylation=renamed(METHYLATION, names))
    assert cohort.samples["sample"].tolist() == names
    assert cohort.expression([1]).tolist() == build(tmp_path).expression([1]).tolist()
    assert "samples are in rows" in said(cohort)
