import json
import re

import pytest

import catcore
from catcore.api.commands import main
from catcore.pipeline.config import resolve
from catcore.pipeline.config.reading import read_config
from tests.pipeline.in_process import screen_in_process
from tests.pipeline.running import CATCORE, execute, small_cohort


@pytest.fixture(scope="module")
def screened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    inputs = small_cohort(folder / "cohort")
    return inputs, screen_in_process({**inputs, "outdir": folder / "results"})


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit, match="1"):
        main(arguments)
    return capsys.readouterr().err


def test_version(tmp_path):
    assert execute([*CATCORE, "--version"], tmp_path) == f"catcore {catcore.__version__}\n"


def test_init_writes_the_defaults_and_keeps_an_existing_file(tmp_path, capsys):
    assert main(["init"]) == 0
    assert resolve(read_config(["config.yaml"], [])) == resolve({})
    (tmp_path / "config.yaml").write_text("seed: 7")
    assert "exists already" in refusal(capsys, "init")
    assert (tmp_path / "config.yaml").read_text() == "seed: 7"


def test_check_foretells_the_run_and_writes_nothing(screened, tmp_path, capsys):
    inputs, outdir = screened
    assert (
        main(["check", "--cores", "2", "--config", *(f"{key}={path}" for key, path in inputs.items())]) == 0
    )
    shown, counts = capsys.readouterr().out, json.loads((outdir / "run.json").read_text())["counts"]
    assert f"{counts['fitted']} of {counts['pairs']} to fit in annotated mode" in shown
    for status in counts["status"].keys() - {"ok"}:
        assert f"{counts['status'][status]} {status}" in shown.partition("  Pairs")[2]
    assert "Expression samples: 129 in, 120 analysed" in shown and "tab-separated" in shown
    assert re.search(r"Time +about \d+ (s|min) with --cores 2", shown)
    assert re.search(r"Disk +about \d+ MB in results", shown)
    assert not list(tmp_path.iterdir())


def test_check_lists_the_covariates_and_finds_an_unknown_one(screened, capsys):
    entries = [f"{key}={path}" for key, path in screened[0].items()]
    assert main(["check", "--config", *entries, "model.covariates=[age, batch]"]) == 0
    assert re.search(r"Covariates +age \(a number.*, batch \(\d+ categories", capsys.readouterr().out)
    assert "purety" in refusal(capsys, "check", "--config", *entries, "model.covariates=purety")


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("new/a.PDF", b"%PDF")]
)
def test_plot_takes_the_format_from_the_name(screened, tmp_path, name, start):
    pair = catcore.open_results(screened[1]).pairs.query("status == 'ok'").iloc[0]
    assert main(["plot", pair["gene"], pair["cpg"], "--results", str(screened[1]), "--output", name]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plot", "A", "cg1", "-o", "a.doc"], ".png, .svg, .pdf"),
        (["plot", "A", "cg1", "-r", "nowhere"], "nowhere"),
        (["run", "--configfile", "absent.yaml"], "no such configuration file"),
        (["run", "--config", "window"], "key=value"),
        (["run", "--config", "pairs.mod=all"], "Did you mean 'pairs.mode'?"),
    ],
)
def test_a_mistake_is_named(capsys, arguments, message):
    assert message in refusal(capsys, *arguments)


def test_run_hands_other_arguments_to_snakemake(tmp_path):
    shown = execute(
        [*CATCORE, "run", "-n", "--printshellcmds", "--config", "outdir=007", "pairs.mode=all"], tmp_path
    )
    assert "dry-run" in shown and not (tmp_path / "007").exists()
    assert "--log 007/logs/write_report.log" in shown
