"""The list of findings, from tables whose right list is known."""

import csv
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from catcore.analyses.findings import run
from catcore.analyses.job import Job
from catcore.pipeline.config import resolve
from catcore.results import format as files
from catcore.results.format import RESULTS_REVISION

N = 90
SUBTYPES = ["Basal", "LumA", "LumB"]
# gene, position, and which of three independent methylation profiles the CpG has
PAIRS = [
    *[("EN1", 1000, 0), ("EN1", 1200, 1), ("EN1", 3000, 0), ("EN1", 90_000, 0)],
    *[("MLH1", 5000, 0), ("SEPT2", 6000, 0), ("STROMA", 7000, 0), ("GLOBAL", 8000, 0), ("WEAK", 9000, 0)],
    *[("LOCAL", 10_000, 0), ("NOTHING", 11_000, 0)],
]


def interaction(pair_id, q, slopes, level="Basal", change="only_in", context="subtype", explained_by=None):
    levels = SUBTYPES if context == "subtype" else ["low", "high"]
    own = slopes[levels.index(level)]
    contrast = own - (sum(slopes) - own) / (len(slopes) - 1)
    return locals() | {"p": q / 10, "contrast_se": 0.5}


def silenced(pair_id, q, context="subtype", level="LumB"):
    return locals() | {"direction": "silenced", "methylation_difference": 0.35, "expression_difference": -2.1}


INTERACTIONS = [
    interaction(0, 1e-8, [-0.1, -6.5], "high", context="programme_1"),
    interaction(0, 1e-6, [-6.8, -0.2, 0.0]),
    interaction(1, 1e-3, [-5.0, 0.0, 0.0]),
    interaction(3, 1e-4, [0.1, -4.0], "high", context="programme_1"),
    interaction(5, 1e-5, [2.0, -3.0, -3.0], change="reversed"),
    interaction(6, 1e-12, [-4.0, -2.0], "high", "stronger", "programme_2", "dilution"),
    interaction(8, 0.04, [1.0, 0.5, 0.5], change="unclear"),
    interaction(9, 0.03, [-5.0, 0.0, 0.0]),
]
SILENCING = [silenced(2, 1e-3), silenced(4, 1e-40), silenced(6, 1e-50, "programme_2", "high")]
HITS = {7: False, 9: True}  # whether each is local


