"""samples.keep, samples.where and pairs.genes."""

import pytest

from catcore.errors import CatcoreError
from tests.data.cohort.example import PHENOTYPES, SAMPLES, account, build, left, said, save

GROUPS = [["sample", "subtype", "grade", "treated"]]
GROUPS += [
    [s, ["LumA", "LumB", "Basal", "NA"][i % 4], 1 + i % 2, ["no", "yes"][i > 5]]
    for i, s in enumerate(SAMPLES)
]


def kept(tmp_path, **settings):
    cohort = build(tmp_path, {"samples": settings}, phenotypes=GROUPS)
    return [SAMPLES.index(name) for name in cohort.samples["sample"]]


def test_a_sample_is_kept_under_any_of_its_ids(tmp_path):
    ids = [SAMPLES[7], SAMPLES[1][:12], SAMPLES[2].replace("-", ".").lower(), SAMPLES[3] + "A-11R-A100-07"]
    assert kept(tmp_path, keep=ids) == [1, 2, 3, 7]


@pytest.mark.parametrize(
    "content",
    [
        "{}\n{}\n{}\n",
        "\ufeffsample\r\n{}\r\n\r\n{}\r\n{}",
        "{}, {}, {}\n",
        "# chosen\n{} {}\n{}\n",
        '"","x"\n"1","{}"\n"2","{}"\n"3","{}"\n',
        "group\tbarcode\na\t{}\nb\t{}\nb\t{}\n",
    ],
)
def test_a_file_of_ids(tmp_path, content):
    assert kept(tmp_path, keep=str(save(tmp_path / "keep.txt", content.format(*SAMPLES[4:7])))) == [4, 5, 6]


def test_an_unknown_id_is_reported_with_the_nearest(tmp_path):
    cohort = build(tmp_path, {"samples": {"keep": [*SAMPLES[:3], "TCGA-AB-1O11-01"]}})
    assert "'TCGA-AB-1O11-01' (did you mean 'TCGA-AB-1011-01'?)" in said(cohort, "warnings")


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"subtype": ["LumA", "lumb"]}, [0, 1, 4, 5, 8, 9]),
        ({"Grade": ["2.0"], "treated": [True]}, [7, 9, 11]),
    ],
)
def test_where(tmp_path, where, rows):
    assert kept(tmp_path, where=where) == rows


def test_where_counts_missing_values_apart_and_reports_an_unknown_one(tmp_path):
    cohort = build(tmp_path, {"samples": {"where": {"subtype": ["LumA", "Basl"]}}}, phenotypes=GROUPS)
    assert "'Basl' (did you mean 'Basal'?)" in said(cohort, "warnings")
    assert list(left(account(cohort)[0], "expression_samples").values()) == [3, 6]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"keep": ["nobody"]}, "samples.keep names none"),
        ({"where": {"subtyp": ["LumA"]}}, "did you mean 'subtype'.*no column"),
        ({"where": {"subtype": ["Lum A"]}}, "did you mean 'LumA'.*'Basal', 'LumA', 'LumB'"),
        ({"where": {"subtype": ["LumA"], "grade": ["2"]}}, "No sample is left.*3 grade is not '2'"),
        ({"keep": SAMPLES[:2]}, "only 2 can be analysed.*10 not in samples.keep"),
    ],
)
def test_a_choice_that_leaves_too_little_is_refused(tmp_path, settings, cause):
    with pytest.raises(CatcoreError, match=cause):
        kept(tmp_path, **settings)


def test_kept_samples_have_their_own_values(tmp_path):
    whole = build(tmp_path, phenotypes=PHENOTYPES)
    part = build(tmp_path, {"samples": {"keep": SAMPLES[:4:-1]}}, phenotypes=PHENOTYPES)
    assert part.expression([0, 3]).tolist() == whole.expression([0, 3])[:, 5:].tolist()
    assert part.phenotypes["age"].tolist() == whole.phenotypes["age"].tolist()[5:]


def test_chosen_genes(tmp_path):
    settings = {"pairs": {"genes": str(save(tmp_path / "genes.txt", "gene\ntp53\nHLA.A\nMARCH11\n"))}}
    cohort = build(tmp_path, settings)
    assert "'MARCH11' (did you mean 'MARCH1'?)" in said(cohort, "warnings")
    assert left(account(cohort, settings)[0], "genes") == {"not in pairs.genes": 3}
    with pytest.raises(CatcoreError, match=r"did you mean 'TP53'.*leaves none"):
        build(tmp_path, {"pairs": {"genes": ["TP35"]}})


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        (["sample", "keep"], ("TRUE", "FALSE")),
        (["array", "passed_QC"], ("yes", "NA")),
        (["sample", "exclude"], ("0", "1")),
    ],
)
def test_a_table_to_keep_goes_by_its_flags(tmp_path, header, flags):
    table = [header, *([name, flags[index > 4]] for index, name in enumerate(SAMPLES))]
    assert kept(tmp_path, keep=str(save(tmp_path / "keep.txt", table))) == [0, 1, 2, 3, 4]


def test_flags_of_unknown_meaning_keep_nobody_in_silence(tmp_path):
    table = [[name, index > 4] for index, name in enumerate(SAMPLES)]
    for header in ([], [["sample", "checked"]]):
        with pytest.raises(CatcoreError, match=r"flags whose meaning is not known.*`keep` or `exclude`"):
            kept(tmp_path, keep=str(save(tmp_path / "keep.txt", header + table)))
    cohort = build(tmp_path, {"samples": {"keep": str(save(tmp_path / "groups.txt", GROUPS))}})
    assert len(cohort.samples) == 12 and "'treated' holds flags" in said(cohort, "warnings")
