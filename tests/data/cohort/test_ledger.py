"""The ledger's numbers are checked against the files and the pairs, as well as against each other."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from catcore.base.ledger import after_fits, ledger_lines, ledger_warnings
from tests.data.cohort.example import (
    CPGS,
    EXPRESSION,
    PHENOTYPES,
    PROBES,
    SAMPLES,
    account,
    build,
    left,
    matrix,
    save,
)

CORE = SAMPLES[:6]
OTHER_SAMPLES = [
    *SAMPLES[6:9],
    *(SAMPLES[0] + vial for vial in "AB"),
    *(SAMPLES[1][:13] + code for code in ("06", "11")),
    SAMPLES[9][:12],
    SAMPLES[9],
    "S1",
    "S1.1",
    "C3L-00001",
    "C3L-00001.N",
]
GENE_NAMES = ["A1", "B2", "C3", "D4", "E5"]
CPG_NAMES = CPGS[:5]
KINDS_OF_ROW = st.sampled_from(["varied", "varied", "varied", "constant", "missing"])


def rows_of(names):
    return st.lists(st.tuples(st.sampled_from([*names, ""]), KINDS_OF_ROW), max_size=7)


def some(values):
    return st.lists(st.sampled_from(values), unique=True)


def filled(rows, samples, scale):
    values = np.random.default_rng(len(rows)).uniform(0.05, 0.95, (len(rows), len(samples))) * scale
    for row, (_, kind) in zip(values, rows, strict=True):
        row[:] = {"varied": row, "constant": 0.5, "missing": np.nan}[kind]
    return matrix([name for name, _ in rows], values.round(4), samples)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("ledger")


@given(
    samples=st.tuples(some(OTHER_SAMPLES), some(OTHER_SAMPLES)),
    genes=rows_of(GENE_NAMES[:4]),
    cpgs=rows_of(CPG_NAMES[:4]),
    links=st.lists(st.tuples(st.sampled_from([*GENE_NAMES, "b2", "OLD"]), st.sampled_from(CPG_NAMES))),
    described=st.lists(st.tuples(st.sampled_from(CORE + OTHER_SAMPLES), st.sampled_from(["1", "2", "NA"]))),
    mode=st.sampled_from(["annotated", "annotated", "window", "nearest", "list", "all"]),
    chosen=st.none() | some(GENE_NAMES).map(lambda names: ["A1", *names]),
    keep=st.none() | some(OTHER_SAMPLES).map(lambda names: CORE + names),
)
@example(
    samples=([], []),
    genes=[("D4", "constant")],
    cpgs=[],
    links=[("D4", CPG_NAMES[1]), ("E5", CPG_NAMES[0])],
    described=[],
    mode="list",
    chosen=None,
    keep=None,
)
def test_the_numbers_add_up(folder, samples, genes, cpgs, links, described, mode, chosen, keep):
    ids = [CORE + own for own in samples]
    genes, cpgs = [("A1", "varied"), *genes], [(CPG_NAMES[0], "varied"), *cpgs]
    links, described = [("A1", CPG_NAMES[0]), *links], [(CORE[-1], "3"), *described]
    probes = [
        [cpg, "chr1", 1000 + 150_000 * place, ";".join(gene for gene, own in links if own == cpg)]
        for place, cpg in enumerate(CPG_NAMES)
    ]
    places = [
        [gene, "chr1", 900 + 160_000 * i, 5000 + 160_000 * i, "+"] for i, gene in enumerate(GENE_NAMES[:3])
    ]
    listed = save(folder / "pairs.tsv", [["gene", "cpg"], *links])
    settings = {
        "pairs": {"mode": mode, "list": str(listed), "genes": chosen},
        "samples": {"keep": keep},
        "model": {"covariates": ["dose"]},
    }
    cohort = build(
        folder,
        settings,
        expression=filled(genes, ids[0], 12),
        methylation=filled(cpgs, ids[1], 1),
        probes=[["probe", "chrom", "pos", "gene"], *probes],
        genes=[["gene", "chrom", "start", "end", "strand"], *places],
        phenotypes=[["sample", "dose"], *described],
    )
    ledger, pairs = account(cohort, settings)

    for own in ledger.values():
        assert own["in"] == own["kept"] + sum(entry["count"] for entry in own["left"])
        for entry in own["left"] + own["changed"]:
            assert 1 <= len(entry["examples"]) <= entry["count"] <= own["in"], entry

    gene_rows, cpg_rows = pairs.index.rows(np.arange(pairs.index.n_pairs))
    usable = pairs.usable()[0][gene_rows] & pairs.usable()[1][cpg_rows]
    complete = cohort.phenotypes["dose"].count()
    expected = {
        "expression_samples": (len(ids[0]), complete),
        "methylation_samples": (len(ids[1]), complete),
        "genes": (len(genes), len(set(gene_rows[usable]))),
        "cpgs": (len(cpgs), len(set(cpg_rows[usable]))),
        "pairs": (len(links) if mode == "list" else len(usable), usable.sum()),
    }
    if mode == "annotated":
        expected["links"] = (len(set(links)), len(usable))
    assert ledger.pop("phenotype_rows")["in"] == len(described)
    assert {key: (own["in"], own["kept"]) for key, own in ledger.items()} == expected


def test_a_clean_cohort_loses_nothing_that_needs_a_warning(tmp_path):
    ledger, _ = account(build(tmp_path, probes=[row for row in PROBES if "OTHER" not in row[3]]))
    assert ledger_warnings(ledger) == []
    assert ledger_lines(ledger)[0] == "Expression samples: 12 in, 12 analysed"


def test_a_large_loss_is_a_warning_but_one_that_was_asked_for_is_not(tmp_path):
    ledger, _ = account(build(tmp_path, expression=[row[:9] for row in EXPRESSION]))
    assert ledger_warnings(ledger)[0].startswith(
        "Methylation samples: 4 of 12 (33%) are left out: not in the expression matrix ('TCGA-AB-1008-01', "
    )
    settings = {"samples": {"keep": SAMPLES[:4]}, "pairs": {"mode": "all"}}
    ledger, _ = account(build(tmp_path, settings), settings)
    assert left(ledger, "expression_samples") == {"not in samples.keep": 8}
    assert ledger_warnings(ledger) == []


def test_samples_without_a_covariate_are_counted_once_and_it_is_named(tmp_path):
    rows = [row.copy() for row in PHENOTYPES]
    rows[1][1] = rows[1][2] = rows[2][2] = rows[3][2] = "NA"
    settings = {"model": {"covariates": ["age", "purity"]}}
    ledger, _ = account(build(tmp_path, settings, phenotypes=rows), settings)
    assert ledger["expression_samples"]["kept"] == 9
    assert "2 in no fit, since the covariate 'purity' is missing" in ledger_warnings(ledger)[0]
    assert "1 in no fit, since the covariate 'age' is missing" in ledger_warnings(ledger)[0]


def test_failed_fits_leave_the_planned_pairs(tmp_path):
    settings = {"pairs": {"mode": "all"}}
    constant = [*EXPRESSION, ["FLAT", *[1] * 12]]
    planned, pairs = account(build(tmp_path, settings, expression=constant), settings)
    statuses = Counter(pairs.status_counts())
    statuses.update({"ok": -5, "too_few_samples": 5})
    ledger = after_fits(planned, statuses, {"too_few_samples": ["TP53 cg00000137"]})
    assert (ledger["pairs"]["in"], ledger["pairs"]["kept"], planned["pairs"]["kept"]) == (42, 30, 35)
    assert left(ledger, "pairs") == {"expressed in too few samples": 7, "too few samples have all values": 5}
    assert "too few samples have all values ('TP53 cg00000137', ...)" in ledger_warnings(ledger)[-1]
