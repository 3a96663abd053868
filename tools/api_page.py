"""Reads the public names from the tables of docs/api.md, for the site and for its test."""

import re
from typing import NamedTuple

_ROW = re.compile(r"\| `(?P<name>\w+)(?P<brackets>\(\))?` \|.*\|(?P<members>[^|\n]*)\|")


class Entry(NamedTuple):
    """A public name, whether users call it, and its public members."""

    name: str
    called: bool
    members: list[str]


def entries(text: str) -> list[Entry]:
    """An entry for each row of the tables in some Markdown."""
    return [
        Entry(row["name"], bool(row["brackets"]), re.findall(r"`(\w+)`", row["members"]))
        for row in _ROW.finditer(text)
    ]
