import pyarrow as pa
import pytest

from catcore.data.inputs.coordinates import chromosomes
from catcore.data.inputs.genes import read_genes
from catcore.data.inputs.identifiers import GENE_ID, GeneName, parse_gene
from catcore.data.inputs.source import Source
from catcore.errors import InputError

ID = "ENSG00000141510"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("TP53 (7157)", ("TP53", "", "7157")),
        ("NKX2.1..7080.", ("NKX2.1", "", "7080")),
        (f"TP53 ({ID})", ("TP53", ID)),
        (f"{ID}.18 (TP53)", ("TP53", ID)),
        (f"{ID}|TP53", ("TP53", ID)),
        (f"{ID}.18|TP53|protein_coding", ("TP53", ID)),
        (f"{ID}|TP53|7157", ("TP53", ID, "7157")),
        (f"{ID}.18_HLA-A", ("HLA-A", ID)),
        (f"{ID}.18.TP53", ("TP53", ID)),
        (f"{ID}_5S_rRNA", ("5S_rRNA", ID)),
        (f"{ID}.14_PAR_Y_PLCXD1", ("PLCXD1", ID)),
        (f"{ID}|{ID}", ("", ID)),
        (f"Y_RNA_{ID}.2", ("Y_RNA", ID)),
        (f"AL627309.1|{ID}", ("AL627309.1", ID)),
        (f"{ID}.14_PAR_Y", ("", ID)),
        ("MSTRG.19|MLH1", ("MLH1",)),
        ("MSTRG.19_MLH1", ("MLH1",)),
        (f"STRG.7|{ID}", ("", ID)),
        ("MLH1|XLOC_000012", ("MLH1",)),
        ("gene-MLH1|MLH1", ("MLH1",)),
        ("MSTRG.19", ("MSTRG.19",)),
    ],
)
def test_gene_ids_as_tools_write_them(text, name):
    assert parse_gene(text) == GeneName(*name)
    assert GENE_ID.fullmatch(text)


@pytest.mark.parametrize("symbol", ["Y_RNA", "RP11-34P13.7", "HLA-A", "APOBEC3A_B", "ENSA", "GTF2H2C_2"])
def test_a_symbol_stays_whole(symbol):
    assert parse_gene(symbol) == GeneName(symbol)
    assert not GENE_ID.fullmatch(symbol)


def test_accessions_are_chromosomes():
    names = {
        "NC_000003.11": "chr3",
        "NC_000003.12": "chr3",
        "NC_000023.11": "chrX",
        "NC_012920.1": "chrM",
        "CM000686.2": "chrY",
        "NC_060925.1": "chr1",
        "NW_003315905.1": "chrNW_003315905.1",
    }
    assert chromosomes(pa.array(names)).to_pylist() == list(names.values())


def test_a_refseq_gtf_is_read_from_its_first_row(tmp_path):
    row = "NC_000017.11\tBestRefSeq\tgene\t{}\t900\t.\t-\t.\t"
    row += 'gene_id "{}"; db_xref "GeneID:7157"; gene "TP53";\n'
    (path := tmp_path / "genes.gtf").write_text(row.format(100, "TP53") + row.format(200, "TP53_1"))
    genes = read_genes(Source(path, "genes")).table.select(["symbol", "entrez", "chrom", "tss"])
    assert genes.to_pylist() == [{"symbol": "TP53", "entrez": "7157", "chrom": "chr17", "tss": 900}] * 2
    path.write_text(row.format("about 100", "TP53") + row.format(200, "TP53_1"))
    with pytest.raises(InputError, match="line 1: 'about 100'"):
        read_genes(Source(path, "genes"))
