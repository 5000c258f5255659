"""catcore overwrites and deletes only what it made, and the demo replaces no real result."""

import shutil
from pathlib import Path

import pytest

from catcore.errors import CatcoreError
from catcore.pipeline.ownership import RESULTS
from catcore.pipeline.run import Run
from catcore.pipeline.supervisor import Supervisor
from tests.pipeline.in_process import screen_in_process
from tests.pipeline.running import CATCORE, CHECKOUT, execute, last_error, results_in, small_cohort

USERS_FILES = (
    "work/cohort-2024010112/notes.txt",
    "work/plan-0123456789",
    "work/.partial-notes",
    "logs/mytool/job.error",
    "logs/job.error",
    "demo/slides.pdf",
    "hits.csv",
)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return small_cohort(tmp_path_factory.mktemp("cohort"))


@pytest.fixture(scope="module")
def first_run(inputs, tmp_path_factory):
    return screen_in_process({**inputs, "outdir": tmp_path_factory.mktemp("results")}, report=True)


@pytest.fixture
def outdir(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "results")


def put(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize("name", [*RESULTS, "logs/merge.log", "work"])
def test_a_users_file_of_a_results_name_is_refused_before_the_run(inputs, tmp_path, name):
    put(tmp_path / name, "gene\tcpg\n")
    with pytest.raises(CatcoreError, match=f"did not write.*{name}"):
        Run({**inputs, "outdir": tmp_path}).refuse_to_replace()


def test_a_result_that_was_edited_is_the_users(inputs, outdir):
    with open(outdir / "hits.tsv", "a") as hits:
        hits.write("checked by me\n")
    with pytest.raises(CatcoreError, match=r"changed since: \S+hits.tsv\. "):
        Run({**inputs, "outdir": outdir}).refuse_to_replace()


def test_a_file_that_appears_during_the_run_is_not_overwritten_either(inputs, tmp_path):
    put(tmp_path / "report.html")
    with pytest.raises(CatcoreError, match="did not write"):
        screen_in_process({**inputs, "outdir": tmp_path}, report=True)
    assert results_in(tmp_path) == {"report.html": b"mine"}


def test_results_without_their_work_folder_are_still_catcores(inputs, outdir):
    shutil.rmtree(outdir / "work")
    earlier = results_in(outdir)
    screen_in_process({**inputs, "outdir": outdir, "fdr": 0.2})
    assert results_in(outdir)["run.json"] != earlier["run.json"]


def test_the_results_of_the_first_release_are_catcores(inputs, tmp_path):
    outdir = shutil.copytree(CHECKOUT / "tests" / "results" / "stored" / "0.1.0", tmp_path / "results")
    earlier = results_in(outdir)
    now = results_in(screen_in_process({**inputs, "outdir": outdir}, report=True))
    assert set(now) == set(RESULTS) and all(now[name] != earlier[name] for name in earlier)


def test_tidying_takes_only_catcores_own(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("catcore.pipeline.terminal.Terminal.attach", lambda self: None)
    outdated = ("work/cohort-0123456789.catcore/summary.json", "work/shards-0123456789/0.0123abcd.count")
    for name in (*USERS_FILES, *outdated):
        put(Path(name))
    config = {**inputs, "outdir": "."}
    supervisor = Supervisor(Run(config))
    supervisor.start()
    screen_in_process(config, report=True)
    supervisor.succeed()
    assert all(Path(name).read_text() == "mine" for name in USERS_FILES)
    assert not any(Path(name).parent.exists() for name in outdated)


def test_a_bare_run_leaves_real_results_and_their_shards_alone(outdir):
    before = {path: path.stat().st_mtime_ns for path in outdir.rglob("*")}
    assert "results of a real cohort" in last_error(execute([*CATCORE, "run"], outdir.parent, succeeds=False))
    assert {path: path.stat().st_mtime_ns for path in outdir.rglob("*")} == before


def test_the_demo_refuses_a_users_demo_folder_and_real_results_without_their_record(outdir, tmp_path):
    (outdir / "run.json").unlink()
    put(tmp_path / "other" / "demo" / "genes.tsv")
    for folder, message in ((outdir, "real cohort"), (tmp_path / "other", "did not write")):
        with pytest.raises(CatcoreError, match=message):
            Run({"outdir": folder}).refuse_to_replace()
