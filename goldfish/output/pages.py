"""Web pages that hold all they need, and fetch nothing."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

from plotly.offline import get_plotlyjs

from goldfish.files.storage import PathLike, write_file
from goldfish.output.interactive import SETTINGS

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
"""Has the browser refuse every request, so that a design never leaves its page."""
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222 }
body { max-width: 70em; margin: 1em auto; padding: 0 1em }
h2 { margin-top: 1.6em; border-bottom: 1px solid #ddd }
img { max-width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em 1.6em .2em 0; text-align: left; vertical-align: top; white-space: pre-line }
td { overflow-wrap: anywhere }
tr + tr { border-top: 1px solid #eee }
details { overflow-x: auto }
.wide td { overflow-wrap: normal; font-size: 90%; padding-right: 1em }
summary { cursor: pointer; margin: .6em 0 }
.success, .failure { padding: .5em .8em; border-left: 4px solid #2e7d32; background: #edf7ed }
.failure { border-color: #c62828; background: #fdecea }
"""


def element(tag: str, text: object, css_class: str = "") -> str:
    """An element that holds text, whatever characters that has."""
    opening = f'{tag} class="{css_class}"' if css_class else tag
    return f"<{opening}>{html.escape(str(text))}</{tag}>"


def table(rows: Iterable[Sequence[object]], head: Sequence[str] = ()) -> str:
    """A table of texts. Without a `head`, the first column is the heading."""
    lines = ["".join(element("th", name) for name in head)] if head else []
    first_tag = "td" if head else "th"
    for first, *rest in rows:
        cells = [element(first_tag, first), *(element("td", text) for text in rest)]
        lines.append("".join(cells))
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def folded(summary: str, body: str) -> str:
    """Some HTML that shows when its `summary` is clicked."""
    return f"<details>{element('summary', summary)}{body}</details>"


def chart(figure: Any, name: str) -> str:
    """A Plotly figure, for a page of `write_page`."""
    size = f"{figure.layout.height}px"
    return str(
        figure.to_html(
            SETTINGS, full_html=False, include_plotlyjs=False, div_id=name, default_height=size
        )
    )


def write_page(path: PathLike, title: str, body: str) -> None:
    """Write a page with Plotly's code in it."""
    page = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{element('title', title)}<style>{_STYLE}</style>\n<script>{get_plotlyjs()}</script>\n"
        f"</head><body>\n{body}\n</body></html>\n"
    )
    write_file(path, lambda draft: draft.write_text(page, "utf-8", "replace"))
