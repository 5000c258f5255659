"""Two adjustments to how numba compiles a kernel.

Both reach into numba's internals. Should those change, kernels still work: they then compile and run more
slowly, and may differ by rounding.
"""

from typing import Any

from numba.core.compiler import Compiler

_WIDE_VECTORS = '"prefer-vector-width"="512"'
_DEFERRED = "available_externally"  # LLVM's linkage for a body that gets no machine code


class KernelCompiler(Compiler):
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
