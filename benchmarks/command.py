"""What the benchmarks' command lines share."""

import argparse
from typing import Any


def parse(parser: argparse.ArgumentParser, **quick: Any) -> argparse.Namespace:
    """The arguments, with a flag `--quick` that makes the values in `quick` the defaults."""
    parser.add_argument("--quick", action="store_true", help="a few seconds' worth, to see that it runs")
    if parser.parse_args().quick:
        parser.set_defaults(**quick)
    return parser.parse_args()
