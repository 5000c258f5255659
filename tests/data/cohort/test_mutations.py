import numpy as np
import pandas as pd
import pytest

from catcore.errors import CatcoreError
from tests.data.cohort.example import CPGS, GENES, account, build, left, matrix, said, save

PATIENTS = [f"TCGA-AB-{1000 + index}" for index in range(40)]
SAMPLES = [f"{patient}-01" for patient in PATIENTS]
# 12 have TP53 changed, 11 more only silently, 7 only another gene, and 10 were not sequenced.
VARIANTS = [(i, "TP53", True) for i in range(12)] + [(i, "TP53", False) for i in range(10, 23)]
VARIANTS += [(i, "RARE", True) for i in range(23, 30)] + [(i, "Unknown", True) for i in range(15)]
TP53 = ["mutated"] * 12 + ["wild type"] * 18 + [None] * 10
MAF = ["Hugo_Symbol", "Variant_Classification", "Tumor_Sample_Barcode"]


def maf(suffix="", header=MAF, effects=("Silent", "Missense_Mutation"), variants=VARIANTS):
    return [header, *([gene, effects[counts], PATIENTS[i] + suffix] for i, gene, counts in variants)]


def cohort_with(tmp_path, mutations, samples=SAMPLES, settings=None, **inputs):
    rng = np.random.default_rng(0)
    expression = matrix(GENES, rng.normal(5, 2, (len(GENES), len(samples))), samples)
    methylation = matrix(CPGS, rng.uniform(size=(len(CPGS), len(samples))), samples)
    return build(
        tmp_path, settings, expression=expression, methylation=methylation, mutations=mutations, **inputs
    )


def tp53(cohort):
    assert cohort.summary["mutations"] == ["TP53 mutated"]
    return [None if pd.isna(cell) else cell for cell in cohort.phenotypes["TP53 mutated"]]


TABLE = [["gene", *SAMPLES], ["TP53", *[1] * 12, *[0] * 18, *["NA"] * 10], ["RARE", *[0] * 30, *["NA"] * 10]]
FORMS = {
    "by patient": maf(),
    "GDC": [["#version gdc-1.0.0"], *maf("-01A-11D-A28O-08")],
    "two aliquots, joined files": maf("-01A-11D-A100-08", variants=VARIANTS[::2])
    + maf("-01A-11D-A200-08", variants=VARIANTS[1::2]),
    "cBioPortal": [["#sequenced_samples: " + " ".join(SAMPLES[:30])], *maf("-01", variants=VARIANTS[:12])],
    "Xena": maf(
        "-01A",
        ["gene", "effect", "Sample_ID"],
        ("splice_region_variant;synonymous_variant", "stop_gained;splice_region_variant"),
    ),
    "table": TABLE,
    "turned table": list(zip(*TABLE, strict=True)),
}


@pytest.mark.parametrize("form", FORMS)
def test_silent_variants_do_not_count_and_the_unsequenced_are_missing(tmp_path, form):
    cohort = cohort_with(tmp_path, FORMS[form])
    assert tp53(cohort) == TP53 and not cohort.summary["warnings"]
    changed = left(account(cohort)[0], "expression_samples", "changed")
    assert changed == {"not sequenced, so its mutations are unknown": 10}


def test_a_gdc_download_has_a_file_for_each_sample_even_without_variants(tmp_path):
    sheet = [["File ID", "File Name", "Data Type", "Sample ID"]]
    for i, patient in enumerate(PATIENTS[:30]):
        save(tmp_path / "gdc" / str(i) / f"{i}.maf", maf(variants=VARIANTS[i : i + 1] * (i < 12)))
        sheet.append([i, f"{i}.maf", "Masked Somatic Mutation", f"{patient}-10A, {patient}-01A"])
    assert tp53(cohort_with(tmp_path, save(tmp_path / "gdc" / "sheet.tsv", sheet).parent)) == TP53


def test_normal_tissue_does_not_get_its_patients_mutations(tmp_path):
    cohort = cohort_with(tmp_path, maf(), [*SAMPLES, f"{PATIENTS[0]}-11"], {"samples": {"types": "all"}})
    assert tp53(cohort) == [TP53[0], None, *TP53[1:]]


def test_patients_reach_their_samples_through_the_phenotypes(tmp_path):
    samples = [f"S{index:02d}" for index in range(40)]
    table = [["sample", "patient"], *zip(samples, PATIENTS, strict=True)]
    assert tp53(cohort_with(tmp_path, maf(), samples, phenotypes=table)) == TP53


@pytest.mark.parametrize(
    ("mutations", "message"),
    [
        (maf("x"), r"mutations.txt: None of its samples \('TCGA-AB-1000x'.*column `mutations`"),
        (maf(effects=("0", "1")), "No variant has a known effect"),
        ([TABLE[0], ["TP53", *[0.3] * 40], TABLE[2]], "TP53 has 0.3 in TCGA-AB-1000-01. Write 1 for mutated"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, mutations, message):
    with pytest.raises(CatcoreError, match=message):
        cohort_with(tmp_path, mutations)


def test_an_unknown_effect_and_the_lack_of_any_frequent_gene_are_told(tmp_path):
    warnings = said(cohort_with(tmp_path, maf(effects=("Silent", "odd"))), "warnings")
    assert "19 variants of unknown effect ('odd')" in warnings and "no mutation is tested" in warnings
