"""The same cohort, in each source's own format, gives the same cohort."""

import gzip

import numpy as np
import pandas as pd
import pytest

from catcore.data.inputs.source import source_files
from catcore.errors import InputError
from tests.data.cohort import example
from tests.data.cohort.example import (
    CPGS,
    ENSEMBL,
    ENTREZ,
    EXPRESSION,
    GENES,
    METHYLATION,
    PLACES,
    SAMPLES,
    SITES,
    build,
    contents,
    said,
    save,
    text,
)

COUNTS = example.matrix(GENES, example.COUNT_VALUES)
ALIQUOTS = [f"{sample}A-11D-A28O-05" for sample in SAMPLES]
DOTTED = [sample.replace("-", ".") for sample in SAMPLES]
XENA_GENES = [["id", "gene", "chrom", "chromStart", "chromEnd", "strand"]]
XENA_GENES += [
    [f"{id_}.7", g, f"chr{n}", s, e, d] for id_, (g, n, s, e, d) in zip(ENSEMBL, PLACES, strict=True)
]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return contents(build(tmp_path_factory.mktemp("clean")))


def relabel(rows, header, *columns):
    """Replace the id column by these."""
    return [
        [*header, *rows[0][1:]],
        *([*ids, *row[1:]] for row, *ids in zip(rows[1:], *columns, strict=True)),
    ]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def quoted(cells):
    return [f'"{cell}"' for cell in cells]


def numbers(count):
    return [str(index + 1) for index in range(count)]


def geo(rows):
    top = [["!Series_title", '"A study; of things, too"'], [], ["!Sample_title", *quoted(SAMPLES)]]
    body = [["" if cell == "NA" else cell for cell in row[1:]] for row in rows[1:]]
    table = [[*quoted(row[:1]), *cells] for row, cells in zip(rows[1:], body, strict=True)]
    return [
        *top,
        ["!series_matrix_table_begin"],
        quoted(["ID_REF", *SAMPLES]),
        *table,
        ["!series_matrix_table_end"],
    ]


FIREHOSE = [
    ["Hybridization REF", *np.repeat(ALIQUOTS, 4)],
    ["Composite Element REF", *["Beta_value", "Gene_Symbol", "Chromosome", "Genomic_Coordinate"] * 12],
    *(
        [row[0], *(cell for value in row[1:] for cell in (value, ";".join(genes), chrom, pos))]
        for row, (_, chrom, pos, genes) in zip(METHYLATION[1:], SITES, strict=True)
    ),
]
PIPED = relabel(EXPRESSION, ["id"], [f"{gene}|{entrez}" for gene, entrez in zip(GENES, ENTREZ, strict=True)])
VERSIONED = [f"{name}.12" for name in ENSEMBL]
MANIFEST_TOP = [["Illumina", " Inc."], ["[Heading]"], ["Loci Count ", 7], ["[Assay]"]]
CONTROLS = [["[Controls]", "", ""], ["21630339", "STAINING", "-99", "DNP(20K)"]]


def gtf(attributes, prefix="chr", feature="gene"):
    rows = [["##description: made up"]]
    for id_, (gene, chrom, start, end, strand) in zip(ENSEMBL, PLACES, strict=True):
        for kind, first, last in ((feature, start, end - 50 * (feature != "gene")), ("exon", start + 9, end)):
            rows.append(
                [prefix + chrom, "me", kind, first, last, ".", strand, ".", attributes.format(id_, gene)]
            )
    return rows


