"""Links to genes that the probe annotation knows under a former name."""

import numpy as np
import pytest

from tests.data.cohort.example import SAMPLES, account, build, left, matrix

# Twenty genes of 20 kb, 100 kb apart, with a probe near each end.
PLACES = {f"G{i}": (100_000 * (i + 1), 100_000 * (i + 1) + 20_000) for i in range(20)}
START, END = PLACES["G9"]


def screened(tmp_path, old="OLD", more_genes=(), more_probes=(), shift=0, without=(), annotated=True):
    """The genes to which the probes of G9, under its old name, are linked; and the ledger."""
    sites = [(old if g == "G9" else g, pos) for g, (s, e) in PLACES.items() for pos in (s + 300, e - 300)]
    sites += more_probes
    probes = [[f"cg{i:08d}", "chr1", pos, gene] for i, (gene, pos) in enumerate(sites)]
    places = [(gene, *place) for gene, place in PLACES.items() if gene not in without] + list(more_genes)
    genes = [[gene, "chr1", start + shift, end + shift, "+"] for gene, start, end in places]
    random = np.random.default_rng(0)
    cohort = build(
        tmp_path,
        expression=matrix([row[0] for row in genes], random.normal(8, 1, (len(genes), len(SAMPLES)))),
        methylation=matrix([row[0] for row in probes], random.random((len(probes), len(SAMPLES)))),
        probes=[["probe", "chrom", "pos", "gene"], *probes],
        genes=[["gene", "chrom", "start", "end", "strand"], *genes] if annotated else None,
    )
    own = cohort.links[cohort.links["cpg_row"].isin([i for i, site in enumerate(sites) if site[0] == old])]
    return cohort.genes["gene"][own["gene_row"]].tolist(), account(cohort)[0]


@pytest.mark.parametrize("shift", [0, 1_230_000], ids=["one build", "two builds"])
def test_a_renamed_gene_keeps_its_links(tmp_path, shift):
    linked, ledger = screened(tmp_path, shift=shift)
    assert linked == ["G9", "G9"]
    assert [(e["count"], e["examples"]) for e in ledger["links"]["changed"]] == [(2, ["OLD as G9"])]


@pytest.mark.parametrize("neighbour", ["AP001267.5", "G9-AS1", "G9-G10", "LOC100130987"])
def test_a_transcript_without_a_name_of_its_own_is_no_rival(tmp_path, neighbour):
    assert screened(tmp_path, more_genes=[(neighbour, START - 5000, END + 5000)])[0] == ["G9", "G9"]


@pytest.mark.parametrize(
    "changes",
    [
        {"more_genes": [("TWIN", START, END)]},
        {"without": ["G9"]},
        {"without": ["G9"], "more_genes": [("AL132639.2", START, END)]},
        {"more_probes": [("G9", START + 5000)]},
        {"without": [f"G{i}" for i in range(10, 20)]},
        {"annotated": False},
        {"old": "ENSG00000120784.17"},
    ],
    ids=[
        "two genes",
        "withdrawn",
        "only a clone",
        "nested in a named gene",
        "partial annotation",
        "none",
        "an id",
    ],
)
def test_an_unsafe_link_is_counted_and_not_made(tmp_path, changes):
    linked, ledger = screened(tmp_path, **changes)
    assert linked == []
    (lost,) = ledger["links"]["left"]
    assert lost["examples"][0] == changes.get("old", "OLD")
    assert lost["count"] == ledger["links"]["in"] - ledger["links"]["kept"] >= 2


def test_a_probe_far_from_the_renamed_gene_is_not_moved(tmp_path):
    more = [("OLD", START + 1000 * i) for i in range(1, 5)] + [("OLD", END + 50_000)]
    linked, ledger = screened(tmp_path, more_probes=more)
    assert (linked, list(left(ledger, "links").values())) == (["G9"] * 6, [1])


def test_an_epic_v2_probe_without_a_refseq_name_takes_gencodes(tmp_path):
    manifest = (
        "[Assay]\nIlmnID,Name,CHR,MAPINFO,UCSC_RefGene_Name,GencodeV41_Name\n"
        "cg00000137_TC21,cg00000137,chr1,100500,TP53,HLA-A\n"
        "cg00000274_BC11,cg00000274,chr3,100501,,MARCH1;MARCH1\n"
        "rs100,rs100,chr1,5,\n"
    )
    cohort = build(tmp_path, probes=manifest)
    assert cohort.genes["gene"][cohort.links["gene_row"]].tolist() == ["TP53", "MARCH1"]
