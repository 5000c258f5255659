"""What the annotation gives the cohort: islands, the genome build, masks and restored symbols."""

import numpy as np
import pytest

from catcore.errors import InputError
from tests.data.cohort.example import (
    BETA_VALUES,
    CPGS,
    EXPRESSION,
    EXPRESSION_VALUES,
    GENE_TABLE,
    GENES,
    PLACES,
    PROBES,
    SAMPLES,
    build,
    matrix,
    said,
    save,
)

# Positions that only one build has room for.
ONLY_HG19, ONLY_HG38 = ("chr1", 249_100_000), ("chr17", 83_000_000)


def with_columns(rows, **columns):
    return [[*row, *more] for row, *more in zip(rows, *([k, *v] for k, v in columns.items()), strict=True)]


def test_islands_and_enhancers_of_a_manifest(tmp_path):
    probes = with_columns(
        PROBES,
        UCSC_CpG_Islands_Name=["chr1:1-9"] * 7,
        Relation_to_UCSC_CpG_Island=["Island", "N_Shore", "", "S_Shelf", "NA", "", ""],
        Phantom5_Enhancers=["", "chr2:5-9", "", "", "", "", ""],
        X450k_Enhancer=["TRUE", "", "NA", "FALSE", "", "", ""],
    )
    cohort = build(tmp_path, probes=probes[:-1])
    assert cohort.cpgs["island"][:4].tolist() == ["Island", "N_Shore", "OpenSea", "S_Shelf"]
    assert cohort.cpgs["enhancer"][:4].tolist() == [True, True, False, False]
    assert cohort.cpgs.loc[6, ["island", "enhancer"]].isna().all()
    assert [cohort.summary["inputs"][key]["columns"] for key in ("probes", "genes")] == [8, 5]
    assert build(tmp_path).cpgs[["island", "enhancer"]].isna().all(axis=None)


def test_such_columns_under_other_names(tmp_path):
    probes = with_columns(PROBES, where=["shore"] * 7, active=[1, 0] * 3 + [1])
    columns = {"island": "where", "enhancer": "active"}
    cpgs = build(tmp_path, {"formats": {"probes": {"columns": columns}}}, probes=probes).cpgs
    assert (set(cpgs["island"]), cpgs["enhancer"].sum()) == ({"shore"}, 4)
    with pytest.raises(InputError, match="no column 'where'"):
        build(tmp_path, {"formats": {"probes": {"columns": columns}}})


@pytest.mark.parametrize(
    ("probe", "gene", "told"),
    [(ONLY_HG19, ONLY_HG19, "hg19"), (("chr1", 5), ONLY_HG38, "hg38"), (("chr1", 5), ("chr1", 5), None)],
)
def test_the_build_is_recorded_where_it_can_be_told(tmp_path, probe, gene, told):
    genes = [*GENE_TABLE, ["FAR", *gene, gene[1] + 9, "+"]]
    cohort = build(tmp_path, probes=[*PROBES, ["cg99999999", *probe, ""]], genes=genes)
    assert cohort.summary["genome_build"] == told
    assert "build" not in said(cohort, "warnings")


def test_two_builds_are_noticed_without_a_gene_column(tmp_path):
    probes = [row[:3] for row in PROBES]
    genes = [*GENE_TABLE, ["FAR", *ONLY_HG38, ONLY_HG38[1] + 9, "+"]]
    for given in ([*probes, ["cg99999999", *ONLY_HG19]], save(tmp_path / "HM450.GRCh37.tsv", probes)):
        cohort = build(tmp_path, {"pairs": {"mode": "window"}}, probes=given, genes=genes)
        assert "probes seem to be on hg19 and the genes on hg38" in said(cohort, "warnings")
        assert cohort.summary["genome_build"] is None


