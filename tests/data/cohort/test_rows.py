"""Genes and CpGs: repeated rows, filters, annotation and pair lists."""

import datetime
import subprocess
import sys

import numpy as np
import pytest

from catcore.errors import CatcoreError
from tests.data.cohort.example import (
    BETA_VALUES,
    CPGS,
    ENSEMBL,
    EXPRESSION_VALUES,
    GENE_TABLE,
    GENES,
    PROBES,
    build,
    matrix,
    said,
    save,
    save_workbook,
)


def test_filters(tmp_path):
    expression, beta = EXPRESSION_VALUES.copy(), BETA_VALUES.copy()
    expression[0, :3] = beta[0, :3] = np.nan
    expression[1, :2] = beta[2, :2] = np.nan
    expression[2], expression[3] = [-3] * 11 + [4], [-3] * 10 + [4, 5]
    beta[1], beta[3], beta[4] = np.nan, [0.9, 0.938] * 6, [0.9, 0.939] * 6
    mask = save(tmp_path / "mask.txt", f"{CPGS[5]}\n")
    filters = {"mask": str(mask), "drop_sex_chromosomes": True}
    cohort = build(
        tmp_path, {"filters": filters}, expression=matrix(GENES, expression), methylation=matrix(CPGS, beta)
    )
    assert cohort.genes["status"].tolist() == ["gene_missing", "ok", "gene_unexpressed", "ok", "ok"]
    assert (
        " ".join(cohort.cpgs["status"])
        == "cpg_missing cpg_missing ok cpg_constant ok cpg_masked cpg_sex_chromosome"
    )
    assert cohort.summary["genes"] == {"ok": 3, "gene_missing": 1, "gene_unexpressed": 1}
    assert np.isnan(cohort.expression([1])[0, :2]).all()


def test_of_repeated_genes_the_most_expressed_row_is_kept(tmp_path):
    values = np.vstack([EXPRESSION_VALUES, EXPRESSION_VALUES[0] + 1, EXPRESSION_VALUES[1] - 1])
    cohort = build(tmp_path, expression=matrix([*GENES, "TP53", "NA"], values))
    assert cohort.genes["gene"].tolist() == GENES
    assert np.array_equal(cohort.expression([0, 1]), values[[5, 1]].astype("f4"))
    assert "several rows for 2 genes" in said(cohort)


def test_genes_without_a_symbol_stay_apart(tmp_path):
    genes = build(
        tmp_path, expression=matrix(["?|1", "?|2", "TP53|3", "X|4", "X|5"], EXPRESSION_VALUES)
    ).genes
    assert genes["gene"].tolist() == ["1", "2", "TP53", "X_4", "X_5"]
    assert genes["gene_id"].tolist() == ["1", "2", "3", "4", "5"]


def test_na_for_no_gene_does_not_link_to_a_gene(tmp_path):
    probes = [[*row[:3], row[3] or "NA"] for row in PROBES]
    assert build(tmp_path, probes=probes).links.equals(build(tmp_path).links)
    rows = matrix(ENSEMBL, EXPRESSION_VALUES)
    named = [
        [row[0], symbol, *row[1:]] for row, symbol in zip(rows, ["symbol", "TP53", *["NA"] * 4], strict=True)
    ]
    cohort = build(tmp_path, expression=named, probes=probes, genes=None)
    assert cohort.genes["gene"].tolist() == ["TP53", *ENSEMBL[1:]]
    assert set(cohort.links["gene_row"]) == {0}


def test_a_shared_symbol_links_to_the_nearest_gene(tmp_path):
    rows = [
        [name, "TP53", "1", start, start + 500, "+"]
        for name, start in zip(ENSEMBL, (900_000, 100_000), strict=False)
    ]
    cohort = build(
        tmp_path,
        expression=matrix(ENSEMBL, EXPRESSION_VALUES),
        genes=[["gene", "symbol", "chrom", "start", "end", "strand"], *rows],
    )
    assert cohort.genes["gene"].tolist() == [f"TP53_{ENSEMBL[0]}", f"TP53_{ENSEMBL[1]}", *ENSEMBL[2:]]
    assert cohort.links.to_numpy().tolist() == [[1, 0], [1, 5]]


def test_of_several_records_the_longest_on_a_primary_chromosome_is_used(tmp_path):
    others = [["TP53", "HG1_PATCH", 1, 900_000, "+"], ["TP53", "chr1", 100_100, 100_200, "+"]]
    assert build(tmp_path, genes=[GENE_TABLE[0], *others, *GENE_TABLE[1:]]).genes["tss"][0] == 100_001


