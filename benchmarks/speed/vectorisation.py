"""Check in the generated machine code that the hot loops are vectorised.

    python -m benchmarks.speed.vectorisation [--all]

Compiles the kernels of a screen afresh, and reads the innermost loops of each hot step, compiled alone.
Exits with 1 if a kernel listed in HOT has fewer vectorised loops than it should.
"""

import argparse
import os
import platform
import re
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.command import parse

# The loops over samples in each kernel that a screen spends its time in.
HOT = {
    "base.compiled.arithmetic.count_up_to": 1,
    "estimator.lines.compute_residuals": 1,
    "estimator.lines._one_predictor": 1,
    "estimator.lines.add_up": 1,
    "estimator.steps.e_step": 4,
    "estimator.steps.c_step": 1,
    "estimator.steps.select_members": 1,
    "estimator.steps.trim": 1,
    "estimator.lts._choose_smallest": 1,
    "estimator.lts._concentrate": 1,
    "estimator.lts.reweight": 1,
    "estimator.score.student_step": 2,
    "estimator.score._update_component": 1,
    "estimator.score._score_law": 1,
    "stats.mixture.statistic.em": 2,
    "stats.mixture.likelihood.log_posterior": 4,
    "stats.mixture.likelihood._sum_of_logs": 1,
    "stats.mixture.likelihood._predict": 3,
    "stats.mixture.likelihood._add_mean_and_terms": 1,
    "stats.mixture.likelihood._add_soft_floor": 1,
    "stats.interaction.tobit._orthogonalise": 2,
    "stats.interaction.tobit._fisher_scoring": 1,
    "stats.interaction.tobit._take_step": 1,
    "stats.interaction.tobit._reweight": 1,
    "stats.interaction.tobit._noise_scale": 2,
}

_ARITHMETIC = r"(?:add|sub|mul|div|min|max|cmp[a-z_]*|fn?m(?:add|sub)\d+)"
_PACKED = re.compile(
    rf"^\s+(?:v?{_ARITHMETIC}p[sd]\s.*%([xyz])mm|f(?:add|sub|mul|div|ml[as]|cm\w+)\s+(v)\d)", re.M
)
_BITS = {"x": 128, "y": 256, "z": 512, "v": 128}
_JUMP = re.compile(r"^\s+(?:j\w+|b\.\w+|cbn?z)\s.*?(\.?LBB\w+)$", re.M)
_LABEL = re.compile(r"^(\.?LBB\w+):", re.M)


def own_assembly(dispatcher: Any) -> str:
    """A kernel's assembly, without the wrappers and the copies of its callees that share its module."""
    parts, alone = [], getattr(dispatcher, "alone", dispatcher)
    for signature in dispatcher.signatures:
        alone.compile(signature)
        text, compiled = alone.inspect_asm(signature), alone.overloads[signature]
        start = re.search(rf'^"?_?{re.escape(compiled.fndesc.mangled_name)}"?:', text, re.M)
        if start:
            parts.append(
                re.split(r"^\.?Lfunc_end|\.cfi_endproc", text[start.end() :], maxsplit=1, flags=re.M)[0]
            )
    return "\n".join(parts)


def innermost_loops(assembly: str) -> Iterator[str]:
    """The stretches from a label to a jump back to it, with no other label between."""
    blocks = _LABEL.split(assembly)
    for label, block in zip(blocks[1::2], blocks[2::2], strict=True):
        for jump in _JUMP.finditer(block):
            if jump[1] == label:
                yield block[: jump.end()]
                break


def vector_widths(assembly: str) -> list[int]:
    """For each loop with packed floating-point arithmetic and no call, its widest register in bits."""
    widths = []
    for loop in innermost_loops(assembly):
        registers = [x86 or arm for x86, arm in _PACKED.findall(loop)]
        if registers and not re.search(r"^\s+(call|bl\s)", loop, re.M):
            widths.append(max(_BITS[register] for register in registers))
    return widths


def compile_kernels(estimator_only: bool) -> dict[str, Any]:
    from catcore.stats.interaction import tobit
    from catcore.stats.mixture.analyse import warm_up
    from catcore.stats.mixture.block import Model

    model = Model(covariates=np.random.default_rng(0).normal(size=(200, 1)))
    warm_up(model, ["estimator"] if estimator_only else ["estimator", "test"])
    if not estimator_only:
        tobit.warm_up()
    return {
        f"{name.removeprefix('catcore.')}.{attribute}": value
        for name, module in sorted(sys.modules.items())
        if name.startswith("catcore.")
        for attribute, value in vars(module).items()
        if getattr(value, "overloads", None) and value.py_func.__module__ == name
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--all", action="store_true", help="also list the kernels that are not hot")
    parser.add_argument("--estimator", action="store_true", help="leave out the kernels of the test")
    options = parse(parser, estimator=True)
    hot = {name: n for name, n in HOT.items() if name.startswith("estimator.") or not options.estimator}
    # numba keeps no assembly for a kernel that it loads from its cache.
    with tempfile.TemporaryDirectory() as cache:
        os.environ["CATCORE_CACHE_DIR"] = cache
        kernels = compile_kernels(options.estimator)
    failed = sorted(set(hot) - set(kernels))
    print(f"{'kernel on ' + platform.machine():55} vector loops  needed  bits")
    for name, dispatcher in kernels.items():
        if not (options.all or name in hot):
            continue
        widths = vector_widths(own_assembly(dispatcher))
        # A vectorised loop may have a narrower twin for its last samples, which must not count again.
        loops = widths.count(max(widths, default=0))
        if loops < hot.get(name, 0):
            failed.append(name)
        print(f"{name:55} {loops:12} {hot.get(name, ''):>7} {max(widths, default=0):5}")
    if failed:
        sys.exit(f"Not vectorised, or no longer there: {', '.join(failed)}")
    print(f"All {len(hot)} hot kernels are vectorised.")


if __name__ == "__main__":
    main()
