"""The book and a report, made by an installed wheel in an empty folder, and read in Chromium."""

import json
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
import yaml
from playwright.sync_api import sync_playwright
from project import CLAIMS as EXPECTED
from project import ROOT, contents, environment

from maintlib.runner.chapters import _files, notebooks

PAGES = [f"site/{name}.html" for name in _files(yaml.safe_load((ROOT / "_toc.yml").read_text()))]
BROWSER = next(filter(None, map(shutil.which, ["google-chrome", "chromium"])), None)
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SURVEY = r"""async () => {
  document.querySelectorAll("details").forEach(fold => fold.open = true);
  if (window.MathJax?.startup) await MathJax.startup.promise;
  const all = (selector, show) => [...document.querySelectorAll(selector)].map(show);
  const found = {
    links: all("a[href]", a => a.href),
    tex_errors: all("[data-mjx-error], mjx-container [fill=red]", e => e.parentNode.textContent),
    not_typeset: all(".math:not(:has(mjx-container))", e => e.textContent),
    missing_images: all("img", i => i.naturalWidth ? "" : i.src).filter(Boolean),
    without_alt: all("img", i => /\w+ \w+ \w+/.test(i.alt) ? "" : i.src.slice(-40)).filter(Boolean),
    sideways: document.documentElement.scrollWidth > document.documentElement.clientWidth,
  };
  document.querySelectorAll("pre, code, script, style, mjx-container, .mathjax_ignore")
    .forEach(e => e.remove());
  found.raw = document.body.textContent.match(/.{0,30}(\$|\\[a-zA-Z(\[]|\*\*|\|\s*:?--).{0,30}/g);
  return found;
}"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A folder with the book in site/, a run in run/, and the wheel that made them installed."""
    folder, installed = tmp_path_factory.mktemp("empty"), tmp_path_factory.mktemp("installed")

    def python(*words):
        command = [sys.executable, "-m", *map(str, words)]
        env = environment(installed) | {"PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    python("pip", "install", *offline, "--target", installed, ROOT)
    # Only this copy has the mark, which shows that nothing was taken from the checkout.
    with open(installed / "maintlib/_source/book/_static/book.css", "a") as sheet:
        sheet.write("/* installed */")
    before = contents(installed)
    python("maintlib", "book", "--out", "site")
    records = ["-p", "lifetime", "weibull(data=fans)", "-p", "repair_time", "constant(100)"]
    python("maintlib", "run", "tabata", *records, "--out", "run")
    assert contents(installed) == before
    return folder


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        stop = pytest.fail if os.environ.get("MAINTLIB_REQUIRE_BROWSER") else pytest.skip
        stop("The browser tests need chromium on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=FLAGS)


@pytest.fixture
def tab(browser):
    """A page as wide as a phone. The test fails if it asks for anything but a file that exists."""
    context = browser.new_context(viewport={"width": 390, "height": 800}, offline=True)
    page, requests = context.new_page(), []
    page.set_default_timeout(60_000)
    page.on("request", lambda request: requests.append(request.url))
    yield page
    context.close()
    assert not [
        url for url in requests if not url.startswith(("data:", "blob:")) and not _path(url)
    ]


def _path(url):
    """The existing file that `url` names, if any."""
    path = url2pathname(urlsplit(url).path)
    return path if url.startswith("file:") and os.path.isfile(path) else None


@cache
def _anchors(path):
    with open(path, encoding="utf-8", errors="replace") as file:
        return {"", *re.findall(r' id="([^"]+)"', file.read())}


def test_an_installed_wheel_builds_the_book_and_reruns_a_chapter(made):
    assert sorted(path.name for path in made.iterdir()) == ["run", "site"]
    assert "/* installed */" in (made / "site/_static/book.css").read_text(encoding="utf-8")
    assert "/* installed */" in (made / "run/tabata.html").read_text(encoding="utf-8")
    assert "1.1888" in (made / "site/book/tabata.html").read_text(encoding="utf-8")


def test_the_site_is_under_25_megabytes(made):
    assert sum(map(len, contents(made / "site").values())) < 25e6


def test_the_summary_pages_link_every_claim_and_correction(made):
    for page, wanted in [("reproduction", ""), ("errata", "corrected")]:
        html = (made / f"site/book/{page}.html").read_text(encoding="utf-8")
        assert set(re.findall(r'href="(\w+)\.html#claim-([^"]+)"', html)) >= {
            (name, id) for name in EXPECTED for id, v in EXPECTED[name].items() if wanted in v
        }


@pytest.mark.parametrize("name", [*PAGES, "run/tabata.html"])
def test_a_page_is_whole_without_a_network(tab, made, name):
    tab.goto((made / name).as_uri())
    found = tab.evaluate(SURVEY)
    found["dead_links"] = [
        url
        for url in found.pop("links")
        if not url.startswith("http")
        and not ((path := _path(url)) and unquote(urlsplit(url).fragment) in _anchors(path))
    ]
    assert {fault: cases for fault, cases in found.items() if cases} == {}


def test_the_survey_finds_faults(tab, made, tmp_path):
    (tmp_path / "bad.html").write_text(
        f'<script src="{(made / "site/_static/tex-svg-full.js").as_uri()}"></script>'
        r'<p class="math">\(\frac{1}\)</p><p class="math">x</p><p>$x$</p>'
        '<img src="data:," width="900">'
    )
    tab.goto((tmp_path / "bad.html").as_uri())
    assert [fault for fault, cases in tab.evaluate(SURVEY).items() if not cases] == ["links"]


def test_search_finds_hypoexponential(tab, made):
    tab.goto((made / "site/index.html").as_uri())
    tab.wait_for_url("**/book/index.html")
    tab.locator("button.search-button__button:visible").first.click()
    tab.keyboard.type("hypoexponential\n")
    assert "Scheuer" in tab.locator('#search-results a[href*="scheuer"]').first.inner_text()


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_each_notebook_downloads(tab, made, path):
    tab.route("**/tex-svg-full.js", lambda route: route.fulfill(body=""))
    tab.goto((made / f"site/book/{path.stem}.html").as_uri())
    tab.locator(".dropdown-download-buttons > button").click()
    with tab.expect_download() as download:
        tab.locator("a.btn-download-source-button").click()
    assert download.value.suggested_filename == path.name
    got, stored = (json.loads(p.read_bytes())["cells"] for p in (download.value.path(), path))
    assert [cell["source"] for cell in got] == [cell["source"] for cell in stored]
