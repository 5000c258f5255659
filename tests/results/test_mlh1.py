"""The figures of MLH1 in stomach tumours, whose hits all follow its promoter in part."""

import numpy as np
import pandas as pd
import pytest

import catcore
from catcore.api.commands import main
from catcore.pipeline.config import resolve
from tests.analyses.genes.test_plot import panels, words
from tests.pipeline.in_process import screen_in_process


@pytest.fixture(scope="module")
def results(reference_data, tmp_path_factory):
    stad = reference_data / "cohorts" / "stad"
    inputs = {path.name.partition(".")[0]: str(path) for path in stad.glob("*.tsv*")}
    settings = {"pairs": {"genes": ["MLH1"]}, "outdir": str(tmp_path_factory.mktemp("stad"))}
    return catcore.open_results(screen_in_process(resolve(inputs | settings)))


def test_the_gene_is_shown_whole(results):
    figure, pairs = results.plot_gene("MLH1"), results.gene("MLH1")
    assert list(panels(figure)) == list(pairs["cpg"]) and len(pairs) == 28
    assert "chr3:37,034,840, + strand" in words(figure)
    pale = [bar.get_facecolor()[3] < 1 for bar in figure.axes[1].patches]
    assert pale == list(pairs["explained_by"].notna()) and any(pale)
    assert len(panels(figure)["cg19208331"].lines) == 1


def test_an_explained_hit_stands_beside_the_cpg_that_explains_it(results):
    hit = results.hits.query("explained_by == 'cpg'").iloc[0]
    _, right = results.plot_explanation("MLH1", hit["cpg"]).axes
    drawn = np.vstack([points.get_offsets() for points in right.collections])
    given = pd.read_csv(results.run["config"]["methylation"], sep="\t", index_col=0).loc[hit["explanation"]]
    samples = results.pair("MLH1", hit["cpg"])
    expected = np.column_stack([given[samples["sample"]], samples["expression"]]).astype(np.float32)
    np.testing.assert_allclose(sorted(drawn.tolist()), sorted(expected.tolist()), rtol=1e-6)


def test_a_plot_by_a_context_gives_its_q_and_the_tested_slopes(results):
    row = results.interactions.query("context == 'subtype'").iloc[0]
    legend = results.plot("MLH1", row["cpg"], color="subtype").get_legend()
    assert legend.get_title().get_text() == f"subtype changes the slope (q = {row['q']:.2g})"
    keys = {text.get_text().partition(":")[0]: text.get_text() for text in legend.get_texts()}
    lines = {
        level: slope for level, slope in zip(row["levels"], row["slopes"], strict=True) if np.isfinite(slope)
    }
    assert len(lines) > 1
    for level, slope in lines.items():
        shown = keys[level].replace("\N{MINUS SIGN}", "-").partition("slope ")[2].split()[0]
        assert float(shown) == pytest.approx(slope, abs=0.06)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("MLH1 --color subtype --max-plots 1", "Samples at 1 of the 28 CpGs"),
        ("MLH1 {cpg} --explanation", "Explained by {explanation}"),
        ("MLH1 {cpg} --survival PFI", "Progression-free interval (probability)"),
    ],
)
def test_the_command_saves_each_view_with_its_text(results, tmp_path, arguments, text):
    hit, path = results.hits.query("explained_by == 'cpg'").iloc[0], tmp_path / "view.svg"
    assert main(["plot", *arguments.format(**hit).split(), "-r", str(results.folder), "-o", str(path)]) == 0
    assert f"{text.format(**hit)}</text>" in path.read_text(encoding="utf-8")
