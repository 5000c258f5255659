"""The same five files, as people and their programs save them, give the same cohort."""

import bz2
import gzip
import io
import re
import unicodedata
import zipfile

import pandas as pd
import pytest

from tests.data.cohort.example import (
    BETA_VALUES,
    CLEAN,
    CPGS,
    EXPRESSION_VALUES,
    GENES,
    METHYLATION,
    SAMPLES,
    build,
    contents,
    said,
    save_workbook,
    text,
)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return contents(build(tmp_path_factory.mktemp("clean"), **CLEAN))


def each_cell(change, rows):
    return [[change(cell) for cell in row] for row in rows]


def decimal_commas(rows):
    return each_cell(lambda cell: re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell), rows)


def quote_all(rows):
    return each_cell(lambda cell: f'"{cell}"', rows)


def quote_semicolons(rows):
    return each_cell(lambda cell: f'"{cell}"' if ";" in cell else cell, rows)


def zipped(rows):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("table.tsv", text(rows))
    return buffer.getvalue()


def padded(cells, rows):
    return [*cells, *[""] * (len(rows[0]) - len(cells))]


FORMS = {
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "gzip in two members": lambda rows: b"".join(
        gzip.compress(text(part).encode()) for part in (rows[:2], rows[2:])
    ),
    "bzip2": lambda rows: bz2.compress(text(rows).encode()),
    "zip": zipped,
    "commas": lambda rows: text(rows, ","),
    "semicolons": lambda rows: text(quote_semicolons(rows), ";"),
    "spaces and quotes": lambda rows: text(quote_all(rows), " "),
    "semicolons and decimal commas": lambda rows: text(quote_semicolons(decimal_commas(rows)), ";"),
    "tabs and decimal commas": decimal_commas,
    "quoted decimal commas": lambda rows: text(quote_all(decimal_commas(rows)), ","),
    "Excel's sep line": lambda rows: "sep=;\n" + text(quote_semicolons(rows), ";"),
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows).replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "Latin-1": lambda rows: text(rows).encode("latin-1"),
    "decomposed accents": lambda rows: unicodedata.normalize("NFD", text(rows)),
    "CRLF": lambda rows: text(rows).replace("\n", "\r\n"),
    "CR": lambda rows: text(rows).replace("\n", "\r"),
    "no last line end": lambda rows: text(rows)[:-1],
    "quotes": quote_all,
    "blank rows": lambda rows: [[], *rows[:3], [], padded([], rows), *rows[3:], [" "], []],
    "comments": lambda rows: [["# made today, by me"], *rows[:3], ["# checked"], *rows[3:], ["#end"]],
    "commented header": lambda rows: "#" + text(rows),
    "title": lambda rows: [["Table S1. Our cohort, 2024"], [], *rows],
    "title in a spreadsheet": lambda rows: text([padded(["Table S1"], rows), padded([], rows), *rows], ","),
    "stray spaces": lambda rows: each_cell(lambda cell: f" {cell}\xa0", rows),
    "space after commas": lambda rows: text(quote_all(rows), ", "),
    "delimiter ends each row": lambda rows: [[*row, ""] for row in rows],
    "delimiter ends the rows of data": lambda rows: [rows[0], *([*row, ""] for row in rows[1:])],
    "repeated header": lambda rows: [*rows[:3], rows[0], *rows[3:]],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_input_saved_this_way(tmp_path, clean, form):
    assert contents(build(tmp_path, **{key: FORMS[form](rows) for key, rows in CLEAN.items()})) == clean


def test_the_clean_cohort_has_the_values_of_its_files(clean):
    assert clean["samples"] == SAMPLES
    assert clean["expression"] == EXPRESSION_VALUES.astype("f4").tobytes()
    assert clean["methylation"] == BETA_VALUES.astype("f4").tobytes()
    assert "1,NA,chr2,100002,120001,-,120001,ok" in clean["genes"]
    assert clean["links"].split()[1:] == ["0,0,0", "1,0,5", "2,1,1", "3,2,2", "4,3,3", "5,4,4"]


def test_workbooks(tmp_path, clean):
    def typed(cell):
        return float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell or None

    books = {
        key: save_workbook(tmp_path / f"{key}.xlsx", [["A title"], [], *each_cell(typed, rows)])
        for key, rows in CLEAN.items()
    }
    assert contents(build(tmp_path, **books)) == clean


def test_parquet_tables(tmp_path, clean):
    for key, rows in CLEAN.items():
        pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(tmp_path / key)
    assert contents(build(tmp_path, **{key: tmp_path / key for key in CLEAN})) == clean


@pytest.mark.parametrize("key", ["expression", "methylation", "probes"])
@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_letter_case(tmp_path, clean, key, case):
    assert contents(build(tmp_path, **CLEAN | {key: case(text(CLEAN[key]))})) == clean


@pytest.mark.parametrize("spelling", ["", "NaN", "n/a", "#N/A", "null", "None", ".", "-", " na "])
def test_spellings_of_missing(tmp_path, clean, spelling):
    rows = each_cell(lambda cell: spelling if cell == "NA" else cell, METHYLATION)
    assert contents(build(tmp_path, **CLEAN | {"methylation": rows})) == clean


def test_a_path_with_spaces_quotes_and_accents(tmp_path, clean):
    folder = tmp_path / 'Zoë\'s "new" data [1] 数据 $HOME'
    folder.mkdir()
    assert contents(build(folder, **CLEAN)) == clean


def test_the_log_says_what_was_recognised(tmp_path):
    content = gzip.compress(text(decimal_commas(METHYLATION), ";").encode("utf-16"))
    notes = said(build(tmp_path, methylation=content))
    assert (
        f"matrix (gzip, UTF-16, semicolon-separated, decimal commas), {len(CPGS)} rows by 12 samples" in notes
    )


def test_symbols_that_became_dates_are_reported(tmp_path):
    rows = [*CLEAN["expression"], *([name, *CLEAN["expression"][1][1:]] for name in ("2-Sep", "44256"))]
    cohort = build(tmp_path, expression=rows)
    assert "dates by Excel ('2-Sep', '44256')" in said(cohort, "warnings")
    assert cohort.genes["gene"].tolist() == [*GENES, "2-Sep", "44256"]
    assert not build(tmp_path).summary["warnings"]
