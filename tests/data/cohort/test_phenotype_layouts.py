"""Turned tables, row numbers, several diagnoses, chip ids and several tables."""

import pytest

from catcore.errors import InputError
from tests.data.cohort.example import PHENOTYPES, SAMPLES, account, build, left, named, said

NUMBERS = [str(number) for number in range(1, 13)]
SHUFFLED = NUMBERS[5:] + NUMBERS[:5]
TURNED = [list(row) for row in zip(*PHENOTYPES, strict=True)]


def column(cohort, name):
    values = cohort.phenotypes[name].astype(object)
    return dict(zip(cohort.samples["sample"], values.where(values.notna(), None), strict=True))


@pytest.mark.parametrize(
    "rows",
    [TURNED, [TURNED[0][1:], *TURNED[1:]], [[i or "", *row] for i, row in enumerate(TURNED)]],
    ids=["MatrixEQTL", "short header", "row numbers"],
)
def test_a_turned_table(tmp_path, rows):
    assert build(tmp_path, phenotypes=rows).phenotypes.equals(
        build(tmp_path, phenotypes=PHENOTYPES).phenotypes
    )


def test_a_turned_table_of_one_covariate_and_numbered_samples(tmp_path):
    cohort = build(tmp_path, **named(NUMBERS), phenotypes=[["id", *SHUFFLED], ["rank", *NUMBERS]])
    assert column(cohort, "rank") == dict(zip(SHUFFLED, range(1, 13), strict=True))


@pytest.mark.parametrize(
    ("counter", "numbers", "name"),
    [
        ("", NUMBERS, "patient_id"),
        ("Unnamed: 0", range(12), "sample"),
        ("X", NUMBERS[::-1], "Sample.ID"),
        ("...1", NUMBERS, "id"),
        ("ID", NUMBERS, "donor"),
        ("order", NUMBERS, "case_id"),
    ],
)
def test_ids_are_preferred_to_row_numbers(tmp_path, counter, numbers, name):
    rows = [
        [counter, name, "age"],
        *([n, own, 40 + int(own)] for n, own in zip(numbers, SHUFFLED, strict=True)),
    ]
    cohort = build(tmp_path, **named(NUMBERS), phenotypes=rows)
    assert column(cohort, "age") == {own: 40 + int(own) for own in NUMBERS}


def test_row_numbers_are_known_below_units_and_beside_ids_saved_as_floats(tmp_path):
    rows = [["", "patient_id", "age"], ["no.", "", "years"]]
    rows += [[n, f"{own}.0", 40 + int(own)] for n, own in zip(NUMBERS, SHUFFLED, strict=True)]
    assert column(build(tmp_path, **named(NUMBERS), phenotypes=rows), "age") == {
        n: 40 + int(n) for n in NUMBERS
    }


def test_a_no_break_space_makes_no_new_group(tmp_path):
    rows = [["sample", "stage"], *zip(SAMPLES, ["Stage I"] * 11 + ["Stage\xa0I"], strict=True)]
    assert set(build(tmp_path, phenotypes=rows).phenotypes["stage"]) == {"Stage I"}


