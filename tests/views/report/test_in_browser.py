import shlex
from urllib.parse import parse_qs
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from catcore.api.commands import main
from catcore.data.demo.cohort import Biology, Size
from catcore.results.labels import signed, with_error
from tests.views.report import browser as chromium
from tests.views.report.page import Page
from tests.views.report.screens import MARKUP, UNPAIRED_GENE, edit, rich_inputs, screen, simulate

pytest.importorskip("selenium")
pytestmark = pytest.mark.skipif(not chromium.is_installed(), reason="needs chromium and chromedriver on PATH")

ARROW_DOWN, ENTER, ESCAPE, SHIFT = "\ue015", "\ue007", "\ue00c", "\ue008"
LIST, CARD, POPUP = "#findings .explorer > .table", "#findings .card", "dialog[open] .card"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("report")


@pytest.fixture(scope="module")
def driver(folder):
    with chromium.start(folder / "profile") as driver:
        (folder / "saved").mkdir()
        saving = {"behavior": "allow", "downloadPath": str(folder / "saved")}
        driver.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
        yield driver


@pytest.fixture(autouse=True)
def no_script_fails(driver):
    yield
    assert driver.get_log("browser") == []


@pytest.fixture(scope="module")
def opened(driver, folder):
    return lambda results, width=1400: Page(driver, results.folder, folder / "saved", width)


@pytest.fixture(scope="module")
def inputs(folder):
    return rich_inputs(folder / "my cohort")


@pytest.fixture(scope="module")
def results(inputs, folder):
    return screen(inputs | {"report": {"genes": ["sim002", "SIMOO3"]}}, folder / "my results")


@pytest.fixture(scope="module")
def desktop(opened, results):
    return opened(results)


@pytest.fixture
def page(desktop):
    return desktop.go()


def address(page):
    return {key: values[0] for key, values in parse_qs(page.evaluate("location.hash")[1:]).items()}


def title(row):
    return f"{row['gene']} {row['cpg']}"


def test_the_first_screen_names_the_cohort_and_the_patients_who_differ(page, results):
    findings = results.findings
    slopes = findings[(findings["lead_evidence"] == "context") & findings["explained_by"].isna()]
    assert page.text("h1") == "my cohort"
    assert f"{len(findings)} loci in {findings['gene'].nunique()} genes" in page.text("#headline")
    assert slopes["group"].value_counts().index[0].lower() in page.text("#headline").lower()
    assert results.contexts["label"].dropna().iloc[0] in page.text("#contexts")
    assert "'SIMOO3' (did you mean" in page.text("#warnings") and page.text("#requested-genes a") == "SIM002"
    assert page.evaluate("byId('findings').offsetTop") < 900
    assert page.column(LIST, "gene") == list(findings["gene"][:18])
    assert page.text(f"{CARD} .sentence").startswith(findings["summary"][0])
    assert page.layout_faults() == []


def test_the_control_is_given_with_its_uncertainty(page, results):
    low, high = results.run["decoys"]["intervals"]["hits"]
    control = "table[aria-label=control]"
    intervals = dict(zip(page.column(control, "kind"), page.column(control, "interval"), strict=True))
    assert intervals["hits"] == f"{100 * low:.0f}–{high:.0%}"
    assert "as many" in page.text("#control-answer")


def test_a_context_says_what_it_is(page, results):
    best = results.enrichment.query("among == 'markers' and q <= 0.05").iloc[0]
    box = f"[data-context='{best['context']}']"
    assert results.markers.query(f"context == {best['context']!r}")["gene"].iloc[0] in page.text(
        f"{box} .markers"
    )
    assert best["gene_set"].replace("_", " ") in page.texts(f"{box} td")
    link = results.mutations.sort_values("p").iloc[0]
    assert link["mutation"] in page.text(f"[data-context={link['context']}] .mutations")
    row = results.silencing.sort_values("q").iloc[0]
    assert row["gene"] in page.column(f"table[aria-label='silencing by {row['context']}']", "gene")


