"""The built book as one PDF. A browser prints it, as it already knows how to set the pages."""

import os
import posixpath
import shutil
import subprocess
import tempfile
from html import escape
from pathlib import Path
from urllib.parse import urlsplit

import yaml
from bs4 import BeautifulSoup, Tag

from maintlib.core.errors import ChapterError, InputError
from maintlib.runner import report
from maintlib.runner.chapters import SOURCE, page_names

NAME = "maintlib.pdf"
_BROWSERS = [
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "microsoft-edge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
]
_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--no-pdf-header-footer",
    "--generate-pdf-document-outline",
]
_ONLY_ON_SCREEN = (
    ".explorer, .headerlink, .toctree-wrapper, .tag_hide-input > details, .claim details, script"
)


def browser() -> str:
    """The program that prints, or an `InputError` that says how to get one."""
    named = os.environ.get("MAINTLIB_BROWSER")
    for candidate in [named] if named else _BROWSERS:
        if found := shutil.which(candidate):
            return found
    raise InputError(
        f"--pdf needs Chromium, Chrome or Edge, and {named or 'none'} was "
        f"{'not ' if named else ''}found. Install one (`apt install chromium` on Debian, "
        "`brew install --cask google-chrome` on macOS), or set MAINTLIB_BROWSER to its path."
    )


def _anchor(page: str, fragment: str = "") -> str:
    return f"{posixpath.basename(page)}--{fragment}"


def _article(site: Path, page: str) -> Tag:
    """A page's text with its mathematics unfolded, and its links made good for one document."""
    html = (site / f"{page}.html").read_text(encoding="utf-8")
    article = BeautifulSoup(html, "html.parser").select("article.bd-article")[0]
    for element in article.select(_ONLY_ON_SCREEN):
        element.extract()
    for fold in article.select("details"):
        fold["open"] = ""
    for element in article.select("[id]"):
        element["id"] = _anchor(page, str(element["id"]))
    article["id"] = _anchor(page)
    for image in article.select("img"):
        image["src"] = (site / page).parent.joinpath(str(image["src"])).resolve().as_uri()
    for link in article.select("a[href]"):
        target = urlsplit(str(link["href"]))
        if target.scheme:
            continue
        if target.path and not target.path.endswith(".html"):
            link.unwrap()
        else:
            link["href"] = f"#{_anchor(target.path.removesuffix('.html') or page, target.fragment)}"
    return article


def _whole(site: Path) -> str:
    config = yaml.safe_load((SOURCE / "_config.yml").read_text(encoding="utf-8"))
    first, *rest = articles = [_article(site, page) for page in page_names()]
    entries = "".join(
        f'<li><a href="#{article["id"]}">{escape(article.select("h1")[0].get_text())}</a></li>'
        for article in rest
    )
    first.append(BeautifulSoup(f"<h2>Contents</h2><ol>{entries}</ol>", "html.parser"))
    style = Path(__file__).with_name("pdf.css").read_text(encoding="utf-8")
    body = f"<style>{style}</style>{''.join(map(str, articles))}{report.mathjax()}"
    return report.document(config["title"], body)


def write(site: Path, program: str) -> None:
    """Print the book that is built in `site` to the file `NAME` there."""
    with tempfile.TemporaryDirectory(prefix="maintlib-", ignore_cleanup_errors=True) as name:
        whole, target = Path(name, "book.html"), site / NAME
        whole.write_text(_whole(site), encoding="utf-8")
        command = [program, *_FLAGS, f"--user-data-dir={name}", f"--print-to-pdf={target}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")  # Chromium refuses to start as root without it.
        try:
            done = subprocess.run([*command, whole.as_uri()], capture_output=True, timeout=900)
        except subprocess.TimeoutExpired:
            raise ChapterError(f"{program} did not print the book in 15 minutes.") from None
    if not target.exists():
        said = done.stderr.decode(errors="replace")[-1000:]
        raise ChapterError(f"{program} did not print the book.\n{said}")
