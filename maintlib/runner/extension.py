"""The book's Sphinx extension: generated pages, alt text, and scripts that need no network."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from myst_nb.core.render import MimeData, NbElementRenderer
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from maintlib.runner import explorers, pages
from maintlib.runner.chapters import chapters
from maintlib.runner.claims import made, only_checks, with_code
from maintlib.runner.glossary import GlossaryLinks
from maintlib.runner.report import MATHJAX


class Renderer(NbElementRenderer):
    """Gives a figure its alt text, an explorer its sliders, and a verdict its code."""

    def render_image(self, data: MimeData) -> list[nodes.Element]:
        images = super().render_image(data)
        if alt := data.output_metadata.get("maintlib", {}).get("alt"):
            images[0]["alt"] = alt
        if plan := data.output_metadata.get("maintlib", {}).get("explorer"):
            images[0]["classes"].append("still")
            moving = explorers.live(chapters()[Path(self.source).stem], plan)
            images.insert(0, nodes.raw(text=moving, format="html"))
        return images

    def render_markdown(self, data: MimeData) -> list[nodes.Element]:
        if "checking" in data.cell_metadata:
            data = replace(data, content=with_code(data.string, data.cell_metadata["checking"]))
        return super().render_markdown(data)


def _is_only_for_reports(output: dict[str, Any]) -> bool:
    return "only_in_reports" in output.get("metadata", {}).get("maintlib", {})


def _fold_checks(app: Sphinx, docname: str, source: list[str]) -> None:
    """Drop what is only for reports, and hand a folded claim's code to its verdict's fold."""
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if "outputs" in cell:
            cell["outputs"] = [x for x in cell["outputs"] if not _is_only_for_reports(x)]
    for cell in filter(only_checks, notebook["cells"]):
        cell["metadata"] |= {"tags": ["remove-input"], "checking": "".join(cell["source"])}
    source[0] = json.dumps(notebook)


def _load_explorer(
    app: Sphinx, page: str, template: str, context: dict[str, str], tree: object
) -> None:
    if '<div class="explorer' in context.get("body", ""):
        app.add_js_file(explorers.BOKEH.name, loading_method="defer")
        app.add_js_file("explorer.js", loading_method="defer")


def _notebooks_first(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Read every Markdown page again, after the notebooks that it may summarise."""
    prose = sorted(name for name in env.found_docs if str(env.doc2path(name)).endswith(".md"))
    docnames[:] = [name for name in docnames if name not in prose] + prose


def _generate(app: Sphinx, docname: str, source: list[str]) -> None:
    """Replace each line `<!-- maintlib: NAME -->` with what `pages.NAME` writes."""

    def section(marker: re.Match[str]) -> str:
        folder = Path(app.env.mystnb_config.output_folder, "book")  # type: ignore[attr-defined]
        executed = {c: nbformat.read(folder / c.path.name, 4) for c in chapters().values()}
        return getattr(pages, marker[1])({c: made(executed[c]).values() for c in executed})

    source[0] = re.sub(r"^<!-- maintlib: (\w+) -->$", section, source[0], flags=re.MULTILINE)


def _add_scripts(app: Sphinx, error: Exception | None) -> None:
    """MathJax, Bokeh, and each notebook in the form that download.js saves."""
    if error is None and app.builder.format == "html":
        for script in (MATHJAX, explorers.BOKEH):
            shutil.copyfile(script, Path(app.outdir, "_static", script.name))
        for path in Path(app.outdir, "_sources").rglob("*.ipynb"):
            arguments = json.dumps([path.name, path.read_text(encoding="utf-8")])
            Path(f"{path}.js").write_text(f"saveNotebook(...{arguments});")


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_transform(GlossaryLinks)
    app.connect("env-before-read-docs", _notebooks_first)
    app.connect("source-read", _generate)
    app.connect("source-read", _fold_checks)
    app.connect("html-page-context", _load_explorer)
    app.connect("build-finished", _add_scripts)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
