"""Annotation, masks and pair lists on their own."""

import pytest

from catcore.data.inputs.genes import read_genes
from catcore.data.inputs.lists import read_mask, read_pairs
from catcore.data.inputs.probes import read_probes
from catcore.data.inputs.source import Source, source_files
from catcore.data.inputs.text import container
from catcore.errors import InputError
from tests.data.cohort.example import CPGS, GENE_TABLE, PROBES, save

A, B, C = CPGS[:3]


@pytest.fixture
def source(tmp_path):
    return lambda content, **settings: Source(save(tmp_path / "table.txt", content), "probes", settings)


@pytest.mark.parametrize(
    ("chrom", "pos", "expected"),
    [
        ("1", "1e+05", ("chr1", 100_000)),
        ("CHRx", "1,234,567", ("chrX", 1_234_567)),
        ("MT", "12.0", ("chrM", 12)),
        ("2.0", "1.234", ("chr2", 1234)),
        ("*", "-1", (None, None)),
        ("NA", "5", (None, None)),
    ],
)
def test_spellings_of_places(source, chrom, pos, expected):
    (probe,) = read_probes(source([PROBES[0], [A, chrom, pos, ""]])).table.to_pylist()
    assert (probe["chrom"], probe["pos"]) == expected


def test_settings_choose_columns_and_their_base(source):
    rows = [["IlmnID", "CHR", "MAPINFO", "CHR_hg38", "Start_hg38"], [A, 1, 5, "chr2", 9]]
    table = read_probes(
        source(rows, columns={"chrom": "CHR_hg38", "pos": "Start_hg38"}, zero_based=True)
    ).table
    assert table.select(range(4)).to_pylist() == [{"probe": A, "chrom": "chr2", "pos": 10, "genes": ""}]
    with pytest.raises(InputError, match="no column 'nope'"):
        read_probes(source(rows, columns={"gene": "nope"}))


def test_a_zhou_manifest_in_two_files(tmp_path):
    coord = save(
        tmp_path / "HM27.hg38.coord.tsv", [["CpG_chrm", "CpG_beg", "strand"], ["NA"] * 3, ["chr1", 9, "+"]]
    )
    ordering = save(tmp_path / "HM27.ordering.tsv", [["Probe_ID", "M", "U"], [A, 1, 2], [B, 3, 4]])
    table = read_probes(Source(coord, "probes")).table
    assert (table["probe"].to_pylist(), table["pos"].to_pylist()) == ([A, B], [None, 10])
    assert source_files(coord) == [coord, ordering]
    save(ordering, [["Probe_ID", "M", "U"], [A, 1, 2]])
    with pytest.raises(InputError, match="same release"):
        read_probes(Source(coord, "probes"))


@pytest.mark.parametrize(
    ("read", "rows", "line", "cause"),
    [
        (read_probes, [*PROBES, [A, 1, "12kb", ""]], 9, "'12kb' in the pos column"),
        (read_probes, [*PROBES, [A, 1, "1.5", ""]], 9, "not a position"),
        (read_probes, [*PROBES, [A, 1]], 9, "2 fields where 4"),
        (read_probes, [[*PROBES[0], "pos"], [A, 1, 5, "", 6]], 1, "Several columns are named 'pos'"),
        (read_genes, [*GENE_TABLE, ["G", 1, 900, 100, "-"]], 7, "after its end"),
        (read_genes, [*GENE_TABLE, ["G", 1, 1, 9, "up"]], 7, "'up' is not a strand"),
        (read_genes, [["chr1", 1, 9]], 1, "no names"),
        (
            read_genes,
            [["1", "me", "gene", 1, 9, ".", "+", ".", 'gene_id "G";'], ["1", "me", "ge"]],
            2,
            "3 fields",
        ),
        (read_pairs, [["gene", "cpg"], ["G", ""]], 2, "no cpg"),
        (read_pairs, [["gene", "cpg"], [A, "G"]], None, "holds probe ids"),
        (read_mask, [["probe", "mask"], [A, "maybe"]], 2, "not a flag"),
        (read_mask, [["probe", "keep"], [A, "TRUE"], [B, "FALSE"]], None, "meaning is not known"),
        (read_mask, [[A, B, C]], 1, "one on each line"),
    ],
)
def test_refusals(source, monkeypatch, read, rows, line, cause):
    monkeypatch.setattr(container, "CHUNK_BYTES", 50)
    with pytest.raises(InputError, match=cause) as caught:
        read(source(rows))
    assert caught.value.line == line


@pytest.mark.parametrize(
    "content",
    [
        f"{A}\n{B}\n",
        f"Cross-reactive probes, from a paper\n\n{A}\n{B}",
        f"# probes\n{A}\n{B}\n",
        f'"","x"\n"1","{A}"\n"2","{B}"\n',
        f"TargetID,hits\n{A},3\n{B},0\n",
        f"probeID\tMASK_snp\tMASK_general\n{A}\tFALSE\tTRUE\n{C}\tTRUE\tFALSE\n{B}\tTRUE\tTRUE\n",
    ],
)
def test_masks(source, content):
    assert read_mask(source(content)).to_pylist() == [A, B]


@pytest.mark.parametrize(
    "content", [f"NA {A}\nTP53 {B}\n", f"{A},NA\n{B},TP53\n", f"gene\tcpg\n1\tNA\t{A}\n2\tTP53\t{B}"]
)
def test_pair_lists(source, content):
    assert read_pairs(source(content)) == [("NA", A), ("TP53", B)]
