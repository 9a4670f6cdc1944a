import re

import pytest

from tests.docs.runner import BLOCK, run_page
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def has_code(page):
    return any(kind in ("sh", "python") for kind, _ in BLOCK.findall(page.read_text("utf-8")))


# The vendor tests run the page that needs the vendors' kits.
@pytest.mark.parametrize(
    "page", [p for p in PAGES if has_code(p) and p.name != "vendors.md"], ids=lambda p: p.name
)
def test_every_command_and_snippet_runs(page, tmp_path):
    assert run_page(page, tmp_path) > 0


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