@pytest.mark.parametrize(
    ("name", "ids", "other", "cells"),
    [
        ("id", NUMBERS, "patient_id", [str(1 + i // 2) for i in range(12)]),
        ("sample", NUMBERS, "run_order", SHUFFLED),
        ("", NUMBERS, "sex", ["1", "2"] * 6),
        ("", [str(100 + i) for i in range(12)], "patient", [f"P{i}" for i in range(12)]),
    ],
)
def test_numbers_that_are_the_ids_stay_so(tmp_path, name, ids, other, cells):
    rows = [[name, other, "age"], *zip(ids, cells, range(40, 52), strict=True)]
    assert column(build(tmp_path, **named(ids), phenotypes=rows), "age") == dict(
        zip(ids, range(40, 52), strict=True)
    )


@pytest.mark.parametrize(
    ("name", "cells", "cause"),
    [
        ("sample_id", [f"S{own}" for own in SHUFFLED], "Only its row numbers match"),
        ("tube", SHUFFLED, "Both its row numbers and column 'tube'"),
    ],
)
def test_doubtful_row_numbers_are_refused(tmp_path, name, cells, cause):
    rows = [["", name, "age"], *zip(NUMBERS, cells, range(40, 52), strict=True)]
    with pytest.raises(InputError, match=cause):
        build(tmp_path, **named(NUMBERS), phenotypes=rows)


@pytest.mark.parametrize(
    ("prefix", "flag", "main", "other"),
    [
        ("diagnoses.", "diagnosis_is_primary_disease", "true", "false"),
        ("", "diagnosis_is_primary_disease", "'--", "FALSE"),
        ("diagnoses.", "classification_of_tumor", "primary", "Prior primary"),
    ],
)
def test_the_primary_disease_gives_the_stage(tmp_path, prefix, flag, main, other):
    a, b = (name[:12] for name in SAMPLES[:2])
    rows = [["cases.submitter_id", prefix + flag, prefix + "stage"]]
    rows += [[a, other, "I"], [a, main, "III"], [a, main, "III"], [b, main, "'--"], [b, other, "II"]]
    cohort = build(tmp_path, phenotypes=rows)
    assert list(column(cohort, prefix + "stage").values())[:2] == ["III", None]
    assert list(left(account(cohort)[0], "phenotype_rows").values()) == [2]


def test_a_patient_with_only_another_diagnosis_keeps_the_rest(tmp_path):
    rows = [["case", "age", "diagnoses.diagnosis_is_primary_disease", "diagnoses.stage"]]
    rows += [[SAMPLES[0], 50, "false", "I"], [SAMPLES[1], 60, "true", "II"]]
    first = build(tmp_path, phenotypes=rows).phenotypes.iloc[0]
    assert first["age"] == 50
    assert first.isna()["diagnoses.stage"]


@pytest.mark.parametrize(
    ("name", "cells", "labels"),
    [
        ("Sentrix_ID", [200325570026 + i // 4 for i in range(12)], True),
        ("anything", [9007199254740992 + i // 4 for i in range(12)], True),
        ("Sample_Plate", [1 + i // 4 for i in range(12)], True),
        ("reads", [2_000_000_000 + i for i in range(12)], False),
        ("platelets", [150 + i // 4 for i in range(12)], False),
    ],
)
def test_chip_and_plate_numbers_are_categories(tmp_path, name, cells, labels):
    cohort = build(tmp_path, phenotypes=[["sample", name], *zip(SAMPLES, cells, strict=True)])
    assert cohort.phenotypes[name].tolist() == (list(map(str, cells)) if labels else cells)


def test_chip_ids_that_a_spreadsheet_rounded_give_a_warning(tmp_path):
    rows = [["sample", "Slide"], *([name, f"2.0032{i // 4}E+11"] for i, name in enumerate(SAMPLES))]
    assert "rounded the ids in column 'Slide'" in said(build(tmp_path, phenotypes=rows), "warnings")


def test_several_tables_are_joined_by_sample(tmp_path):
    survival = [["bcr_patient_barcode", "OS"], *([name[:12], i] for i, name in enumerate(SAMPLES))][:-1]
    cohort = build(tmp_path, phenotypes=(PHENOTYPES, [survival[0], *survival[:0:-1]]))
    assert list(cohort.phenotypes) == ["age", "purity", "site", "OS"]
    assert list(column(cohort, "OS").values()) == [*range(11), None]
    assert {"phenotypes", "phenotypes_2"} <= cohort.summary["inputs"].keys()


def test_a_table_of_patients_is_joined_through_a_table_of_samples(tmp_path):
    samples = [
        ["SAMPLE_ID", "PATIENT_ID"],
        *([f"s{n}", f"p{own}"] for n, own in zip(NUMBERS, SHUFFLED, strict=True)),
    ]
    patients = [["PATIENT_ID", "AGE"], *([f"p{n}", 40 + int(n)] for n in NUMBERS)]
    cohort = build(tmp_path, **named([f"s{n}" for n in NUMBERS]), phenotypes=(patients, samples))
    assert column(cohort, "AGE") == {f"s{n}": 40 + int(own) for n, own in zip(NUMBERS, SHUFFLED, strict=True)}


def test_numbered_patients_are_not_taken_for_numbered_samples(tmp_path):
    samples = [["sample", "patient"], *zip(NUMBERS, SHUFFLED, strict=True)]
    patients = [["patient", "age"], *([n, 40 + int(n)] for n in NUMBERS)]
    cohort = build(tmp_path, **named(NUMBERS), phenotypes=(samples, patients))
    assert column(cohort, "age") == {n: 40 + int(own) for n, own in zip(NUMBERS, SHUFFLED, strict=True)}


def test_columns_of_one_name_are_merged_unless_they_disagree(tmp_path):
    second = [["sample", "age", "purity"], [SAMPLES[0], 40, 0.9], [SAMPLES[11], 77, 0.1]]
    cohort = build(tmp_path, phenotypes=(PHENOTYPES[:-1], second))
    assert list(cohort.phenotypes) == ["age", "purity", "site", "purity (table2)"]
    assert cohort.phenotypes["age"].tolist()[-2:] == [50, 77]
    assert "'purity' differs from an earlier table's for 1 sample" in said(cohort, "warnings")


def test_a_table_of_other_samples_is_refused_among_several(tmp_path):
    with pytest.raises(InputError, match=r"table2\.txt: None of its samples"):
        build(tmp_path, phenotypes=(PHENOTYPES, [["id", "x"], ["P1", 1]]))


def test_the_id_column_applies_to_the_tables_that_have_it(tmp_path):
    second = [["partner", "own", "x"], *zip(SAMPLES[::-1], SAMPLES, range(12), strict=True)]
    cohort = build(
        tmp_path, {"formats": {"phenotypes": {"id_column": "own"}}}, phenotypes=(PHENOTYPES, second)
    )
    assert cohort.phenotypes["x"].tolist() == list(range(12))
