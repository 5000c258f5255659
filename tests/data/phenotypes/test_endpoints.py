import numpy as np
import pandas as pd
import pytest

from catcore.base.ledger import Log
from catcore.data.inputs.phenotypes import read_phenotypes
from catcore.data.inputs.source import Source
from catcore.data.phenotypes import select_columns
from catcore.errors import CatcoreError
from catcore.pipeline.config import resolve

RNG = np.random.default_rng(0)
TIME, EVENT = RNG.integers(1, 3000, 60).astype(float), (RNG.random(60) < 0.4).astype(float)


def said(censored, came):
    return np.where(EVENT == 1, came, censored)


def only_endpoint(table, settings=None):
    selection = select_columns(pd.DataFrame(table), settings)
    (endpoint,) = selection.endpoints
    assert not selection.usable
    np.testing.assert_array_equal([endpoint.time, endpoint.event], [TIME, EVENT])
    return endpoint.name, endpoint.unit


@pytest.mark.parametrize(
    ("time", "event", "values", "expected"),
    [
        ("PFI.time", "PFI", EVENT, ("PFI", "days")),
        ("_OS", "_OS_IND", EVENT, ("OS", "days")),
        ("_TIME_TO_EVENT", "_EVENT", EVENT, ("survival", "days")),
        ("OS_MONTHS", "OS_STATUS", said("0:LIVING", "1:DECEASED"), ("OS", "months")),
        ("DFS_MONTHS", "DFS_STATUS", said("DiseaseFree", "Recurred/Progressed"), ("DFS", "months")),
        (
            "DSS_MONTHS",
            "DSS_STATUS",
            said("0:ALIVE OR DEAD TUMOR FREE", "1:DEAD WITH TUMOR"),
            ("DSS", "months"),
        ),
        (
            "Overall Survival (Months)",
            "Overall Survival Status",
            said("LIVING", "DECEASED"),
            ("OS", "months"),
        ),
        ("futime", "fustat", EVENT, ("survival", "")),
        ("followup_years", "vital_status", said("Alive", "Dead"), ("OS", "years")),
        ("time_to_relapse", "relapse", said("no", "yes"), ("relapse", "")),
    ],
)
def test_a_time_finds_its_event(time, event, values, expected):
    assert only_endpoint({time: TIME, event: values}) == expected


@pytest.mark.parametrize(
    "names",
    [
        ("vital_status", "days_to_death", "days_to_last_followup"),
        ("vital_status", "death_days_to", "last_contact_days_to"),
        ("demographic.vital_status", "demographic.days_to_death", "diagnoses.days_to_last_follow_up"),
        ("demographic.vital_status", "demographic.days_to_death", "follow_ups.days_to_follow_up"),
        ("vital_status.demographic", "days_to_death.demographic", "days_to_last_follow_up.diagnoses"),
    ],
)
def test_the_dead_have_their_day_of_death_and_not_their_last_visit(names):
    columns = said("Alive", "Dead"), said(np.nan, TIME), said(TIME, TIME // 2)
    assert only_endpoint(dict(zip(names, columns, strict=True))) == ("OS", "days")


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ({"OS.time": TIME}, "a time with no event column"),
        ({"OS.time": TIME, "OS": EVENT + 1}, "which value is the event is unclear"),
        ({"OS.time": TIME, "OS_censor": EVENT}, "which value is the event is unclear"),
        ({"days_to_death": said(np.nan, TIME), "vital_status": said("Alive", "Dead")}, "have no time in"),
        (
            {"days_to_surgery": said(np.nan, TIME), "surgery": said(None, "YES")},
            "a time with no event column",
        ),
        ({"OS.time": TIME, "OS": np.arange(60) < 4}, "fewer than 5 events"),
        ({"Vital_Status_2012": said("LIVING", "DECEASED")}, "with no time column"),
    ],
)
def test_what_is_no_whole_endpoint_is_not_tested_at_all(table, reason):
    selection = select_columns(pd.DataFrame(table))
    assert not selection.endpoints and not selection.usable
    assert any(reason in given for given in selection.passed_over.values())


def test_the_setting_names_other_columns_and_codes():
    settings = {"survival": {"graft": {"time": "t", "event": "how", "event_values": ["2", "3"]}}}
    how = said(1, 2 + np.arange(60) % 2)
    assert only_endpoint({"t": TIME, "how": how}, settings) == ("graft", "")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"time": "monts", "event": "how"}, "survival.graft.time.*'monts'.*'months'"),
        ({"time": "how", "event": "how"}, "survival.graft.time.*does not hold numbers"),
        ({"time": "months", "event": "how"}, "holds kept, lost.*event_values"),
        ({"time": "months", "event": "how", "event_values": ["failed"]}, "holds kept, lost"),
    ],
)
def test_a_wrong_setting_is_refused_with_the_fix(setting, message):
    with pytest.raises(CatcoreError, match=message):
        select_columns(
            pd.DataFrame({"months": TIME, "how": said("kept", "lost")}), {"survival": {"graft": setting}}
        )


def test_a_negative_time_or_an_unknown_event_leaves_out_that_sample():
    table = pd.DataFrame({"OS.time": TIME, "OS": said("Alive", "Dead")})
    table.loc[0, "OS.time"], table.loc[1, "OS"] = -7, "Not Reported"
    assert list(np.flatnonzero(~select_columns(table).endpoints[0].known)) == [0, 1]


@pytest.mark.parametrize(
    ("file", "events", "tested"),
    [
        ("clinical-formats/cbioportal_clinical/data_clinical_patient.txt", {"OS": 26, "DFS": 24}, "GRADE"),
        ("clinical-formats/xena_survival/TCGA-COAD.survival.tsv", {"OS": 67}, None),
        ("clinical-formats/xena_survival/TCGA-LUAD.survival.tsv", {"OS": 99}, None),
        (
            "clinical-formats/tcga_cdr/TCGA-CDR-SupplementalTableS1.xlsx",
            {"OS": 39, "DSS": 34, "DFI": 15, "PFI": 53},
            "gender",
        ),
        ("formats/xena_matrix/KIRC_clinicalMatrix", {"OS": 6}, "pathologic_T"),
    ],
)
def test_real_clinical_files(reference_data, file, events, tested):
    source = Source.configured(reference_data / file, "phenotypes", resolve({}), Log())
    table = read_phenotypes(
        source, lambda ids: sum(name.startswith("TCGA") for name in ids)
    ).values.to_pandas()
    selection = select_columns(table)
    names = pd.Series([phenotype.name for phenotype in selection.usable], dtype=str)
    assert {endpoint.name: endpoint.n_events for endpoint in selection.endpoints} == events
    assert tested in set(names) if tested else names.empty
    assert not names.str.contains("(?i)days|time|months|vital|death|date|barcode|_id$|source").any()
    assert sorted([*names, *selection.passed_over]) == sorted(table)
