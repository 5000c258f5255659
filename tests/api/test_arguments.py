"""What `catcore.screen` makes of its arguments. The workflow's first stages stand in for the whole."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import catcore
from catcore.api import screen as entry
from catcore.api.arguments import SavedFrames, as_setting
from catcore.data.cohort.reader import Cohort
from catcore.errors import CatcoreError
from catcore.pipeline.check import read_inputs
from catcore.pipeline.run import Run

SAMPLES = [f"P{i}" for i in range(60)]


class Prepared(Exception):
    pass


@pytest.fixture
def prepare(tmp_path, monkeypatch):
    def stop_after_preparing(arguments, progress):
        run = Run(json.loads(Path(arguments[1]).read_text()))
        read_inputs(run)
        raise Prepared(run.config, Cohort(Path(run.prepare.path)))

    def prepare(**settings):
        with pytest.raises(Prepared) as stopped:
            catcore.screen(**{"pairs": {"mode": "all"}, **settings})
        return stopped.value.args

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(entry, "run_workflow", stop_after_preparing)
    return prepare


@pytest.fixture
def frames():
    rng = np.random.default_rng(0)
    return {
        "expression": pd.DataFrame(rng.normal(8, 1, (3, 60)), ["TP53", "EN1", "GATA3"], SAMPLES),
        "methylation": pd.DataFrame(rng.random((4, 60)), [f"cg{i:08d}" for i in range(4)], SAMPLES),
        "phenotypes": pd.DataFrame(
            {"age": np.arange(60.0)[::-1], "group": ["a", 'b\t"c"', None] * 20}, SAMPLES
        ),
    }


FORMS = {
    "as is": lambda frame: frame,
    "ids in a column": lambda frame: frame.rename_axis("id").reset_index(),
    "left-over row numbers": lambda frame: frame.rename_axis("id").reset_index().rename(lambda i: i * i + 1),
    "ids twice": lambda frame: frame.rename_axis("id").reset_index().set_index("id", drop=False),
    "nullable": lambda frame: frame.convert_dtypes(),
    "objects": lambda frame: frame.astype(object),
    "turned": lambda frame: frame if "age" in frame else frame.T,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_dataframe_arrives_as_it_was_and_is_not_changed(prepare, frames, form):
    given = {key: FORMS[form](frame) for key, frame in frames.items()}
    _, cohort = prepare(**given)
    order = list(cohort.samples["sample"])
    rows = [found[0] for found in cohort.find_genes(list(frames["expression"].index))]
    np.testing.assert_allclose(cohort.expression(np.array(rows)), frames["expression"][order], rtol=1e-6)
    expected = frames["phenotypes"].loc[order]
    assert list(cohort.phenotypes) == ["age", "group"]
    assert cohort.phenotypes.fillna("").to_numpy().tolist() == expected.fillna("").to_numpy().tolist()
    for key, frame in frames.items():
        pd.testing.assert_frame_equal(given[key], FORMS[form](frame))


def test_arguments_win_over_the_file_key_by_key(prepare, frames):
    Path("my.yaml").write_text("seed: 3\nfdr: 0.2\npairs: {window: 5000, mode: window}")
    config, _ = prepare(**frames, configfile="my.yaml", seed=np.int64(7), outdir=Path("a b"))
    assert (config["seed"], config["fdr"], config["outdir"]) == (7, 0.2, "a b")
    assert (config["pairs"]["mode"], config["pairs"]["window"]) == ("all", 5000)


@pytest.mark.parametrize(
    "names", [("a", "c"), {"c", "a"}, np.array(["a", "c"]), pd.Series([True, False, True], list("abc"))]
)
def test_names_may_be_any_collection_or_a_mask(names):
    assert as_setting({"samples": {"keep": names}}) == {"samples": {"keep": ["a", "c"]}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pair": {}}, "Did you mean 'pairs'"),
        ({"cores": 0}, "positive whole number"),
        ({"expression": np.ones((3, 60))}, "a path or a pandas DataFrame"),
        ({"expression": pd.DataFrame(np.ones((3, 60)))}, "has no row ids"),
        ({"expression": pd.DataFrame()}, "has no rows"),
    ],
)
def test_a_wrong_argument_is_named_before_anything_is_written(prepare, frames, settings, message):
    with pytest.raises(CatcoreError, match=message):
        prepare(**frames | settings)
    assert not list(Path().iterdir())


def test_a_wrong_cell_is_named_by_its_place_in_the_dataframe(prepare, frames):
    frames["expression"] = frames["expression"].astype(object)
    frames["expression"].iloc[2, 5] = "abc"
    with pytest.raises(CatcoreError, match=r"^The DataFrame of 'expression', \.iloc\[2\]: 'abc' .*'P5'"):
        prepare(**frames)


def test_only_a_changed_dataframe_gets_a_new_file_and_only_our_old_files_go(tmp_path, frames):
    saved, frame = SavedFrames(tmp_path), frames["expression"]
    changed = frame.copy()
    changed.iloc[1, 1] += 1e-6
    first = saved.add("expression", frame)
    assert saved.add("expression", frame.copy()) == first
    others = [changed, frame.rename({"EN1": "EN2"}), frame.rename(columns={"P1": "Q1"}), frame[::-1]]
    assert len({first, *(saved.add("expression", other) for other in others)}) == 5
    saved.save()
    (tmp_path / "expression.parquet").write_text("mine")
    saved.remove_others(keep=first)
    assert {path.name for path in tmp_path.iterdir()} == {Path(first).name, "expression.parquet"}
