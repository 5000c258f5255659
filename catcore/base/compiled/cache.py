"""Where compiled kernels are kept, so that they compile once and are never stale or corrupt."""

import hashlib
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from catcore.base.atomic import atomic_path
from catcore.base.compiled.roots import cache_roots
from catcore.base.locking import locked

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from (catcore[\w.]*) import (\([^)]*\)|.*)|import (catcore[\w.]*))", re.MULTILINE)


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


@cache
def machine_folder() -> Path | None:
    """The first writable cache folder, one for each kind of CPU; None if nothing is writable."""
    config: Any = numba.config
    target = f"{config.CPU_NAME} {config.CPU_FEATURES} {config.OPT} {config.ENABLE_AVX}"
    machine = (llvm.get_host_cpu_features().flatten(), target, numba.__version__, sys.version)
    name = f"{llvm.get_host_cpu_name()}-{_digest(*(part.encode() for part in machine))}"
    for root in cache_roots():
        folder = root / "kernels" / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@cache
def _read_module(module: str) -> tuple[bytes, list[str]]:
    """A module's source, and the names that it imports from this package; nothing if it is no module."""
    stem = _PACKAGE.parent.joinpath(*module.split("."))
    file = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    source = file.read_bytes() if file.is_file() else b""
    imported = []
    for parent, names, whole in _IMPORT.findall(source.decode()):
        imported += [whole or parent, *(f"{parent}.{name}" for name in re.findall(r"\b[a-z_]\w*", names))]
    return source, imported


def sources_within_reach(module: str) -> dict[str, bytes]:
    """The source of a module and of all that it imports, directly or not: whatever its kernels can use."""
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name], imported = _read_module(name)
            waiting += imported if name != __name__ else []  # files and locks are no part of any kernel
    return {name: source for name, source in sorted(sources.items()) if source}


@cache
def module_folder(module: str) -> Path | None:
    """The cache folder for the kernels of one module.

    numba misses an edit to a function or constant in another file, so the name hashes all within reach.
    """
    root = machine_folder()
    return root and root / f"{module}-{_digest(*sources_within_reach(module).values())}"


class KernelCache(NullCache):
    """One checksummed file for each kernel and signature. A damaged one is compiled and written again.

    numba's own cache has an index, which jobs that race can corrupt, and fails for good on a cut file.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._folder, self._name = folder, function.__qualname__

    def _path(self, signature: Any) -> Path:
        return self._folder / f"{self._name}-{_digest(str(signature).encode())}"

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        try:
            checksum, _, payload = self._path(signature).read_bytes().partition(b"\n")
        except OSError:
            return None
        if checksum.decode(errors="replace") != _digest(payload):
            return None
        rtsys.initialize(context)  # all that machine code needs of `context.refresh()`, which takes 0.4 s
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        payload = dumps(compiled._reduce())
        # A full or read-only disk costs only another compilation.
        with suppress(OSError), atomic_path(self._path(signature)) as partial:
            partial.write_bytes(_digest(payload).encode() + b"\n" + payload)


@contextmanager
def compile_lock(module: str, purpose: str = "") -> Iterator[None]:
    """Hold while first calling the kernels that `module` imports, so that one job compiles them and not all.

    Once a job has got through for this `purpose`, the others only load, and need not queue.
    """
    folder = module_folder(module)
    if folder is None or (marker := folder / f"ready-{purpose}").exists():
        yield
        return
    with ExitStack() as stack:
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
            stack.enter_context(locked(folder / "compile.lock"))
        yield
        with suppress(OSError):
            marker.touch()
