"""Who is a tumour, whose samples belong together, and which vial is used."""

import pytest

from tests.data.cohort.example import CLEAN, CPGS, GENES, SAMPLES, account, build, left, named, said, save

PLAIN = [f"S{index:02d}" for index in range(12)]


def analysed(cohort):
    return cohort.samples["sample"].tolist()


def marked(column, tumour, normal, ids=PLAIN):
    return [["sample", column], *([name, tumour if i < 9 else normal] for i, name in enumerate(ids))]


@pytest.mark.parametrize(
    ("tumour", "normal"),
    [
        ("TARGET-30-PAAA{:02d}-01A", "TARGET-30-PAAA{:02d}-10A"),
        ("TARGET.20.PAAA{:02d}.09A.01R", "TARGET.20.PAAA{:02d}.14A.01R"),
        ("C3L-000{:02d}", "C3L-000{:02d}.N"),
        ("C3N.000{:02d}.T", "C3N.000{:02d}.A"),
        ("X11BR0{:02d}", "X11BR0{:02d}_N"),
        ("P{:02d}_Tumor", "P{:02d}_Normal"),
    ],
)
def test_normals_are_known_by_their_ids(tmp_path, tumour, normal):
    ids = [*map(tumour.format, range(9)), *map(normal.format, range(3))]
    cohort = build(tmp_path, **named(ids))
    assert (analysed(cohort), cohort.summary["warnings"]) == (ids[:9], [])
    assert analysed(build(tmp_path, {"samples": {"types": "normal"}}, **named(ids))) == ids[9:]


@pytest.mark.parametrize(
    ("column", "tumour", "normal"),
    [
        ("sample_type", "Primary Tumor", "Solid Tissue Normal"),
        ("tissue_type.samples", "Tumor", "Normal"),
        ("shortLetterCode", "TP", "NT"),
        ("sample_type_id", "01", "11"),
        ("specimen_type", "Primary tumour - solid tissue", "Normal - tissue adjacent to primary"),
        ("tissue:ch1", "HCC", "adjacent non-tumor liver"),
        ("Tumor/Normal", "T", "N"),
        ("is_tumor", "TRUE", "FALSE"),
        ("anything", "tumour", "adjacent"),
    ],
)
def test_normals_are_known_by_a_column(tmp_path, column, tumour, normal):
    cohort = build(tmp_path, **named(PLAIN), phenotypes=marked(column, tumour, normal))
    assert analysed(cohort) == PLAIN[:9]
    assert left(account(cohort)[0], "methylation_samples") == {"not of the chosen sample types": 3}


@pytest.mark.parametrize(
    ("column", "one", "other"),
    [
        ("PAM50", "LumA", "Normal"),
        ("sample_type", "Basal", "Normal-like"),
        ("karyotype", "Abnormal", "Normal"),
        ("tissue", "AML", "AML, cytogenetically normal"),
        ("relapse", "Y", "N"),
        ("sample_type", "1", "2"),
        ("tumor_status", "WITH TUMOR", "TUMOR FREE"),
    ],
)
def test_other_uses_of_the_words_leave_nobody_out(tmp_path, column, one, other):
    cohort = build(tmp_path, **named(PLAIN), phenotypes=marked(column, one, other))
    assert (analysed(cohort), cohort.summary["warnings"]) == (PLAIN, [])


def test_a_group_that_may_be_normal_tissue_gives_a_warning(tmp_path):
    cohort = build(tmp_path, **named(PLAIN), phenotypes=marked("group", "HCC", "Normal"))
    assert analysed(cohort) == PLAIN
    assert "3 samples may be normal tissue ('Normal')" in said(cohort, "warnings")


def test_normals_are_known_by_a_column_of_the_matrix(tmp_path):
    matrices = named(PLAIN)
    rows = zip(
        marked("sample_type", "Tumor", "Normal"), zip(*matrices["expression"], strict=True), strict=True
    )
    matrices["expression"] = [[*labels, *values[1:]] for labels, values in rows]
    assert analysed(build(tmp_path, **matrices)) == PLAIN[:9]


def test_a_barcode_outranks_a_column(tmp_path):
    assert analysed(build(tmp_path, phenotypes=marked("sample_type", "Tumor", "Normal", SAMPLES))) == SAMPLES


def test_a_cohort_of_normals_alone_is_analysed_with_a_warning(tmp_path):
    cohort = build(tmp_path, **named(PLAIN), phenotypes=marked("sample_type", "Normal", "Normal"))
    assert analysed(cohort) == PLAIN
    assert "no sample is of that type" in said(cohort, "warnings")


def test_type_codes_apply_to_labels(tmp_path):
    rows = marked("sample_type", "Primary Tumor", "Metastatic")
    assert (
        analysed(build(tmp_path, {"samples": {"types": [6]}}, **named(PLAIN), phenotypes=rows)) == PLAIN[9:]
    )


@pytest.mark.parametrize(
    "two",
    [
        ("TCGA-AB-2000-01", "TCGA-AB-2000-06"),
        ("TARGET-20-PAAAAA-04A", "TARGET-20-PAAAAA-09A"),
        ("C3L-00001-01", "C3L-00001-02"),
        ("R7", "R7.1"),
        ("R7...3", "R7...9"),
        ("TCGA.AB.2000", "TCGA.AB.2000.1"),
        ("R7N", "R7T"),
    ],
)
def test_several_samples_of_a_patient_are_named(tmp_path, two):
    cohort = build(tmp_path, **named([*PLAIN[:10], *two]))
    own = [name for name in analysed(cohort) if name not in PLAIN]
    assert f"several samples each from 1 patient ({own[0]!r}, {own[1]!r})" in said(cohort, "warnings")


