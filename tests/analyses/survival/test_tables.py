import numpy as np
import pandas as pd
import pytest

import catcore
from catcore.analyses import OUTPUTS
from catcore.analyses.survival.run import programme_table, read_endpoints
from catcore.data.phenotypes import Endpoint
from catcore.results.folder import ResultsFolder
from tests.results.made_up import make_up


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """One subgroup of pair 1 is followed more briefly for OS, and truly fares worse for PFI."""
    run, rng = make_up(), np.random.default_rng(0)
    second = run.membership[1] == 1
    for name, hazard, follow_up in (("OS", 1, np.where(second, 0.2, 4)), ("PFI", np.where(second, 6, 1), 2)):
        event, leaving = (
            rng.exponential(size=len(second)) / hazard,
            follow_up * rng.uniform(0.5, 1, len(second)),
        )
        run.phenotypes[name] = (event <= leaving).astype(float)
        run.phenotypes[f"{name}.time"] = 1000 * np.minimum(event, leaving)
    return catcore.open_results(run.write(tmp_path_factory.mktemp("survival")))


def test_unequal_follow_up_is_no_difference_in_survival(results):
    times = results.phenotypes.groupby("subtype")["OS.time"].median()
    assert times.max() > 3 * times.min()
    rows = results.associations.query("pair_id == 1").set_index("phenotype")
    assert "OS.time" not in rows.index
    assert rows.loc["OS", "test"] == "log-rank"
    assert rows.loc["OS", "p"] > 0.05


def test_a_higher_hazard_is_found_with_its_subgroup_and_ratio(results):
    row = results.associations.set_index(["pair_id", "phenotype"]).loc[1, "PFI"]
    assert row["q"] < 1e-4 and row["component"] == 1
    assert 1 < row["hazard_ratio_low"] < 6 < row["hazard_ratio_high"]


def test_survival_has_its_own_false_discovery_rate(results):
    rows = results.associations.query("test == 'log-rank'").dropna(subset="p").sort_values("p")
    steps = rows["p"] * len(rows) / np.arange(1, len(rows) + 1)
    np.testing.assert_allclose(rows["q"], steps[::-1].cummin()[::-1])


def test_endpoints_are_read_back(results):
    endpoints = read_endpoints(ResultsFolder(results.folder, OUTPUTS))
    assert [(one.name, one.unit) for one in endpoints] == [("OS", "days"), ("PFI", "days")]
    np.testing.assert_array_equal(endpoints[1].time, results.phenotypes["PFI.time"])


def test_a_programmes_ratio_is_for_one_standard_deviation():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(2, 2000))
    event, leaving = rng.exponential(0.5 ** scores[0]), rng.exponential(2, 2000)
    endpoint = Endpoint("OS", np.minimum(event, leaving), (event <= leaving).astype(float))
    scores[0, :50] = np.nan
    table = programme_table(["programme_1", "programme_2"], 7 * scores, [endpoint]).to_pandas()
    pd.testing.assert_series_equal(table["hazard_ratio"], pd.Series([2.0, 1.0]), atol=0.12, check_names=False)
    assert list(table["n"]) == [1950, 2000] and list(table["q"] < 0.05) == [True, False]
