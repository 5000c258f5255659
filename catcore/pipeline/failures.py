"""Puts the failures that a user can mend into words, and makes them easy to spot among Snakemake's output."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from catcore.errors import CatcoreError

LOG_MARK = "catcore job: "
ERROR_SUFFIX = ".catcore-error"
SUPERVISED = "CATCORE_SUPERVISED"  # set for jobs whose message Snakemake's own process will show
_RULE = "=" * 79
_NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your share of the disk is full",
    errno.EFBIG: "the disk is full or limits a file's size",
}


def explain(error: BaseException) -> str | None:
    """The message for a user, or None if the error is a bug."""
    if isinstance(error, CatcoreError):
        return str(error)
    if isinstance(error, MemoryError):
        return "A job ran out of memory. Run again with fewer --cores, or with more memory for the rule."
    if isinstance(error, ModuleNotFoundError) and not (error.name or "catcore").startswith("catcore"):
        return (
            f"{sys.executable} lacks {error.name}. Install catcore's dependencies, with `pip install .` in a "
            "clone of its repository; or let Snakemake do so for the jobs, with --sdm conda."
        )
    cause: BaseException | None = error
    while cause is not None:
        # Libraries wrap a failed write in their own errors, or keep only the system's words for it.
        for code, cause_in_words in _NO_ROOM.items():
            if getattr(cause, "errno", None) == code or os.strerror(code) in str(cause):
                return (
                    f"There is no room to write, as {cause_in_words}: {os.strerror(code)}. Free some "
                    "space, then run the same command again; finished work and earlier results are kept."
                )
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    return None


def leave_ascii_locale() -> None:
    """Start again in Python's UTF-8 mode where the locale could not even name a file with an accent."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONUTF8": "1"})


def print_any_text() -> None:
    """Escape what the locale cannot show, as Python does on the standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")


def show_error(message: str) -> None:
    red, plain = (
        ("\033[1;31m", "\033[0m") if sys.stderr.isatty() and "NO_COLOR" not in os.environ else ("", "")
    )
    print(f"\n{red}{_RULE}\ncatcore error: {message}\n{_RULE}{plain}\n", file=sys.stderr, flush=True)


@contextmanager
def plain_errors() -> Iterator[None]:
    """End the program with the message alone, where the error is one that a user can mend."""
    print_any_text()
    try:
        yield
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        show_error(message)
        raise SystemExit(1) from None
