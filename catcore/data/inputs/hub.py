"""The files of a project on a Xena GDC hub. Which of them exist differs from project to project."""

import re
import time
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from catcore.errors import CatcoreError, InputError

_MANIFEST = "hg38.manifest.gencode.v36"
_ENOUGH_SAMPLES = 50
_ABSENCE_SECONDS = 24 * 3600


class Platform(NamedTuple):
    name: str
    matrix: str
    probe_maps: tuple[str, ...]


# The hub has one map for both EPIC arrays, which its own metadata spells without an e.
_EPIC_MAPS = (f"EPIC.{_MANIFEST}.probeMap", f"EPIC.{_MANIFEST}.probMap")
# In the order of choice.
_PLATFORMS = (
    Platform("450K", "methylation450", (f"HM450.{_MANIFEST}.probeMap",)),
    Platform("EPIC", "methylation_epic", _EPIC_MAPS),
    Platform("EPIC v2", "methylation_epic_v2", _EPIC_MAPS),
    Platform("27K", "methylation27", (f"HM27.{_MANIFEST}.probeMap",)),
)
_OPTIONAL = {
    "copy_number": ("masked_cnv_DNAcopy", "gene-level_ascat-ngs", "gene-level_ascat2"),
    "survival": ("survival",),
}


class Found(NamedTuple):
    path: Path | None
    note: str = ""


def project_name(name: str) -> str:
    project = name.strip().upper()
    if not re.fullmatch(r"[A-Z0-9]+(?:[-_][A-Z0-9]+)+", project):
        raise CatcoreError(f"cohort: {name!r} is not the name of a GDC project. Give one such as TCGA-COAD.")
    return project


def cohort_urls(name: str, base_url: str) -> dict[str, str]:
    """The addresses of the five inputs of a project on the 450K array."""
    project = project_name(name)
    files = {
        "expression": f"{project}.star_tpm.tsv.gz",
        "methylation": f"{project}.{_PLATFORMS[0].matrix}.tsv.gz",
        "probes": _PLATFORMS[0].probe_maps[0],
        "genes": "gencode.v36.annotation.gtf.gene.probemap",
        "phenotypes": f"{project}.clinical.tsv.gz",
    }
    return {key: f"{base_url.rstrip('/')}/{file}" for key, file in files.items()}


class Hub(NamedTuple):
    project: str
    base_url: str
    cache: str | PathLike[str] | None = None
    retries: int = 3

    def fetch(self, part: str) -> Found:
        """`part` is methylation, probes, or one that a project may lack: copy_number or survival."""
        if part in _OPTIONAL:
            return self._optional(part)
        array, matrix = self._choose_array()
        if part == "methylation":
            return matrix
        if path := self._first(array.probe_maps):
            return Found(path)
        raise CatcoreError(
            f"{self.project} was measured on the {array.name} array, but the hub has no "
            f"{array.probe_maps[0]}. Set 'probes' to that array's manifest."
        )

    def _optional(self, part: str) -> Found:
        from catcore.data.inputs.download import UnreachableError

        what = f"{part.replace('_', ' ')} for {self.project}"
        try:
            path = self._first(tuple(f"{self.project}.{kind}.tsv.gz" for kind in _OPTIONAL[part]))
        except UnreachableError:
            again = "To ask again, run with --forcerun download."
            return Found(None, f"The hub could not be reached for {what}, so the run goes without. {again}")
        return Found(path, "" if path else f"The hub has no {what}, so the run goes without.")

    def _choose_array(self) -> tuple[Platform, Found]:
        """The first with enough samples, or else the largest. TCGA-OV has ten on 450K, the rest on 27K."""
        seen: dict[Platform, tuple[int, Path]] = {}
        for array in _PLATFORMS:
            if path := self._first((f"{self.project}.{array.matrix}.tsv.gz",)):
                seen[array] = _count_samples(path), path
                if seen[array][0] >= _ENOUGH_SAMPLES:
                    break
        if not seen:
            raise CatcoreError(
                f"The hub at {self.base_url} has no methylation for {self.project}, on any of the arrays "
                f"{', '.join(array.name for array in _PLATFORMS)}. Check the name, or set 'methylation'."
            )
        chosen = max(seen, key=lambda array: seen[array][0])
        samples, path = seen.pop(chosen)
        others = "".join(f" Its {array.name} set has only {count}." for array, (count, _) in seen.items())
        note = (
            f"{self.project}: methylation is from the {chosen.name} array, with {samples:,} samples.{others}"
        )
        return chosen, Found(path, note)

    def _first(self, names: tuple[str, ...]) -> Path | None:
        """That the hub lacks a file is remembered for a day, and for longer while it cannot be reached."""
        from catcore.data.inputs.download import AbsentError, UnreachableError, cached_path, fetch

        for name in names:
            url = f"{self.base_url.rstrip('/')}/{name}"
            cached = cached_path(url, self.cache)
            absent = cached.with_name(f"{cached.name}.absent")
            if absent.exists() and time.time() - absent.stat().st_mtime < _ABSENCE_SECONDS:
                continue
            try:
                path = fetch(url, self.cache, self.retries)
            except AbsentError:
                absent.touch()
            except UnreachableError:
                if not absent.exists():
                    raise
            else:
                with suppress(OSError):
                    absent.unlink(missing_ok=True)
                return path
        return None


def _count_samples(matrix: Path) -> int:
    from catcore.data.inputs.source import Source
    from catcore.data.inputs.text.container import raw_chunks

    with suppress(InputError):  # the reader will say what is wrong with it
        return next(raw_chunks(Source(matrix, "methylation")), b"").partition(b"\n")[0].count(b"\t")
    return 0
