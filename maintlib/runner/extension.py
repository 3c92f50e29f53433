"""The book's Sphinx extension: generated pages, alt text, and scripts that need no network."""

import json
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.render import MimeData, NbElementRenderer

from maintlib.runner import pages
from maintlib.runner.chapters import chapters
from maintlib.runner.report import MATHJAX


class Renderer(NbElementRenderer):
    """Gives each figure the alt text that its cell computed."""

    def render_image(self, data: MimeData) -> list[Any]:
        images = super().render_image(data)
        if alt := data.output_metadata.get("maintlib", {}).get("alt"):
            images[0]["alt"] = alt
        return images


def _notebooks_first(app: Any, env: Any, docnames: list[str]) -> None:
    """Read every Markdown page again, after the notebooks that it may summarise."""
    prose = sorted(name for name in env.found_docs if str(env.doc2path(name)).endswith(".md"))
    docnames[:] = [name for name in docnames if name not in prose] + prose


def _generate(app: Any, docname: str, source: list[str]) -> None:
    """Replace each line `<!-- maintlib: NAME -->` with what `pages.NAME` writes."""

    def section(marker: re.Match[str]) -> str:
        folder = Path(app.env.mystnb_config.output_folder, "book")
        executed = {c: nbformat.read(folder / c.path.name, 4) for c in chapters().values()}
        return getattr(pages, marker[1])(executed)

    source[0] = re.sub(r"^<!-- maintlib: (\w+) -->$", section, source[0], flags=re.MULTILINE)


def _add_scripts(app: Any, error: Exception | None) -> None:
    """MathJax, and each notebook in the form that download.js saves."""
    if error is None and app.builder.format == "html":
        shutil.copyfile(MATHJAX, Path(app.outdir, "_static", MATHJAX.name))
        for path in Path(app.outdir, "_sources").rglob("*.ipynb"):
            arguments = json.dumps([path.name, path.read_text(encoding="utf-8")])
            Path(f"{path}.js").write_text(f"saveNotebook(...{arguments});")


def setup(app: Any) -> dict[str, bool]:
    app.connect("env-before-read-docs", _notebooks_first)
    app.connect("source-read", _generate)
    app.connect("build-finished", _add_scripts)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