def test_a_plot_is_saved_as_svg_and_png(page, results):
    drawn = ElementTree.parse(page.saved(f"{CARD} .chart .save")).getroot()
    assert len(drawn.findall(".//{*}circle")) > 180
    assert any("slope" in text for text in drawn.itertext())
    image = plt.imread(page.saved(f"{CARD} .chart .save + .save"))
    assert image.shape[1] == 3 * int(drawn.get("width")) and 0.5 < image[..., :3].mean() < 0.995


def test_the_filtered_rows_are_saved_from_every_page(page, results):
    page.choose(LIST, "No alternative explanation")
    saved = pd.read_csv(page.saved(f"{LIST} .save"), sep="\t")
    expected = results.findings[results.findings["explained_by"].isna()]
    assert 18 < len(expected) < len(results.findings)
    assert list(saved) == list(expected) and list(saved["summary"]) == list(expected["summary"])
    np.testing.assert_allclose(saved["q"], expected["q"], rtol=0.01)
    page.choose(LIST, "The best of each gene")
    assert page.column(LIST, "gene") == list(results.findings["gene"].unique()[:18])


def test_the_address_holds_the_view_and_back_returns_to_it(page, results):
    third, fourth = results.findings.iloc[2], results.findings.iloc[3]
    page.click(f"{LIST} tbody tr:nth-child(3) td")
    page.choose(f"{CARD} select", "age")
    assert address(page) == {"in": "findings", "gene": third["gene"], "cpg": third["cpg"], "by": "age"}
    page.click(f"{LIST} tbody tr:nth-child(4) td")
    page.click(f"{CARD} [data-widget=pairTitle] a")
    assert page.text(f"{CARD} h3") == fourth["gene"] == address(page)["gene"]
    for expected in (fourth, third):
        page.driver.back()
        assert page.text(f"{CARD} h3") == title(expected)
    page.driver.refresh()
    assert page.text(f"{CARD} h3") == title(third)
    assert page.texts(f"{CARD} .key")[0].startswith("low (")


def test_a_programmes_patients_are_listed_and_saved(page, results):
    page.go(**{"in": None, "context": "programme_1"})
    box = "[data-context=programme_1]"
    page.click(f"{box} details:has(> [data-widget=patients]) > summary")
    page.wait(lambda: page.texts(f"{box} [data-widget=patients] option"))
    page.one(f"{box} [data-widget=patients] option[value^=high]").click()
    saved = pd.read_csv(page.saved(f"{box} [data-widget=patients] .save"), sep="\t")
    cut = results.contexts.set_index("context").at["programme_1", "cut"]
    expected = results.programmes[results.programmes["programme_1"] > cut]
    assert list(saved["sample"]) == list(expected["sample"])
    np.testing.assert_allclose(saved["programme_1"], expected["programme_1"], atol=0.01)


def test_a_search_says_what_became_of_any_gene_or_cpg(page, results):
    unfitted = results.genes.query("n_fitted == 0")["gene"].iloc[0]
    in_findings = set(" ".join(results.findings["cpgs"]).split())
    plain = results.pairs.query("status == 'ok' and cpg not in @in_findings").iloc[0]
    unpaired = pd.read_parquet(results.folder / "unpaired.parquet").query("kind == 'cpg'")["name"].iloc[0]
    assert len(in_findings) and unpaired not in set(results.pairs["cpg"])
    page.one(f"{LIST} input").send_keys(UNPAIRED_GENE.lower())
    assert "was not tested: no CpG was paired with it" in page.text(f"{LIST} .lookup")
    assert page.text(f"{CARD} h3") == UNPAIRED_GENE and not page.texts(f"{LIST} td")
    for query, answer, shown in (
        ("BRCA1", "No gene of the expression matrix and no CpG of the methylation matrix is named BRCA1", ""),
        (unfitted, "none of its pairs could be fitted", unfitted),
        (plain["cpg"], f"is in no listed finding. It was paired with: {plain['gene']}", title(plain)),
        (unpaired, "is in the methylation matrix, but was not tested", ""),
    ):
        page.go(q=query)
        assert answer in page.text(f"{LIST} .lookup")
        assert page.text(f"{CARD} h3") == shown


