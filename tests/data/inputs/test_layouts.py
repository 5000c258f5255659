"""Matrices with more than ids and samples: annotation, regions, several columns a sample, and long tables."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catcore.data.inputs.matrix import long
from catcore.data.inputs.text import container
from catcore.errors import CatcoreError, InputError
from tests.data.cohort.example import (
    BETA_VALUES,
    CPGS,
    EXPRESSION_VALUES,
    GENES,
    build,
    matrix,
    read_matrix,
    values,
)

NAMES = [f"S{index:02d}" for index in range(12)]
RANDOM = np.random.default_rng(1)
M, U = RANDOM.integers(1, 60, (2, *BETA_VALUES.shape))
REGIONS = {"chr": ["1"] * 4 + ["X"] * 3, "start": range(1000, 8000, 1000), "end": range(1500, 8500, 1000)}
REGION_IDS = [f"chr{chrom}:{start}-{end}" for chrom, start, end in zip(*REGIONS.values(), strict=True)]


def table(before, cells, names=NAMES, after=None):
    columns = {**before, **dict(zip(names, cells.T.tolist(), strict=True)), **(after or {})}
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def saved(tmp_path, rows, form):
    if form == "text":
        return rows
    columns = {name: pa.array(cells) for name, *cells in zip(*rows, strict=True)}
    pq.write_table(pa.table(columns), tmp_path / "table")
    return tmp_path / "table"


def check(stored, ids, samples, expected):
    assert (stored.labels("id"), stored.samples) == (ids, samples)
    np.testing.assert_allclose(values(stored), expected, rtol=1e-6)


def counts(stored):
    return {(entry["account"], entry["reason"]): entry["count"] for entry in stored.source.log.entries}


either_form = pytest.mark.parametrize("form", ["text", "Parquet"])


@either_form
def test_annotation_is_passed_over_and_counted(tmp_path, form):
    before = {"": range(1, 6), "gene_length": range(900, 905), "gene": GENES, "GC_content": [0.4] * 5}
    rows = table(before, EXPRESSION_VALUES, after={"notes_hg19": list("abcde"), "mean": [1.5] * 5})
    stored = read_matrix(tmp_path, saved(tmp_path, rows, form))
    check(stored, GENES, NAMES, EXPRESSION_VALUES)
    assert counts(stored) == {("expression_samples", "a column of annotation or row numbers"): 5}


def test_annotation_may_follow_a_column_that_is_not_known(tmp_path):
    rows = table({"gene": GENES, "score": [0.5] * 5, "family": list("abcde")}, EXPRESSION_VALUES)
    assert read_matrix(tmp_path, rows).samples == ["score", *NAMES]


@pytest.mark.parametrize("counter", ["", "X", "Unnamed: 0", "...1", "id"])
@pytest.mark.parametrize("name", ["patient_id", "Subject", "studyID", "tumour_code", "mouse"])
def test_row_numbers_never_win_over_ids_that_are_numbers_too(tmp_path, counter, name):
    ids = RANDOM.permutation(12) + 1
    rows = table({counter: range(1, 13), name: ids, "OS.time": 100 * ids}, EXPRESSION_VALUES.T, GENES)
    stored = read_matrix(tmp_path, rows, samples_in="rows")
    check(stored, GENES, list(map(str, ids)), EXPRESSION_VALUES)
    assert counts(stored) == {("genes", "a column of annotation or row numbers"): 2}


def test_row_numbers_are_known_with_decimals_gaps_and_totals(tmp_path):
    ids = (RANDOM.permutation(12) + 1).tolist()
    rows = table({"": np.arange(1.0, 13), "patient_id": ids}, EXPRESSION_VALUES.T, GENES)
    rows = [rows[0], ["-"] * 7, *rows[1:], ["Total", "", *[9] * 5]]
    assert read_matrix(tmp_path, rows, samples_in="rows").samples[1:13] == list(map(str, ids))


@pytest.mark.parametrize("beside", [{}, {"sex": ["f", "m"] * 6}, {"batch_id": [1, 2] * 6}])
def test_counted_ids_stay_where_no_other_ids_stand_beside_them(tmp_path, beside):
    rows = table({"id": range(1, 13), **beside}, EXPRESSION_VALUES.T, ["GC", "EFS", "MAX", "AGER", "BID"])
    stored = read_matrix(tmp_path, rows, samples_in="rows")
    check(stored, rows[0][-5:], list(map(str, range(1, 13))), EXPRESSION_VALUES)


def test_sample_types_stay_with_their_samples(tmp_path):
    types = {"sample_type": ["Tumor", "Normal", "Tumor"] * 4}
    rows = table({"sample": NAMES, **types}, EXPRESSION_VALUES.T, GENES)
    assert read_matrix(tmp_path, rows, samples_in="rows").sample_types == types
    assert read_matrix(tmp_path, rows).transposed(tmp_path / "turned").sample_types == types
    cells = [(*cell, types["sample_type"][NAMES.index(cell[0])]) for cell in CELLS]
    assert read_matrix(tmp_path, [["sample", "gene", "value", *types], *cells]).sample_types == types


def test_anything_beside_columns_of_probes_is_annotation(tmp_path):
    rows = table({"sample": NAMES, "weight": range(60, 72)}, BETA_VALUES.T, CPGS)
    check(read_matrix(tmp_path, rows, "methylation"), CPGS, NAMES, BETA_VALUES)


def test_clinical_rows_are_no_genes(tmp_path):
    rows = [*matrix(GENES, EXPRESSION_VALUES), ["futime", *range(100, 112)]]
    stored = read_matrix(tmp_path, rows)
    assert (stored.labels("id"), counts(stored)) == (GENES, {("genes", "a clinical row"): 1})


@pytest.mark.parametrize("ids", [{"phenotype_id": GENES}, {"pid": GENES, "gid": GENES, "strand": "+-+-+"}])
def test_phenotype_bed(tmp_path, ids):
    places = {"#chr": "12345", "start": range(100, 105), "end": range(101, 106)}
    stored = read_matrix(tmp_path, table(places | ids, EXPRESSION_VALUES))
    check(stored, GENES, NAMES, EXPRESSION_VALUES)
    assert stored.features.select(["chrom", "start", "end"]).to_pylist()[1] == {
        "chrom": "chr2",
        "start": 102,
        "end": 102,
    }


def test_two_bed_files_need_no_annotation_except_for_promoters(tmp_path):
    genes = {
        "#chr": "11XX2",
        "start": range(100, 600, 100),
        "end": range(101, 601, 100),
        "phenotype_id": GENES,
    }
    inputs = {"expression": table(genes, EXPRESSION_VALUES), "probes": None, "genes": None}
    inputs["methylation"] = table(REGIONS | {"name": "abcdefg"}, BETA_VALUES)
    cohort = build(tmp_path, {"pairs": {"mode": "window"}}, **inputs)
    assert cohort.genes["tss"].tolist() == list(genes["end"])
    assert cohort.cpgs["pos"].tolist() == list(range(1250, 8000, 1000))
    with pytest.raises(CatcoreError, match=r"promoter needs annotation.*Set `genes`,"):
        build(tmp_path, {"pairs": {"mode": "promoter"}}, **inputs)


@either_form
@pytest.mark.parametrize(
    ("before", "ids"),
    [
        (REGIONS, REGION_IDS),
        ({"": range(7), **REGIONS, "width": [501] * 7, "strand": "*" * 7}, REGION_IDS),
        ({"gene": "AABBBCD", **REGIONS, "n_CpGs": range(3, 10)}, REGION_IDS),
        ({**REGIONS, "name": "." * 7}, REGION_IDS),
        ({**REGIONS, "name": "abcdefg"}, list("abcdefg")),
        ({"chrom": REGIONS["chr"], "pos": REGIONS["start"]}, [name[:-5] for name in REGION_IDS]),
        (
            {"locus_id": "abcdefg", "CpG_sites_hg19": ["1:5;1:9"] * 7, "avg_coverage": [9.5] * 7},
            list("abcdefg"),
        ),
    ],
)
def test_each_region_is_a_row_of_its_own(tmp_path, form, before, ids):
    stored = read_matrix(tmp_path, saved(tmp_path, table(before, BETA_VALUES), form), "methylation")
    check(stored, ids, NAMES, BETA_VALUES)


@either_form
def test_depmap_uses_the_default_row_of_each_model(tmp_path, form):
    models = [f"ACH-{index:06d}" for index in (0, *range(11))]
    before = {"": range(12), "SequencingID": [f"CDS-{name}" for name in NAMES], "ModelID": models}
    genes = [f"{gene} ({index + 1})" for index, gene in enumerate(GENES)]
    rows = table(before | {"IsDefaultEntryForModel": ["No"] + ["Yes"] * 11}, EXPRESSION_VALUES.T, genes)
    stored = read_matrix(tmp_path, saved(tmp_path, rows, form))
    check(stored, genes, models[1:], EXPRESSION_VALUES[:, 1:])
    assert counts(stored)["expression_samples", "a non-default row"] == 1


def grouped(labels, measures):
    names = [pattern.format(name) for name in NAMES for pattern in measures]
    return table(labels, np.stack(list(measures.values()), axis=2).reshape(len(CPGS), -1), names)


SHARE = (M / (M + U)).round(3)
SIGNALS = M / (M + U + 100)
PROBES = {"ID_REF": CPGS}
MEASURES = {
    "GEO": (
        PROBES,
        {"{} Unmethylated Signal": U, "{} Methylated Signal": M, "{} Detection Pval": 0 * M},
        SIGNALS,
    ),
    "GEO by R": (PROBES, {"{}.Methylated.signal": M, "{}.Unmethylated.signal": U}, SIGNALS),
    "A and B": (PROBES, {"{}.Signal_A": U, "{}.Signal_B": M}, SIGNALS),
    "measure first": (PROBES, {"Methylated_{}": M, "Unmethylated_{}": U}, SIGNALS),
    "GenomeStudio": (PROBES, {"{}.Signal_A": U, "{}.AVG_Beta": SHARE, "{}.Signal_B": M}, SHARE),
    "both reads": (REGIONS, {"{}_methylated": M, "{}_unmethylated": U}, M / (M + U)),
    "methylKit": (REGIONS, {"coverage.{}": M + U, "numCs.{}": M, "numTs.{}": U}, M / (M + U)),
    "reads and coverage": (REGIONS, {"{}.M": M, "{}.Cov": M + U}, M / (M + U)),
    "share and coverage": (REGIONS, {"{}_meth": SHARE, "{}_cov": M + U}, SHARE),
    "percent and coverage": (REGIONS, {"{}_meth": (100 * SHARE).round(), "{}_cov": U}, (100 * SHARE).round()),
    "not covered": (REGIONS, {"{}_beta": SHARE, "{}_depth": M % 5}, np.where(M % 5, SHARE, np.nan)),
}


@either_form
@pytest.mark.parametrize("name", MEASURES)
def test_several_columns_give_a_sample_one_value(tmp_path, form, name):
    labels, measures, expected = MEASURES[name]
    stored = read_matrix(tmp_path, saved(tmp_path, grouped(labels, measures), form), "methylation")
    check(stored, labels.get("ID_REF", REGION_IDS), NAMES, expected)
    further = counts(stored)["methylation_samples", "a column of detection p-values, signals or reads"]
    assert further == len(NAMES) * (len(measures) - 1)


def test_a_signal_without_its_partner_is_refused(tmp_path):
    rows = [row[:-1] for row in grouped(PROBES, {"{}.Signal_A": U, "{}.Signal_B": M})]
    with pytest.raises(InputError, match=r"'S11.Signal_A' has no methylated column"):
        read_matrix(tmp_path, rows, "methylation")


def test_signals_that_may_have_thousands_separators_are_refused(tmp_path):
    rows = grouped(PROBES, dict.fromkeys(["{}.Signal_A", "{}.Signal_B"], (U * 10 + 1001) / 1000))
    with pytest.raises(InputError, match="thousands separator"):
        read_matrix(tmp_path, rows, "methylation")


def test_places_may_follow_the_reads_and_a_total_is_no_region(tmp_path):
    rows = [*grouped(REGIONS, {"{}.M": M, "{}.Cov": M + U}), ["Total", *[999] * 26]]
    stored = read_matrix(tmp_path, [row[3:] + row[:3] for row in rows], "methylation")
    check(stored, REGION_IDS, NAMES, M / (M + U))


def test_suffixes_for_tissues_are_no_measures(tmp_path):
    rows = grouped(PROBES, {"{}_M": SHARE, "{}_N": SHARE, "{}_T": SHARE})
    assert read_matrix(tmp_path, rows, "methylation").samples == rows[0][1:]


CELLS = [(NAMES[j], GENES[i], value) for (i, j), value in np.ndenumerate(EXPRESSION_VALUES.round(2))]


@settings(max_examples=15)
@given(cells=st.permutations(CELLS), lost=st.integers(0, 10), size=st.integers(40, 400))
def test_a_long_table_is_spread_in_any_order_and_any_parts(tmp_path_factory, cells, lost, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(container, "CHUNK_BYTES", size)
        patch.setattr(long, "_CELLS_AT_ONCE", size // 10)
        stored = read_matrix(tmp_path_factory.getbasetemp(), [["sample", "gene", "logCPM"], *cells[lost:]])
    found = {
        (stored.samples[j], stored.labels("id")[i], value)
        for (i, j), value in np.ndenumerate(values(stored))
        if not np.isnan(value)
    }
    assert found == {(sample, gene, np.float32(value)) for sample, gene, value in cells[lost:]}


ICGC = ["icgc_donor_id", "icgc_specimen_id", "icgc_sample_id", "gene_id", "normalized_read_count"]
ICGC += ["raw_read_count"]


@either_form
def test_icgc_keeps_specimens_aliquots_and_repeated_genes_apart(tmp_path, form):
    rows = [ICGC]
    for index, (specimen, aliquot) in enumerate([("SP1", "SA1"), ("SP1", "SA2"), ("SP2", "SA3")]):
        rows += [["DO1", specimen, aliquot, gene, 1e-6, 10 * index + i] for i, gene in enumerate("ABCA")]
    stored = read_matrix(tmp_path, saved(tmp_path, [*rows, rows[2]], form))
    check(stored, list("ABCA"), ["SP1", "SP1", "SP2"], np.arange(4)[:, None] + [0, 10, 20])
    assert stored.counts
    assert "1 value a second time" in "".join(stored.source.log.notes)


def test_a_long_table_of_bisulfite_sites(tmp_path):
    rows = [["icgc_donor_id", "chromosome", "chromosome_start", "methylation_ratio"]]
    rows += [["DO1", 1, 50, 0.1], ["DO1", 2, 50, 0.2], ["DO2", 2, 50, 0.3]]
    stored = read_matrix(tmp_path, rows, "methylation")
    check(stored, ["chr1:50", "chr2:50"], ["DO1", "DO2"], [[0.1, np.nan], [0.2, 0.3]])


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ([(sample, gene, value + 1) for sample, gene, value in CELLS], "'S00' has several values for most"),
        ([("S01", "X", "high")], "line 62: The value 'high' is not a number"),
        ([("", "X", 1)], "line 62: The row names no sample"),
    ],
)
def test_an_ambiguous_or_damaged_long_table_is_refused(tmp_path, more, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(tmp_path, [["donor", "gene", "value"], *CELLS, *more])


LONG = [
    [sample, gene, 10 * i + j + 0.5]
    for i, gene in enumerate("ABCD")
    for j, sample in enumerate(["S1", "S2", "S3"])
]
SPREAD = np.arange(0, 40, 10)[:, None] + [0.5, 1.5, 2.5]


def spread(folder, rows):
    """The values by sorted id and sample, and the warnings."""
    stored = read_matrix(folder, [["sample", "gene", "value"], *rows])
    assert (sorted(stored.labels("id")), sorted(stored.samples)) == (list("ABCD"), ["S1", "S2", "S3"])
    order = np.ix_(np.argsort(stored.labels("id")), np.argsort(stored.samples))
    return values(stored)[order], "".join(stored.source.log.warnings)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "rows",
    [
        [["S1", "A", "NA"], *LONG],
        [[*row[:2], "NA"] for row in LONG] + LONG,
        [["S1", "a", 0.5], *LONG[1:]],
        [["s1", "A", 0.5], *LONG[1:]],
        [*LONG, ["Total", "", 198]],
        LONG * 2,
    ],
)
def test_a_long_table_loses_no_value(tmp_path, rows, step):
    found, warnings = spread(tmp_path, rows[::step])
    np.testing.assert_array_equal(found, SPREAD)
    assert not warnings


@pytest.mark.parametrize("step", [1, -1])
def test_two_values_for_one_cell_are_averaged_with_a_warning(tmp_path, step):
    found, warnings = spread(tmp_path, [*LONG, ["S2", "B", 13.5], ["S2", "B", 13.5]][::step])
    np.testing.assert_array_equal(found, np.where(SPREAD == 11.5, 12.5, SPREAD))
    assert "('B of S2'), and not the same" in warnings


def test_whole_samples_that_differ_in_letter_case_stay_apart(tmp_path):
    rows = [[sample.replace("S2", "s1"), *rest] for sample, *rest in LONG]
    check(
        read_matrix(tmp_path, [["sample", "gene", "value"], *rows]), list("ABCD"), ["S1", "s1", "S3"], SPREAD
    )
