import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import catcore
from catcore.analyses.genes.view import Locus, gene_locus
from catcore.errors import CatcoreError
from tests.results.made_up import make_up


@pytest.fixture(scope="module")
def run():
    """GENE0's rows run against the genome, GENE1 has one fitted CpG, GENE2 none, and GENE3 no positions."""
    run = make_up(n_genes=4, cpgs_a_gene=5, hit_genes=1)
    pairs = run.pairs
    pairs["ols_p"] = pairs["ols_q"]
    pairs["pos"] = 50_000 - pairs["distance"]
    pairs.loc[6:14, ["status", "pattern", "k"]] = "cpg_constant", None, 0
    run.membership[6:15], run.outlier[6:15] = -1, 0
    pairs.loc[15:, ["chrom", "pos", "distance"]] = None
    return run


@pytest.fixture(scope="module")
def results(run, tmp_path_factory):
    return catcore.open_results(run.write(tmp_path_factory.mktemp("genes")))


def words(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def panels(figure):
    return {ax.get_title("left").split("  ")[0]: ax for ax in figure.axes if ax.get_title("left")}


def test_a_genes_rows_are_in_genome_order_by_name_or_id(results):
    assert results.gene("GENE0")["pair_id"].tolist() == [4, 3, 2, 1, 0]
    pd.testing.assert_frame_equal(results.gene("ENSG00000000000"), results.gene("GENE0"))
    with pytest.raises(CatcoreError, match="nearest names are GENE0"):
        results.gene("gene0")


def test_each_fitted_cpg_has_its_place_its_effect_and_its_samples(run, results):
    figure = results.plot_gene("GENE0")
    genome, correlations, slopes = figure.axes[:3]
    rows = [3, 2, 1, 0]
    assert list(panels(figure)) == list(run.pairs["cpg"][rows])
    assert [thread[0, 0] for thread in genome.collections[1].get_segments()] == list(run.pairs["pos"][rows])
    r = [pd.Series(run.methylation[row]).corr(pd.Series(run.expression[row])) for row in rows]
    assert [bar.get_height() for bar in correlations.patches] == pytest.approx(r, abs=1e-5)
    assert slopes.collections[1].get_offsets()[:, 1].tolist() == list(run.pairs["ols_slope"][rows])
    points = np.vstack([part.get_offsets() for part in panels(figure)["cg00000002"].collections])
    np.testing.assert_array_equal(np.sort(points[:, 0]), np.sort(run.methylation[2]))
    assert ":50,000, − strand. 5 CpGs, 4 fitted: 4 hits." in words(figure)
    assert "1 CpG not fitted: methylation hardly varies" in words(figure)


@pytest.mark.parametrize(("gene", "n_axes"), [("GENE1", 4), ("GENE2", 1), ("GENE3", 6)])
def test_one_cpg_none_fitted_and_no_positions_stay_on_the_page(results, gene, n_axes):
    figure = results.plot_gene(gene, color="subtype")
    assert len(figure.axes) == n_axes
    assert figure.bbox_inches.padded(0.01).count_contains(figure.get_tightbbox().corners()) == 4


def test_the_user_chooses_the_scatter_plots(results):
    assert list(panels(results.plot_gene("GENE0", cpgs="cg00000001"))) == ["cg00000001"]
    with pytest.raises(CatcoreError, match="no fitted pair with cg00000004"):
        results.plot_gene("GENE0", cpgs=["cg00000001", "cg00000004"])


def test_of_200_cpgs_the_strongest_effect_and_the_best_hit_are_plotted(tmp_path):
    run = make_up(n_genes=1, cpgs_a_gene=201, hit_genes=1)
    run.pairs["ols_p"] = run.pairs["ols_q"]
    run.pairs.loc[77, ["pattern", "hit_p", "ols_p"]] = "linear", 1, 1e-100
    run.pairs.loc[130, "hit_p"] = 1e-40
    run.pairs["gene"] = name = r"$\nosuchcommand$"
    figure = catcore.open_results(run.write(tmp_path)).plot_gene(name, max_plots=2)
    assert list(panels(figure)) == ["78: cg00000077", "131: cg00000130"]
    assert len(figure.axes[1].patches) == 200
    figure.savefig(svg := io.BytesIO(), format="svg")
    assert b"Samples at 2 of the 200 CpGs</text>" in svg.getvalue()


@pytest.mark.parametrize(
    ("pos", "distance", "expected"),
    [
        ([900, 1200], [-100, 200], Locus("chr1", 1000, "+")),
        ([900, 1200], [100, -200], Locus("chr1", 1000, "-")),
        ([900], [100], Locus("chr1")),
        ([900], [None], Locus("chr1")),
    ],
)
def test_distances_give_the_tss_only_where_they_fix_it(pos, distance, expected):
    pairs = pd.DataFrame({"chrom": "chr1", "pos": pos, "distance": distance})
    assert gene_locus(pairs, dict.fromkeys(Locus._fields)) == expected


def test_a_tiny_level_or_one_with_constant_methylation_does_not_swamp_the_slopes(tmp_path):
    run = make_up(n_genes=1, hit_genes=0)
    run.phenotypes.loc[:5, "subtype"], run.phenotypes.loc[6:25, "subtype"] = "tiny", "constant"
    run.methylation[:, 1:26] = 0.5 + run.methylation[:, 1:26] / 1000
    slopes = catcore.open_results(run.write(tmp_path)).plot_gene("GENE0", color="subtype").axes[2]
    drawn = np.concatenate([points.get_offsets()[:, 1] for points in slopes.collections[-3:]])
    assert drawn.tolist() == pytest.approx([-6] * 6, abs=1) and np.abs(slopes.get_ylim()).max() < 8