def test_a_gene_with_no_plot_has_its_numbers_and_a_command_that_draws_it(page, results, tmp_path):
    plotted = set(page.evaluate("[...PLOTS.keys()].map((id) => PAIRS.get(id).gene)"))
    gene = next(gene for gene in results.genes.query("n_fitted > 1")["gene"] if gene not in plotted)
    page.go(q=gene)
    pairs = results.gene(gene).sort_values("pair_id")[:10]
    assert page.column(CARD, "cpg") == list(pairs["cpg"])
    shown = [float(q.replace("−", "-")) for q in page.column(CARD, "adjusted_q") if q]
    np.testing.assert_allclose(shown, pairs["adjusted_q"].dropna(), rtol=0.5)
    _, *arguments = shlex.split(page.text(f"{CARD} pre"))
    assert main([*arguments, "--output", str(tmp_path / "gene.svg")]) == 0
    assert gene in (tmp_path / "gene.svg").read_text()


def test_a_hit_that_is_folded_under_another_cpg_is_found(page, results):
    hit = results.hits[~results.hits["pair_id"].isin(results.findings["pair_id"])].iloc[0]
    page.go(q=hit["cpg"])
    assert hit["gene"] in page.column(LIST, "gene") and page.text(f"{CARD} h3").endswith(hit["cpg"])
    unexplained = results.hits[results.hits["explained_by"].isna()]
    page.go(only="Unexplained hits")
    opened = page.evaluate(
        "((list) => list.table.shown.map((row) => list.subjectOf(row)))(EXPLORERS.get('findings'))"
    )
    assert {row["gene"] for row in opened} == set(unexplained["gene"])
    assert {title(row) for row in opened} <= {title(row) for _, row in unexplained.iterrows()}


def test_the_lines_of_a_context_are_the_tested_ones(page, results):
    for row in results.interactions.groupby("context").head(2).itertuples():
        page.go(gene=row.gene, cpg=row.cpg, by=row.context)
        groups = page.evaluate(f"panelsOf(PAIRS.get({row.pair_id}), {row.context!r})[0].groups")
        for group, slope, error in zip(groups, row.slopes, row.slope_errors, strict=False):
            if np.isfinite(slope):
                (x0, y0), (x1, y1) = group["line"]
                assert (y1 - y0) / (x1 - x0) == pytest.approx(slope, abs=0.02, rel=0.02)
                assert f"slope {with_error(slope, error)}" in page.text(f"{CARD} .key")


def test_any_other_colouring_is_drawn_as_in_python(page, results):
    row = results.findings.iloc[0]
    page.go(gene=row["gene"], cpg=row["cpg"], by="batch")
    legend = results.plot(row["gene"], row["cpg"], color="batch").get_legend()
    for shown, text in zip(page.texts(f"{CARD} .key"), legend.get_texts(), strict=True):
        assert shown.split()[::7] == text.get_text().split()[::7]
        slopes = [float(one.split()[2].replace("−", "-")) for one in (shown, text.get_text())]
        assert slopes[0] == pytest.approx(slopes[1], abs=0.11)


def test_a_hit_with_a_context_says_in_whom_it_differs(page, results):
    unexplained = results.hits.loc[results.hits["explained_by"].isna(), ["pair_id"]]
    row = results.interactions.merge(unexplained).dropna(subset="level").iloc[0]
    page.go(gene=row["gene"], cpg=row["cpg"])
    assert f"{row['context']} ({row['level']})" in page.text(f"{CARD} [data-widget=verdict]")
    assert "nexplained" not in page.text(CARD)
    who = page.evaluate("unpackTable(DATA.findings).map((row) => [row.evidence, row._who])")
    assert all(patients != "a subgroup" for evidence, patients in who if "context" in evidence)
    sizes = results.components[results.components["pair_id"] == row["pair_id"]]
    assert page.text(f"{CARD} td.prose").startswith(f"{sizes['n'].iloc[0]} ({sizes['n_sure'].iloc[0]})")


