import numpy as np
import pandas as pd
import pytest

from catcore.data.cohort.copy_number import mean_over
from catcore.errors import InputError
from tests.data.cohort.example import GENE_TABLE, GENES, PLACES, SAMPLES, build, matrix, said, save, text

RATIOS = np.random.default_rng(1).normal(0, 0.5, (len(GENES), len(SAMPLES))).round(4)
FIREHOSE = ["Sample", "Chromosome", "Start", "End", "Num_Probes", "Segment_Mean"]
HEADERS = {
    "firehose": FIREHOSE,
    "cbioportal": ["ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean"],
    "xena": ["sample", "Chrom", "Start", "End", "probes", "value"],
}


def segments(names=SAMPLES, values=RATIOS):
    """Each gene has a chromosome of its own, whose far end has another value."""
    return [
        row
        for name, column in zip(names, values.T, strict=False)
        for (_, chrom, *_), value in zip(PLACES, column.tolist(), strict=True)
        for row in ([name, chrom, 1, 500_000, 90, value], [name, chrom, 500_001, 900_000, 40, 1.5])
    ]


def read(folder, content, **inputs):
    cohort = build(folder, copy_number=content, **inputs)
    return cohort, cohort.copy_number(range(len(cohort.genes)))


def entries(cohort):
    return {(entry["account"], entry["reason"]): entry["count"] for entry in cohort.intake["entries"]}


@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
def test_segments_give_each_gene_its_value(tmp_path, header):
    cohort, values = read(tmp_path, [header, *segments()])
    np.testing.assert_allclose(values, RATIOS, atol=1e-6)
    assert cohort.summary["copy_number"]["units"] == "log2 ratio"


def test_segments_saved_by_a_german_spreadsheet(tmp_path):
    content = text([FIREHOSE, *segments()], ";").replace(".", ",").replace("\n", "\r\n")
    np.testing.assert_allclose(read(tmp_path, content)[1], RATIOS, atol=1e-6)


def test_a_gene_takes_the_mean_of_its_segments_by_overlap():
    spans = np.array([[300.0, 0, 100], [400, 100, 200]])
    genes = np.array([[10.0, 75, 150, 210, np.nan], [20, 175, 350, 290, np.nan]])
    np.testing.assert_allclose(mean_over(genes, spans, np.array([7.0, 1, 3])), [1, 2.5, 5, np.nan, np.nan])


def test_normal_tissue_never_stands_in_and_all_is_counted(tmp_path):
    aliquots = [f"{name}A-11D-A41E-01" for name in SAMPLES[2:]]
    normal, further = SAMPLES[0][:-2] + "10A-01D-A41E-01", SAMPLES[2] + "A-01D-0001-01"
    rows = segments(aliquots, RATIOS[:, 2:]) + segments([normal, further], RATIOS + 5)
    cohort, values = read(tmp_path, [FIREHOSE, *(row for row in rows if row[1] != "5")])
    assert np.isnan(values[:, :2]).all()
    assert np.isnan(values[4]).all()
    np.testing.assert_allclose(values[:4, 2:], RATIOS[:4, 2:], atol=1e-6)
    assert len(cohort.samples) == len(SAMPLES)
    assert (cohort.genes["status"] == "ok").all()
    assert {
        ("copy_number_samples", "not among the analysed samples"): 1,
        ("copy_number_samples", "a further vial or aliquot of a sample"): 1,
        ("expression_samples", "screened without copy number"): 2,
        ("genes", "screened without copy number"): 1,
    }.items() <= entries(cohort).items()
    assert (cohort.intake["in"]["copy_number_samples"], cohort.summary["copy_number"]["joined"]) == (12, 10)


