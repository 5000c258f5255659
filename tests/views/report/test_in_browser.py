import numpy as np
import pandas as pd
import pytest

from catcore.analyses import OUTPUTS
from catcore.results.folder import ResultsFolder
from catcore.views.plots.stored_pairs import drawings
from tests.results.made_up import make_up
from tests.views.report import browser as chromium
from tests.views.report.findings import with_findings, write
from tests.views.report.page import Page

pytest.importorskip("selenium")
pytestmark = pytest.mark.skipif(not chromium.is_installed(), reason="needs chromium and chromedriver on PATH")

MARKUP = "</script><img src=x onerror=alert(1)><!--\"'{{7*7}}&amp;\u2028"
ARROW_DOWN, BACKSPACE = "\ue015", "\ue003"
HITS, CONTEXTS, REPLICATION = "#hit-pairs", "#context-pairs", "#replication-findings"


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    with chromium.start(tmp_path_factory.mktemp("profile")) as driver:
        yield driver


@pytest.fixture(scope="module")
def run():
    run = with_findings(hit_genes=26)
    run.settings = {"report": {"genes": ["gene30", "GENE3O"]}}
    return run


@pytest.fixture(scope="module")
def leads(run):
    leads = run.pairs[run.pairs["lead_pair_id"].fillna(-1) == run.pairs["pair_id"]]
    return leads.assign(explained=leads["explained_by"].notna()).sort_values(["explained", "hit_p"])


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    return write(run, tmp_path_factory.mktemp("report"))


@pytest.fixture
def page(driver, folder):
    page = Page(driver, folder)
    yield page
    page.assert_quiet()


def test_the_page_tells_what_was_found_and_then_how(page):
    order = ["Summary", "Contexts", "Hits", "Genes", "Survival", "Quality", "Inputs", "Methods"]
    assert page.texts("nav a") == order
    assert "78 gene\N{EN DASH}CpG pairs from 26 genes" in page.one("#headline").text
    assert "subtype (78), programme_1 (39)." in page.one("#contexts-answer").text
    assert "An alternative explanation accounts for 3 of these pairs." in page.one("#contexts-answer").text
    assert "69 unexplained hits\n23 leads" in page.one("#hits-answer").text
    assert " ".join(page.texts("#hit-counts td.number")) == "69 23 23 3 1 1 3 1 1 3 1 1 0 0 0"
    assert page.texts("#patterns td.number") == ["78", "0", "0", "0", "0", "0", "42"]
    for chart in (
        "#heatmap",
        "#manhattan",
        "#qq",
        "#outlier-rates",
        ".curves",
        "#gene-track",
        ".programme-map",
    ):
        assert page.is_painted(chart)
    assert page.texts("#ledger td.number") == ["160", "\N{MINUS SIGN}70", "90", "40", "40", "1"]
    assert "filled-in values treated as missing\nGENE7" in page.one("#ledger").text
    assert "70 of 160 (44%) are left out" in page.one("#warnings").text
    assert "Passed over (like an id): barcode" in page.one("#phenotypes").text
    assert page.layout_faults() == []


