"""The one way in which results reach an outdir: built whole under `work/`, then swapped for the earlier."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from catcore.base.atomic import atomic_path, link_or_copy
from catcore.base.locking import locked
from catcore.base.swap import SWAP, replace_files, settle
from catcore.pipeline.fingerprints import fingerprint
from catcore.pipeline.ownership import PUBLISHED, RESULTS, published, refuse_to_replace
from catcore.results.format import RUN


@contextmanager
def staging(out: Path, earlier: Path | None = None) -> Iterator[Path]:
    """A private results folder that starts with the files of `earlier`, and becomes `out` on success."""
    with atomic_path(out) as folder:
        folder.mkdir()
        for file in result_files(earlier) if earlier else []:
            link_or_copy(file, folder / file.name)
        yield folder


def result_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))


def publish(folder: Path, outdir: Path, digest: str, simulated: bool) -> None:
    new = result_files(folder)
    record = {"digest": digest, "files": {file.name: fingerprint(file) for file in new}}
    with _publishing(outdir):
        names = tuple({*RESULTS, *record["files"]})
        # Again, since the check at the run's start may be hours old.
        refuse_to_replace(outdir, simulated, names)
        # Written first, so that a full disk stops the run before the swap and not after it.
        with atomic_path(outdir / "work" / PUBLISHED) as partial:
            partial.write_text(json.dumps(record))
            (outdir / "work" / PUBLISHED).unlink(missing_ok=True)
            replace_files(outdir, new, names, RUN)


def finish_stopped_publishing(outdir: Path) -> None:
    if (outdir / SWAP).exists():
        with _publishing(outdir):
            settle(outdir, RUN)


def is_published(outdir: Path, digest: str) -> bool:
    """Whether the folder holds every result of the run with this digest."""
    return published(outdir).get("digest") == digest and all((outdir / name).is_file() for name in RESULTS)


@contextmanager
def _publishing(outdir: Path) -> Iterator[None]:
    """A cluster job can outlive its Snakemake, and with it the run's own lock."""
    (outdir / "work").mkdir(parents=True, exist_ok=True)
    with locked(outdir / "work" / "catcore-publishing.lock"):
        yield
