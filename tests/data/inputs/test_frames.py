"""What R and Python users have in hand. The R files are written by R itself."""

import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from catcore.errors import InputError
from tests.data.cohort.example import (
    BETA_VALUES,
    CLEAN,
    CPGS,
    ENSEMBL,
    EXPRESSION_VALUES,
    GENES,
    PHENOTYPES,
    SAMPLES,
    build,
    contents,
    read_matrix,
    save,
    values,
)

R_SCRIPT = r"""
read <- function(name) read.delim(name, check.names = FALSE, na.strings = "none", encoding = "UTF-8")
e <- read("expression"); expr <- as.matrix(e[-1]); rownames(expr) <- e$gene
betas <- as.matrix(read.delim("methylation", check.names = FALSE, row.names = 1))
pheno <- read("phenotypes"); pheno$site <- factor(pheno$site)
probes <- read("probes"); genes <- read("genes")
saveRDS(expr, "matrix"); saveRDS(expr, "xz", compress = "xz"); saveRDS(expr, "plain", compress = FALSE)
saveRDS(expr, "ascii", ascii = TRUE); saveRDS(expr, "old", version = 2); saveRDS(t(expr), "turned")
saveRDS(as.data.frame(expr), "row names"); saveRDS(e, "id column")
saveRDS(e[5:1, ][5:1, ], "sorted")
saveRDS(as.matrix(e), "characters"); saveRDS(list(counts = expr, samples = pheno), "list")
if (requireNamespace("Matrix", quietly = TRUE)) saveRDS(Matrix::Matrix(expr, sparse = TRUE), "sparse")
delayedAssign("trap", file.create("ran")); f <- function() file.create("ran")
save(expr, betas, pheno, probes, genes, f, file = "workspace")
save(trap, file = "promise", eval.promises = FALSE)
a <- expr; b <- expr + 1; save(a, b, file = "two", compress = "bzip2")
saveRDS(unname(expr), "unnamed"); saveRDS(f, "function")
saveRDS(matrix(c(1L, NA, 3L, 4L), 2, dimnames = list(c("A", "B"), c("S1", "S2"))), "integers")
saveRDS(matrix(1:6, 3, dimnames = list(c(99999, 1e5, 3e5), c("S1", "S2"))), "numbered")
saveRDS(cbind(pheno[1], waited = as.difftime(86400 * 0:11, units = "secs")), "durations")
local({
  for (i in 1:2000) assign(paste0("v", i), i)
  expr <- expr; bytes <- as.raw(0:255); z <- 1i; self <- environment(); pointer <- new("externalptr")
  compiled <- stats::glm; package <- as.environment("package:stats"); sorted <- sort(c(2, 1)); plus <- sum
  save(list = ls(), file = "crowded"); save(list = ls(), file = "crowded ascii", ascii = TRUE)
})
pheno$seen <- as.Date("2020-01-31") + 0:11; pheno$alive <- c(TRUE, FALSE, NA); pheno$site[2] <- NA
pheno$drugs <- I(as.list(1:12)); saveRDS(pheno, "types")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("r")
    for key, rows in CLEAN.items():
        save(folder / key, rows)
    subprocess.run(["Rscript", save(folder / "write.R", R_SCRIPT)], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return contents(build(tmp_path_factory.mktemp("clean"), phenotypes=PHENOTYPES))


def check_expression(stored, ids=GENES):
    assert (stored.labels("id"), stored.samples) == (ids, SAMPLES)
    np.testing.assert_array_equal(values(stored), EXPRESSION_VALUES.astype("f4"))


MATRICES = ["matrix", "xz", "plain", "ascii", "old", "turned", "characters", "list", "sparse"]


@pytest.mark.parametrize("name", [*MATRICES, "row names", "id column", "sorted"])
def test_rds(tmp_path, from_r, name):
    if not (from_r / name).exists():
        pytest.skip("R's Matrix is not installed")
    check_expression(read_matrix(tmp_path, from_r / name))


def test_one_workspace_serves_every_input_and_nothing_in_it_is_run(tmp_path, from_r, clean, monkeypatch):
    monkeypatch.chdir(from_r)
    assert contents(build(tmp_path, **dict.fromkeys(CLEAN, from_r / "workspace"))) == clean
    with pytest.raises(InputError, match="Save a matrix"):
        read_matrix(tmp_path, from_r / "promise")
    assert not (from_r / "ran").exists()


def test_several_tables_need_a_choice(tmp_path, from_r):
    with pytest.raises(InputError, match=r"2 tables.*formats.expression.sheet to one of 'a', 'b'"):
        read_matrix(tmp_path, from_r / "two")
    check_expression(read_matrix(tmp_path, from_r / "two", sheet="a"))


@pytest.mark.parametrize(("name", "cause"), [("unnamed", "no column names"), ("function", "no matrix")])
def test_other_r_objects_are_refused(tmp_path, from_r, name, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(tmp_path, from_r / name)


def test_r_data_cut_anywhere_is_refused(tmp_path, from_r):
    whole = (from_r / "plain").read_bytes()
    for length in range(10, len(whole), 37):
        with pytest.raises(InputError, match="cut short"):
            read_matrix(tmp_path, whole[:length])


def test_r_types_and_their_missing_values(tmp_path, from_r):
    np.testing.assert_array_equal(values(read_matrix(tmp_path, from_r / "integers")), [[1, 3], [np.nan, 4]])
    cohort = build(tmp_path, phenotypes=from_r / "types")
    assert cohort.phenotypes.loc[0, ["site", "seen"]].tolist() == ["Zürich", "2020-01-31"]
    assert cohort.phenotypes[["site", "alive"]].isna().sum().tolist() == [1, 4]
    assert "'drugs'" in "".join(cohort.summary["warnings"])


def test_feather(tmp_path, clean):
    frames = {
        "expression": pd.DataFrame(EXPRESSION_VALUES, GENES, SAMPLES),
        "methylation": pd.DataFrame(BETA_VALUES.T, SAMPLES, CPGS).reset_index(),
        "phenotypes": pd.DataFrame(PHENOTYPES[1:], columns=PHENOTYPES[0]).astype({"site": "category"}),
    }
    for key, frame in frames.items():
        frame.to_feather(tmp_path / key)
    assert contents(build(tmp_path, **{key: tmp_path / key for key in frames})) == clean


def test_one_phenotype_beside_an_unnamed_index(tmp_path):
    pd.DataFrame({"age": range(12)}, SAMPLES).to_csv(tmp_path / "ages")
    assert build(tmp_path, phenotypes=tmp_path / "ages").phenotypes["age"].tolist() == list(range(12))


def write_h5ad(path, obs, var, kind=None, layers=()):
    """By anndata's specification. The first column of `obs` and `var` is the index."""
    with h5py.File(path, "w") as file:
        for name, columns in (("obs", obs), ("var", var)):
            group = file.create_group(name)
            group.attrs["_index"], *others = columns
            group.attrs["column-order"] = others
            for key, cells in columns.items():
                if key == "site":
                    group[f"{key}/codes"], categories = pd.factorize(np.array(cells))
                    group[f"{key}/categories"] = categories.tolist()
                else:
                    group[key] = cells
        if kind:
            packed = getattr(sparse, kind)(EXPRESSION_VALUES.T)
            for part in ("data", "indices", "indptr"):
                file[f"X/{part}"] = getattr(packed, part)
            file["X"].attrs.update({"encoding-type": kind, "shape": packed.shape})
        else:
            file["X"] = EXPRESSION_VALUES.T
        for layer in layers:
            file[f"layers/{layer}"] = EXPRESSION_VALUES.T + 1
    return path