def test_a_gdc_download_is_read_by_its_sample_sheet(tmp_path):
    sheet = [["File ID", "File Name", "Data Type", "Sample ID"]]
    for place, name in enumerate(SAMPLES):
        rows = [["GDC_Aliquot", *FIREHOSE[1:]], *segments([f"uuid-{place}"], RATIOS[:, [place]])]
        save(tmp_path / "gdc" / f"id{place}" / f"{place}.seg.v2.txt", rows)
        both = [f"{name}A", f"{name[:-2]}10A"][:: 1 if place % 2 else -1]
        sheet.append([f"id{place}", f"{place}.seg.v2.txt", "Masked Copy Number Segment", ", ".join(both)])
    save(tmp_path / "gdc" / "gdc_sample_sheet.tsv", sheet)
    np.testing.assert_allclose(read(tmp_path, tmp_path / "gdc")[1], RATIOS, atol=1e-6)


def test_a_sample_map_names_other_ids(tmp_path):
    ids = [f"array{place}" for place in range(len(SAMPLES))]
    rows = [["expression", "methylation", "copy_number"], *zip(SAMPLES, SAMPLES, ids, strict=True)]
    settings = {"samples": {"map": str(save(tmp_path / "map.tsv", rows))}}
    _, values = read(tmp_path, [FIREHOSE, *segments(ids)], settings=settings)
    np.testing.assert_allclose(values, RATIOS, atol=1e-6)


def test_gistic_calls_are_matched_by_gene_and_sample(tmp_path):
    calls = np.rint(2 * RATIOS).clip(-2, 2).astype(int)
    rows = [["Gene Symbol", "Locus ID", "Cytoband", *SAMPLES[::-1]]]
    rows += [[gene, 100 + row, "1p36.33", *calls[row, ::-1]] for row, gene in enumerate(GENES)][:0:-1]
    cohort, values = read(tmp_path, rows)
    np.testing.assert_array_equal(values[1:], calls[1:])
    assert np.isnan(values[0]).all()
    assert cohort.summary["copy_number"]["units"] == "GISTIC call"


def test_a_table_may_have_its_samples_in_rows(tmp_path):
    _, values = read(tmp_path, matrix(SAMPLES, RATIOS.T, GENES, "sample"))
    np.testing.assert_allclose(values, RATIOS, atol=1e-6)


def test_segments_on_another_build_are_warned_of(tmp_path):
    genes = [*GENE_TABLE[:-1], [GENES[-1], "chr1", 249_100_000, 249_200_000, "+"]]
    rows = [FIREHOSE, *segments(), [SAMPLES[0], "17", 82_000_000, 83_000_000, 9, 0.1]]
    assert "seem to be on hg38 and the genes on hg19" in said(
        read(tmp_path, rows, genes=genes)[0], "warnings"
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([FIREHOSE, *segments(["A", "B"])], "None of its samples"),
        ([FIREHOSE, *segments(), [SAMPLES[0], 1, 9, 5, 1, 0.1]], r"line 122.*after its end"),
        ([FIREHOSE, *segments(), [SAMPLES[0], 1, 5, 9, 1, "gain"]], r"line 122.*'gain'"),
        ([row[:5] for row in (FIREHOSE, *segments())], "Segment_Mean"),
        (matrix(["OTHER1", "OTHER2"], RATIOS[:2], corner="gene"), "None of its genes"),
    ],
)
def test_what_cannot_be_used_is_refused_with_the_cause(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read(tmp_path, rows)


def on_real_file(tmp_path, path, samples, genes, places=None):
    """A made-up cohort with the names that a real file has."""
    rng = np.random.default_rng(0)
    samples = samples + [name[:-2] + samples[0][-2:] for name in SAMPLES[len(samples) :]]
    inputs = {
        "expression": matrix(genes, rng.normal(5, 3, (len(genes), len(samples))), samples, "gene"),
        "methylation": matrix(["cg00000137", "cg00000274"], rng.random((2, len(samples))), samples, "probe"),
        "genes": [GENE_TABLE[0], *([gene, *(places or ["chr1", 100_000, 120_000]), "+"] for gene in genes)],
    }
    cohort, values = read(tmp_path, path, settings={"pairs": {"mode": "all"}}, **inputs)
    return values[:, pd.Index(cohort.samples["sample"]).get_indexer(samples)]


@pytest.mark.parametrize("name", ["gistic/TCGA-ACC_all_thresholded.by_genes.txt", "gistic/data_cna_log2.txt"])
def test_real_gene_tables(tmp_path, reference_data, name):
    path = reference_data / "clinical-formats" / name
    table = pd.read_csv(path, sep="\t", index_col=0).filter(like="TCGA").loc[["ACAP3", "AGRN"]].iloc[:, :12]
    values = on_real_file(tmp_path, path, [column[:15] for column in table], list(table.index))
    np.testing.assert_allclose(values, table, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        ("clinical-formats/tcga_seg/TCGA.AB.3009.hg19.seg.txt", "TCGA-AB-3009-03"),
        ("clinical-formats/cbioportal_seg/acc_tcga_data_cna_hg19.seg", "TCGA-OR-A5J1-01"),
    ],
)
def test_real_segments(tmp_path, reference_data, name, sample):
    rows = pd.read_csv(reference_data / name, sep="\t").set_axis(FIREHOSE, axis=1)
    own = rows[rows["Sample"].map(sample.startswith)].query("Chromosome == 1 and Start < 5e6 < End")
    values = on_real_file(
        tmp_path, reference_data / name, [sample], ["A1", "B2"], ["chr1", 5_000_000, 5_000_100]
    )
    np.testing.assert_allclose(values[:, 0], own["Segment_Mean"].item(), atol=1e-6)
    assert np.isnan(values[:, 1:]).all()


