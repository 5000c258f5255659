import io
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from scipy.stats import linregress

import catcore
from catcore.errors import CatcoreError
from catcore.results.labels import with_error
from catcore.views.plots.drawing import PairData, by_context, levels_of, with_test
from tests.results.made_up import INTERCEPTS, SLOPES, make_up


@pytest.fixture(scope="module")
def run():
    """The first pairs of GENE1 and GENE2 keep their two components, but are no hits."""
    run = make_up(n_genes=6, hit_genes=3)
    run.pairs.loc[[4, 8], "pattern"] = "linear", "curved"
    run.expression[8:12] = 12 * (np.nan_to_num(run.methylation[8]) - 0.5) ** 2
    run.phenotypes.loc[5:9, "subtype"] = None
    return run


@pytest.fixture(scope="module")
def results(run, tmp_path_factory):
    return catcore.open_results(run.write(tmp_path_factory.mktemp("plots")))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def drawn_points(ax):
    return np.vstack([points.get_offsets() for points in ax.collections])


def test_every_used_sample_and_line_is_drawn_with_units(tmp_path):
    run = make_up()
    _, given = plt.subplots()
    ax = catcore.open_results(run.write(tmp_path)).plot("GENE0", "cg00000000", given)
    assert ax is given
    np.testing.assert_array_equal(np.sort(drawn_points(ax)[:, 0]), np.sort(run.methylation[0, 1:]))
    for line, intercept, slope in zip(ax.lines, INTERCEPTS, SLOPES, strict=True):
        np.testing.assert_allclose(line.get_ydata(), intercept + slope * line.get_xdata(), rtol=1e-6)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cg00000000 methylation (beta)", "GENE0 expression (log2)")


def test_a_line_ends_where_it_meets_the_floor(tmp_path):
    run = make_up(n_genes=1)
    run.expression = run.expression.clip(5)
    falling, _ = catcore.open_results(run.write(tmp_path)).plot("GENE0", "cg00000001").lines
    assert falling.get_xydata()[-1] == pytest.approx([0.5, 5])


@pytest.mark.parametrize("own_axes", [False, True])
def test_the_legend_hides_no_sample_and_stretches_no_axis(results, own_axes):
    ax = results.plot("GENE0", "cg00000000", plt.subplots()[1] if own_axes else None)
    ax.figure.canvas.draw()
    legend, heights = ax.get_legend().get_window_extent(), drawn_points(ax)[:, 1]
    assert legend.y0 >= 0 and legend.y1 < ax.xaxis.label.get_window_extent().y0
    assert np.ptp(ax.get_ylim()) < 1.15 * np.ptp(heights)


def test_a_tested_context_is_drawn_with_its_lines_and_without_the_hidden_factors():
    """The factor goes with methylation in level "A (old)", and turns its slope of -2 to 4 as measured."""
    rng = np.random.default_rng(0)
    x, old = rng.random(200), np.arange(200) < 100
    factor = rng.normal(0, 0.3, 200) + 2 * x * old
    y = 5 + np.where(old, -2, 1) * x + 3 * factor + rng.normal(0, 0.1, 200)
    pair = PairData(x, y, np.zeros(200, int), np.zeros(200), np.ones(200), {}, "linear")
    measured = by_context(pair, levels_of("kind", pd.Series(np.where(old, "A (old)", "A"))))
    lines = {"levels": ["A (old)", "A"], "intercepts": [8, 5], "slopes": [-2, 1], "slope_errors": [0.1, 0.1]}
    tested = with_test(measured, SimpleNamespace(q=0.01, **lines), factor[:, None])
    assert measured.groups[1].slope > 3
    assert [(group.name, group.slope) for group in tested.groups] == [("A", 1), ("A (old)", -2)]
    for members, slope in ((old, -2), (~old, 1)):
        assert linregress(x[members], tested.y[members]).slope == pytest.approx(slope, abs=0.15)
        assert tested.y[members].mean() == pytest.approx(y[members].mean())


def test_a_level_is_not_taken_for_another_whose_name_starts_its_own():
    x = np.linspace(0, 1, 20)
    pair = PairData(x, x, np.zeros(20, int), np.zeros(20), np.ones(20), {}, "linear")
    drawing = by_context(pair, levels_of("kind", pd.Series(["A", "A (rare)"] * 10)))
    test = SimpleNamespace(q=0.01, levels=["A"], intercepts=[0], slopes=[1], slope_errors=[0.1])
    assert [len(group.x) for group in with_test(drawing, test, np.empty((20, 0))).groups] == [2, 0]


