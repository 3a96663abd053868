"""The code in the README and the manual runs. Blocks marked `py` need the reader's own files."""

import re

import pytest
from running import ROOT, blocks, run_examples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page) and page.name != "fenics.md"],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path):
    assert run_examples(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w/]+\.\w+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
