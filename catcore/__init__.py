"""Screen gene-CpG pairs for methylation effects that differ between patients."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from catcore.api.analyse import Analysis, analyse
    from catcore.api.results import Results, open_results
    from catcore.api.screen import screen
    from catcore.estimator import Fit, fit

__version__ = "0.2.0"
__all__ = ["Analysis", "Fit", "Results", "__version__", "analyse", "fit", "open_results", "screen"]

# Imported on first use, so that a job pays only for the libraries that its stage needs.
_HOMES = {
    "analyse": "api.analyse",
    "Analysis": "api.analyse",
    "fit": "estimator",
    "Fit": "estimator",
    "open_results": "api.results",
    "Results": "api.results",
    "screen": "api.screen",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'catcore' has no attribute {name!r}")
    return getattr(import_module(f"catcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