@pytest.mark.parametrize("width", [1, 2000])
@pytest.mark.parametrize(("downstream", "warned"), [(80_000, False), (-80_000, True)])
def test_a_bed_of_start_sites_has_probes_in_its_genes_bodies(tmp_path, width, downstream, warned):
    starts = {"+": 100_000 - downstream, "-": 100_000 + downstream}
    bed = [[f"chr{n}", starts[sign], starts[sign] + width, gene, 0, sign] for gene, n, *_, sign in PLACES]
    assert ("genome builds" in said(build(tmp_path, genes=bed), "warnings")) == warned


def test_a_mask_lists_probes_and_files(tmp_path):
    files = [str(save(tmp_path / name, [[cpg]])) for name, cpg in (("a", CPGS[1]), ("b.txt", "cg99999999"))]
    cohort = build(tmp_path, {"filters": {"mask": [CPGS[0].upper(), *files, CPGS[4]]}})
    assert np.flatnonzero(cohort.cpgs["status"] == "cpg_masked").tolist() == [0, 1, 4]
    assert said(cohort, "warnings").endswith("b.txt: masks none of the matrix's CpGs.")


@pytest.mark.parametrize(
    ("column", "ids"),
    [
        ("Entrez_Gene_Id", [64757, 55016, 4735, 50514]),
        ("gene_id", [f"ENSG{number:011d}.4" for number in (186205, 145416, 168385, 173077)]),
    ],
)
def test_dates_are_restored_by_their_ids(tmp_path, column, ids):
    labels = zip(
        [column, *ids, ""], ["Hugo_Symbol", "1-Mar", "44256", "2021-09-02", "Dec-01", "TP53"], strict=True
    )
    rows = [[symbol, gene_id, *row[1:]] for (gene_id, symbol), row in zip(labels, EXPRESSION, strict=True)]
    rows[-1][1] = "7157" if column.startswith("Entrez") else "ENSG00000141510"
    cohort = build(tmp_path, {"pairs": {"mode": "all"}}, expression=rows, genes=None)
    assert cohort.genes["gene"].tolist() == ["MARC1", "MARCH1", "SEPT2", "DEC1", "TP53"]
    assert "Excel" in said(cohort) and "Excel" not in said(cohort, "warnings")


def test_the_gene_table_outranks_the_known_symbols_and_its_own_dates_do_not(tmp_path):
    entrez = [55016, 2, 3, 4, 5]
    rows = with_columns(EXPRESSION, entrez=entrez)
    rows[1][0] = rows[2][0] = "1-Mar"
    genes = with_columns(GENE_TABLE, entrez=entrez)
    genes[1][0], genes[2][0], genes[3][0] = "MARCHF1", "OTHER", "3-Mar"
    assert build(tmp_path, expression=rows, genes=genes).genes["gene"].tolist() == [
        "MARCHF1",
        "OTHER",
        *GENES[2:],
    ]


def test_the_order_of_rows_changes_nothing_even_in_ties(tmp_path):
    whole = EXPRESSION_VALUES.round() + 0.5
    tables = {
        "expression": matrix([*GENES, GENES[0]], np.vstack([whole, whole[0, ::-1]]), corner="gene"),
        "methylation": matrix([*CPGS, CPGS[0]], BETA_VALUES[[*range(7), 2]]),
        "probes": [*PROBES, [CPGS[0], "chr9", 7, ""], [CPGS[1], "chr1_alt", 7, ""]],
        "genes": [*GENE_TABLE, [GENES[0], "chr7", *GENE_TABLE[1][2:]]],
        "copy_number": matrix([*GENES, GENES[1]], np.vstack([whole, -whole[1]]), SAMPLES, "gene"),
    }
    seen = []
    for step in (1, -1):
        cohort = build(tmp_path, **{key: [rows[0], *rows[1:][::step]] for key, rows in tables.items()})
        genes, cpgs = cohort.genes.sort_values("gene"), cohort.cpgs.sort_values("cpg")
        arrays = (
            cohort.expression(genes.index),
            cohort.copy_number(genes.index),
            cohort.methylation(cpgs.index),
        )
        seen.append([genes.to_csv(index=False), cpgs.to_csv(index=False), *(own.tobytes() for own in arrays)])
    assert seen[0] == seen[1]
    assert cpgs["chrom"].iloc[1] == "chr2"
