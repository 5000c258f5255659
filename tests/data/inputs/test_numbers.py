"""A column of numbers reads the same however it was saved."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from catcore.data.inputs.source import Source
from catcore.data.inputs.table import InputTable
from catcore.data.inputs.text.numbers import read_column
from catcore.errors import InputError
from tests.data.cohort.example import (
    COUNT_VALUES,
    GENES,
    SAMPLES,
    build,
    named,
    read_matrix,
    save_workbook,
    values,
)


def read(cells, delimiter="\t", others=(), **settings):
    source = Source(Path("table"), "phenotypes", settings)
    return read_column(source, cells, range(2, len(cells) + 2), delimiter, others)


@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize("thousands", ["", ",", ".", " ", "'", "\u202f"])
def test_thousands_beside_hundreds_and_a_word(delimiter, thousands):
    found, wrong = read([f"1{thousands}765", "432", "pending", "NA", "987", f"12{thousands}000"], delimiter)
    np.testing.assert_array_equal(found, [1765, 432, np.nan, np.nan, 987, 12000])
    assert wrong.tolist() == [2]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,765", "432.5", "987"], [1765, 432.5, 987]),
        (["1.765", "432,5", "987"], [1765, 432.5, 987]),
        (["1.765", "2.113", "3", "999"], [1.765, 2.113, 3, 999]),
        (["1.765", "0.113", "432", "987"], [1.765, 0.113, 432, 987]),
        (["1,765", "2,5", "432", "987"], [1.765, 2.5, 432, 987]),
        (["1765 days 12:00:00", "1 day, 6:00:00", "NaT", "-1 days +18:00:00"], [1765.5, 1.25, np.nan, -0.25]),
        ([f"{days} days" for days in range(1000, 1020)], range(1000, 1020)),
    ],
)
def test_fractions_and_durations(cells, expected):
    found, wrong = read(cells)
    np.testing.assert_array_equal(found, expected)
    assert not len(wrong)


def test_a_few_visits_stay_words():
    assert len(read(["7 days", "14 days"] * 20)[1]) == 40


def test_a_mark_that_the_column_leaves_open_is_settled_by_the_table_or_a_setting():
    cells = ["1,765", "2,100"]
    assert read(cells, others=["0.31", "LumA"])[0].tolist() == [1765, 2100]
    assert read(cells, others=["0,31"])[0].tolist() == [1.765, 2.1]
    assert read([*cells, "432", "987"], decimal="comma")[0].tolist() == [1.765, 2.1, 432, 987]
    for others in (["57"], ["0.3", "0,4"] * 3):
        with pytest.raises(InputError, match=r"line 2: '1,765' may have .*formats.phenotypes.decimal"):
            read(cells, others=others)


@pytest.mark.parametrize("form", ["s", "us", "ns", "xlsx"])
def test_stored_durations_are_days(tmp_path, form):
    times, path = [datetime.timedelta(1765), None, datetime.timedelta(2.5)], tmp_path / "table"
    if form == "xlsx":
        save_workbook(path, [["id", "time"], *zip("abc", times, strict=True)])
    else:
        pd.DataFrame({"id": list("abc"), "time": pd.to_timedelta(times).as_unit(form)}).to_parquet(path)
    assert [row.cells[1] for row in InputTable(Source(path, "phenotypes")).rows] == [
        "time",
        "1765",
        "",
        "2.5",
    ]


@pytest.mark.parametrize("mark", ",.")
def test_a_matrix_of_counts_with_thousands_separators(tmp_path, mark):
    rows = [
        [gene, *(f"{count:,}".replace(",", mark) for count in row)]
        for gene, row in zip(GENES, COUNT_VALUES, strict=True)
    ]
    np.testing.assert_array_equal(values(read_matrix(tmp_path, [["gene", *SAMPLES], *rows])), COUNT_VALUES)


def test_a_row_of_days_does_not_make_logs_thousands(tmp_path):
    logs = 1 + COUNT_VALUES / 1000
    rows = [[gene, *(f"{value:.3f}" for value in row)] for gene, row in zip(GENES, logs, strict=True)]
    stored = read_matrix(tmp_path, [["gene", *SAMPLES], *rows, ["OS.time", *range(400, 412)]])
    np.testing.assert_allclose(values(stored), logs, atol=1e-6)


def test_an_id_that_r_wrote_as_a_power_of_ten(tmp_path):
    names = [str(99_995 + index) for index in range(12)]
    phenotypes = [["sample", "age"], *([name.replace("100000", "1e+05"), 50] for name in names)]
    assert build(tmp_path, phenotypes=phenotypes, **named(names)).phenotypes["age"].notna().all()
