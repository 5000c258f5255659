"""One screen of a cohort in which each gene has a known story."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import catcore
from benchmarks.cohorts import window_run
from catcore.analyses import OUTPUTS
from catcore.analyses.contexts.model import context_model
from catcore.analyses.explanations.candidates import KINDS, CandidateFinder
from catcore.analyses.explanations.stored import hit_order, read_explanations
from catcore.analyses.job import Job
from catcore.pipeline.config import resolve
from catcore.pipeline.run import Run
from catcore.results.folder import ResultsFolder
from catcore.stats.variable import Variable
from tests.pipeline.in_process import screen_in_process

N = 400
SAMPLES = [f"S{number:03d}" for number in range(N)]


def stories(rng):
    """For each gene its expression, its CpGs and its copy number; and the phenotypes."""
    x, some = iter(rng.uniform(0.05, 0.95, (10, N))), iter(rng.random((10, N)) < 0.4)
    basal, copies = next(some), rng.normal(0, 0.3, N)

    def near(values, error=0.04):
        return np.clip(values + rng.normal(0, error, N), 0.01, 0.99)

    def fan(members=None):
        own = next(x)
        return own, own * (next(some) if members is None else members)

    genes = {}
    for name, slope in (("PROXY", -10), ("FLOORED", -14)):
        own, part = fan()
        genes[name] = (slope * (cause := near(part)), [own, cause], copies)
    own, part = fan()
    genes["GAINED"] = (4 * (gains := copies + 2 * part), [own], np.where(rng.random(N) < 0.2, np.nan, gains))
    own, part = fan()
    genes["DILUTED"] = (15 * (purity := near(0.2 + 0.6 * part)), [own], copies)
    own, part = fan()
    genes["STROMA"] = (3 * (stroma := 3 * part + rng.normal(0, 0.2, N)), [own], copies)
    own, part = fan()
    genes["TRUE"] = (-10 * part + 2 * copies, [own, near(own), near(own, 0.1)], copies)
    own, part = fan()
    genes["UNMEASURED"] = (-10 * part + 5 * copies, [own], np.where(part > 0, np.nan, copies))
    own, part = fan()
    genes["MARKED"] = (-10 * part, [own, near(0.2 + 0.5 * (part > 0), 0.1)], copies)
    own, part = fan(basal)
    genes["CONTEXT"] = (-10 * part, [own, near(own, 0.1)], copies)
    own, part = fan(basal)
    genes["ECHO"] = (-10 * (cause := near(part)), [own, cause], copies)
    genes |= {f"OTHER{number}": (rng.normal() * stroma, [], np.full(N, np.nan)) for number in range(60)}
    phenotypes = {
        "subtype": np.where(basal, "basal", "luminal"),
        "purity": purity,
        "age": rng.normal(60, 9, N),
    }
    return genes, pd.DataFrame(phenotypes, SAMPLES)


def write_inputs(folder):
    rng = np.random.default_rng(0)
    genes, phenotypes = stories(rng)
    owners = [name for name, (_, cpgs, _) in genes.items() for _ in cpgs]
    probes = pd.Series(
        owners, [f"cg{10 * list(genes).index(g) + owners[:i].count(g):08d}" for i, g in enumerate(owners)]
    )
    expression = pd.DataFrame({g: 30 + y + rng.normal(size=N) for g, (y, *_) in genes.items()}, SAMPLES).T
    expression.loc["FLOORED"] = (expression.loc["FLOORED"] - 21).clip(0)
    tables = {
        "expression": (expression / 3).rename_axis("gene"),
        "methylation": pd.DataFrame(
            [c for _, cpgs, _ in genes.values() for c in cpgs], probes.index, SAMPLES
        ),
        "copy_number": pd.DataFrame({g: story[2] for g, story in genes.items()}, SAMPLES).T.rename_axis(
            "gene"
        ),
        "probes": probes.rename("gene").rename_axis("probe"),
        "phenotypes": phenotypes.rename_axis("sample"),
    }
    for key, table in tables.items():
        table.to_csv(folder / f"{key}.tsv", sep="\t", na_rep="NA")
    return {key: str(folder / f"{key}.tsv") for key in tables} | {"contexts": {"programmes": 0}}, tables


@pytest.fixture(scope="module")
def screen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explained")
    settings, tables = write_inputs(folder)
    config = resolve(settings | {"outdir": str(folder / "results")})
    return screen_in_process(config), config, tables


def first_pairs(outdir):
    return catcore.open_results(outdir).pairs.sort_values("cpg").drop_duplicates("gene").set_index("gene")


def verdict(pair):
    return tuple(None if pd.isna(value) else value for value in pair[["explained_by", "explanation"]])


@pytest.mark.parametrize(
    ("gene", "expected"),
    [
        ("PROXY", ("cpg", "cg00000001")),
        ("FLOORED", ("cpg", "cg00000011")),
        ("GAINED", ("copy_number", None)),
        ("DILUTED", ("dilution", "purity")),
        ("STROMA", ("factor", "factor_1")),
        ("ECHO", ("cpg", "cg00000091")),
        *((gene, (None, None)) for gene in ("TRUE", "UNMEASURED", "MARKED", "CONTEXT")),
    ],
)
def test_each_hit_gets_its_own_reason(screen, gene, expected):
    pair = first_pairs(screen[0]).loc[gene]
    assert pair["pattern"] == "heterogeneous"
    assert verdict(pair) == expected


def test_a_context_is_marked_only_if_a_cpg_makes_it(screen):
    rows = catcore.open_results(screen[0]).interactions.query("context == 'subtype'").set_index("cpg")
    assert verdict(rows.loc["cg00000090"]) == ("cpg", "cg00000091")
    assert verdict(rows.loc["cg00000080"]) == (None, None)


def test_hits_come_unexplained_first_and_repeats_under_their_lead(screen):
    pairs, hits = catcore.open_results(screen[0]).pairs, pd.read_csv(screen[0] / "hits.tsv", sep="\t")
    assert set(pairs["pair_id"][pairs["lead_pair_id"].notna()]) == set(hits["pair_id"])
    assert hits["explained_by"].notna().is_monotonic_increasing
    is_lead = hits["pair_id"] == hits["lead_pair_id"]
    assert list(hits["pair_id"].where(is_lead).ffill()) == list(hits["lead_pair_id"])
    true = hits[hits["gene"] == "TRUE"]
    assert list(true["n_repeats"].fillna(-1)) == [2, -1, -1]
    assert true["het_p"].is_monotonic_increasing
    counts = json.loads((screen[0] / "run.json").read_text())["counts"]
    assert counts["explained"] == {kind: (hits["explained_by"] == kind).sum() for kind in KINDS}
    assert (counts["unexplained"], counts["leads"]) == (hits["explained_by"].isna().sum(), is_lead.sum())
    assert counts["unexplained_leads"] == hits["gene"][hits["explained_by"].isna()].nunique() == 4


def test_the_folder_holds_the_values_that_explain(screen):
    outdir, _, tables = screen
    ids = first_pairs(outdir)["pair_id"]
    found = read_explanations(ResultsFolder(outdir, OUTPUTS), ids.to_numpy())
    assert ids["TRUE"] not in found
    for gene, values in (
        ("PROXY", tables["methylation"].loc["cg00000001"]),
        ("GAINED", tables["copy_number"].loc["GAINED"]),
        ("DILUTED", tables["phenotypes"]["purity"]),
    ):
        np.testing.assert_allclose(found[ids[gene]].values, values, atol=1e-6)


def test_the_size_of_the_blocks_changes_nothing(screen, tmp_path, monkeypatch):
    outdir, config, _ = screen
    monkeypatch.setattr("catcore.analyses.explanations.run._BLOCK_VALUES", 2 * N)
    again = screen_in_process(config | {"outdir": str(tmp_path)})
    for name in ("pairs.parquet", "interactions.parquet"):
        pd.testing.assert_frame_equal(pd.read_parquet(again / name), pd.read_parquet(outdir / name))


def test_with_a_covariate_and_a_list_of_pairs(screen, tmp_path, monkeypatch):
    """The CpG that explains need not be in any pair, and is kept when a gene has too many."""
    _, config, tables = screen
    monkeypatch.setattr("catcore.analyses.explanations.candidates.MAX_CPGS", 1)
    (tmp_path / "pairs.tsv").write_text("gene\tcpg\nPROXY\tcg00000000\nTRUE\tcg00000050\n")
    (tables["expression"] + 0.1 * tables["phenotypes"]["age"]).to_csv(tmp_path / "aged.tsv", sep="\t")
    changes = {
        "expression": str(tmp_path / "aged.tsv"),
        "pairs": config["pairs"] | {"mode": "list", "list": str(tmp_path / "pairs.tsv")},
        "model": config["model"] | {"covariates": ["age"]},
        "outdir": str(tmp_path / "results"),
    }
    pairs = first_pairs(screen_in_process(config | changes))
    assert (pairs["pattern"] == "heterogeneous").all()
    assert [verdict(pairs.loc[gene]) for gene in ("PROXY", "TRUE")] == [("cpg", "cg00000001"), (None, None)]


def test_older_results_have_their_order_and_no_explanations():
    folder = ResultsFolder(Path(__file__).parents[2] / "results" / "stored" / "0.1.0", OUTPUTS)
    assert list(hit_order(folder)) == list(folder.ranked_ids()) != []
    assert read_explanations(folder, folder.ranked_ids()) == {}


def test_the_hits_at_mlh1_are_one_fact(reference_data, tmp_path):
    folder = reference_data / "cohorts" / "stad"
    inputs = {
        key: str(next(folder.glob(f"{key}.*"))) for key in ("expression", "methylation", "genes", "probes")
    }
    config = resolve(inputs | {"pairs": {"mode": "window"}, "outdir": str(tmp_path / "results")})
    hits = catcore.open_results(screen_in_process(config)).hits.query("gene == 'MLH1'")
    assert len(hits) > 15
    assert (hits["explained_by"] == "cpg").mean() >= 0.8
    assert hits["lead_pair_id"].nunique() <= 2


def test_the_order_of_the_rows_changes_no_explanation(screen, tmp_path):
    """Not even between two CpGs with the same values."""
    _, config, tables = screen
    twin = {"cg00000001": "cg00000002"}
    tables = tables | {
        name: pd.concat([tables[name], tables[name].loc[list(twin)].rename(index=twin)])
        for name in ("methylation", "probes")
    }
    found = []
    for step in (1, -1):
        paths = {key: str(tmp_path / f"{key}{step}.tsv") for key in tables}
        for key, table in tables.items():
            table[::step].to_csv(paths[key], sep="\t", na_rep="NA")
        results = catcore.open_results(
            screen_in_process(config | paths | {"outdir": str(tmp_path / str(step))})
        )
        columns = ["gene", "cpg", "context", "explained_by", "explanation"]
        both = pd.concat([results.hits[columns], results.interactions[columns]])
        found.append(both.sort_values(columns, ignore_index=True))
    pd.testing.assert_frame_equal(*found)
    assert "cg00000001" in set(found[0]["explanation"])


def test_a_hit_and_its_interaction_agree_on_the_cpg_that_silences(reference_data, tmp_path):
    """These tumours' hypermethylated subtype must not pass for purity either."""
    config = window_run("coadread") | {"outdir": str(tmp_path)}
    config["pairs"]["genes"] = ["MLH1", "EPM2AIP1"]
    results = catcore.open_results(screen_in_process(config))
    hits = results.hits.query("cpg == 'cg02279071'")
    changes = results.interactions.query(
        "cpg == 'cg02279071' and context == 'subtype' and gene == 'EPM2AIP1'"
    )
    assert [*hits["explanation"], *changes["explanation"]] == ["cg00893636"] * 3
    assert results.run["dilution"]["measures"] == ["purity"]


def test_a_mutation_is_tried_as_a_phenotype(screen):
    run = Run(screen[1])
    job = Job(run.follow_up.settings, run.job_paths())
    mutation = Variable("TP53 mutated", np.arange(N) % 2.0, ["mutated", "wild type"], "mutation")
    finder = CandidateFinder(job.cohort, job.plan, context_model(job), [mutation], [], job.settings)
    _, shared = next(finder.for_hits(np.array([0])))
    assert (shared.members[0].name, shared.members[0].kind) == ("TP53 mutated", "phenotype")