def test_a_context_shows_its_pairs_and_a_programme_its_patients(page, run):
    assert page.texts("#context-counts td.number") == ["78", "26", "3", "39", "26", "1"]
    assert "follows subtype, above all B (R² 0.96)" in page.one("#context-1 summary").text
    assert "changing no pair: age" in page.one("#contexts").text
    strongest = run.pairs.dropna(subset="context").sort_values("het_p").drop_duplicates("gene")
    assert page.texts("#context-0 .gallery button") == list(strongest["gene"][:6])
    assert page.texts(".programme-map .track") == ["programme_1", "subtype", "age"]
    page.choose(".layer", "expression")
    assert "Each patient's expression" in page.one(".programme-map").text

    gene = page.texts(".programme-map .row:not(.track)")[0]
    page.click_at(".programme-map .row:not(.track)", 300, 5)
    assert page.one("dialog h3").text.startswith(f"{gene} and")
    assert page.texts("dialog .panels + .legend b") == ["programme_1"]
    page.one("#close").click()

    page.one(f"{CONTEXTS} .search").send_keys("copy")
    assert set(page.column(CONTEXTS, "gene")) == {"GENE1"}
    assert "Gone, given copy number" in page.one(f"{CONTEXTS} .contexts").text
    page.one("#context-1 .list-pairs").click()
    assert set(page.column(CONTEXTS, "context")) == {"programme_1"}
    assert page.one(f"{CONTEXTS} .shown").text.endswith("of 39")
    assert set(page.texts(f"{CONTEXTS} .contexts .legend span")) >= {
        "A \N{MINUS SIGN}6.00 ± 0.25",
        "B 1.00 ± 0.50",
    }


@pytest.mark.parametrize(("pair_id", "context"), [(4, None), (120, None), (4, "subtype"), (120, "age")])
def test_a_pair_is_drawn_as_in_python(page, folder, pair_id, context):
    results = ResultsFolder(folder, OUTPUTS)
    (expected,) = drawings(results, results.pairs(np.array([pair_id])), [context])
    drawn = page.driver.execute_script(
        "return drawingOf(PAIRS.get(arguments[0]), arguments[1])", pair_id, context
    )
    points, used = pd.DataFrame(drawn["points"]), expected.group >= 0
    assert list(points["sample"]) == list(range(1, 90)) == list(np.flatnonzero(used))
    for axis in "xy":
        values = getattr(expected, axis)[used]
        np.testing.assert_allclose(points[axis], values, atol=np.ptp(values) / 4000)
    for mark in ("group", "pale", "outlier"):
        np.testing.assert_array_equal(points.get(mark, False), getattr(expected, mark)[used])
    groups = [group for group in drawn["groups"] if group["n"]]
    for group, wanted in zip(groups, expected.groups, strict=True):
        assert (group["label"], group["colour"]) == (wanted.label, wanted.colour)
        np.testing.assert_allclose(np.reshape(group["line"], (-1, 2)).T, [wanted.x, wanted.y], atol=0.01)


def test_hits_come_unexplained_first_with_their_repeats_folded(page, run, leads):
    assert page.column(HITS, "cpg") == list(leads["cpg"][:20])
    page.one(f"{HITS} .fold").click()
    first = run.pairs[run.pairs["lead_pair_id"].fillna(-1) == leads["pair_id"].iloc[0]].sort_values("hit_p")
    assert page.column(HITS, "cpg")[:4] == [*first["cpg"], leads["cpg"].iloc[1]]
    page.one(f"{HITS} .fold").click()
    page.one(f"{HITS} .next").click()
    assert page.column(HITS, "cpg") == list(leads["cpg"][20:])
    page.one(f"{HITS} .search").send_keys(first["cpg"].iloc[2])
    assert page.one(f"{HITS} h3").text.endswith(first["cpg"].iloc[2])


def test_an_explained_hit_is_drawn_against_what_explains_it(page):
    for kind, name, axis in (
        ("another CpG", "cg00000004", "cg00000004 methylation (beta)"),
        ("copy number", "copy number", "GENE1 copy number (log2 ratio)"),
        ("a phenotype", "subtype", "B"),
    ):
        page.choose(f"{HITS} .kind", f"Explained by {kind}")
        assert page.one(f"{HITS} .verdict").text.startswith(f"A hit, explained by {name}.")
        assert axis in page.texts(f"{HITS} .explanation text") and page.is_painted(f"{HITS} .explanation")


