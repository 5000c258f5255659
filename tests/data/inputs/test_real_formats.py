"""Each real example file is read to the values that a plain split of its lines gives, or is refused."""

import numpy as np
import pytest

from catcore.data.inputs.genes import read_genes
from catcore.data.inputs.phenotypes import read_phenotypes
from catcore.data.inputs.probes import read_probes
from catcore.data.inputs.source import Source
from catcore.errors import InputError
from tests.data.cohort.example import read_matrix, save, values

ALL = slice(1, None)
# Pattern: the format's name, and where the values are among the lines and the fields.
MATRICES = {
    "cbioportal/*": ("cBioPortal", ALL, slice(2, None)),
    "firehose/GBM*": ("Firehose", slice(2, None), slice(1, None, 4)),
    "firehose/OV*": ("Firehose", slice(2, None), ALL),
    "gct/*": ("GCT", slice(3, None), slice(2, None)),
    "gdc_htseq/*": ("HTSeq", slice(0, -5), ALL),
    "gdc_methylation_hg38/*": ("TCGA beta", ALL, slice(1, 2)),
    "gdc_star_counts/*": ("STAR", slice(6, None), slice(3, 4)),
    "geo_series_matrix/*": ("GEO", slice(-38, -1), ALL),
    "linkedomics_cct/*": ("LinkedOmics", ALL, ALL),
    "r_write_table/*": ("R table", ALL, ALL),
    "tcga_legacy_level3/jhu*": ("TCGA beta", slice(2, None), slice(1, 2)),
    "tcga_legacy_level3/unc*": ("RSEM", ALL, slice(1, 2)),
    "xena_matrix/miRNA*": ("Xena", ALL, ALL),
}
# Pattern: the delimiter, the lines of probes, and the fields of chromosome and 1-based position.
PROBES = {
    "illumina_manifest/hm450*": (",", slice(8, 26), 8, 9),
    "illumina_manifest/methylation*": ("\t", ALL, 1, 2),
    "xena_probemap/illumina*": ("\t", ALL, 2, 3),
    "gdc_methylation_hg38/*": ("\t", ALL, 2, 3),
}
OTHERS = [
    "gdc_sample_sheet/*",
    "gtf/*",
    "messy*/*",
    "xena_matrix/KIRC*",
    "xena_probemap/gencode*",
    "zhou_lab/*",
]


@pytest.fixture
def files(reference_data):
    def matching(pattern):
        found = sorted((reference_data / "formats").glob(pattern))
        assert found
        return found

    return matching


def fields(path, delimiter="\t"):
    return [line.replace('"', "").split(delimiter) for line in path.read_text(encoding="utf-8").splitlines()]


def test_no_file_is_left_out(files):
    assert {path for pattern in [*MATRICES, *PROBES, *OTHERS] for path in files(pattern)} == set(files("*/*"))


@pytest.mark.parametrize("pattern", MATRICES)
def test_matrices(tmp_path, files, pattern):
    form, lines, columns = MATRICES[pattern]
    for path in files(pattern):
        stored, rows = read_matrix(tmp_path, path), fields(path)[lines]
        expected = [
            [np.nan if cell in ("NA", "null", "") else float(cell) for cell in row[columns]] for row in rows
        ]
        np.testing.assert_array_equal(values(stored), np.array(expected, "f4"))
        assert stored.labels("id") == [row[0] for row in rows]
        assert stored.form.startswith(form)
        if len(stored.samples) > 1:
            header = next(row for row in fields(path) if stored.samples[0] in row)
            assert stored.samples == header[header.index(stored.samples[0]) :: columns.step]


@pytest.mark.parametrize("pattern", PROBES)
def test_probes(files, pattern):
    delimiter, lines, chrom, pos = PROBES[pattern]
    (path,) = files(pattern)
    rows = [row for row in fields(path, delimiter)[lines] if row[chrom] not in ("*", "")]
    table = read_probes(Source(path, "probes")).table.select(range(4)).drop_null().to_pydict()
    assert list(zip(table["probe"], table["chrom"], table["pos"], strict=True)) == [
        (row[0], "chr" + row[chrom].removeprefix("chr"), int(row[pos])) for row in rows
    ]


def test_zhou_and_xena_agree_on_positions(tmp_path, files):
    xena = (
        read_probes(Source(*files("xena_probemap/illumina*"), "probes"))
        .table.select(range(4))
        .drop_null()
        .to_pandas()
    )
    for path in files("zhou_lab/*"):
        both = read_probes(Source(path, "probes")).table.to_pandas().merge(xena, on="probe")
        assert len(both) > 150
        assert (both["pos_x"] == both["pos_y"]).mean() > 0.98
        with pytest.raises(InputError, match="half of a Zhou-lab manifest"):
            read_probes(Source(save(tmp_path / path.stem / path.name, path.read_bytes()), "probes"))


def test_gene_maps_and_gtf(files):
    def places(path):
        table = read_genes(Source(path, "genes")).table
        return [[str(cell) for cell in row.values()] for row in table.select([0, 1, 4, 5, 6, 7]).to_pylist()]

    for path in files("xena_probemap/gencode*"):
        assert places(path) == fields(path)[1:]
    (gtf,) = files("gtf/*")
    genes = [row for row in fields(gtf) if row[2:3] == ["gene"]]
    assert [place[2:] for place in places(gtf)] == [[row[0], row[3], row[4], row[6]] for row in genes]
    assert places(gtf)[0] == places(*files("xena_probemap/gencode.v36*"))[0]


def test_clinical_matrix(files):
    (path,) = files("xena_matrix/KIRC*")
    header, *rows = fields(path)
    ids, table, _ = read_phenotypes(
        Source(path, "phenotypes"), lambda ids: sum(i.startswith("TCGA") for i in ids)
    )
    assert (ids, table.column_names) == ([row[0] for row in rows], header[1:])
    assert table["OS.time"].to_pylist() == [float(row[header.index("OS.time")]) for row in rows]
    assert table["gender"].to_pylist() == [row[header.index("gender")] for row in rows]


def test_sample_sheets_name_their_files(tmp_path, files):
    for sheet in files("gdc_sample_sheet/*"):
        with pytest.raises(InputError, match="files in the GDC sample sheet are missing"):
            read_matrix(tmp_path, sheet)
        folder = save(tmp_path / sheet.stem / sheet.name, sheet.read_bytes()).parent
        rows = fields(sheet)[1:]
        for count, row in enumerate(rows):
            save(folder / row[0] / row[1], f"ENSG00000000003.1\t{count}\n")
        stored = read_matrix(tmp_path, folder)
        assert sorted(zip(values(stored)[0], stored.samples, strict=True)) == list(
            enumerate(row[6] for row in rows)
        )


def test_decimal_commas_between_commas_are_refused(tmp_path, files):
    with pytest.raises(InputError, match=r"line 2: .* decimal commas"):
        read_matrix(tmp_path, *files("messy*/*"), "methylation")
