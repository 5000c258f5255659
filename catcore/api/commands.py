"""The subcommands and their arguments. Each imports what it needs itself, so that `--help` is instant."""

import argparse
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import catcore
from catcore.base.atomic import atomic_path
from catcore.base.text import counted
from catcore.errors import CatcoreError
from catcore.pipeline.failures import leave_ascii_locale, plain_errors

_PICTURE_FORMATS = (".png", ".svg", ".pdf")


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        leave_ascii_locale()
    parser = _parser()
    options, others = parser.parse_known_args(arguments)
    if others and options.command is not _run:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    options.for_snakemake = others
    try:
        with plain_errors():
            options.command(options)
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="catcore", description=catcore.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"catcore {catcore.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    run = commands.add_parser(
        "run",
        help="screen a cohort",
        description="Screen a cohort, or a simulated one if no input is set.",
        epilog="Every other argument goes to Snakemake, such as --dry-run, --jobs or --report.",
        allow_abbrev=False,
    )
    _add_configuration(run)
    run.add_argument("--cores", "-c", metavar="N", nargs="?", const="all", help="cores to use (default: all)")
    run.add_argument("--profile", help="slurm, cluster-generic, or a Snakemake profile of your own")
    run.set_defaults(command=_run)

    check = commands.add_parser(
        "check",
        help="say what a run would do, and how long it would take",
        description="Read the inputs, and report formats, samples, filters, pairs, time and disk.",
    )
    _add_configuration(check)
    check.add_argument("--cores", "-c", metavar="N", type=_cores, help="cores to estimate for (default: all)")
    check.set_defaults(command=_check)

    init = commands.add_parser("init", help="write a commented configuration")
    init.add_argument("path", nargs="?", default="config.yaml", help="default: %(default)s; - prints it")
    init.add_argument("--force", action="store_true", help="replace an existing file")
    init.set_defaults(command=_init)

    plot = commands.add_parser("plot", help="draw a gene, a pair or a context to PNG, SVG or PDF")
    plot.add_argument("gene")
    plot.add_argument("cpg", nargs="?", help="leave it out to draw the whole gene")
    view = plot.add_mutually_exclusive_group()
    view.add_argument("--color", metavar="NAME", help="colour the samples by a phenotype or a programme")
    view.add_argument("--context", action="store_true", help="draw the context given in place of the gene")
    view.add_argument("--explanation", action="store_true", help="draw a hit beside what explains it")
    view.add_argument(
        "--survival",
        nargs="?",
        const="",
        metavar="ENDPOINT",
        help="draw survival by a hit's subgroups, or by a programme or phenotype given in place of the gene",
    )
    plot.add_argument(
        "--max-plots", type=int, default=30, metavar="N", help="scatter plots of a gene (default: 30)"
    )
    plot.add_argument("--results", "-r", default="results", metavar="FOLDER", help="default: %(default)s")
    plot.add_argument("--output", "-o", metavar="FILE", help=".png, .svg or .pdf (default: GENE[_CPG].png)")
    plot.set_defaults(command=_plot)

    score = commands.add_parser("score", help="score new patients on a run's programmes")
    score.add_argument("expression", help="genes x samples, in any format and units")
    score.add_argument("--genes", metavar="FILE", help="an annotation that joins gene ids to symbols")
    score.add_argument("--results", "-r", default="results", metavar="FOLDER", help="default: %(default)s")
    score.add_argument("--output", "-o", default="scores.tsv", metavar="FILE", help="default: %(default)s")
    score.set_defaults(command=_score)
    return parser


def _add_configuration(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    parser.add_argument(
        "--configfile", "--configfiles", metavar="FILE", help="a YAML configuration", **several
    )
    parser.add_argument("--config", "-C", metavar="KEY=VALUE", help="such as pairs.mode=window", **several)


def _cores(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError("must be a positive whole number, or all")
    return None if text == "all" else int(text)


def _run(options: argparse.Namespace) -> None:
    from catcore.api.run_snakemake import exec_snakemake

    exec_snakemake(options.configfile, options.config, options.cores, options.profile, options.for_snakemake)


def _check(options: argparse.Namespace) -> None:
    from catcore.pipeline.config.reading import read_config

    config = read_config(options.configfile, options.config)
    from catcore.pipeline.check import check

    for line in check(config, options.cores):
        print(line, flush=True)


def _init(options: argparse.Namespace) -> None:
    from catcore.pipeline.config.schema import commented_defaults

    if options.path == "-":
        sys.stdout.write(commented_defaults())
        return
    path = Path(options.path)
    if path.is_dir():
        path /= "config.yaml"
    if path.exists() and not options.force:
        raise CatcoreError(f"{path} exists already. Give another name, or --force to replace it.")
    with atomic_path(path) as partial:
        partial.write_text(commented_defaults(), encoding="utf-8")
    print(f"Wrote {path}. Set the inputs in it, then: catcore check --configfile {shlex.quote(str(path))}")


def _score(options: argparse.Namespace) -> None:
    from catcore.analyses.findings.spreadsheet import write_tsv

    path = Path(options.output)
    if path.resolve() == Path(options.expression).resolve():
        raise CatcoreError(f"--output is {path}, the expression itself. Give another name.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        scores = catcore.open_results(options.results).score(options.expression, genes=options.genes)
    for warning in caught:
        print(f"Warning: {warning.message}", file=sys.stderr)
    write_tsv(path, [scores.reset_index()])
    print(f"Wrote {path}: {counted(len(scores), 'sample')}")


def _plot(options: argparse.Namespace) -> None:
    view = "explanation" if options.explanation else None if options.survival is None else "survival"
    name = "_".join(filter(None, (options.gene, options.cpg, options.color, view, options.survival)))
    path = Path(options.output or re.sub(r"[^\w.-]", "_", f"{name}.png"))
    if path.suffix.lower() not in _PICTURE_FORMATS:
        raise CatcoreError(
            f"Cannot tell a format from the name {path}. End it in {', '.join(_PICTURE_FORMATS)}."
        )
    import matplotlib

    matplotlib.use("Agg")
    figure = _figure(options)
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=300, bbox_inches="tight")
    print(f"Wrote {path}")


def _figure(options: argparse.Namespace) -> Any:
    results, gene, cpg = catcore.open_results(options.results), options.gene, options.cpg
    if options.survival is not None:
        return results.plot_survival(gene, cpg, endpoint=options.survival or None).figure
    if options.context:
        if cpg is not None:
            raise CatcoreError("--context draws one context. Give only its name, in quotes if it has spaces.")
        return results.plot_context(gene)
    if options.explanation:
        if cpg is None:
            raise CatcoreError("--explanation draws one hit. Give its gene and its CpG.")
        return results.plot_explanation(gene, cpg)
    if cpg is None:
        return results.plot_gene(gene, color=options.color, max_plots=options.max_plots)
    return results.plot(gene, cpg, color=options.color).figure