def test_a_table_is_searched_sorted_and_stepped_through(page, leads):
    page.one(f"{HITS} tbody tr:nth-child(3) td").click()
    page.driver.switch_to.active_element.send_keys(ARROW_DOWN)
    assert page.one(f"{HITS} h3").text == "{gene} and {cpg}".format(**leads.iloc[3])
    assert "B: 100% of subgroup 1, 0% of the rest" in page.one(f"{HITS} .associations .significant").text

    page.one(f"{HITS} th[data-field=slope_difference]").click()
    by_effect = leads["slope_difference"].sort_values(ascending=False).map("{:#.3g}".format)
    assert page.column(HITS, "slope_difference") == list(by_effect[:20])
    page.one(f"{HITS} th[data-field=gene]").click()
    assert page.column(HITS, "gene") == [f"GENE{i}" for i in range(20)]

    search = page.one(f"{HITS} .search")
    search.send_keys("chr1")
    assert set(page.column(HITS, "gene")) == set(leads.query("chrom == 'chr1'")["gene"])
    search.send_keys(BACKSPACE * 4, "gene31")
    assert "GENE31 was tested and has no hit. Pairs fitted: 3" in page.one(f"{HITS} .unlisted").text
    search.send_keys("0")
    assert (page.one(f"{HITS} .unlisted").text, page.one(f"{HITS} .shown").text) == ("", "No row matches.")


def test_a_gene_is_shown_whole_if_it_is_asked_for_or_has_findings(page, leads):
    assert page.one("#gene-title").text == "GENE30"
    assert "'GENE3O' (did you mean 'GENE3'?)" in page.one("#unknown-genes").text
    assert "4 CpGs, 3 fitted · 0 hits" in page.one("#gene-facts").text
    assert len(page.texts("#gene-track .cpg")) == 4
    assert page.texts("#gene-plots .gallery button") == [f"{i + 1}. cg0000012{i}" for i in range(3)]
    page.one("#gene-search").send_keys("gene25")
    assert "3 hits · 3 with a context" in page.one("#gene-facts").text
    page.choose("#gene-controls", "best context")
    assert page.texts("#gene-plots .legend") == ["subtypeAB"]

    label = page.one("#manhattan .gene")
    page.click_at("#manhattan .gene", label.rect["width"] / 2, 16)
    page.one("dialog p:not(.muted) > .link").click()
    assert page.one("#gene-title").text == leads.sort_values("hit_p")["gene"].iloc[0]


def test_survival_curves_are_of_the_subgroups(page, run, folder):
    page.choose("#survival-tests .kind", "Hits")
    test = page.evaluate("survivalList.selected")
    stored = pd.read_parquet(folder / "associations.parquet").query(
        f"pair_id == {test['pair_id']} and test == 'log-rank'"
    )
    assert f"Hazard ratio {stored['hazard_ratio'].item():.2f} (" in page.one("#survival-tests .card").text
    assert "Time (years)" in page.texts(".curves text")
    for component, group in enumerate(test["curves"]["groups"]):
        patients = run.phenotypes[run.membership[test["pair_id"]] == component]
        assert (group["at_risk"][0], group["events"]) == (len(patients), patients["OS"].sum())


def test_replication_shows_both_cohorts_and_why_a_finding_failed(driver, tmp_path):
    page = Page(driver, write(with_findings(hit_genes=4), tmp_path, discovery=True))
    assert "replicates 10 of the 11 findings" in page.one("#headline").text
    assert page.texts("#replication-counts td.number") == ["11", "10", "9", "1", "1", "1"]
    assert page.texts(f"{REPLICATION} h4") == ["Discovery", "This cohort"]
    assert {"expression (log2 TPM)", "expression (log2)"} <= set(page.texts(f"{REPLICATION} text"))
    assert page.texts(f"{REPLICATION} .legend span")[1::2] == [
        "Subgroup 1: slope 2, n = 19",
        "Subgroup 1: slope 1, n = 29",
    ]
    page.choose(f"{REPLICATION} .kind", "Not replicated")
    assert "a curve describes these samples better" in page.one(f"{REPLICATION} .verdict").text
    page.choose(f"{REPLICATION} .kind", "Not tested")
    assert "CpG not in the methylation matrix" in page.one(f"{REPLICATION} .verdict").text
    page.assert_quiet()


