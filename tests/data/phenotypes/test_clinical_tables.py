"""Clinical files as their sources write them, from the file to the endpoints and the tested columns."""

import numpy as np
import pandas as pd
import pytest

from catcore.analyses.survival.run import describe
from catcore.data.phenotypes import Endpoint, select_from
from catcore.errors import CatcoreError
from tests.data.cohort.example import CPGS, GENES, build, matrix, save_workbook, text

N, RNG = 40, np.random.default_rng(0)
IDS = [f"S{index:02d}" for index in range(N)]
TIME, DEAD = RNG.choice(np.arange(100, 3000, 2), N, replace=False), np.arange(N) % 5 < 2
STATUS, GRADE = np.where(DEAD, "Dead", "Alive"), RNG.permutation(N) % 3 + 1
EXPRESSION, BETA = RNG.normal(5, 1, (len(GENES), N)), RNG.uniform(size=(len(CPGS), N))


def rows(columns, ids=IDS):
    return [["sample", *columns], *map(list, zip(ids, *columns.values(), strict=True))]


def select(tmp_path, phenotypes, survival=None, covariates=(), expression=EXPRESSION):
    matrices = {"expression": matrix(GENES, expression, IDS), "methylation": matrix(CPGS, BETA, IDS)}
    cohort = build(tmp_path, phenotypes=phenotypes, **matrices)
    return select_from(cohort, {"survival": survival, "model": {"covariates": list(covariates)}})


def assert_whole(selection, time=TIME, tested=()):
    (endpoint,) = selection.endpoints
    np.testing.assert_allclose([endpoint.time, endpoint.event], [time, DEAD])
    assert [one.name for one in selection.usable] == list(tested)
    assert not selection.warnings