def test_with_covariates_the_adjusted_values_are_drawn(tmp_path):
    run = make_up()
    run.adjusted, run.settings = run.expression + 100, {"model": {"covariates": ["age"]}}
    results = catcore.open_results(run.write(tmp_path))
    np.testing.assert_array_equal(results.pair("GENE0", "cg00000001")["adjusted_expression"], run.adjusted[1])
    ax = results.plot("GENE0", "cg00000001")
    assert drawn_points(ax)[:, 1].min() > 100
    assert "adjusted" in ax.get_ylabel()


def test_a_name_is_not_read_as_a_formula(tmp_path):
    run, name = make_up(), r"$\nosuchcommand$"
    run.pairs["gene"] = run.pairs["gene"].replace("GENE20", name)
    ax = catcore.open_results(run.write(tmp_path)).plot(name, "cg00000080")
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert name in ax.get_title()
    assert len(ax.lines) == 1


def test_a_linear_pair_is_one_population_with_its_least_squares_line(run, results):
    ax = results.plot("GENE1", "cg00000004")
    expected = linregress(run.methylation[4, 1:], run.expression[4, 1:])
    (line,), (points,) = ax.lines, ax.collections
    assert len(points.get_offsets()) == 89
    np.testing.assert_allclose(line.get_ydata(), expected.intercept + expected.slope * line.get_xdata(), 1e-5)
    assert f"slope {with_error(expected.slope, expected.stderr)}, n = 89" in legend(ax)[0]


@pytest.mark.parametrize(
    ("number", "error", "text"),
    [
        (0.00546, 0.281, "0.01 ± 0.28"),
        (-9.06, 1.44, "−9.1 ± 1.4"),
        (512.3, 130, "512 ± 130"),
        (2, np.nan, "2"),
    ],
)
def test_a_slope_has_the_digits_that_its_error_allows(number, error, text):
    assert with_error(number, error) == text


def test_a_curved_pair_has_a_curve(results):
    (line,) = results.plot("GENE2", "cg00000008").lines
    assert np.abs(line.get_ydata() - 12 * (line.get_xdata() - 0.5) ** 2).max() < 0.3


def test_each_level_of_a_phenotype_has_its_own_samples_and_line(run, results):
    ax = results.plot("GENE0", "cg00000001", color="subtype")
    assert [text.partition(":")[0] for text in legend(ax)] == ["A", "B", "No value"]
    assert len(drawn_points(ax)) == 90
    slopes = [np.diff(line.get_ydata())[0] / np.diff(line.get_xdata())[0] for line in ax.lines]
    assert slopes == pytest.approx(SLOPES, abs=0.4)


def test_an_unknown_colour_is_refused_with_the_choices(results):
    with pytest.raises(CatcoreError, match="age, subtype, barcode"):
        results.plot("GENE0", "cg00000001", color="Subtype")
    with pytest.raises(CatcoreError, match="color is a Series"):
        results.plot("GENE0", "cg00000001", color=results.phenotypes["age"])
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("values", "codes", "names"),
    [
        ([6, 1, 2, np.nan, 3, 4, 5], [1, 0, 0, -1, 0, 1, 1], ["low (≤ 3.5)", "high (> 3.5)"]),
        ([*range(8), 20, 21], [0] * 8 + [1] * 2, ["low (≤ 13.5)", "high (> 13.5)"]),
        ([1.0, 0.0, np.nan], [1, 0, -1], ["0", "1"]),
        ([np.nan] * 2, [-1, -1], []),
        ([*"abcdefghiji", None], [*range(6), 7, 7, 6, 7, 6, -1], [*"abcdefi", "3 other levels"]),
    ],
)
def test_any_column_divides_into_a_few_levels(values, codes, names):
    levels = levels_of("column", pd.Series(values))
    assert (levels.codes.tolist(), levels.names) == (codes, names)
    assert len(set(levels.colours)) == len(names)


@pytest.mark.parametrize("own_axes", [False, True])
def test_saved_text_stays_editable_and_the_users_settings_stay(results, own_axes):
    figure = results.plot("GENE0", "cg00000000", plt.subplots()[1] if own_axes else None).figure
    svg, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(svg, format="svg")
    plt.savefig(pdf, format="pdf")
    assert b"methylation (beta)</text>" in svg.getvalue()
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()
    assert (plt.rcParams["pdf.fonttype"], plt.rcParams["svg.fonttype"]) == (3, "path")


def test_a_pdf_of_several_pages_is_drawn_for_the_fonts_that_it_embeds(results):
    def saved(save):
        file = io.BytesIO()
        with PdfPages(file, metadata={"CreationDate": None}) as pages:
            save(pages)
        return file.getvalue()

    figure = results.plot("GENE0", "cg00000000").figure
    figure.set_layout_engine("none")
    assert saved(lambda pages: pages.savefig(figure)) == saved(
        lambda pages: type(figure).savefig(figure, pages, format="pdf")
    )
