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
    made = followed[0]
    results, slopes = made["results"], dict(zip(*made["found"].iloc[0][["levels", "slopes"]], strict=True))
    assert "cg10846615" in set(results.hits.query("gene == 'EN1'")["cpg"])
    assert slopes["Basal"] < slopes["LumA"] - 2
    scores = results.programmes[made["basal"]].rank(pct=True)
    assert abs(scores[results.phenotypes["subtype"] == "Basal"].mean() - 0.5) > 0.3


def test_some_pairs_with_a_context_are_no_hits_and_both_endpoints_are_tested(followed):
    results, basal = followed[0]["results"], followed[0]["basal"]
    assert (results.pairs.dropna(subset="context")["pattern"] != "heterogeneous").any()
    q = results.survival["q"][results.survival["context"] == basal]
    assert q.between(0, 1).tolist() == [True, True]