def test_replicate_probes_are_averaged_without_the_masked(tmp_path):
    ids = [f"{CPGS[0]}_TC21", f"{CPGS[0]}_TC22", f"{CPGS[0]}_BC110", *(f"{cpg}_BO11" for cpg in CPGS[3:])]
    mask = save(tmp_path / "mask.tsv", [["Probe_ID", "MASK_general"], [ids[0], "FALSE"], [ids[2], "TRUE"]])
    cohort = build(tmp_path, {"filters": {"mask": str(mask)}}, methylation=matrix(ids, BETA_VALUES))
    assert cohort.cpgs["cpg"].tolist() == [CPGS[0], *CPGS[3:]]
    assert set(cohort.cpgs["status"]) == {"ok"}
    np.testing.assert_allclose(cohort.methylation([0])[0], np.nanmean(BETA_VALUES[:2], axis=0), rtol=1e-6)


def test_different_genome_builds_are_warned_of(tmp_path):
    moved = [PROBES[0], *([cpg, chrom, int(pos) + 300_000, gene] for cpg, chrom, pos, gene in PROBES[1:])]
    assert "different genome builds" in said(build(tmp_path, probes=moved), "warnings")


@pytest.mark.parametrize(
    ("mode", "inputs", "cause"),
    [
        ("annotated", {"probes": None}, "Set `probes`"),
        ("window", {"genes": None}, "Set `genes`"),
        ("window", {"genes": [row[:4] for row in GENE_TABLE]}, "strand of none"),
        ("window", {"probes": [row[::3] for row in PROBES]}, "position of none"),
        ("annotated", {"probes": [row[:3] for row in PROBES]}, "names no genes"),
        ("annotated", {"probes": [PROBES[0], ["cg99999999", 1, 5, "A"]]}, "none of the matrix's CpGs"),
        (
            "annotated",
            {"expression": matrix(ENSEMBL, EXPRESSION_VALUES), "genes": None},
            "joins ids to symbols",
        ),
        ("window", {"probes": GENE_TABLE, "genes": None}, "Expected probe annotation"),
        ("window", {"genes": PROBES}, "Expected gene annotation"),
    ],
)
def test_annotation_that_the_mode_cannot_use(tmp_path, mode, inputs, cause):
    with pytest.raises(CatcoreError, match=cause):
        build(tmp_path, {"pairs": {"mode": mode}}, **inputs)


def test_a_pair_list(tmp_path):
    rows = [
        ["CpG", "Gene "],
        [CPGS[1].upper(), "tp53"],
        [CPGS[1], "TP53"],
        [CPGS[0], "NA"],
        ["cg99999999", "NA"],
    ]
    path = save_workbook(
        tmp_path / "pairs.xlsx", [["Candidates"], *rows, [CPGS[0], datetime.date(2021, 3, 1)]]
    )
    cohort = build(tmp_path, {"pairs": {"mode": "list", "list": str(path)}}, probes=None, genes=None)
    assert cohort.read_pair_list(path, {}).to_numpy().tolist() == [
        ["TP53", CPGS[1], 0, 1],
        ["NA", CPGS[0], 1, 0],
        ["NA", "cg99999999", 1, -1],
        ["2021-03-01", CPGS[0], -1, 0],
    ]
    assert "dates by Excel ('2021-03-01')" in said(cohort, "warnings")


def test_values_are_read_in_any_order_with_numpy_alone(tmp_path):
    cohort = build(tmp_path)
    assert np.array_equal(cohort.expression([4, 1, 2, 2]), EXPRESSION_VALUES[[4, 1, 2, 2]].astype("f4"))
    assert cohort.methylation([]).shape == (0, 12)
    with pytest.raises(IndexError):
        cohort.expression([-1])
    code = (
        "import sys; from catcore.data.cohort.reader import Cohort; "
        "Cohort(sys.argv[1]).expression([0]); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code, cohort.folder], capture_output=True, text=True, check=True
    )
    assert not {"pandas", "pyarrow"} & set(loaded.stdout.split())


def test_a_store_that_is_cut_short_is_not_read(tmp_path):
    cohort = build(tmp_path)
    store = cohort.folder / "expression.f32"
    store.write_bytes(store.read_bytes()[:-4])
    with pytest.raises(CatcoreError, match="cut short"):
        cohort.expression([4])
