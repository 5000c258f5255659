"""Each mode against a plain loop over every gene and CpG."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from catcore.data.plan.modes import enumerate_pairs
from catcore.data.plan.planning import shard_bounds
from catcore.data.plan.reader import PairIndex
from catcore.data.plan.shards import MAX_AUTO_SHARDS, auto_shard_count, fit_seconds
from catcore.errors import CatcoreError
from catcore.pipeline.config import resolve


def crowded_cohort(seed):
    """So dense that ties and exact boundaries are common, with rows that have no place."""
    rng = np.random.default_rng(seed)

    def table(kind, n, place, chromosomes):
        frame = pd.DataFrame(
            {
                kind: [f"{kind}{row}" for row in range(n)],
                "chrom": pd.array(rng.choice(chromosomes, n), "string"),
                place: pd.array(rng.integers(1, 60, n), "Int64"),
                "status": rng.choice(["ok", f"{kind}_missing"], n, p=[0.7, 0.3]),
            }
        )
        frame.loc[0, ["chrom", place]] = pd.NA
        frame.loc[1, place] = pd.NA
        return frame

    genes = table("gene", 15, "tss", ["chr1", "chr2", "chrY"]).assign(strand=rng.choice(["+", "-"], 15))
    return SimpleNamespace(genes=genes, cpgs=table("cpg", 70, "pos", ["chr1", "chr2", "chr3"]))


def pairs_of(cohort, **settings):
    pairs = enumerate_pairs(cohort, resolve({"pairs": settings}))
    return pairs, list(zip(*pairs.index.rows(np.arange(pairs.index.n_pairs)), strict=True))


def distances(cohort):
    return {
        (gene.Index, cpg.Index): (cpg.pos - gene.tss) * (-1 if gene.strand == "-" else 1)
        for gene in cohort.genes.dropna().itertuples()
        for cpg in cohort.cpgs.dropna().itertuples()
        if gene.chrom == cpg.chrom
    }


@pytest.mark.parametrize("seed", range(4))
def test_window_and_promoter_include_their_ends_and_follow_the_strand(seed):
    cohort = crowded_cohort(seed)
    apart = distances(cohort).items()
    assert sorted(pairs_of(cohort, mode="window", window=7)[1]) == [pair for pair, d in apart if abs(d) <= 7]
    found = pairs_of(cohort, mode="promoter", promoter_upstream=9, promoter_downstream=2)[1]
    assert sorted(found) == [pair for pair, d in apart if -9 <= d <= 2]


@pytest.mark.parametrize("seed", range(4))
def test_nearest_gives_each_cpg_one_gene(seed):
    cohort = crowded_cohort(seed)
    ranked = sorted(
        distances(cohort).items(), key=lambda item: (abs(item[1]), cohort.genes["tss"][item[0][0]], item[0])
    )
    nearest = {cpg: gene for (gene, cpg), _ in reversed(ranked)}
    assert sorted(pairs_of(cohort, mode="nearest")[1]) == sorted((gene, cpg) for cpg, gene in nearest.items())


def test_all_needs_no_coordinates():
    assert pairs_of(crowded_cohort(0), mode="all")[1] == [
        (gene, cpg) for gene in range(15) for cpg in range(70)
    ]


def test_annotated_gives_each_link_once():
    cohort = crowded_cohort(0)
    cohort.links = pd.DataFrame({"gene_row": [3, 1, 3, 3], "cpg_row": [9, 9, 2, 9]})
    assert pairs_of(cohort, mode="annotated")[1] == [(1, 9), (3, 2), (3, 9)]


def test_a_list_keeps_its_order_and_its_unknown_names():
    cohort = crowded_cohort(0)
    cohort.genes["status"] = cohort.cpgs["status"] = "ok"
    rows = [("gene3", "cpg5", 3, 5), ("NEW", "cpg5", -1, 5), ("gene3", "cgX", 3, -1), ("GENE3", "cpg5", 3, 5)]
    cohort.read_pair_list = lambda *_: pd.DataFrame(rows, columns=["gene", "cpg", "gene_row", "cpg_row"])
    pairs, found = pairs_of(cohort, mode="list", list="pairs.tsv")
    assert [(pairs.genes["gene"][gene], pairs.cpgs["cpg"][cpg]) for gene, cpg in found] == [
        row[:2] for row in rows[:3]
    ]
    assert pairs.status_counts() == {"ok": 1, "gene_not_found": 1, "cpg_not_found": 1}


@pytest.mark.parametrize("mode", ["annotated", "promoter", "window", "nearest"])
def test_no_pairs_is_an_error_that_shows_both_sides(mode):
    cohort = crowded_cohort(0)
    cohort.cpgs["chrom"] = "chr9"
    cohort.links = pd.DataFrame({"gene_row": [], "cpg_row": []})
    with pytest.raises(CatcoreError, match=f"(?s)no pairs to screen in '{mode}' mode.*gene0.*cpg0"):
        pairs_of(cohort, mode=mode)


@pytest.mark.parametrize("mode", ["annotated", "promoter", "window", "nearest", "list", "all"])
def test_chosen_genes_keep_exactly_their_pairs_in_any_mode(mode):
    cohort = crowded_cohort(0)
    cohort.links = pd.DataFrame({"gene_row": [3, 1, 4, 3], "cpg_row": [9, 9, 2, 5]})
    cohort.read_pair_list = lambda *_: cohort.links.assign(gene="", cpg="")
    whole = pairs_of(cohort, mode=mode, list="pairs.tsv")[1]
    chosen = np.unique([gene for gene, _ in whole])[::2]
    cohort.chosen_genes = lambda _: chosen
    narrowed = pairs_of(cohort, mode=mode, list="pairs.tsv", genes=["named"])[1]
    assert narrowed == [pair for pair in whole if pair[0] in chosen] != whole


def test_chosen_genes_without_a_pair_are_an_error():
    cohort = crowded_cohort(0)
    cohort.chosen_genes = lambda _: np.array([0])
    with pytest.raises(CatcoreError, match=r"(?s)No gene of pairs.genes has a pair in 'window' mode.*gene0"):
        pairs_of(cohort, mode="window", genes=["gene0"])


def test_a_whole_genome_against_itself_takes_megabytes():
    firsts = np.zeros(20_000, dtype=int)
    index = PairIndex.from_spans(np.arange(20_000), firsts, firsts + 485_512, np.arange(485_512))
    assert index.n_pairs == 20_000 * 485_512
    assert sum(part.nbytes for part in index) < 5e6
    assert index.rows(np.array([index.n_pairs - 1])) == ([19_999], [485_511])


@pytest.mark.parametrize("seed", range(4))
def test_automatic_shards_share_the_usable_pairs_evenly(seed):
    pairs, found = pairs_of(crowded_cohort(seed), mode="window", window=20)
    genes, cpgs = pairs.usable()
    usable = np.array([genes[gene] and cpgs[cpg] for gene, cpg in found])
    assert pairs.status_counts()["ok"] == usable.sum()
    bounds = shard_bounds(pairs, "auto", n_samples=1_000_000, workers=7)
    shares = np.add.reduceat(usable.astype(int), bounds[:-1])
    assert bounds[-1] == len(found) and len(shares) >= 7 and np.ptp(shares) <= 1


@pytest.mark.parametrize("workers", [1, 2, 32, 100])
def test_automatic_shards_fill_every_worker_with_jobs_of_minutes(workers):
    count = auto_shard_count(400_000, 300, workers)
    assert count % workers == 0
    assert fit_seconds(400_000 // count, 300) <= 180
    assert auto_shard_count(0, 300, workers) == auto_shard_count(50, 300, workers) == 1
    assert auto_shard_count(10**9, 300, workers) == MAX_AUTO_SHARDS
