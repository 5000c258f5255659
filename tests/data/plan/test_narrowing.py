"""`pairs.genes` in whole runs."""

import pandas as pd
import pytest

import catcore
from catcore.data.demo import INPUTS
from catcore.data.demo.cohort import Size, simulate_cohort
from catcore.errors import CatcoreError
from tests.pipeline.in_process import screen_in_process


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("narrowing")
    simulate_cohort(folder, Size(genes=16, probes=64, tumours=120))
    return {key: str(folder / name) for key, name in INPUTS.items()}


def screen(inputs, outdir, **pairs):
    return catcore.open_results(screen_in_process(inputs | {"outdir": str(outdir), "pairs": pairs}))


def test_a_pairs_own_fit_is_unchanged_and_a_misspelt_gene_is_reported(inputs, tmp_path):
    whole = screen(inputs, tmp_path / "whole", mode="window")
    genes = list(whole.pairs.query("status == 'ok'")["gene"].unique()[[1, -1]])
    part = screen(inputs, tmp_path / "part", mode="window", genes=[*genes, genes[0] + "x"])
    own = ["gene", "cpg", "status", "k", "bic_2", "ols_p", "het_p", "hit_p", "slope_difference", "shape"]
    expected = whole.pairs.loc[whole.pairs["gene"].isin(genes), own].reset_index(drop=True)
    pd.testing.assert_frame_equal(part.pairs[own], expected, check_exact=True)
    assert any(f"did you mean '{genes[0]}'" in warning for warning in part.run["cohort"]["warnings"])


def test_no_known_gene_is_an_error(inputs, tmp_path):
    with pytest.raises(CatcoreError, match=r"pairs\.genes names 1 gene that the expression matrix lacks"):
        screen(inputs, tmp_path, genes=["NOSUCH"])