@pytest.mark.parametrize("kind", [None, "csr_matrix", "csc_matrix"])
def test_h5ad_gives_values_and_phenotypes(tmp_path, clean, kind):
    obs = {name: cells for name, *cells in zip(*PHENOTYPES, strict=True)}
    path = write_h5ad(tmp_path / "a", obs, {"_index": GENES, "n_cells": [3] * 5}, kind)
    assert contents(build(tmp_path, expression=path, phenotypes=path)) == clean


def test_h5ad_with_numbered_samples_ensembl_ids_and_layers(tmp_path):
    obs = {"_index": list(map(str, range(12))), "sample_id": SAMPLES, "tissue": ["Tumor", "Normal"] * 6}
    path = write_h5ad(tmp_path / "a", obs, {"_index": GENES, "gene_ids": ENSEMBL}, layers=["other"])
    stored = read_matrix(tmp_path, path)
    check_expression(stored, ENSEMBL)
    assert (stored.labels("symbol"), stored.sample_types) == (GENES, {"tissue": obs["tissue"]})
    other = values(read_matrix(tmp_path, path, sheet="other"))
    np.testing.assert_array_equal(other, (EXPRESSION_VALUES + 1).astype("f4"))
    with pytest.raises(InputError, match=r"no layer 'raw'.*'X', 'other'"):
        read_matrix(tmp_path, path, sheet="raw")