def test_patients_are_also_known_by_a_column_but_not_by_a_mere_ending(tmp_path):
    ids = [f"S.{index}" for index in range(12)]
    assert build(tmp_path, **named(ids)).summary["warnings"] == []
    rows = [["sample", "patient_id"], *([name, f"P{max(i, 1)}"] for i, name in enumerate(ids))]
    assert "1 patient ('S.0', 'S.1')" in said(build(tmp_path, **named(ids), phenotypes=rows), "warnings")


@pytest.mark.parametrize(
    ("column", "fixed", "frozen"), [("is_ffpe", "YES", "NO"), ("preservation_method.samples", "FFPE", "OCT")]
)
def test_a_frozen_vial_is_preferred(tmp_path, column, fixed, frozen):
    first, second = SAMPLES[0] + "A", SAMPLES[0] + "B"
    matrices = named([first, second, *SAMPLES[2:]])
    rows = [["sample", column], [first, fixed], [second, frozen]]
    for phenotypes, used in ((None, first), (rows, second)):
        chosen = build(tmp_path, **matrices, phenotypes=phenotypes).samples.iloc[0]
        assert (chosen["expression_id"], chosen["methylation_id"]) == (used, used)


def test_a_later_vial_that_may_be_ffpe_gives_a_warning(tmp_path):
    vials = [SAMPLES[0] + vial for vial in "ABC"]
    cohort = build(
        tmp_path,
        expression=named(vials[:2] + SAMPLES[2:])["expression"],
        methylation=named(vials[1:] + SAMPLES[2:])["methylation"],
    )
    assert "Later vials may be FFPE" in said(cohort, "warnings")


def test_a_sample_sheet_gives_types_and_patients(tmp_path):
    sheet = [["File ID", "File Name", "Data Type", "Case ID", "Sample ID", "Tissue Type"]]
    ids = [f"HCM-{index}-x" for index in range(6)]
    for i, name in enumerate(ids):
        save(tmp_path / f"gdc/{i}/{i}.counts", [[gene, 1 + i * j] for j, gene in enumerate(GENES)])
        tissue = "Normal, Normal" if i == 5 else "Tumor, Tumor"
        sheet.append([i, f"{i}.counts", "Gene Expression Quantification", f"P{i % 5}", f"{name}, y", tissue])
    save(tmp_path / "gdc/gdc_sample_sheet.tsv", sheet)
    methylation = [["probe", *ids], [CPGS[0], 0.1, 0.5, 0.3, 0.9, 0.2, 0.7]]
    ages = [["case_id", "age"], *([f"P{i}", 50 + i] for i in range(5))]
    cohort = build(tmp_path, expression=tmp_path / "gdc", methylation=methylation, phenotypes=ages)
    assert analysed(cohort) == ids[:5]
    assert cohort.phenotypes.to_dict("list") == {"age": [50, 51, 52, 53, 54]}


def test_a_pooled_file_is_one_sample_in_whichever_order_its_ids_are_listed(tmp_path):
    sheet = [["File ID", "File Name", "Data Type", "Sample ID"]]
    ids = [f"C3N-{index:05d}-01" for index in range(12)]
    for i, name in enumerate(ids):
        save(tmp_path / f"gdc/{i}/{i}.counts", [[gene, 1 + i + 20 * j] for j, gene in enumerate(GENES)])
        other = name[:-1] + "3"
        for kind, listed in (
            ("Gene Expression Quantification", [name, other]),
            ("Methylation Beta Value", [other, name]),
        ):
            file = f"{i}.counts" if kind[0] == "G" else f"{i}.txt"
            sheet.append([i, file, kind, ", ".join(listed) if i < 3 else name])
        save(tmp_path / f"gdc/{i}/{i}.txt", [[cpg, (1 + i + 12 * j) / 100] for j, cpg in enumerate(CPGS)])
    folder = save(tmp_path / "gdc/gdc_sample_sheet.tsv", sheet).parent
    assert analysed(build(tmp_path, expression=folder, methylation=folder)) == ids


@pytest.mark.parametrize("kind", ["expression", "methylation"])
def test_of_exact_copies_one_is_kept(tmp_path, kind):
    header, *body = CLEAN[kind]
    cohort = build(tmp_path, **{kind: [header, *([*row[:-1], row[3]] for row in body)]})
    assert analysed(cohort) == SAMPLES[:-1]
    assert f"{kind} values are exactly those of another ('{SAMPLES[2]}', '{SAMPLES[-1]}')" in said(
        cohort, "warnings"
    )
    assert left(account(cohort)[0], "methylation_samples") == {"an exact copy of another sample": 1}


def test_a_few_coarse_values_may_agree_by_chance(tmp_path):
    counts = [[gene, *(j + (i + j) % 2 for i in range(12))] for j, gene in enumerate(GENES)]
    assert analysed(build(tmp_path, expression=[CLEAN["expression"][0], *counts])) == SAMPLES


@pytest.mark.parametrize(
    ("ids", "tumour"),
    [
        ([*SAMPLES[:8], *(name[:-2] + "11" for name in SAMPLES[8:])], "primary tumor"),
        ([f"P{index:02d}-{'normal' if index > 7 else 'tumor'}" for index in range(12)], "tumor"),
    ],
)
def test_sample_type_is_a_phenotype_when_several_are_analysed(tmp_path, ids, tumour):
    cohort = build(tmp_path, {"samples": {"types": "all"}}, **named(ids))
    assert cohort.phenotypes["sample_type"].tolist() == [tumour] * 8 + ["normal"] * 4
    assert "sample_type" not in build(tmp_path, **named(ids)).phenotypes
