import numpy as np
import pandas as pd
import pytest

from catcore.errors import CatcoreError
from tests.data.cohort.example import build, said

FILES = {
    "expression": "expression.tsv.gz",
    "methylation": "methylation.tsv.gz",
    "probes": "probes.tsv",
    "genes": "genes.tsv",
}


@pytest.fixture
def real(reference_data, tmp_path):
    def prepared(name, min_samples=50, **inputs):
        paths = {key: reference_data / "cohorts" / name / file for key, file in FILES.items()}
        return build(tmp_path, {"filters": {"min_samples": min_samples}}, **paths | inputs)

    return prepared


@pytest.mark.parametrize(
    ("name", "tumours", "pairs"), [("lihc", 373, 615), ("stad", 372, 237), ("lusc", 226, 2821)]
)
def test_tumours_and_pairs_within_100_kb(real, name, tumours, pairs):
    cohort = real(name)
    near = cohort.genes.dropna(subset="tss").merge(cohort.cpgs, on="chrom")
    assert (len(cohort.samples), ((near["pos"] - near["tss"]).abs() <= 100_000).sum()) == (tumours, pairs)
    expected = ("several samples each", "Several types of sample") if name == "lihc" else ()
    assert all(any(words in warning for words in expected) for warning in cohort.summary["warnings"])


def test_laml_needs_no_settings(real, reference_data):
    cohort = real("laml")
    raw = pd.read_csv(reference_data / "cohorts/laml/expression.tsv.gz", sep="\t", index_col=0)
    assert (len(cohort.samples), len(cohort.genes), cohort.summary["cpgs"]["cpg_missing"]) == (170, 712, 115)
    np.testing.assert_allclose(
        cohort.expression([0])[0], np.log2(raw.iloc[0][cohort.samples["sample"]] + 1), rtol=1e-6
    )


def test_coad_has_too_few_samples(real):
    with pytest.raises(CatcoreError, match=r"only 25 can be analysed.*38 samples.*8 not of.*5 further vials"):
        real("coad")


def test_coad_joins_ensembl_ids_and_shows_a_wrong_build(real, reference_data):
    cohort = real("coad", 20)
    assert cohort.genes["gene_id"].str.startswith("ENSG").all()
    assert "RWDD2B" in set(cohort.genes["gene"][cohort.links["gene_row"]])
    assert "genome builds" not in said(cohort, "warnings")
    hg38 = reference_data / "annotation/gencode.v36.annotation.gtf.gene.probemap.gz"
    assert "genome builds" in said(real("coad", 20, genes=hg38), "warnings")