def test_an_explained_hit_is_drawn_against_what_explains_it(page, results):
    hit = results.hits.query("explained_by == 'cpg'").iloc[0]
    page.go(gene=hit["gene"], cpg=hit["cpg"], by="Explanation")
    assert f"gone, given {hit['explanation']}" in page.text(CARD)
    assert f"{hit['explanation']} methylation (beta)" in page.texts(f"{CARD} .panels > :last-child text")


def test_the_inputs_are_described_by_their_own_size(page, inputs):
    rows, columns = pd.read_csv(inputs["genes"], sep="\t").shape
    assert f"genes.tsv gene table (tab-separated, 1-based) · {rows} rows, {columns} columns" in page.text(
        "#files"
    )


def test_survival_has_a_summary_and_curves_of_the_chosen_row(page, results):
    assert "linked to survival" in page.text("#survival-summary")
    names = page.column("#survival", "name")
    place = next(place for place, name in enumerate(names) if not name.startswith("programme"))
    page.click(f"#survival tbody tr:nth-child({place + 1}) td")
    expected = results.plot_survival(*names[place].split()).get_legend().get_texts()
    assert page.texts("#survival-curves .key")[:-1] == [text.get_text() for text in expected]
    assert "The curves are of its subgroups" in page.text("#survival-curves")


def test_every_header_and_term_explains_itself(page):
    page.unfold()
    assert len(page.texts("th")) > 60 and page.texts("th:not([data-about]), th[data-about='']") == []
    assert {"loci", "programme", "false discovery rate"} <= set(page.texts("dfn"))
    for selector, words in (
        ("#headline dfn", "neighbouring CpGs"),
        (f"{LIST} [data-field=q] button", "false disc"),
    ):
        page.one(selector).send_keys(SHIFT)
        assert words in page.one("#tooltip").text


def test_the_keyboard_keeps_its_place(page, results):
    table = page.one(f"{LIST} table")
    table.send_keys(ARROW_DOWN * 19)
    assert page.text(f"{CARD} h3") == title(results.findings.iloc[19])
    assert page.driver.switch_to.active_element == table
    for selector in (f"{LIST} .tools button", "#contexts [data-field=context] button"):
        page.one(selector).send_keys(ENTER)
        assert page.driver.switch_to.active_element == page.one(selector)
    assert page.text(f"{LIST} .count").startswith("1–18")
    names = page.column("table[aria-label=contexts]", "context")
    assert names == sorted(names, key=str.lower)
    page.go(**results.interactions.loc[0, ["gene", "cpg"]])
    tab = page.one(f"{CARD} .tabs [aria-current=false]")
    name = tab.text
    tab.send_keys(ENTER)
    assert page.driver.switch_to.active_element.text == name == page.text(f"{CARD} [aria-current=true]")


def test_on_a_phone_the_card_opens_in_view_and_nothing_overflows(opened, results):
    page = opened(results, width=390)
    page.unfold()
    page.click(f"{LIST} tbody tr:nth-child(2) td")
    assert page.text(f"{POPUP} h3") == title(results.findings.iloc[1])
    assert 0 < page.evaluate("document.querySelector('dialog .chart').getBoundingClientRect().top") < 600
    assert page.layout_faults() == []
    page.driver.switch_to.active_element.send_keys(ESCAPE)
    assert not page.texts(POPUP) and page.driver.switch_to.active_element == page.one(f"{LIST} table")
    page.evaluate("Object.assign(byId('scope').style, {width: '60px', marginLeft: '400px'})")
    assert {"squeezed", "the page scrolls sideways"} <= {
        fault.split(":")[0] for fault in page.layout_faults()
    }


