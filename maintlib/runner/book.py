"""Building the book, from a copy of its sources, so that an installed package is never written."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import yaml

from maintlib.core.errors import ChapterError
from maintlib.runner import authorship, files, progress
from maintlib.runner import pdf as printing
from maintlib.runner.chapters import SOURCE, notebooks, page_names
from maintlib.runner.kernels import execute

_JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
_ONLY_THE_BOOKS = ("book/", "_images/", "_sources/", "_static/", printing.NAME)


def _stage(folder: Path) -> None:
    """Copy the sources with their notebooks executed, side by side rather than in Sphinx's turn."""
    (folder / "book").mkdir()
    for path in [SOURCE / "_toc.yml", *sorted((SOURCE / "book").rglob("*"))]:
        copy = folder / path.relative_to(SOURCE)
        # Contents only: the permissions of an installed package may forbid writing.
        copy.mkdir() if path.is_dir() else shutil.copyfile(path, copy)
    paths = notebooks()
    for path, notebook in zip(paths, execute(paths), strict=True):
        nbformat.write(notebook, folder / path.relative_to(SOURCE))
    config = yaml.safe_load((SOURCE / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    (folder / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


def _foreseen(pdf: bool) -> list[str]:
    """The book's files whose names are known before it is built."""
    names = ["index.html", "search.html", "genindex.html", "searchindex.js", "objects.inv"]
    names += [".buildinfo", *(f"{page}.html" for page in page_names())]
    names += [f"_static/{path.name}" for path in (SOURCE / "book" / "_static").iterdir()]
    return [*names, printing.NAME] if pdf else names


def build(out: Path, pdf: bool = False) -> Path:
    """Build the book into `out`, with warnings as errors, and return the page to open."""
    files.destination(out, _foreseen(pdf))
    browser = printing.browser() if pdf else ""
    with tempfile.TemporaryDirectory(prefix="maintlib-") as name:
        _stage(Path(name))
        with progress.bar("Building the pages"):
            command = [*_JUPYTER_BOOK, "build", ".", "-W", "-n", "--keep-going", "-q"]
            done = subprocess.run(command, cwd=name, capture_output=True, errors="replace")
        if done.returncode:
            raise ChapterError(f"the book did not build.\n{done.stderr.replace(name, '.')}")
        site = Path(name, "_build", "html")
        if pdf:
            with progress.bar("Printing the PDF"):
                printing.write(site, browser)
        built = [path for path in site.rglob("*") if path.is_file()]
        contents = {path.relative_to(site).as_posix(): path.read_bytes() for path in built}
    earlier = [name for name in authorship.listed(out) if name.startswith(_ONLY_THE_BOOKS)]
    files.write(out, contents, stale=earlier)
    return out / "index.html"
