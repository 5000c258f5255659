import numpy as np
import pytest
from scipy import stats

import catcore
from catcore.errors import CatcoreError
from tests.results.made_up import make_up


@pytest.fixture(scope="module")
def run():
    run, rng = make_up(n_genes=3, hit_genes=1), np.random.default_rng(0)
    days = rng.exponential(np.where(run.phenotypes["subtype"] == "B", 400, 1500)).round() + 1
    run.phenotypes[["OS", "OS.time"]] = np.column_stack([rng.random(90) < 0.7, days])
    return run


@pytest.fixture(scope="module")
def results(run, tmp_path_factory):
    return catcore.open_results(run.write(tmp_path_factory.mktemp("survival")))


@pytest.mark.parametrize("names", [("GENE0", "cg00000001"), ("subtype",)])
def test_the_curves_the_test_and_the_numbers_at_risk_are_the_groups_own(run, results, names):
    ax = results.plot_survival(*names)
    groups = [rows for _, rows in run.phenotypes.groupby("subtype")]
    data = [stats.CensoredData.right_censored(rows["OS.time"] / 365.25, rows["OS"] == 0) for rows in groups]
    for line, group in zip(ax.lines, data, strict=True):
        np.testing.assert_allclose(
            line.get_ydata(), stats.ecdf(group).sf.evaluate(line.get_xdata()), atol=1e-9
        )
    assert f"Log-rank p = {stats.logrank(*data).pvalue:.2g}" in ax.get_legend().get_title().get_text()
    at_risk = [str((rows["OS.time"] >= 365.25 * year).sum()) for rows in groups for year in ax.get_xticks()]
    assert [text.get_text() for text in ax.texts[:-1]] == at_risk
    assert ax.get_xlabel() == "Time (years)"


def test_what_cannot_be_drawn_is_refused_with_the_reason(results, tmp_path):
    with pytest.raises(CatcoreError, match="no subgroups to compare"):
        results.plot_survival("GENE1", "cg00000004")
    with pytest.raises(CatcoreError, match="Choose one of: OS"):
        results.plot_survival("subtype", endpoint="PFI")
    with pytest.raises(CatcoreError, match="no survival endpoint"):
        catcore.open_results(make_up(n_genes=2).write(tmp_path)).plot_survival("subtype")