def test_replications_words_fit_its_plots(opened, inputs, results, folder):
    (folder / "keep.txt").write_text("\n".join(results.samples["sample"][:70]))
    kept = {"discovery": str(results.folder), "samples": {"keep": str(folder / "keep.txt")}}
    second = screen(inputs | kept, folder / "second")
    page, rows = opened(second), second.replication.query("status == 'ok'")
    assert f"replicates {rows['replicated'].sum()} of the {len(rows)} findings" in page.text("#headline")
    assert "is not independent" in page.text("#warnings")
    hits = rows[rows["context"].isna()]
    assert not hits["replicated"].all()
    for _, row in hits.groupby(["replicated", "objection"], dropna=False).head(2).iterrows():
        page.go(**{"in": "replication", "gene": row["gene"], "cpg": row["cpg"], "by": "Both cohorts: hit"})
        sentence = page.text("#replication .sentence")
        assert sentence.startswith("Replicated") == row["replicated"]
        panels = page.evaluate(f"panelsOf(PAIRS.get({row['pair_id']:.0f}), 'Both cohorts: hit')")
        for panel, prefix in zip(panels, ("discovery_", ""), strict=True):
            lines = [
                np.diff(group["line"], axis=0)[0] for group in panel["groups"] if len(group["line"]) == 2
            ]
            said = row[[f"{prefix}slope", f"{prefix}rest_slope"]].dropna()
            assert len(said) == 2 or len(panel["groups"]) == 1 or row["objection"] == "shifted"
            for slope in said:
                assert signed(slope) in sentence
                assert min(abs(rise / run - slope) for run, rise in lines) < 0.05


def test_names_stay_text_in_the_page_and_in_a_saved_table(opened, tmp_path):
    config = simulate(tmp_path / "inputs", Size(16, 64, 120), Biology({"heterogeneous": 0.6, "linear": 0.4}))
    for key in ("expression", "probes", "genes"):
        edit(config[key], lambda rows: rows.replace("^SIM", f"{MARKUP}SIM", regex=True))
    edit(
        config["phenotypes"],
        lambda rows: rows.assign(subtype=MARKUP + rows["subtype"]).rename(columns={"subtype": MARKUP}),
    )
    page = opened(
        screen(config | {"report": {"title": MARKUP}, "pairs": {"mode": "window"}}, tmp_path / "results"),
        width=390,
    )
    page.unfold()
    saved = pd.read_csv(page.saved(f"{LIST} .save"), sep="\t")
    assert saved["gene"].str.startswith(f"'{MARKUP}").all()
    page.click(f"{LIST} td")
    for place in ("h1", f"{LIST} td", f"{POPUP} h3"):
        assert page.text(place).startswith(MARKUP)
    assert MARKUP in page.texts(".box h3") and not page.texts("img")
    assert page.layout_faults() == []


@pytest.fixture(scope="module")
def dull_inputs(folder):
    return simulate(folder / "dull", Size(16, 64, 80), Biology({"none": 1.0}))


def test_with_nothing_found_the_page_says_what_could_have_been(opened, dull_inputs, tmp_path):
    results = screen(dull_inputs, tmp_path)
    page = opened(results)
    assert page.text("#headline").startswith("Nothing was found.")
    assert f"{results.run['contexts']['detectable_difference']:.3g}" in page.text("#headline")
    assert "These are not findings" in page.text("#findings")
    assert page.column(LIST, "cpg")[0] == results.pairs.sort_values(["hit_p", "het_p"])["cpg"].iloc[0]
    assert "in no listed finding" in page.text(CARD) and page.texts(f"{CARD} .key")


def test_with_nothing_fitted_the_page_says_why(opened, dull_inputs, tmp_path):
    page = opened(
        screen(dull_inputs | {"phenotypes": None, "filters": {"min_methylation_sd": 0.49}}, tmp_path)
    )
    assert "no pair could be fitted" in page.text("#headline")
    assert "methylation hardly varies" in page.text("#ledger")
    assert "No phenotypes were given" in page.text("#phenotypes")
