import json
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import catcore
from catcore.base.swap import SWAP
from catcore.errors import CatcoreError
from catcore.results import format as files
from tests.results.made_up import make_up


@pytest.fixture(scope="module")
def run():
    return make_up()


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    return run.write(tmp_path_factory.mktemp("reader") / "results")


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "moved é 'here'")


@pytest.mark.parametrize("row", [0, 49, 50, 158])
def test_a_pair_has_its_own_values(run, folder, row):
    pair = catcore.open_results(folder).pair(*run.pairs.loc[row, ["gene", "cpg"]])
    assert list(pair) == ["sample", "methylation", "expression", "component", "outlier", "posterior"]
    assert list(pair["sample"]) == list(run.samples["sample"])
    np.testing.assert_array_equal(pair["methylation"], run.methylation[row])
    np.testing.assert_array_equal(pair["expression"], run.expression[row])
    np.testing.assert_array_equal(pair["component"], run.membership[row])
    np.testing.assert_array_equal(pair["outlier"], run.outlier[row] == 1, strict=True)


def test_a_gene_also_goes_by_its_id(folder):
    results = catcore.open_results(folder)
    pd.testing.assert_frame_equal(
        results.pair("ENSG00000000002", "cg00000009"), results.pair("GENE2", "cg00000009")
    )


def test_hits_are_the_heterogeneous_pairs_best_first(folder):
    results = catcore.open_results(folder)
    expected = results.pairs.query("pattern == 'heterogeneous'").sort_values("het_p", ignore_index=True)
    pd.testing.assert_frame_equal(results.hits, expected)
    assert "160 pairs, 120 fitted, 36 hits, simulated" in repr(results)


def test_a_moved_folder_opens_and_survives_a_change_of_directory(copy, monkeypatch):
    monkeypatch.chdir(copy.parent)
    results = catcore.open_results(copy.name)
    monkeypatch.chdir(copy)
    assert len(results.pair("GENE0", "cg00000001")) == 90


def test_files_are_needed_only_when_asked_for(copy):
    (copy / files.GENES).unlink()
    results = catcore.open_results(copy)
    assert len(results.pairs) == 160
    with pytest.raises(CatcoreError, match=r"genes\.parquet is missing"):
        _ = results.genes


def test_one_pair_reads_one_full_row_group_and_one_row_of_each_array(folder, tmp_path, monkeypatch):
    shapes, read_array = [], h5py.Dataset.__getitem__
    folder = shutil.copytree(folder, tmp_path / "copy")
    # Only the third row group keeps its p-values.
    stored = pq.ParquetFile(folder / files.PAIRS)
    column = stored.schema_arrow.names.index("het_p")
    with open(folder / files.PAIRS, "r+b") as file:
        for group in (0, 1, 3):
            chunk = stored.metadata.row_group(group).column(column)
            file.seek(chunk.dictionary_page_offset or chunk.data_page_offset)
            file.write(bytes(chunk.total_compressed_size))
    with pytest.raises(CatcoreError, match=r"pairs\.parquet cannot be read"):
        len(catcore.open_results(folder).pairs)

    def array_spy(self, *where, **options):
        values = read_array(self, *where, **options)
        shapes.append(values.shape)
        return values

    monkeypatch.setattr(h5py.Dataset, "__getitem__", array_spy)
    catcore.open_results(folder).pair("GENE30", "cg00000121")
    assert {shape for shape in shapes if len(shape) == 2} == {(1, 90)}


@pytest.mark.parametrize(
    ("gene", "cpg", "hint"),
    [
        ("GENE1", "cg00000000", "GENE1 was paired with cg00000004, .*cg00000000 was paired with GENE0"),
        ("gene17", "cg9", "nearest names are GENE17"),
        ("cg00000000", "GENE0", "gene first"),
        ("XYZ", "cg9", r"No pair has that gene\.$"),
        ("GENE0", "cg00000003", "not fitted: methylation hardly varies"),
    ],
)
def test_a_pair_that_cannot_be_given_says_why(folder, gene, cpg, hint):
    with pytest.raises(CatcoreError, match=hint):
        catcore.open_results(folder).pair(gene, cpg)


@pytest.mark.parametrize(
    ("place", "cause"),
    [("nowhere", "does not exist"), ("..", "no finished screen"), (files.HITS, "is a file")],
)
def test_a_wrong_folder_is_refused(folder, place, cause):
    with pytest.raises(CatcoreError, match=cause):
        catcore.open_results(folder / place)


@pytest.mark.parametrize("name", [files.RUN, files.PAIRS, files.MEMBERSHIPS, files.DATA])
def test_a_newer_format_is_refused(copy, name):
    path, newer = copy / name, files.FORMAT_VERSION + 1
    if name == files.RUN:
        path.write_text(json.dumps({"format_version": newer}))
    elif name == files.PAIRS:
        pq.write_table(pq.read_table(path).replace_schema_metadata({files.VERSION_KEY: str(newer)}), path)
    else:
        with h5py.File(path, "r+") as file:
            file.attrs[files.VERSION_KEY] = newer
    with pytest.raises(CatcoreError, match=f"{name} has format version {newer}.*Upgrade"):
        catcore.open_results(copy).pair("GENE0", "cg00000001")


@pytest.mark.parametrize("name", [files.RUN, files.PAIRS, files.MEMBERSHIPS, files.DATA])
def test_a_half_copied_file_is_named(copy, name):
    content = (copy / name).read_bytes()
    (copy / name).write_bytes(content[: len(content) // 2])
    with pytest.raises(CatcoreError, match=f"{name} cannot be read"):
        catcore.open_results(copy).pair("GENE0", "cg00000001")


def test_the_format_module_is_light_enough_for_a_shard():
    check = "import sys, catcore.results.format; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_results_that_a_newer_run_has_replaced_are_not_mixed_with_it(tmp_path):
    results = catcore.open_results(make_up(n_genes=3).write(tmp_path))
    pairs = results.pairs
    make_up(n_genes=4, seed=1).write(tmp_path)
    assert results.pairs is pairs
    with pytest.raises(CatcoreError, match="A newer run has replaced"):
        results.pair("GENE0", "cg00000000")
    assert len(catcore.open_results(tmp_path).pairs) == 16


def test_a_run_that_was_killed_while_publishing_without_links_opens_whole(tmp_path):
    make_up(n_genes=3).write(tmp_path)
    (tmp_path / "run.json").unlink()
    (tmp_path / SWAP).mkdir()
    make_up(n_genes=4).write(tmp_path / SWAP / "committed")
    assert len(catcore.open_results(tmp_path).pairs) == 16