@pytest.fixture(scope="module")
def long_names(tmp_path_factory):
    run = with_findings(hit_genes=4)
    run.pairs.loc[[20, 24], "pattern"] = "curved", "shifted"
    for column in ("gene", "gene_id", "cpg", "chrom", "context", "explanation"):
        run.pairs[column] = MARKUP + run.pairs[column]
    run.samples["sample"] = MARKUP + run.samples["sample"]
    run.phenotypes["subtype"] = MARKUP + run.phenotypes["subtype"]
    run.phenotypes = run.phenotypes.rename(columns=lambda name: name if "OS" in name else MARKUP + name)
    run.outlier[:, 7] = run.membership[:, 7] >= 0
    run.warnings, run.settings = [MARKUP], {"report": {"title": MARKUP, "genes": [MARKUP]}}
    return write(run, tmp_path_factory.mktemp("names"), discovery=True)


def test_names_stay_text(driver, long_names):
    page = Page(driver, long_names)
    for place in (
        *(
            "h1",
            "#warnings li",
            "#context-counts a",
            "#context-0 summary b",
            ".top-genes button",
            "#gene-title",
        ),
        *(f"{HITS} td", f"{HITS} h3", f"{CONTEXTS} .contexts td", f"{REPLICATION} h3", "#unusual td"),
    ):
        assert page.texts(place)[0].startswith(MARKUP)
    assert (len(page.texts("img")), len(page.texts("script"))) == (0, 2)
    page.assert_quiet()


def test_a_phone_shows_all_without_overflow_or_thin_columns(driver, folder, long_names):
    for results in (folder, long_names):
        page = Page(driver, results, width=390)
        page.choose(f"{HITS} .kind", "Explained by a phenotype")
        page.evaluate("document.querySelectorAll('details').forEach((details) => (details.open = true))")
        page.one("#context-0 figure").click()
        assert page.layout_faults() == []
        page.assert_quiet()
    page.evaluate("Object.assign(byId('scope').style, {width: '60px', marginLeft: '400px'})")
    assert {fault.split(":")[0] for fault in page.layout_faults()} >= {
        "squeezed",
        "the page scrolls sideways",
    }


def test_with_nothing_found_the_nearest_pairs_are_shown_as_such(driver, tmp_path):
    run = with_findings(hit_genes=0)
    run.pairs["chrom"], run.pairs["pos"] = None, pd.array([None] * 160, "Int64")
    page = Page(driver, write(run, tmp_path))
    assert page.one("#headline").text.startswith("Nothing was found.")
    assert "No pair has a context" in page.one("#no-contexts").text
    assert "These are not hits" in page.one("#hits").text
    assert page.column(HITS, "cpg") == list(run.pairs.nsmallest(20, "het_p")["cpg"])
    assert "All samples: slope" in page.one(f"{HITS} .card").text
    assert "pair_id (the CpGs have no positions)" in page.texts("#manhattan text")
    page.assert_quiet()


def test_with_nothing_fitted_the_page_says_why(driver, tmp_path):
    page = Page(driver, make_up(cpgs_a_gene=1).write(tmp_path, report=True))
    assert "no pair could be fitted" in page.one("#headline").text
    page.assert_quiet()


def test_without_phenotypes_or_room_for_a_plot_the_page_says_so(driver, tmp_path):
    run = make_up(hit_genes=1)
    run.phenotypes, run.settings = pd.DataFrame(), {"report": {"max_plots": 0}}
    page = Page(driver, run.write(tmp_path, report=True))
    assert '.plot("GENE0", "cg0000000' in page.one(f"{HITS} .card").text
    assert "No phenotypes were given" in page.one("#phenotypes").text
    page.assert_quiet()
