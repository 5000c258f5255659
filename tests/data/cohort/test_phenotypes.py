import openpyxl
import pytest

from catcore.errors import InputError
from tests.data.cohort.example import PHENOTYPES, SAMPLES, build, said, text

A, B, C = SAMPLES[:3]


def column(cohort, name):
    return cohort.phenotypes[name].astype(object).where(cohort.phenotypes[name].notna(), None).tolist()[:3]


def test_columns_are_numbers_or_text(tmp_path):
    rows = [
        ["id", "age", "er", "plate", "sex"],
        [C, "[Not Available]", "-", "03", "MALE"],
        [A, "61", "+", "01", "male"],
        [B, "5.5", "NA", "02", "male"],
    ]
    cohort = build(tmp_path, phenotypes=rows)
    assert column(cohort, "age") == [61, 5.5, None]
    assert column(cohort, "er") == ["+", None, "-"]
    assert column(cohort, "plate") == ["01", "02", "03"]
    assert column(cohort, "sex") == ["male"] * 3
    assert "no row for 9 analysed samples" in said(cohort, "warnings")


def test_rows_match_by_sample_or_patient_but_never_across_types(tmp_path):
    cohort = build(
        tmp_path, phenotypes=[["id", "x"], [A[:12], 1], [B + "A", 2], [B[:12], 9], [C[:13] + "11", 3]]
    )
    assert column(cohort, "x") == [1, 2, None]
    assert cohort.samples["phenotype_id"].tolist()[:2] == [A[:12], B + "A"]


def test_repeated_rows_keep_what_they_agree_on(tmp_path):
    cohort = build(tmp_path, phenotypes=[["id", "age", "drug"], [A, 50, "a"], [A, "", "b"], [B, 60, "a"]])
    assert (column(cohort, "age"), column(cohort, "drug")) == ([50, 60, None], [None, "a", None])
    assert "disagree on 'drug'" in said(cohort, "warnings")


@pytest.mark.parametrize(
    "rows",
    [
        [["", *PHENOTYPES[0]], *([index, *row] for index, row in enumerate(PHENOTYPES[1:]))],
        [PHENOTYPES[0][1:], *PHENOTYPES[1:]],
        [
            ["#Id", "Age", "Purity", "Site"],
            ["#STRING", "NUMBER", "NUMBER", "STRING"],
            ["#1", 1, 1, 1],
            *PHENOTYPES,
        ],
        [row[::-1] for row in PHENOTYPES],
        [["Made by", "me", "today"], PHENOTYPES[0], ["", "years", "share", ""], *PHENOTYPES[1:]],
    ],
    ids=["row numbers", "short header", "cBioPortal", "id last", "title and units"],
)
def test_the_header_and_the_id_column_are_found(tmp_path, rows):
    cohort = build(tmp_path, phenotypes=rows)
    assert sorted(cohort.phenotypes) == ["age", "purity", "site"]
    assert column(cohort, "age") == [40, 41, 42]


def test_a_quoted_cell_may_hold_delimiters_and_line_breaks(tmp_path):
    content = f'id,note\n{A},"one, two\nthree"\n{B},5\'11"\n{C},"say ""no"""\n'
    assert column(build(tmp_path, phenotypes=content), "note") == ["one, two three", "5'11\"", 'say "no"']


def test_a_slip_in_a_column_of_numbers_is_reported(tmp_path):
    cohort = build(tmp_path, phenotypes=text(PHENOTYPES).replace("\t43\t", "\t>89\t"))
    assert "'>89'; the first on line 5" in said(cohort, "warnings")


def test_the_sheet_with_the_table_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title, age in (("data", 1), ("old", 2)):
        sheet = book.create_sheet(title)
        for row in (["id", "age"], [A, age]):
            sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert column(build(tmp_path, phenotypes=path), "age")[0] == 1
    assert (
        column(build(tmp_path, {"formats": {"phenotypes": {"sheet": "old"}}}, phenotypes=path), "age")[0] == 2
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["id", "x"], ["P1", 1]], "None of its samples .'P1'."),
        (PHENOTYPES[1:], "no header"),
        (f"sample,purity\n{A},0,31\n{B},0,5\n", "line 2: The row has 3 fields where 2"),
        ([*PHENOTYPES[:4], PHENOTYPES[4][:2]], "line 5: The row has 2 fields where 4"),
        ([*PHENOTYPES[:2], [B, '"1', 1, 1], *PHENOTYPES[3:]], "line 3: A quote is opened"),
    ],
)
def test_unusable_tables(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        build(tmp_path, phenotypes=rows)