def test_other_hdf5_files_and_links_to_other_files_are_refused(tmp_path):
    first, second = (write_h5ad(tmp_path / name, {"_index": SAMPLES}, {"_index": GENES}) for name in "ab")
    with h5py.File(second, "a") as file:
        del file["X"]
        file["X"] = h5py.ExternalLink(str(first), "X")
    with pytest.raises(InputError, match="not self-contained"):
        read_matrix(tmp_path, second)
    h5py.File(tmp_path / "c", "w").close()
    with pytest.raises(InputError, match=r"not an \.h5ad file"):
        read_matrix(tmp_path, tmp_path / "c")


def test_a_workspace_may_hold_anything_beside_its_tables(tmp_path, from_r):
    for name in ("crowded", "crowded ascii"):
        check_expression(read_matrix(tmp_path, from_r / name))


def test_r_row_names_and_durations(tmp_path, from_r):
    assert read_matrix(tmp_path, from_r / "numbered").labels("id") == ["99999", "100000", "300000"]
    assert build(tmp_path, phenotypes=from_r / "durations").phenotypes["waited"].tolist() == list(range(12))


def number_members(group, names, key, prefix, version):
    for number, name in enumerate(names):
        group.move(name, f"{prefix}_{number}")
    group.attrs.clear()
    group.attrs["encoding-version"], group[key] = version, [name.replace("_index", "") for name in names]


def test_h5ad_whose_columns_and_layers_are_numbered(tmp_path, clean):
    obs = {name: cells for name, *cells in zip(*PHENOTYPES, strict=True)}
    path = write_h5ad(tmp_path / "a", obs, {"n_cells": [3] * 5, "_index": GENES}, layers=["other"])
    with h5py.File(path, "a") as file:
        for name, columns, index in (("obs", obs, 0), ("var", ["n_cells", "_index"], 1)):
            number_members(file[name], columns, "columns", "column", "0.3.0")
            file[name].attrs["df:index"] = index
        number_members(file["layers"], ["other"], "keys", "item", "0.2.0")
    assert contents(build(tmp_path, expression=path, phenotypes=path)) == clean
    other = values(read_matrix(tmp_path, path, sheet="other"))
    np.testing.assert_array_equal(other, (EXPRESSION_VALUES + 1).astype("f4"))


def test_raw_is_named_and_can_be_chosen(tmp_path):
    path = write_h5ad(tmp_path / "a", {"_index": SAMPLES}, {"_index": GENES})
    with h5py.File(path, "a") as file:
        file.create_group("raw")
        for name in ("X", "var"):
            file.copy(name, f"raw/{name}")
        del file["X"], file["var/_index"]
        file["X"], file["var/_index"] = EXPRESSION_VALUES.T[:, :2], GENES[:2]
    assert "passed over `raw`" in read_matrix(tmp_path, path).source.log.warnings[0]
    assert not read_matrix(tmp_path, path, sheet="X").source.log.warnings
    check_expression(read_matrix(tmp_path, path, sheet="raw"))
