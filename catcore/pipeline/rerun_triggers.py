"""Tells Snakemake that a job is due for a reason that it cannot see, such as a deleted result.

Snakemake reruns a job whose input is newer than its output. A trigger is an input that is as old as can be
while all is well, and new when the job is due. It is set anew whenever the workflow is read, and so keeps no
state.
"""

import os
import secrets
from pathlib import Path

from catcore.pipeline.fingerprints import digest
from catcore.pipeline.run import Run


def set_rerun_triggers(run: Run) -> None:
    due = {download.path: _is_renewed(Path(download.path)) for download in run.downloads.values()}
    due[run.report.path] = not run.is_published()
    if due[run.report.path]:
        run.refuse_to_replace()
    for output, is_due in due.items():
        path = Path(rerun_trigger(output))
        path.parent.mkdir(parents=True, exist_ok=True)
        # Snakemake overlooks a newer input whose content it has seen before.
        path.write_text(secrets.token_hex(8) if is_due else "")
        if not is_due:
            os.utime(path, (0, 0))


def rerun_trigger(output: str) -> str:
    return os.path.join(".snakemake", "catcore", f"trigger-{digest(output)}")


def _is_renewed(link: Path) -> bool:
    """Whether a download's file was deleted from the cache, or has been fetched again since."""
    return link.is_symlink() and (not link.exists() or link.stat().st_mtime > link.lstat().st_mtime)