COPIES = np.random.default_rng(2).integers(2, 6, RATIOS.shape)


@pytest.mark.parametrize("alleles", [("nMajor", "nMinor"), ("major_cn", "minor_cn"), ("nA", "nB")])
def test_the_copies_of_two_alleles_are_added(tmp_path, alleles):
    rows = [[*row[:4], row[5] - 1, 1] for row in segments(values=COPIES)[::2]]
    cohort, values = read(tmp_path, [["sample", "chr", "startpos", "endpos", *alleles], *rows])
    np.testing.assert_array_equal(values, COPIES)
    assert (cohort.summary["copy_number"]["units"], cohort.summary["inputs"]["copy_number"]["columns"]) == (
        "copies",
        6,
    )


def test_neutral_segments_without_a_mean(tmp_path):
    rows = [[*row[:5], "NA" if row[5] == 2 else 0.7, row[5]] for row in segments(values=COPIES)[::2]]
    cohort, values = read(tmp_path, [[*HEADERS["cbioportal"], "copy.num"], *rows])
    np.testing.assert_array_equal(values, COPIES)
    assert "Column 'copy.num' is used in its place" in said(cohort, "warnings")
    cohort, values = read(tmp_path, [HEADERS["cbioportal"], *(row[:6] for row in rows)])
    np.testing.assert_array_equal(np.isnan(values), COPIES == 2)
    assert "have no 'seg.mean'" in said(cohort, "warnings")


def test_a_rare_gap_or_a_faulty_second_column_keeps_the_means(tmp_path):
    rows = [[*row, "gain"] for row in segments()]
    rows[1][5] = "NA"
    cohort, values = read(tmp_path, [[*FIREHOSE, "copy.num"], *rows])
    np.testing.assert_allclose(values, RATIOS, atol=1e-6)
    assert not said(cohort, "warnings")


@pytest.mark.parametrize(
    "total",
    [
        ["Total"],
        ["Total", 180, 9e14, 5, 7800, "n/a!"],
        ["", "Grand Total", 9, 5, 1, 2],
        ["S1 Total", "", 9, 5, 1, 2],
    ],
)
def test_a_row_of_totals_is_no_segment(tmp_path, total):
    cohort, values = read(tmp_path, [FIREHOSE, *segments(), total])
    np.testing.assert_allclose(values, RATIOS, atol=1e-6)
    assert cohort.summary["copy_number"]["given"] == len(SAMPLES)
