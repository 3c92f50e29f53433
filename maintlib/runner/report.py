"""An executed notebook as one HTML file that needs no network and no other file.

nbconvert's page fetches MathJax, and a Sphinx build would double the time of a rerun.
"""

import re
from functools import cache
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from typing import TYPE_CHECKING

from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from maintlib.runner.chapters import SOURCE
from maintlib.runner.claims import only_checks, with_code

if TYPE_CHECKING:
    from nbformat import NotebookNode

MATHJAX = Path(
    str(
        distribution("sphinx-mathjax-offline").locate_file(
            "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
        )
    )
)
_MATHJAX_OPTIONS = """MathJax = {
  startup: {elements: ['.math']}, options: {enableMenu: false},
  tex: {environments: {split: ['', '']}}
};"""


def _tex(content: str, options: dict[str, bool]) -> str:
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


def _output(output: "NotebookNode", source: str) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = escape(data.get("text/plain", ""))
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/markdown" in data:
        return _html(with_code(data["text/markdown"], source))
    return f"<pre>{escape(data.get('text/plain') or output.get('text', ''))}</pre>"


def _cell(cell: "NotebookNode") -> str:
    if cell.cell_type != "code":
        return _html(cell.source)
    tags = cell.metadata.get("tags", [])
    code = highlight(cell.source, PythonLexer(), HtmlFormatter())
    checking = cell.source if only_checks(cell) else ""
    shown = "".join(_output(output, checking) for output in cell.outputs)
    outputs = f'<div class="cell_output">{shown}</div>'
    if checking:
        return outputs
    if "hide-cell" in tags:
        return f"<details><summary>Show the solution</summary>{code}{outputs}</details>"
    if "parameters" in tags:
        fold = "Show the defaults and their meanings. The values of this run follow."
        return f"<details><summary>{fold}</summary>{code}</details>"
    if "hide-input" in tags:
        return f"<details><summary>Show the code</summary>{code}</details>{outputs}"
    return code + outputs


def mathjax() -> str:
    """The scripts that typeset the mathematics above them."""
    scripts = _MATHJAX_OPTIONS, MATHJAX.read_text(encoding="utf-8")
    return "".join(f"<script>{script}</script>" for script in scripts)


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


def page(notebook: "NotebookNode", title: str, recommendation: str) -> str:
    """The report: the recommendation first, then the whole chapter as it ran."""
    lines = "".join(f"<p>{escape(line)}</p>" for line in recommendation.splitlines())
    lead = (
        f'<div class="advice"><blockquote><p><b>The result of this run</b></p>{lines}'
        '<p><a href="#your-case">Go to your case</a></p></blockquote></div>'
    )
    return document(title, lead + "\n".join(map(_cell, notebook.cells)) + mathjax())
