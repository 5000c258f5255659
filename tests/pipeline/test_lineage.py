"""Which stages a change gives a new name, and so redoes wherever the run is started."""

import os
import re
import shutil

import pytest

from catcore.analyses import ANALYSES
from catcore.pipeline import fingerprints
from catcore.pipeline.run import Run
from tests.pipeline.running import CHECKOUT

STAGES = ("prepare", "plan", "learn", "scan", "fit", "merge_fits", "merge", "follow_up", "tabulate", "report")
AFTER_FITTING = STAGES[STAGES.index("merge_fits") :]
CONTEXTS, FITS = ("learn", "scan", *AFTER_FITTING), ("fit", *AFTER_FITTING)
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
    ("change", "redone"),
    [
        ({"samples": {"keep": "keep", "where": {"subtype": "LumA"}}}, STAGES),
        ({"pairs": {"genes": ["MLH1"]}}, STAGES),
        ({"model": {"covariates": ["age"]}}, STAGES[1:]),
        ({"seed": 1}, STAGES[2:]),
        ({"survival": {"relapse": {"time": "t", "event": "e"}}}, CONTEXTS),
        ({"contexts": {"phenotypes": []}}, CONTEXTS),
        ({"model": {"k_max": 2}}, FITS),
        ({"fdr": 0.1}, AFTER_FITTING),
        ({"report": {"genes": ["MLH1"]}}, AFTER_FITTING),
    ],
)
def test_a_setting(config, change, redone):
    assert changed(Run(config), Run(config | change)) == redone


@pytest.mark.parametrize(
    ("file", "redone"),
    [
        ("stats/mixture/null.json", STAGES),
        ("analyses/hits/run.py", STAGES[2:]),
        ("analyses/contexts/run.py", CONTEXTS),
        ("analyses/genes/run.py", AFTER_FITTING),
        ("views/report/__init__.py", AFTER_FITTING),
    ],
)
def test_catcores_own_code_and_tables(config, tmp_path, monkeypatch, file, redone):
    del config["discovery"]
    before = Run(config)
    package = shutil.copytree(CHECKOUT / "catcore", tmp_path / "package")
    monkeypatch.setattr(fingerprints, "_PACKAGE", package)
    monkeypatch.setattr(fingerprints, "_file_digests", fingerprints._file_digests.__wrapped__)
    assert changed(before, Run(config)) == ()
    (package / file).write_bytes((package / file).read_bytes() + b" ")
    assert changed(before, Run(config)) == redone


@pytest.mark.parametrize("place", range(len(ANALYSES)), ids=[analysis.name for analysis in ANALYSES])
def test_an_analysis_names_all_that_it_needs(place):
    """Or a change in those would leave its shards stale. Plots and sections are redone for any change."""
    analysis, imported = ANALYSES[place], set()
    for file in (CHECKOUT / "catcore" / "analyses" / analysis.name).glob("*.py"):
        if not file.name.startswith(("report", "plot", "view")):
            imported.update(re.findall(r"catcore\.analyses\.(\w+)", file.read_text()))
    assert imported - {analysis.name, "description", "job"} <= set(analysis.needs)
    assert set(analysis.needs) <= {earlier.name for earlier in ANALYSES[:place]}
