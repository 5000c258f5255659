"""docs/reference/outputs.md and docs/reference/python.md against what a screen writes today."""

import doctest
import inspect
import json
import re
import shutil
import subprocess
from importlib import import_module
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import catcore
from catcore import analyses
from catcore.analyses.job import Job
from catcore.errors import CatcoreError
from catcore.pipeline.ownership import RESULTS
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.results.labels import PATTERNS, STATUSES
from tests.results.small_screen import screen

DOCS = Path(__file__).parents[2] / "docs" / "reference"
PAGE, PYTHON = ((DOCS / name).read_text(encoding="utf-8") for name in ("outputs.md", "python.md"))
NOT_IN_A_SMALL_SCREEN = {
    files.PROGRAMMES: {"programme_<i>"},
    files.FACTORS: {"factor_<i>"},
    files.REPLICATION_VALUES: {"place", "discovery", "here"},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return screen(tmp_path_factory.mktemp("documented"))


def section(title, page=PAGE):
    return re.search(rf"^## {re.escape(title)}\n(.*?)(?=^## |\Z)", page, re.MULTILINE | re.DOTALL)[1]


def first_column(title, table=0, page=PAGE):
    rows = re.findall(r"(?:^\|.*\n)+", section(title, page), re.MULTILINE)[table].splitlines()
    return {name for row in rows for name in re.findall("`(.+?)`", row.split("|")[1])}


def names_in(path):
    if path.suffix == ".parquet":
        return pq.read_schema(path).names
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return list(file)
    return list(json.loads(path.read_text()) if path.suffix == ".json" else pd.read_csv(path, sep="\t"))


@pytest.mark.parametrize(
    "name", sorted(set(RESULTS) - {files.FINDINGS, files.FINDINGS_BED, files.PHENOTYPES, files.REPORT})
)
def test_the_documented_columns_are_the_written_ones(folder, name):
    written = {re.sub(r"_\d+$", "_<i>", column) for column in names_in(folder / name)}
    assert written | NOT_IN_A_SMALL_SCREEN.get(name, set()) == first_column(name)


def test_every_status_pattern_and_attribute_is_documented(folder):
    results = catcore.open_results(folder)
    assert set(results.pairs["status"]) - {"ok"} <= set(STATUSES) == first_column(files.PAIRS, table=1)
    assert set(results.pairs["pattern"].dropna()) <= set(PATTERNS)
    assert all(f"`{pattern}`" in section(files.PAIRS) for pattern in PATTERNS)
    public = {name for name in dir(results) if not name.startswith("_")}
    documented = first_column("Results", page=PYTHON) | first_column("Figures", page=PYTHON)
    assert public == {name.partition("(")[0] for name in documented}


def public_calls():
    for name in sorted(set(catcore.__all__) - {"__version__"}):
        public = getattr(catcore, name)
        methods = inspect.getmembers(public, inspect.isfunction) if inspect.isclass(public) else []
        yield from [public, *(method for name, method in methods if not name.startswith("_"))]


@pytest.mark.parametrize("call", list(public_calls()), ids=lambda call: call.__qualname__)
def test_a_public_call_documents_its_parameters_and_result_with_an_example_that_works(
    call, folder, monkeypatch
):
    text = inspect.getdoc(call)
    parameters = set(inspect.signature(call).parameters) - {"self"}
    assert parameters <= set(re.findall(r"^    \**(\w+):", text, re.MULTILINE))
    assert inspect.isclass(call) or "Returns:" in text

    monkeypatch.chdir(folder.parent)
    results = catcore.open_results(folder)
    gene, cpg = results.hits.loc[0, ["gene", "cpg"]]
    x, y = results.pair(gene, cpg)[["methylation", "expression"]].to_numpy().T
    names = {"catcore": catcore, "results": results, "gene": gene, "cpg": cpg, "x": x, "y": y}
    example = doctest.DocTestParser().get_doctest(text, names, call.__qualname__, None, None)
    assert example.examples
    assert not doctest.DocTestRunner().run(example).failed


def test_the_contributors_analysis_works(folder, tmp_path, monkeypatch):
    page = (DOCS.parent / "contributing.md").read_text(encoding="utf-8")
    (tmp_path / "chromosomes").mkdir()
    for name, code in zip(
        ("__init__", "run"), re.findall("```python\n(.*?)```", page, re.DOTALL), strict=True
    ):
        (tmp_path / "chromosomes" / f"{name}.py").write_text(code)
    monkeypatch.setattr(analyses, "__path__", [*analyses.__path__, str(tmp_path)])
    outputs = (*analyses.OUTPUTS, *import_module("catcore.analyses.chromosomes").ANALYSIS.outputs)
    monkeypatch.setattr("catcore.analyses.job.OUTPUTS", outputs)
    job = Job({}, {"results": shutil.copytree(folder, tmp_path / "results")})
    import_module("catcore.analyses.chromosomes.run").tabulate(job)
    counts = (
        ResultsFolder(job.results.path, outputs).table("chromosomes.parquet").set_index("chrom")["n_hits"]
    )
    assert counts.to_dict() == catcore.open_results(folder).hits["chrom"].value_counts().to_dict()


def test_a_table_that_was_not_copied_is_missing_and_not_empty(folder, tmp_path):
    shutil.copy(folder / files.RUN, tmp_path)
    with pytest.raises(CatcoreError, match=r"interactions\.parquet is missing"):
        catcore.open_results(tmp_path).interactions  # noqa: B018


def test_the_guide_writes_the_eqtm_table(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    guide = (DOCS.parent / "guide" / "results.md").read_text(encoding="utf-8")
    exec(re.search("```python\n(.*?)```", section("The eQTM table", guide), re.DOTALL)[1], {})
    eqtms, results = pd.read_csv("eqtms.tsv", sep="\t"), catcore.open_results(folder)
    assert len(eqtms) == results.run["counts"]["adjusted"] > 0


def test_the_plain_line_is_that_of_least_squares(folder):
    results = catcore.open_results(folder)
    best = results.pairs.sort_values("ols_p").iloc[0]
    rows = results.pair(best["gene"], best["cpg"]).merge(results.phenotypes)
    rows = rows[rows["component"] >= 0]
    design = np.column_stack([rows["methylation"], rows["purity"], np.ones(len(rows))])
    (slope, *_), (squares,), *_ = np.linalg.lstsq(design, rows["expression"])
    freedom = len(rows) - 3
    error = np.sqrt(squares / freedom * np.linalg.inv(design.T @ design)[0, 0])
    r = slope / np.hypot(slope, error * np.sqrt(freedom))
    assert list(best[["ols_slope", "ols_se", "ols_r"]]) == pytest.approx([slope, error, r], rel=1e-3)


def test_r_reads_the_same_values(folder):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "find.package('rhdf5')"]).returncode:
        pytest.skip("needs R with rhdf5")
    example = re.search(r"```r\n(library\(rhdf5\).*?)```", PAGE, re.DOTALL)[1]
    (folder.parent / "example.R").write_text(example + "write.csv(data.frame(x, y, component), 'from_r.csv')")
    subprocess.run(["Rscript", "example.R"], cwd=folder.parent, check=True)
    results = catcore.open_results(folder)
    expected = results.pair(*results.hits.loc[0, ["gene", "cpg"]])[["methylation", "expression", "component"]]
    from_r = pd.read_csv(folder.parent / "from_r.csv", index_col=0)
    assert from_r.to_numpy() == pytest.approx(expected.to_numpy(float), nan_ok=True)
