"""What docs/guide/tutorial.md says of the excerpt must be what its steps give."""

import pytest

from tests.tutorial.following import PAGE, follow, pictures


@pytest.fixture(scope="module")
def followed(reference_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    return follow(reference_data / "cohorts" / "brca", folder)[0], folder


def test_each_picture_of_the_page_is_drawn_by_it(followed):
    assert {path.name for path in followed[1].glob("*.png")} == set(pictures())
    assert {path.name for path in (PAGE.parents[1] / "images").iterdir()} == set(pictures())


def test_en1_falls_with_methylation_in_the_basal_tumours(followed):
    results, basal = followed[0]["results"], followed[0]["basal"]
    assert "cg10846615" in set(results.hits.query("gene == 'EN1'")["cpg"])
    found = results.interactions.query("cpg == 'cg10846615' and context == 'subtype'").iloc[0]
    slopes = dict(zip(found["levels"], found["slopes"], strict=True))
    assert slopes["Basal"] < slopes["LumA"] - 2
    scores = results.programmes[basal].rank(pct=True)
    assert abs(scores[results.phenotypes["subtype"] == "Basal"].mean() - 0.5) > 0.3


def test_the_basal_programme_is_named_by_its_markers_gene_sets_and_mutations(followed):
    results, basal = followed[0]["results"], followed[0]["basal"]
    markers, sets, mutations = (
        table[table["context"] == basal] for table in (results.markers, results.enrichment, results.mutations)
    )
    assert markers.set_index("gene")["r"]["FOXA1"] < -0.7
    assert "HALLMARK_ESTROGEN_RESPONSE_EARLY" in set(sets.query("q <= 0.05 and effect < 0")["gene_set"])
    assert mutations["mutation"].iloc[0] == "TP53 mutated"
    assert len(followed[0]["silenced"]) > 10


def test_the_basal_programme_carries_over_to_the_other_third(followed):
    made, basal = followed[0], followed[0]["basal"]
    assert len(made["unseen"]) == len(made["again"].samples) == 182
    ranks = made["unseen"][basal].rank(pct=True)
    assert ranks[made["unseen"]["subtype"] == "Basal"].mean() > 0.85
    carried = made["carried"].set_index("context").loc[basal]
    assert carried["n_replicated"] > carried["n_tested"] / 5
