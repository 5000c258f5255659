import numpy as np
import pandas as pd

from catcore.data import demo
from catcore.data.demo.cohort import Size, simulate_cohort


def read(folder, name):
    return pd.read_csv(folder / name, sep="\t", index_col=0)


def test_a_seed_gives_the_same_bytes_at_the_asked_size(tmp_path):
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        simulate_cohort(tmp_path / name, Size(genes=9, probes=50, tumours=75), seed)
    for name in (*demo.INPUTS.values(), demo.TRUE_PAIRS, demo.TRUE_SUBGROUPS, demo.TRUE_OUTLIERS):
        first, again, other = ((tmp_path / folder / name).read_bytes() for folder in "abc")
        assert first == again != other
    assert read(tmp_path / "a", demo.INPUTS["expression"]).shape == (9, 75 + 6)
    assert read(tmp_path / "a", demo.INPUTS["methylation"]).shape == (50, 75 + 6)


def test_the_saved_truth_is_what_the_matrices_hold(tmp_path):
    simulate_cohort(tmp_path)
    expression, methylation, phenotypes = (
        read(tmp_path, demo.INPUTS[key]) for key in ("expression", "methylation", "phenotypes")
    )
    methylation.columns = methylation.columns.str[:15]
    assert 0 < methylation.min().min() < methylation.max().max() < 1 and methylation.isna().any(axis=None)
    subgroups, outliers, truth = (
        read(tmp_path, name) for name in (demo.TRUE_SUBGROUPS, demo.TRUE_OUTLIERS, demo.TRUE_PAIRS)
    )
    assert {"none", "linear", "curved", "floor", "heterogeneous"} <= set(truth["pattern"])

    planted = truth[(truth["pattern"] == "heterogeneous") & (truth["role"] == "driver")]
    assert "msi" in set(planted["subgroup_follows"])
    for gene, pair in planted.iterrows():
        values = pd.DataFrame({"x": methylation.loc[pair["cpg"]], "y": expression.loc[gene]}).dropna()
        values = values[~values.index.isin(outliers["sample"][outliers.index == gene])]
        inside = values.index.isin(subgroups.loc[gene, "sample"])
        for members, slope in ((values[inside], pair["subgroup_slope"]), (values[~inside], pair["slope"])):
            assert abs(np.polyfit(members["x"], members["y"], 1)[0] - slope) < 1
        if pair["subgroup_follows"] == "msi":
            assert np.mean(inside == (phenotypes.loc[values.index.str[:12], "msi"] == "MSI-H")) > 0.88
