"""The shell and the toolkit of report.html, one self-contained page that is made from the results alone.

An analysis with a `report` step has up to three files for it in its own folder:

- `report.py`, whose `section(folder, settings)` gives a `Section`, or None if it has nothing to show;
- `section.html.j2`, whose macros fill the slots of the same name in `page.html.j2` or in other sections;
- `section.js`, which runs after the toolkit in `scripts/` and finds the section's data in `DATA[name]`.

The slots are `body` (with a title), `headline`, `answer`, `warnings`, `quality`, `methods`, `card`, and
`context_meaning` and `context_effects` in each context. Most sections need only `table` and `column`.
"""

from catcore.views.report.contents import Section
from catcore.views.report.page import write_report

__all__ = ["Section", "write_report"]
