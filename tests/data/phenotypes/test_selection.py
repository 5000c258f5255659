import numpy as np
import pandas as pd
import pytest

from catcore.data.phenotypes import RARE_LEVELS, duplicates, select_columns

N = 90
RNG = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("uuid", [f"x{i}" for i in range(N)], "like an id"),
        ("patient", [f"p{i // 2}" for i in range(N)], "like an id"),
        ("row", RNG.permutation(120)[:N], "like an id"),
        ("patient_id", RNG.integers(0, 10**6, N), "like an id"),
        ("patientID", RNG.integers(0, 10**6, N), "like an id"),
        ("disease", ["LIHC"] * N, "nearly constant"),
        ("relapse", [0] * (N - 2) + [1, 1], "nearly constant"),
        ("empty", [np.nan] * N, "too few values"),
        ("plate", [f"A{i % 4}" for i in range(N)], "bookkeeping"),
        ("samples.portions.analyte_type", ["DNA", "RNA"] * (N // 2), "bookkeeping"),
        ("uploaded_by", ["a", "b"] * (N // 2), "bookkeeping"),
        ("year_of_diagnosis", RNG.integers(1995, 2012, N), "a date"),
        ("seen", [f"2011-03-0{1 + i % 3}" for i in range(N)], "a date"),
        ("pack_years", [*range(5, 65, 5), *[np.nan] * (N - 12)], "mostly missing"),
        ("platelet_count", RNG.integers(100, 400, N), None),
        ("batch", ["a", "b"] * (N // 2), None),
        ("smoking_years", RNG.integers(0, 40, N), None),
        ("er_status", ["positive", "negative"] * (N // 2), None),
        ("lipid", RNG.integers(0, 10**6, N), None),
        ("days_to_birth", RNG.integers(-30_000, -10_000, N), None),
        ("age", RNG.integers(20, 90, N), None),
        ("purity", RNG.uniform(size=N), None),
        ("site", [f"s{i % 15}" for i in range(N)], None),
    ],
)
def test_which_columns_are_passed_over(name, values, reason):
    selection = select_columns(pd.DataFrame({name: values}))
    assert selection.passed_over.get(name) == reason
    assert len(selection.usable) == (reason is None)


def test_rare_levels_are_pooled_and_two_numbers_are_levels():
    table = pd.DataFrame({"site": ["a"] * 20 + list("bcdefg") + [None] * 4, "msi": [0.0, 1.0] * 15})
    site, msi = select_columns(table).usable
    assert (site.levels, msi.levels) == (["a", RARE_LEVELS], ["0", "1"])
    np.testing.assert_array_equal(site.values, [0] * 20 + [1] * 6 + [np.nan] * 4)


def test_of_columns_that_say_the_same_the_plainest_is_tested():
    age, site = RNG.uniform(30, 80, N), RNG.choice(["head", "tail", "body"], N)
    table = pd.DataFrame(
        {
            "days_to_birth": -365 * age,
            "age": age.round(),
            "icd_10": pd.Series(site).map({"head": "C25.0", "tail": "C25.2", "body": "C25.1"}),
            "site": site,
            "weight": age + RNG.normal(0, 8, N),
        }
    )
    passed_over = select_columns(table).passed_over
    assert passed_over == {"days_to_birth": "a duplicate of age", "icd_10": "a duplicate of site"}


def test_a_numbered_plate_is_a_batch_of_categories_and_a_context_only_if_listed():
    table = pd.DataFrame({"plate": RNG.integers(1, 5, N)})
    (batch,) = select_columns(table).batches
    (listed,) = select_columns(table, {"contexts": {"phenotypes": ["plate"]}}).usable
    assert batch.levels == listed.levels == ["1", "2", "3", "4"]


def test_only_columns_that_resemble_each_other_are_compared_one_by_one(monkeypatch):
    table = pd.DataFrame(
        {f"x{i}": RNG.normal(size=N) if i % 2 else RNG.choice(list("abc"), N) for i in range(150)}
    )
    table["late"], table["later"] = -np.exp(table["x1"]), table["x2"].str.upper()
    compared, repeats = [], duplicates._repeats
    monkeypatch.setattr(duplicates, "_repeats", lambda *pair: compared.append(pair) or repeats(*pair))
    assert select_columns(table).passed_over == {"late": "a duplicate of x1", "later": "a duplicate of x2"}
    assert len(compared) < 10
