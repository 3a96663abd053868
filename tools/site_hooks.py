"""MkDocs hooks: the README is the home page, and the tables of api.md become the reference."""

import json
import re
from pathlib import Path
from typing import Any

from api_page import Entry, entries
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

README = Path(__file__).parents[1] / "README.md"


def on_files(files: Files, config: Any) -> Files:
    """Add the README. In the site it stands beside the pages, so its links lose their folder."""
    text = README.read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Put the docstrings of a table's names in its place."""
    if page.file.src_uri != "api.md":
        return markdown

    def docstrings(table: re.Match[str]) -> str:
        return "\n".join(map(_directive, entries(table[0])))

    return re.sub(r"(^\|.*\n?)+", docstrings, markdown, flags=re.MULTILINE)


def _directive(entry: Entry) -> str:
    """What tells mkdocstrings to show one name, with no members but the listed ones."""
    options = {
        "members": entry.members or False,
        "inherited_members": entry.members,
        "merge_init_into_class": entry.called,
    }
    return f"::: goldfish.{entry.name}\n    options: {json.dumps(options)}\n"


def on_page_content(html: str, page: Any, **_: Any) -> None:
    """Fail if mkdocstrings left out a member, as it silently does for one without a docstring."""
    if page.file.src_uri != "api.md":
        return
    for entry in entries(page.file.content_string):
        for member in entry.members:
            if f'id="goldfish.{entry.name}.{member}"' in html:
                continue
            # An attribute has no heading, only a line in the docstring of its class.
            section = html.partition(f'id="goldfish.{entry.name}"')[2].partition("<h3")[0]
            if not re.search(rf"<code>(<[^>]+>)*{member}<", section):
                raise PluginError(f"The reference does not show {entry.name}.{member}.")
