"""Whether maintlib wrote a file, and nobody has changed it since. Only such a file is replaced.

A folder's manifest holds a digest of each file. The two files of a brief run speak for themselves
instead: the page holds its own digest, and results.json is a parameter file that users may edit.
Version 0.1 kept no manifest, so its files are known by their form.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path

MANIFEST = ".maintlib.json"
UNLISTED = ("decision.html", "results.json")

_SEAL = re.compile(rb"<!-- maintlib sha256 (\w{64}) -->")
_RELEASED_HEADER = re.compile(
    rb",(order,head_start,probability,proven|critical_time,exact_critical_time"
    rb"|(age_limit,)?repair_limit,cost|closing_time,profit),error\r\n"
)
_RELEASED_PLOT = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + (910).to_bytes(4)  # 910 pixels wide
_RELEASED_BOOK = b"Five papers on maintenance policy</title>"
_SPHINX_FILES = (".buildinfo", "objects.inv", "searchindex.js")
_SPHINX_FOLDERS = ("_static/", "_sources/", "_images/")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sealed(page: str) -> bytes:
    """An HTML page with its own digest inside."""
    before, end, after = page.encode().rpartition(b"</html>")
    return before + f"<!-- maintlib sha256 {digest(page.encode())} -->".encode() + end + after


def manifest(digests: Mapping[str, str]) -> bytes:
    return json.dumps({"written by maintlib": digests}, indent=1, sort_keys=True).encode()


def listed(folder: Path) -> dict[str, str]:
    """The digests in the folder's manifest, by file name."""
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes())["written by maintlib"])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def is_ours(folder: Path, name: str, digests: Mapping[str, str]) -> bool:
    """Whether the file `name` is as maintlib left it. `digests` are those `listed` there."""
    path = folder / name
    if path.is_symlink() or not path.is_file():
        return False
    try:
        content = path.read_bytes()
        if name in digests:
            return digest(content) == digests[name]
        if name == MANIFEST:
            return bool(digests)
        if name == "decision.html":
            return _SEAL.findall(content) == [digest(_SEAL.sub(b"", content)).encode()]
        if name == "results.json":
            return json.loads(content).keys() >= {"format", "chapter", "parameters", "results"}
        return _is_released_result(path, content) or _is_in_released_book(folder, name, content)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return False


def _is_released_result(path: Path, content: bytes) -> bool:
    if path.name == "results.csv":
        return bool(_RELEASED_HEADER.search(content))
    if path.name == "summary.png":
        # matplotlib signs a plot as its "Software", unless told not to.
        return content.startswith(_RELEASED_PLOT) and b"tEXtSoftware" not in content
    if path.name == "messages.json":
        return json.loads(content).keys() == {"readings", "notes"}
    if path.suffix == ".ipynb" and "_sources" not in path.parts:
        notebook = json.loads(content)
        # Only papermill's own command names an output, and only a user adds a cell without a stamp.
        run = notebook["metadata"]["papermill"]
        stamped = all("papermill" in cell["metadata"] for cell in notebook["cells"])
        return stamped and (run["input_path"], run["output_path"]) == (path.name, None)
    return b'<meta name="generator" content="maintlib">' in content[:200]


def _is_in_released_book(folder: Path, name: str, content: bytes) -> bool:
    if _RELEASED_BOOK not in (folder / "search.html").read_bytes():
        return False
    if name == "index.html":
        return b"url=book/index.html" in content
    return name in _SPHINX_FILES or name.startswith(_SPHINX_FOLDERS) or _RELEASED_BOOK in content
