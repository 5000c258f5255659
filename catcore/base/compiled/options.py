"""The one place that sets numba's options."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from catcore.base.compiled.cache import KernelCache, module_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Reordered sums let LLVM vectorise. NaN and infinity keep their meaning, as kernels test for them.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_WIDE_VECTORS = '"prefer-vector-width"="512"'
_DEFERRED = "available_externally"  # LLVM's linkage for a body that gets no machine code


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and may call any step."""
    dispatcher = numba.njit(**_OPTIONS, pipeline_class=KernelCompiler)(function)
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
        return numba.njit(**_OPTIONS, pipeline_class=KernelCompiler)(self.py_func)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.alone(*arguments, **named)


def _step(function: Function, **more: bool) -> Function:
    options: dict[str, Any] = _OPTIONS | more | {"nopython": True, "no_cpython_wrapper": True}
    return cast(Function, _Step(function, targetoptions=options, pipeline_class=KernelCompiler))


class KernelCompiler(Compiler):
    """Two adjustments that reach into numba's internals.

    Should those change, kernels still work: they compile and run more slowly, and may differ by rounding.
    """

    def compile_extra(self, func: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(func.__qualname__)
        if all(
            hasattr(library, name) for name in ("_optimize_final_module", "_final_module", "_shared_module")
        ):
            _optimise_once(library, is_step=self.state.flags.no_cpython_wrapper)
            _prefer_wide_vectors(library)
            library.enable_object_caching()
            self.state.library = library
        return super().compile_extra(func)


def _optimise_once(library: Any, is_step: bool) -> None:
    """Make machine code only for a kernel that Python calls, with private copies of all its steps.

    numba would optimise and assemble a step again for each level of callers above it, which doubles the time
    to compile. Private copies also give the same numbers whether they are fresh or come from the cache.
    """
    optimise = library._optimize_final_module

    def finish() -> None:
        if is_step:
            library._shared_module = library._final_module.clone()
            for function in _own_functions(library._shared_module):
                function.linkage = "linkonce_odr"
            for function in _own_functions(library._final_module):
                function.linkage = _DEFERRED
            return
        for function in _own_functions(library._final_module):
            if function.linkage.name != "external":
                function.linkage = "internal"
        optimise()

    library._optimize_final_module = finish


def _own_functions(module: Any) -> list[Any]:
    return [f for f in module.functions if f.name.startswith("_ZN7catcore") and not f.is_declaration]


def _prefer_wide_vectors(library: Any) -> None:
    """Use all of AVX-512 where the CPU has it. On Intel's CPUs, LLVM otherwise keeps to half the width.

    numba's own setting for this would change all of a user's other numba code too.
    """
    add = library.add_ir_module

    def mark_and_add(module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and isinstance(function.attributes, set):
                set.add(function.attributes, _WIDE_VECTORS)  # llvmlite's `add` takes no quoted attribute
        add(module)

    library.add_ir_module = mark_and_add