FORMATS = {
    "Xena matrix": dict(expression=relabel(EXPRESSION, ["Ensembl_ID"], VERSIONED), genes=XENA_GENES),
    "Xena gene map": dict(expression=relabel(EXPRESSION, ["id"], ENSEMBL), genes=XENA_GENES),
    "Firehose matrix: methylation, also as its own annotation": dict(methylation=FIREHOSE, probes=FIREHOSE),
    "Firehose matrix: expression": dict(
        expression=[["Hybridization REF", *ALIQUOTS], ["gene_id", *["normalized_count"] * 12], *PIPED[1:]]
    ),
    "cBioPortal matrix: one id": dict(expression=relabel(EXPRESSION, ["Hugo_Symbol"], GENES)),
    "cBioPortal matrix: two ids": dict(
        expression=relabel(EXPRESSION, ["Hugo_Symbol", "Entrez_Gene_Id"], GENES, ENTREZ)
    ),
    "cBioPortal matrix: three ids": dict(
        methylation=relabel(
            METHYLATION,
            ["Hugo_Symbol", "Entrez_Gene_Id", "Composite.Element.Ref"],
            ["A"] * 7,
            ["1"] * 7,
            CPGS,
        )
    ),
    "cBioPortal matrix: Entrez only": dict(
        expression=relabel(EXPRESSION, ["Entrez_Gene_Id"], ENTREZ),
        genes=[[*row, entrez] for row, entrez in zip(example.GENE_TABLE, ["entrez", *ENTREZ], strict=True)],
    ),
    "GEO series matrix": dict(expression=geo(EXPRESSION), methylation=geo(METHYLATION)),
    "GCT matrix: 1.2": dict(
        expression=[["#1.2"], [5, 12], *relabel(EXPRESSION, ["Name", "Description"], VERSIONED, GENES)]
    ),
    "GCT matrix: 1.3": dict(
        expression=[
            ["#1.3"],
            [5, 12, 1, 1],
            ["id", "score1", *SAMPLES],
            ["dose", "na", *numbers(12)],
            *relabel(EXPRESSION, [], GENES, numbers(5))[1:],
        ]
    ),
    "LinkedOmics matrix": dict(
        expression=[["attrib_name", *(name[:12] for name in DOTTED)], *EXPRESSION[1:]]
    ),
    "R table: write.table": dict(
        methylation=text([quoted(DOTTED), *relabel(METHYLATION, [], quoted(CPGS))[1:]], " ")
    ),
    "R table: with row numbers": dict(
        expression=[["gene", *DOTTED], *relabel(EXPRESSION, [], numbers(5), GENES)[1:]]
    ),
    "matrix with row names: write.csv": dict(
        expression=text(relabel(EXPRESSION, ['""'], quoted(GENES)), ",")
    ),
    "matrix with row names: saved twice": dict(
        expression=text(relabel(EXPRESSION, ['""', "X", "gene"], quoted(numbers(5)), numbers(5), GENES), ",")
    ),
    "matrix: samples in rows": dict(expression=turned(EXPRESSION), methylation=turned(METHYLATION)),
    "matrix: columns reversed": dict(expression=[row[::-1] for row in EXPRESSION]),
    "matrix: with totals": dict(methylation=[*METHYLATION, ["Total", *["3.5"] * 12]]),
    "matrix: with detection p-values": dict(
        methylation=[
            [row[0], *(cell for value in row[1:] for cell in (value, "0.01" if index else "Detection Pval"))]
            for index, row in enumerate(METHYLATION)
        ]
    ),
    "Illumina manifest: 450K and EPIC": dict(
        probes=text(
            [
                *MANIFEST_TOP,
                ["IlmnID", "Name", "CHR", "MAPINFO", "Strand", "UCSC_RefGene_Name", "DHS"],
                *([c, c, n, p, "R", ";".join(g * 2), ""] for c, n, p, g in SITES),
                ["rs123", "rs123", "", "", "", ""],
                *CONTROLS,
            ],
            ",",
        )
    ),
    "Illumina manifest: EPIC v2": dict(
        methylation=relabel(METHYLATION, ["id"], [f"{cpg}_TC21" for cpg in CPGS]),
        probes=text(
            [
                *MANIFEST_TOP,
                ["IlmnID", "Name", "CHR", "MAPINFO", "UCSC_RefGene_Name"],
                [f"{CPGS[0]}_BC11", CPGS[0], "chr0", 0, ""],
                *([f"{c}_TC21", c, f"chr{n}", p, ";".join(g)] for c, n, p, g in SITES),
                *CONTROLS,
            ],
            ",",
        ),
    ),
    "Xena probe map (tab-separated, 1-based)": dict(
        probes=[
            ["#id", *XENA_GENES[0][1:]],
            *([c, ",".join(g) or ".", f"chr{n}", p, p + 1, "."] for c, n, p, g in SITES),
        ]
    ),
    "Xena probe map (tab-separated, 0-based)": dict(
        probes=[
            ["#id", *XENA_GENES[0][1:]],
            *([c, ",".join(g), f"chr{n}", p - 1, p + 1, "."] for c, n, p, g in SITES),
        ]
    ),
    "Zhou-lab manifest": dict(
        probes=[
            ["CpG_chrm", "CpG_beg", "CpG_end", "probe_strand", "probeID", "genesUniq"],
            *([f"chr{n}", p - 1, p + 1, "-", c, ";".join(g) or "NA"] for c, n, p, g in SITES),
        ]
    ),
    "GTF: GENCODE": dict(
        expression=relabel(EXPRESSION, ["id"], ENSEMBL),
        genes=gtf('gene_id "{}.5"; gene_type "x"; gene_name "{}";'),
    ),
    "GTF: Ensembl": dict(
        expression=relabel(EXPRESSION, ["id"], VERSIONED),
        genes=gtf('gene_id "{}"; gene_name "{}";', prefix=""),
    ),
    "GTF: without gene rows": dict(genes=gtf('gene_id "{}"; gene_name "{}";', feature="exon")),
    "GTF: GFF3": dict(genes=gtf("ID=gene:{};Name={}")),
    "BED": dict(genes=[["track name=genes"], *([f"chr{n}", s - 1, e, g, 0, d] for g, n, s, e, d in PLACES)]),
}


