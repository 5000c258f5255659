"""Every link of the manual leads somewhere, and so does every page that the code or the schema names."""

import re
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
MANUAL = sorted((CHECKOUT / "docs").rglob("*.md"))
PAGES = [CHECKOUT / "README.md", *CHECKOUT.glob("[a-z]*/README.md"), *MANUAL]
SOURCES = [
    path
    for folder in ("catcore", "workflow", "config", "benchmarks", "tools")
    for path in (CHECKOUT / folder).rglob("*")
    if path.suffix in (".py", ".smk", ".yaml", ".j2", ".js")
]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def is_broken(link, page):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return not target.exists() or bool(anchor and anchor not in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_links_and_anchors_exist(page):
    assert [link for link in links(page) if is_broken(link, page)] == []


def test_a_wrong_page_or_anchor_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "## `run.json`, whole\n```sh\n# comment\n```\n[a](#runjson-whole) [b](#comment) [c](no.md)"
    )
    assert [link for link in links(page) if is_broken(link, page)] == ["#comment", "no.md"]


def test_the_pages_named_in_messages_and_the_schema_exist():
    named = {
        link
        for path in SOURCES
        for link in re.findall(r"docs/[\w/-]+\.md(?:#[\w-]+)?", path.read_text(encoding="utf-8"))
    }
    assert named
    assert [link for link in named if is_broken(link, CHECKOUT / "README.md")] == []


def test_the_benchmarks_that_the_manual_names_exist():
    texts = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    modules = set(re.findall(r"python -m ((?:benchmarks|tools|tests)(?:\.[a-z_]+)+)", texts))
    paths = {module: CHECKOUT / module.replace(".", "/") for module in modules}
    assert paths
    assert [
        name for name, path in paths.items() if not (path.is_dir() or path.with_suffix(".py").exists())
    ] == []


def test_the_readme_leads_to_every_page():
    readme = CHECKOUT / "README.md"
    assert set(MANUAL) - {CHECKOUT / link.partition("#")[0] for link in links(readme)} == set()
