import gzip
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.stats import hypergeom

from catcore.analyses.enrichment.gene_sets import GeneSets, read_gene_sets
from catcore.analyses.enrichment.run import correlate_sets
from catcore.analyses.enrichment.statistics import association, join_neighbours, over_representation
from catcore.errors import InputError

GENES = ["A", "B", "C", "D"]
COHORT = SimpleNamespace(
    genes=pd.DataFrame({"gene": GENES}),
    find_genes=lambda names: [[GENES.index(name)] if name in GENES else [] for name in names],
)
PLAIN = "one, first\tabout\tA\tB\tZ\ntwo\t\tC\tC\tD\n"


def read(tmp_path, *contents):
    paths = [tmp_path / f"{number}.gmt" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    read_gene_sets(COHORT, list(map(str, paths))).save(tmp_path / "sets.npz")
    sets = GeneSets.load(tmp_path / "sets.npz")
    return {name: row.tolist() for name, row in zip(sets.names, sets.members.toarray(), strict=True)}


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        gzip.compress(PLAIN.encode(), mtime=0),
        ("# sets\n\n" + PLAIN).replace("\n", "\t\t\r\n").encode("utf-16"),
        '"one, first",about,A,B,Z\ntwo,,C,D,\n',
        "one, first\t\tA,1.0\tB,0.5\ntwo\t\t C \tD",
    ],
    ids=["plain", "gzip", "unicode text", "csv", "weights"],
)
def test_a_gmt_is_read_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == {"one, first": [1, 1, 0, 0], "two": [0, 0, 1, 1]}


def test_a_repeated_set_counts_once_and_another_of_its_name_is_kept(tmp_path):
    assert list(read(tmp_path, PLAIN, PLAIN + "two\t\tA\n")) == ["one, first", "two", "two (1.gmt, line 3)"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "No set has a gene"),
        (PLAIN + "A B C\n", "line 3.*no gene set"),
        ("x\t\t7157\n", "none of its genes"),
    ],
)
def test_what_is_no_gmt_of_these_genes_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_correlated_genes_do_not_go_with_random_scores_nor_random_genes_with_a_strong_one():
    rng = np.random.default_rng(0)
    shared, strong = rng.normal(size=(2, 150))
    expression = rng.normal(size=(600, 150)) + rng.normal(0.5, 0.5, (600, 1)) * strong
    expression[:50] += 2 * shared
    random = rng.random((200, 600)) < 0.05
    members = csr_array(np.vstack([np.arange(600) < 50, random]).astype(np.float32))
    targets = np.vstack([shared, strong, rng.normal(size=(300, 150))])
    cohort = SimpleNamespace(expression=expression.__getitem__)
    gene_r, set_r = correlate_sets(cohort, np.arange(600), members, targets)
    p = np.array([association(members, *own, 150).p for own in zip(gene_r.T, set_r.T, strict=True)])
    assert p[0, 0] < 1e-10
    assert np.mean(p[1, 1:] < 0.05) < 0.08 and (set_r[1:, 1] > 0.5).all()
    assert np.mean(p[2:, 0] < 0.05) < 0.08


def test_many_cpgs_and_shared_cpgs_do_not_make_a_set_enriched():
    rng, gene = np.random.default_rng(0), np.arange(2000)
    n_pairs = np.where(gene < 100, 40, rng.integers(1, 10, 2000))
    positions = np.where((gene >= 100) & (gene < 112), 1e8 + gene, 1e6 * gene)
    sets = np.array([gene < 100, (gene >= 100) & (gene < 112), gene % 50 == 25])
    loci = join_neighbours(csr_array(sets.astype(np.float32)), positions)
    found = (rng.binomial(n_pairs, 0.015) > 0) | sets[1] | (sets[2] & (rng.random(2000) < 0.6))
    plain = hypergeom.sf(sets @ found.astype(int) - 1, 2000, sets.sum(axis=1), found.sum())
    p = over_representation(loci, n_pairs, found).p
    assert (plain < 1e-8).all()
    assert p[0] > 0.05 and p[1] > 0.05 and p[2] < 1e-6
    assert (over_representation(loci, n_pairs, np.ones(2000, bool)).p > 0.5).all()
