"""Which stages a change gives a new name, and so redoes wherever the run is started."""

import os
import shutil

import pytest

from catcore.pipeline import fingerprints
from catcore.pipeline.run import Run
from tests.pipeline.running import CHECKOUT

STAGES = ("prepare", "plan", "learn", "fit", "merge", "tabulate", "report")
FILES = ("expression", "methylation", "clinic", "survival", "segments", "keep", "genes", "first/run.json")


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "first").mkdir()
    for name in FILES:
        (tmp_path / name).write_bytes(bytes(3_000_000))
    return {
        "expression": "expression",
        "methylation": "methylation",
        "phenotypes": ["clinic", "survival"],
        "copy_number": "segments",
        "discovery": "first",
        "samples": {"keep": "keep"},
        "pairs": {"genes": "genes"},
    }


def changed(before, after):
    return tuple(stage for stage in STAGES if getattr(before, stage).path != getattr(after, stage).path)


@pytest.mark.parametrize("name", FILES)
def test_one_other_byte_in_any_input_under_the_same_size_and_time(config, name):
    before, stat = Run(config), os.stat(name)
    with open(name, "r+b") as file:
        file.seek(1_234_567)
        file.write(b"1")
    os.utime(name, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert changed(before, Run(config)) == STAGES


@pytest.mark.parametrize(
    ("change", "first"),
    [
        ({"samples": {"keep": "keep", "where": {"subtype": "LumA"}}}, "prepare"),
        ({"pairs": {"genes": ["MLH1"]}}, "prepare"),
        ({"model": {"covariates": ["age"]}}, "plan"),
        ({"survival": {"relapse": {"time": "t", "event": "e"}}}, "learn"),
        ({"contexts": {"phenotypes": []}}, "learn"),
        ({"seed": 1}, "learn"),
        ({"model": {"k_max": 2}}, "fit"),
        ({"report": {"genes": ["MLH1"]}}, "merge"),
    ],
)
def test_a_setting(config, change, first):
    assert changed(Run(config), Run(config | change)) == STAGES[STAGES.index(first) :]


@pytest.mark.parametrize(
    ("file", "first"), [("stats/mixture/null.json", 0), ("views/report/page/scripts/main.js", 4)]
)
def test_catcores_own_code_and_tables(config, tmp_path, monkeypatch, file, first):
    before = Run(config)
    package = shutil.copytree(CHECKOUT / "catcore", tmp_path / "package")
    monkeypatch.setattr(fingerprints, "_PACKAGE", package)
    monkeypatch.setattr("catcore.pipeline.run.code_digest", fingerprints.code_digest.__wrapped__)
    assert changed(before, Run(config)) == ()
    (package / file).write_bytes((package / file).read_bytes() + b" ")
    assert changed(before, Run(config)) == STAGES[first:]
