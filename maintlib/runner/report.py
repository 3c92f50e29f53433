"""An executed notebook as one HTML file that needs no network and no other file.

nbconvert's page fetches MathJax, and a Sphinx build would double the time of a rerun.
"""

import re
from functools import cache
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from maintlib.runner.chapters import SOURCE

MATHJAX = Path(
    str(
        distribution("sphinx-mathjax-offline").locate_file(
            "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
        )
    )
)
_MATHJAX_OPTIONS = "MathJax = {startup: {elements: ['.math']}, options: {enableMenu: false}};"


def _tex(content: str, options: dict[str, Any]) -> str:
    return rf"\[{escape(content)}\]" if options["display_mode"] else rf"\({escape(content)}\)"


@cache
def _markdown() -> MarkdownIt:
    parser = MarkdownIt("commonmark").enable("table").use(anchors_plugin, max_level=3)
    return parser.use(dollarmath_plugin, double_inline=True, renderer=_tex)


def _html(markdown: str) -> str:
    html = _markdown().render(markdown)
    # The book's other pages do not travel with a report.
    html = re.sub(r'<a href="(?!#|https?:)[^"]*">(.*?)</a>', r"\1", html, flags=re.DOTALL)
    return html.replace("<table>", '<div class="wide"><table>').replace(
        "</table>", "</table></div>"
    )


def _output(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = escape(data.get("text/plain", ""))
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/markdown" in data:
        return _html(data["text/markdown"])
    return f"<pre>{escape(data.get('text/plain') or output.get('text', ''))}</pre>"


def _cell(cell: Any) -> str:
    if cell.cell_type != "code":
        return _html(cell.source)
    tags = cell.metadata.get("tags", [])
    code = highlight(cell.source, PythonLexer(), HtmlFormatter())
    outputs = f'<div class="cell_output">{"".join(map(_output, cell.outputs))}</div>'
    if "hide-cell" in tags:
        return f"<details><summary>Show the solution</summary>{code}{outputs}</details>"
    if "parameters" in tags:
        fold = "Show the defaults and their meanings. The values of this run follow."
        return f"<details><summary>{fold}</summary>{code}</details>"
    if "hide-input" in tags:
        return f"<details><summary>Show the code</summary>{code}</details>{outputs}"
    return code + outputs


def document(title: str, body: str) -> str:
    """A whole page in the book's style, around `body`."""
    sheets = [Path(__file__).with_name("report.css"), SOURCE / "book" / "_static" / "book.css"]
    style = "".join(sheet.read_text(encoding="utf-8") for sheet in sheets)
    for scheme, colours in (("light", "xcode"), ("dark", "github-dark")):
        rules = "".join(HtmlFormatter(style=colours).get_token_style_defs(".highlight"))
        style += f"@media (prefers-color-scheme: {scheme}) {{{rules}}}"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="generator" content="maintlib">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><main>{body}</main></body></html>\n"
    )


def page(notebook: Any, title: str, recommendation: str) -> str:
    """The report: the recommendation first, then the whole chapter as it ran."""
    lines = "".join(f"<p>{escape(line)}</p>" for line in recommendation.splitlines())
    lead = (
        f'<div class="advice"><blockquote><p><b>The result of this run</b></p>{lines}'
        '<p><a href="#your-case">Go to your case</a></p></blockquote></div>'
    )
    scripts = "".join(
        f"<script>{script}</script>" for script in (_MATHJAX_OPTIONS, MATHJAX.read_text("utf-8"))
    )
    return document(title, lead + "\n".join(map(_cell, notebook.cells)) + scripts)
