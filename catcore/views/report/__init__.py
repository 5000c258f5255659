"""report.html: one self-contained page, made from the results folder alone."""

from catcore.views.report.render import write_report

__all__ = ["write_report"]
