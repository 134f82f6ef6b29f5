"""The pieces of a page: one HTML file with no script, and nothing to load from elsewhere."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape

MOST_ROWS = 500

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 50rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; overflow-wrap: anywhere }
h2 { font-size: 1.15rem; margin-top: 2rem }
img { max-width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .8rem; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child { text-align: left }
summary { cursor: pointer; color: #555 }
.answer { width: 100%; font-size: .9rem }
.answer td { vertical-align: top; white-space: nowrap }
.answer :is(th, td):last-child { width: 100%; text-align: left }
.block { display: grid; grid-template-columns: repeat(auto-fill, 7rem); text-align: right }
.verdict { padding: .7rem 1rem; border-left: .4rem solid #d55e00; background: #fdf0e8 }
.converged { border-color: #009e73; background: #e8f6f1 }
"""


def html_page(title: str, pieces: Iterable[str]) -> str:
    """A whole page, under a heading."""
    head = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
    ]
    return "\n".join([*head, *pieces]) + "\n</html>\n"


def folded(summary: str, content: str) -> str:
    """Content that opens at a click."""
    return f"<details><summary>{escape(summary)}</summary>{content}</details>"


def html_table(
    headings: Sequence[str], rows: Sequence[Sequence[str]], elsewhere: str = "result.json has"
) -> str:
    """The first rows, and a note that says where the others are."""

    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(row("td", cells) for cells in rows[:MOST_ROWS])
    rest = len(rows) - MOST_ROWS
    note = f"<p>{elsewhere} the other {rest}.</p>" if rest > 0 else ""
    return f"<table>{row('th', headings) if headings else ''}{body}</table>{note}"


def png_image(png: bytes, description: str) -> str:
    """A picture inside the page."""
    data = base64.b64encode(png).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'