@pytest.mark.parametrize("name", FORMATS)
def test_format(tmp_path, clean, name):
    cohort = build(tmp_path, **FORMATS[name])
    assert contents(cohort) == clean
    assert f": {name.split(':')[0]}" in said(cohort)
    assert not cohort.summary["warnings"]


def test_results_show_both_symbol_and_ensembl_id(tmp_path):
    genes = build(tmp_path, **FORMATS["Xena matrix"]).genes
    assert (genes["gene"].tolist(), genes["gene_id"].tolist()) == (GENES, ENSEMBL)


def test_bed_probes_are_zero_based(tmp_path, clean):
    rows = [[n, p - 1, p + 1, c] for c, n, p, _ in SITES]
    assert build(tmp_path, {"pairs": {"mode": "window"}}, probes=rows).cpgs.to_csv() == clean["cpgs"]


@pytest.mark.parametrize("turn", [False, True])
@pytest.mark.parametrize("as_index", [False, True])
def test_parquet(tmp_path, clean, turn, as_index):
    frame = pd.DataFrame(example.BETA_VALUES, CPGS, SAMPLES)
    frame = frame.T if turn else frame
    (frame if as_index else frame.reset_index()).to_parquet(tmp_path / "beta", row_group_size=3)
    assert contents(build(tmp_path, methylation=tmp_path / "beta")) == clean


def star(cells):
    header = ["gene_id", "gene_name", "gene_type", "unstranded", "stranded_first", "tpm_unstranded"]
    rows = (
        [i, g, "protein_coding", c, 1, int(c) / 8] for i, g, c in zip(VERSIONED, GENES, cells, strict=True)
    )
    return [["# gene-model: GENCODE v36"], header, ["N_unmapped", "", "", 99999, 99999, ""], *rows]


def htseq(cells):
    return gzip.compress(text([*zip(VERSIONED, cells, strict=True), ("__no_feature", 99999)]).encode())


def bare_betas(cells):
    return list(zip(CPGS, cells, strict=True))


def headed_betas(cells):
    return [
        ["Composite Element REF", "Beta_value", "Chromosome"],
        *([*row, "chr1"] for row in bare_betas(cells)),
    ]


def gdc_folder(folder, write_counts, write_betas, type_columns):
    """One cart with both kinds of file."""
    sheet = [
        [
            "File ID",
            "File Name",
            "Data Category",
            "Data Type",
            "Project ID",
            "Case ID",
            "Sample ID",
            *type_columns,
        ]
    ]
    kinds = (
        ("Gene Expression Quantification", COUNTS, write_counts),
        ("Methylation Beta Value", METHYLATION, write_betas),
    )
    for kind, rows, write in kinds:
        for sample, *cells in turned(rows)[:0:-1]:
            name = f"file{len(sheet)}"
            save(folder / f"id-{name}" / name, write(cells))
            sheet.append([f"id-{name}", name, "-", kind, "TCGA-X", sample[:12], f"{sample}A", *type_columns])
    save(folder / "MANIFEST.txt", "id\tfilename\n")
    return save(folder / "gdc_sample_sheet.2024-01-01.tsv", sheet)


@pytest.mark.parametrize(
    ("counts", "betas", "columns"),
    [(star, bare_betas, ["Tissue Type", "Tumor Descriptor"]), (htseq, headed_betas, ["Sample Type"])],
)
def test_gdc_download(tmp_path, counts, betas, columns):
    sheet = gdc_folder(tmp_path / "cart", counts, betas, columns)
    cohort = build(tmp_path, expression=sheet.parent, methylation=sheet, genes=XENA_GENES)
    assert contents(cohort) == contents(build(tmp_path, expression=COUNTS))
    assert len(source_files(sheet)) == len(source_files(sheet.parent)) == 25


def test_gdc_download_with_other_measures_rows_and_missing_files(tmp_path):
    cart = gdc_folder(tmp_path / "cart", star, bare_betas, ["Sample Type"]).parent
    stored = example.read_matrix(tmp_path, cart, value_column="tpm_unstranded")
    assert np.array_equal(example.values(stored), example.COUNT_VALUES / 8)
    assert not stored.counts

    save(cart / "id-file13" / "file13", [["cg99999999", 0.25], [CPGS[2], 0.5]])
    beta = example.values(example.read_matrix(tmp_path, cart, "methylation"))
    np.testing.assert_array_equal(beta[:, -1], [np.nan, np.nan, 0.5, *[np.nan] * 4, 0.25])
    assert np.isnan(beta[-1, :-1]).all()

    (cart / "id-file2" / "file2").unlink()
    with pytest.raises(InputError, match=r"1 of the 12 files .* missing \('file2'\)"):
        example.read_matrix(tmp_path, cart)