def listed(folder, placed=True, replication=()):
    job = Job({}, {"results": folder})
    results, ids = job.results, np.arange(len(PAIRS))
    genes, positions, profiles = map(np.array, zip(*PAIRS, strict=True))
    methylation = np.random.default_rng(0).random((3, N))[profiles]
    vars(job)["cohort"] = SimpleNamespace(methylation=lambda rows: methylation[rows])
    vars(job)["plan"] = SimpleNamespace(
        index=SimpleNamespace(rows=lambda ids: (pd.factorize(genes)[0][ids], ids))
    )
    results.run = {"config": resolve({}), "counts": {}, "results_revision": RESULTS_REVISION}

    hit = np.isin(ids, list(HITS))
    pairs = pd.DataFrame(
        {"pair_id": ids, "gene": genes, "gene_id": "", "cpg": [f"cg{i}" for i in ids]}
    ).assign(
        chrom=pd.array(["chr2" if placed else None] * len(ids), "string"),
        pos=pd.array(positions if placed else [None] * len(ids), "Int64"),
        distance=0,
        pattern=np.where(hit, "heterogeneous", "none"),
        local=[HITS.get(i) for i in ids],
        **dict.fromkeys(["hit_p", "hit_q", "het_p", "het_statistic", "hit_score"], np.where(hit, 1e-9, 1)),
    )
    results.write(files.PAIRS, [pairs])
    results.write(files.COMPONENTS, [{"pair_id": np.repeat(list(HITS), 2), "slope": [0.4, -8.0] * len(HITS)}])
    contexts = {
        "context": ["subtype", "programme_1", "programme_2"],
        "kind": ["phenotype", "programme", "programme"],
        "levels": [SUBTYPES, ["low", "high"], ["low", "high"]],
        "cut": [None, 0.5, 0.5],
        "follows": [None, "subtype", None],
        "follows_level": [None, "Basal", None],
        "follows_r2": [None, 0.9, None],
        "explained_by": [None, None, "dilution"],
    }
    results.write(files.CONTEXTS, [contexts])
    results.write(files.PHENOTYPES, [{"sample": np.arange(N).astype(str), "subtype": SUBTYPES * (N // 3)}])
    results.write(
        files.PROGRAMMES, [{"sample": np.arange(N).astype(str), "programme_1": [1.0, 0, 0] * (N // 3)}]
    )
    results.write(files.INTERACTIONS, [pd.DataFrame(INTERACTIONS).drop(columns="own")])
    results.write(files.SILENCING, [pd.DataFrame(SILENCING)])
    results.write(files.REPLICATION, [pd.DataFrame(replication)] if replication else [])
    run.tabulate(job)
    return results.table(files.FINDINGS).set_index("cpg")


@pytest.fixture(autouse=True)
def no_hits_tsv(monkeypatch):
    monkeypatch.setattr(run, "hit_rows", lambda folder: [])


def test_the_believable_come_first_whatever_their_q_values(tmp_path):
    genes = listed(tmp_path)["gene"].tolist()
    assert set(genes[:5]) == {"EN1", "MLH1", "SEPT2", "LOCAL"} and genes[0] == "LOCAL"  # it has two kinds
    assert genes[5:] == ["WEAK", "GLOBAL", "STROMA"]


def test_near_cpgs_with_one_story_or_like_methylation_are_one_locus(tmp_path):
    findings = listed(tmp_path)
    locus = findings.loc["cg0", ["cpgs", "n_cpgs", "start", "end", "evidence", "context"]]
    assert locus.tolist() == ["cg0 cg1 cg2", 3, 1000, 3000, "context, silencing", "subtype"]
    assert findings.loc["cg3", "n_cpgs"] == 1
    assert (tmp_path / "findings.bed").read_text().startswith("chr2\t999\t3000\tEN1:cg0\t600\t.\n")


def test_without_positions_only_the_methylation_counts(tmp_path):
    assert listed(tmp_path, placed=False).query("gene == 'EN1'")["cpgs"].tolist() == ["cg0 cg2 cg3", "cg1"]
    assert (tmp_path / "findings.bed").read_text() == ""


def test_the_sentences(tmp_path):
    assert listed(tmp_path)["summary"].to_dict() == {
        "cg0": "Methylation lowers EN1 in Basal tumours (slope -6.8), and hardly in the rest (-0.10).",
        "cg3": "Methylation lowers EN1 in tumours with high programme_1, mostly Basal (slope -4.0), "
        "and hardly in the rest (0.10).",
        "cg4": "MLH1 is silenced in LumB tumours: methylation is 0.35 higher and expression 2.1 lower"
        " than in the rest.",
        "cg5": "Methylation lowers SEPT2 in all but Basal tumours (slope -3.0), and raises it in "
        "those (2.0).",
        "cg6": "Methylation lowers STROMA in tumours with low programme_2 (slope -4.0), and less in "
        "the rest (-2.0); dilution of the tumour by other cells could explain this.",
        "cg7": "Methylation lowers GLOBAL in one subgroup of tumours (slope -8.0), and has a slope of"
        " 0.40 in another; genome-wide methylation could explain this.",
        "cg8": "The effect of methylation on WEAK differs between Basal tumours (slope 1.0) and the "
        "rest (0.50).",
        "cg9": "Methylation lowers LOCAL in one subgroup of tumours (slope -8.0), and has a slope of "
        "0.40 in another; the slope differs in Basal tumours.",
    }


def test_a_replicated_finding_is_listed_even_if_this_cohort_alone_missed_it(tmp_path):
    tested = [
        {"pair_id": pair_id, "context": "subtype", "q": q, "replicated": q < 0.05}
        for pair_id, q in ((10, 0.001), (0, 0.001), (5, 0.6))
    ]
    findings = listed(tmp_path, replication=tested)
    assert findings["replicated"].dropna().to_dict() == {"cg0": True, "cg10": True, "cg5": False}
    assert findings.loc["cg10", "evidence"] == "replication"
    assert findings.loc["cg5", "summary"].endswith("does not replicate.")


def test_the_spreadsheet_has_the_same_rows_in_flat_cells(tmp_path):
    findings = listed(tmp_path)
    with open(tmp_path / "findings.tsv", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert [row["summary"] for row in rows] == findings["summary"].tolist()
    assert {row["gene"] for row in rows} - set(findings["gene"]) == {"'SEPT2"}
    assert not any("[" in cell for row in rows for cell in row.values())
