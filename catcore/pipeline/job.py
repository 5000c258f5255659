"""Runs one stage as a job: reads its arguments, keeps its log, and reports a failure in plain words."""

import argparse
import ctypes
import gc
import json
import logging
import os
import resource
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from catcore.pipeline.config import assign
from catcore.pipeline.failures import ERROR_SUFFIX, LOG_MARK, SUPERVISED, explain, show_error
from catcore.pipeline.steps import STEPS

USAGE_MARK = "usage: "
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_PATHS = ("expression", "methylation", "cohort", "plan", "learnt", "results", "stamp", "out")
# Each is given as one of its shards, since all of them could overflow a command line.
_SHARD_FOLDERS = ("fitted", "scanned", "followed")


def main(arguments: list[str]) -> int:
    """The stage's settings come as JSON on the standard input: lists of names can outgrow an argument."""
    started = time.time()
    # Snakemake sets OMP_NUM_THREADS to the rule's threads, which only pyarrow and `threaded_map` may use.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    # Importing numba or pandas makes many lasting objects, which the collector would scan again and again.
    gc.set_threshold(200_000)
    _keep_freed_memory()
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    options = vars(_parser().parse_args(arguments))
    stage, log = options.pop("stage"), options.pop("log")
    settings = _with_files(json.load(sys.stdin), options.pop("files", []))
    try:
        _start_logging(stage, log)
        STEPS[stage](settings, **options)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        _report(error, stage, log)
        return 1
    with suppress(OSError), open(log, "a") as file:
        print(USAGE_MARK + json.dumps({"stage": stage, "started": started, **_usage()}), file=file)
    return 0


def _keep_freed_memory() -> None:
    """glibc would hand each temporary array back to the system, which clears it again for the next."""
    # Arrow's own allocator and numpy would ask for huge pages, each cleared whole at its first use.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 8 << 20)
        mallopt(_M_TRIM_THRESHOLD, 32 << 20)
        mallopt(_M_ARENA_MAX, 1)  # or each thread would keep its own


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(argument_default=argparse.SUPPRESS, allow_abbrev=False)
    parser.add_argument("stage", choices=STEPS)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--files", nargs="*", help="the paths of the settings that are listed under `files`")
    for name in _PATHS:
        parser.add_argument(f"--{name}", type=Path)
    for name in _SHARD_FOLDERS:
        parser.add_argument(f"--{name}", type=lambda shard_file: Path(shard_file).parent)
    for name in ("shard", "workers"):
        parser.add_argument(f"--{name}", type=int)
    return parser


def _with_files(settings: dict[str, Any], paths: list[str]) -> dict[str, Any]:
    """A workflow that uses this one as a module may have given a rule other inputs."""
    for key, path in zip(settings.get("files", []), paths, strict=True):
        assign(settings, key, str(Path(path).parent) if key == "discovery" else path)
    return settings


def _end_with(parent: int) -> None:
    """A job that outlived a killed Snakemake would race with the same job of the next run."""
    while os.getppid() == parent:
        time.sleep(0.25)
    os._exit(1)


def _start_logging(stage: str, log: Path) -> None:
    log.with_suffix(ERROR_SUFFIX).unlink(missing_ok=True)
    log.write_text(f"{LOG_MARK}{stage}\n")
    logger = logging.getLogger("catcore")
    logger.setLevel(logging.INFO)
    logger.addHandler(logging.FileHandler(log, encoding="utf-8", errors="replace"))
    logger.addHandler(logging.StreamHandler())
    logging.raiseExceptions = False


def _report(error: Exception, stage: str, log: Path) -> None:
    message = explain(error)
    with suppress(OSError), open(log, "a", encoding="utf-8", errors="replace") as file:
        print(message or traceback.format_exc(), file=file)
    message = message or f"The {stage} stage met a bug in catcore: {error!r}. Please report it, with {log}."
    with suppress(OSError):
        log.with_suffix(ERROR_SUFFIX).write_text(message, encoding="utf-8", errors="replace")
        if SUPERVISED in os.environ:
            return
    show_error(message)


def _usage() -> dict[str, float]:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    found = {
        "ended": time.time(),
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    }
    # On Linux ru_maxrss starts at the size of the parent, Snakemake; VmHWM is this program's alone.
    with suppress(OSError):
        status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
        found["peak_mb"] = int(status["VmHWM"].split()[0]) / 2**10
    return found
