"""The names and the version of the files in a results folder.

Every shard job imports this module, so it needs nothing heavy.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from catcore.errors import CatcoreError

# Rises only when a reader of the earlier version would misread a file.
FORMAT_VERSION = 1
# Rises with each release that adds files or columns. run.json has it as `results_revision`.
RESULTS_REVISION = 3
# The key in Parquet schema metadata and among HDF5 root attributes; run.json has `format_version`.
VERSION_KEY = "catcore_format_version"
PARQUET_METADATA = {VERSION_KEY.encode(): str(FORMAT_VERSION).encode()}

PAIRS = "pairs.parquet"
COMPONENTS = "components.parquet"
MEMBERSHIPS = "memberships.h5"
DATA = "data.h5"
RUN = "run.json"
GENES = "genes.parquet"
UNPAIRED = "unpaired.parquet"
SAMPLES = "samples.parquet"
ASSOCIATIONS = "associations.parquet"
PHENOTYPES = "phenotypes.parquet"
INTERACTIONS = "interactions.parquet"
CONTEXTS = "contexts.parquet"
PROGRAMMES = "programmes.parquet"
FACTORS = "factors.parquet"
SILENCING = "silencing.parquet"
MARKERS = "markers.parquet"
ENRICHMENT = "enrichment.parquet"
ENDPOINTS = "endpoints.parquet"
SURVIVAL = "survival.parquet"
MUTATIONS = "mutations.parquet"
REPLICATION_VALUES = "replication.h5"
REPLICATION = "replication.parquet"
REPLICATED_PROGRAMMES = "replicated_programmes.parquet"
EXPLANATIONS = "explanations.h5"
FINDINGS, FINDINGS_TSV, FINDINGS_BED = "findings.parquet", "findings.tsv", "findings.bed"
HITS = "hits.tsv"
REPORT = "report.html"

# The types of columns, by Arrow's names for them.
TEXT, NUMBER, COUNT, FLAG = "string", "float64", "int64", "bool"
LIST_OF = "list of "


class Output(NamedTuple):
    """A file, or some columns of one, with the results revision that first had them.

    They exist in every run. In a folder of an earlier revision, they read as empty.
    """

    file: str
    revision: int
    columns: Mapping[str, str] = {}


def revision_of(run: Mapping[str, Any]) -> int:
    """Revisions 1 and 2 did not record their number. Only the second had contexts."""
    return run.get("results_revision", 2 if "contexts" in run else 1)


def check_version(path: Path, version: object) -> None:
    """Refuse a file that carries no format version, or one that this release cannot know."""
    text = version.decode(errors="replace") if isinstance(version, bytes) else str(version)
    if not text.isdecimal():
        raise CatcoreError(
            f"{path} carries no catcore format version, so catcore did not write it or another program "
            "has saved over it. Run the screen again to restore it."
        )
    if int(text) > FORMAT_VERSION:
        raise CatcoreError(
            f"{path} has format version {text}, and this catcore reads versions up to {FORMAT_VERSION}. "
            "Upgrade catcore to open it."
        )