GDC = {
    "demographic.year_of_death": np.where(DEAD, "2011", "'--"),
    "demographic.vital_status": STATUS,
    "demographic.days_to_death": np.where(DEAD, TIME.astype(str), "'--"),
    "diagnoses.days_to_last_follow_up": ["'--"] * N,
}
TWICE = {"days_to_follow_up": [*TIME // 2, *TIME], "vital_status": ["Alive"] * N + [*STATUS]}
LAYOUTS = {
    "the GDC's two files": (
        rows(GDC),
        rows({"follow_ups.days_to_follow_up": [*(TIME - 30 * DEAD), *TIME // 2, *[-5] * N]}, IDS * 3),
    ),
    "visits": rows(TWICE, IDS * 2),
    "visits, with the last status on each": rows(TWICE | {"vital_status": [*STATUS] * 2}, IDS * 2),
    "a death that only the follow-up knows": (
        rows({"vital_status": ["Alive"] * N, "days_to_last_followup": TIME // 2}),
        rows(
            {"vital_status": STATUS, "days_to_death": np.where(DEAD, TIME.astype(str), "NA")}
            | {"days_to_last_followup": np.where(DEAD, "NA", TIME.astype(str))}
        ),
    ),
    "a relapse counts when it first came": rows(
        {"RFS.time": [*TIME // 2, *TIME, *(TIME + 99 * DEAD)], "RFS": [0] * N + [*DEAD * 1] * 2}, IDS * 3
    ),
    "names of groups above the header": [
        ["", "Outcome", "", "Outcome"],
        ["submitter_id", "vital_status", "days_to_death", "days_to_last_follow_up"],
        *zip(IDS, STATUS, GDC["demographic.days_to_death"], TIME, strict=True),
    ],
    "ICGC": rows(
        {
            "donor_vital_status": np.where(DEAD, "deceased", "alive"),
            "disease_status_last_followup": np.where(GRADE == 1, "relapse", "stable"),
            "donor_age_at_last_followup": 50 + TIME // 365,
            "donor_relapse_interval": TIME // 3,
            "donor_survival_time": np.where(DEAD, TIME.astype(str), ""),
            "donor_interval_of_last_followup": TIME - 30 * DEAD,
        }
    ),
    "GEOquery": rows({"os.delay (days):ch1": TIME, "os.event:ch1": DEAD * 1}),
    "R's copy of GEOquery": rows({"t.os.ch1": TIME, "e.os.ch1": DEAD * 1}),
    "a legend in the name": rows({"time": TIME, "status (0=dead, 1=alive)": 1 - DEAD}),
    "words under any name": rows({"follow-up days": TIME, "outcome": STATUS}),
    "words under a censor's name": rows({"OS.time": TIME, "OS_censor": np.where(DEAD, "event", "censored")}),
    "thousands separators": rows({"OS.time": [f"{time:,}" for time in TIME], "OS": DEAD}),
    "durations": rows({"OS.time": [f"{time} days 00:00:00" for time in TIME], "OS": DEAD * 1.0}),
    "a German spreadsheet": text(
        rows({"OS.time": [f"{t:,}".replace(",", ".") for t in TIME], "OS": np.where(DEAD, "WAHR", "FALSCH")}),
        ";",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_patient_has_their_time_and_event(tmp_path, layout):
    assert_whole(select(tmp_path, LAYOUTS[layout]))


def test_stored_durations_are_days(tmp_path):
    table = pd.DataFrame({"sample": IDS, "OS.time": pd.to_timedelta(TIME, "D"), "OS": DEAD})
    table.to_parquet(tmp_path / "clinic.parquet")
    book = save_workbook(tmp_path / "clinic.xlsx", [list(table), *table.to_numpy(object).tolist()])
    for path in (tmp_path / "clinic.parquet", book):
        assert_whole(select(tmp_path, path))


def test_one_word_among_grouped_times_loses_one_patient(tmp_path):
    selection = select(tmp_path, rows({"OS.time": ["pending", *(f"{t:,}" for t in TIME[1:])], "OS": DEAD}))
    np.testing.assert_array_equal(selection.endpoints[0].time, [np.nan, *TIME[1:]])


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        (GDC, "24 of the 24 patients without the event have no time in 'diagnoses.days_to_last_follow_up'"),
        ({"OS.time": np.where(DEAD, np.nan, TIME), "OS": STATUS}, "with the event have no time in 'OS.time'"),
        ({"OS.time": TIME, "OS": np.where(DEAD, "1", "")}, "no patient is censored"),
        ({"time": TIME, "status": DEAD + 1}, "unclear in column 'status' ('1', '2')"),
        ({"time": TIME, "CNSR": 1 - DEAD}, "unclear in column 'CNSR'"),
        (
            {"dfs_months": TIME, "disease_free": np.where(DEAD, "no", "yes")},
            "unclear in column 'disease_free'",
        ),
        ({"survival_days": TIME, "survival": np.where(DEAD, "no", "yes")}, "unclear in column 'survival'"),
        ({"survival_days": TIME, "alive": 1 - DEAD}, "unclear in column 'alive'"),
    ],
)
def test_an_endpoint_of_some_patients_or_of_open_direction_is_not_tested(tmp_path, columns, warning):
    selection = select(tmp_path, rows(columns))
    assert not selection.endpoints and not selection.usable
    assert [warning in given for given in selection.warnings] == [True]


@pytest.mark.parametrize(("name", "codes"), [("CNSR", ("1", "0")), ("disease_free", ("yes", "no"))])
def test_the_setting_must_give_an_open_direction(tmp_path, name, codes):
    table, setting = rows({"AVAL": TIME, name: np.array(codes)[DEAD * 1]}), {"time": "AVAL", "event": name}
    with pytest.raises(CatcoreError, match=f"column '{name}' holds.*event_values"):
        select(tmp_path, table, {"OS": setting})
    for value in (codes[1], False):
        assert_whole(select(tmp_path, table, {"OS": setting | {"event_values": [value]}}))


def test_a_trials_rows_of_other_endpoints_are_no_visits(tmp_path):
    columns = {
        "PARAMCD": ["OS"] * N + ["PFS"] * N,
        "AVAL": [*TIME, *TIME // 2],
        "CNSR": [*(1 - DEAD), *[0] * N],
    }
    setting = {"time": "AVAL", "event": "CNSR", "event_values": ["0"]}
    assert_whole(select(tmp_path, rows(columns, IDS * 2), {"OS": setting}))


@pytest.mark.parametrize(
    ("table", "setting", "warning"),
    [
        (
            rows(
                {
                    "vital_status": STATUS,
                    "days_to_death": TIME * (GRADE == 1) | TIME * DEAD,
                    "last_contact_days": TIME // 2,
                }
            ),
            None,
            f"{((GRADE == 1) & ~DEAD).sum()} patients alive by 'vital_status' also have a day of death in "
            "'days_to_death'",
        ),
        (
            rows({"OS.time": [-7, *TIME[1:]], "OS": STATUS}),
            None,
            "1 patient with a negative time in 'OS.time'",
        ),
        (rows({"OS.time": [">900", *TIME[1:]], "OS": STATUS}), None, "'>900' in column 'OS.time' is no time"),
        (rows(TWICE | {"vital_status": [*STATUS] + ["Alive"] * N}, IDS * 2), None, "16 patients alive after"),
        (
            rows({"t": TIME, "how": np.where(DEAD & (GRADE == 1), "Deceased", STATUS)}),
            {"OS": {"time": "t", "event": "how", "event_values": ["Dead", "Decesaed"]}},
            "'Decesaed' (did you mean 'deceased'?), which column 'how' never holds",
        ),
    ],
)
def test_what_contradicts_itself_is_told(tmp_path, table, setting, warning):
    selection = select(tmp_path, table, setting)
    assert len(selection.endpoints) == 1
    assert [warning in given for given in selection.warnings] == [True]


def test_median_follow_up_is_by_reverse_kaplan_meier():
    endpoint = Endpoint("OS", np.array([1.0, 2, 3, 10, 20, 30]), np.array([1.0, 1, 1, 0, 0, 0]), "months")
    assert describe(endpoint) == "OS: 6 patients, 3 events, median follow-up 20 months"


# A sample of grade 1 has no substage, so that its later cells lie one column to the left.
CELLS = [
    [
        *[f"substage: {'AB'[i % 2]}"] * bool(GRADE[i] > 1),
        f"grade: {GRADE[i]}",
        f"os days: {TIME[i]}",
        f"os: {DEAD[i]:d}",
        "",
    ][:4]
    for i in range(N)
]
CHARACTERISTICS = {
    f"characteristics_ch1.{place}": column for place, column in enumerate(zip(*CELLS, strict=True))
}
SERIES = [
    ["!Series_title", '"Made up"'],
    [],
    ["!Sample_geo_accession", *IDS],
    ["!Sample_status", *["Public"] * N],
]
SERIES += [
    ["!Sample_characteristics_ch1", *(f'"{cell}"' for cell in own)] for own in CHARACTERISTICS.values()
]
SERIES += [["!series_matrix_table_begin"], *matrix(CPGS, BETA, IDS, "ID_REF"), ["!series_matrix_table_end"]]


@pytest.mark.parametrize(
    "table",
    [
        rows(CHARACTERISTICS),
        rows({"characteristics": ["; ".join(filter(None, own)) for own in CELLS]}),
        SERIES,
    ],
)
def test_geos_characteristics_are_sorted_by_their_keys(tmp_path, table):
    selection = select(tmp_path, table)
    tested = {one.name: one for one in selection.usable}
    assert_whole(selection, tested=tested)
    assert sorted(tested) == ["grade", "substage"]
    np.testing.assert_array_equal([tested["grade"].values, tested["substage"].known], [GRADE, GRADE > 1])


def test_the_hubs_annotations_and_lists_are_no_phenotypes(tmp_path):
    columns = {
        "category.annotations": np.where(DEAD, "Prior malignancy", "Item flagged"),
        "treatment_or_therapy.treatments.diagnoses": np.array(["['no', 'no']", "['yes', 'no']", "no"])[
            GRADE - 1
        ],
        "age_at_diagnosis.diagnoses": ["['17000.0', '']", *(15_000 + 3 * TIME[1:])],
    }
    (age,) = select(tmp_path, rows(columns)).usable
    np.testing.assert_array_equal(age.values, [np.nan, *(15_000 + 3 * TIME[1:])])


def test_a_study_that_shifts_most_genes_is_told_until_it_is_a_covariate(tmp_path):
    table = rows({"study": np.where(DEAD, "A", "B"), "project": DEAD + 1, "batch": GRADE})
    (warning,) = select(tmp_path, table, expression=EXPRESSION + 3 * DEAD).warnings
    assert "'study' shifts 100% of the genes, and so does 'project'. " in warning
    assert not select(tmp_path, table, covariates=["study"], expression=EXPRESSION + 3 * DEAD).warnings
    assert not select(tmp_path, table).warnings
