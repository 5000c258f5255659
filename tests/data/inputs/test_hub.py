"""Which of a project's files are taken, from a hub that each test serves on loopback."""

import gzip

import pytest

from catcore.data.inputs.hub import Hub
from catcore.errors import CatcoreError
from tests.pipeline.running import serving

MAPS = {"methylation450": "HM450", "methylation_epic": "EPIC", "methylation27": "HM27"}
MAPS["methylation_epic_v2"] = "EPIC"


@pytest.fixture
def hub(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with serving(tmp_path) as (address, _):
        yield Hub("TCGA-TEST", address, tmp_path / "cache", 0)


def offer(folder, kind, n_samples=1):
    (folder / f"TCGA-TEST.{kind}.tsv.gz").write_bytes(gzip.compress(b"id" + b"\ts" * n_samples + b"\n"))


@pytest.mark.parametrize(
    ("samples", "chosen", "note"),
    [
        ({"methylation450": 60, "methylation27": 600}, "methylation450", "450K array, with 60 samples."),
        ({"methylation450": 10, "methylation27": 600}, "methylation27", "Its 450K set has only 10."),
        ({"methylation_epic": 20}, "methylation_epic", "EPIC array"),
        ({"methylation_epic_v2": 20}, "methylation_epic_v2", "EPIC v2 array"),
    ],
)
def test_a_project_gets_the_array_that_it_has_and_that_arrays_probes(hub, tmp_path, samples, chosen, note):
    for kind, count in samples.items():
        offer(tmp_path, kind, count)
        (tmp_path / f"{MAPS[kind]}.hg38.manifest.gencode.v36.probeMap").write_text("id\tgene\n")
    found = hub.fetch("methylation")
    assert found.path.name == f"TCGA-TEST.{chosen}.tsv.gz" and note in found.note
    assert hub.fetch("probes").path.name.startswith(f"{MAPS[chosen]}.")


def test_a_missing_array_or_probe_map_is_named(hub, tmp_path):
    with pytest.raises(CatcoreError, match="no methylation for TCGA-NONE, on any of the arrays 450K, EPIC"):
        hub._replace(project="TCGA-NONE").fetch("methylation")
    offer(tmp_path, "methylation27")
    with pytest.raises(CatcoreError, match=r"on the 27K array, .* Set 'probes'"):
        hub.fetch("probes")


def test_copy_number_and_survival_are_taken_where_the_hub_has_them(hub, tmp_path):
    offer(tmp_path, "survival")
    assert hub.fetch("survival").path.name == "TCGA-TEST.survival.tsv.gz"
    assert hub.fetch("copy_number") == (
        None,
        "The hub has no copy number for TCGA-TEST, so the run goes without.",
    )
