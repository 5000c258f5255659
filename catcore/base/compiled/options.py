"""The one place that sets numba's options."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from catcore.base.compiled.cache import KernelCache, module_folder
from catcore.base.compiled.pipeline import KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Reordered sums let LLVM vectorise. NaN and infinity keep their meaning, as kernels test for them.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelCompiler,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and may call any step."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    own = function.__module__.startswith("catcore.")  # the cache cannot tell when another's steps change
    if own and (folder := module_folder(function.__module__)):
        dispatcher._cache = KernelCache(function, folder)
    return cast(Function, dispatcher)


def kernel_step(function: Function) -> Function:
    """Compile a function that allocates nothing and that only kernels call.

    It needs no reference counting and no Python wrapper, so it runs faster and compiles sooner.
    """
    return _step(function, _nrt=False)


def kernel_inline(function: Function) -> Function:
    """A step that is compiled into its callers, so that their loops still vectorise."""
    return _step(function, _nrt=False, forceinline=True)


def kernel_allocating(function: Function) -> Function:
    """A step that allocates arrays."""
    return _step(function)


class _Step(CPUDispatcher):
    """A step has no machine code of its own. A call from Python, as in a test, compiles it as a kernel."""

    @cached_property
    def alone(self) -> Callable[..., Any]:
        return numba.njit(**_OPTIONS)(self.py_func)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.alone(*arguments, **named)


def _step(function: Function, **more: bool) -> Function:
    options: dict[str, Any] = _OPTIONS | more | {"nopython": True, "no_cpython_wrapper": True}
    pipeline = options.pop("pipeline_class")
    return cast(Function, _Step(function, targetoptions=options, pipeline_class=pipeline))
