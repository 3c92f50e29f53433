"""The generated parts of the book, as Markdown from the executed chapters and from the code."""

import inspect
import platform
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import maintlib
from maintlib.data.locate import DATA_SETS
from maintlib.results import table
from maintlib.runner.chapters import Chapter
from maintlib.runner.claims import made

Executed = Mapping[Chapter, Any]
_VERDICTS = ("reproduced", "corrected", "extended")
_CORRECTION = "*As printed:* {printed} *As it should be:* {corrected}"


def _link(chapter: Chapter, claim: Mapping[str, str], text: str) -> str:
    return f'<a href="{chapter.name}.html#claim-{claim["id"]}">{text}</a>'


def _page(chapter: Chapter) -> str:
    return f"[{chapter.title}]({chapter.path.name})"


def verdicts(executed: Executed) -> str:
    """One row for each paper."""
    rows, total = [], Counter[str]()
    for chapter, notebook in executed.items():
        count = Counter(claim["verdict"] for claim in made(notebook).values())
        total += count
        verdict = "Reproduced, with corrections" if count["corrected"] else "Reproduced as printed"
        rows.append([_page(chapter), verdict, *(count[v] for v in _VERDICTS)])
    rows.append([f"**All {total.total()} claims**", "", *(total[v] for v in _VERDICTS)])
    return table(["Paper", "Verdict", *(v.capitalize() for v in _VERDICTS)], rows)


def claims(executed: Executed) -> str:
    parts = []
    for chapter, notebook in executed.items():
        rows = []
        for claim in made(notebook).values():
            finding = claim.get("finding") or _CORRECTION.format_map(claim)
            finding = " ".join(finding.split()).replace("$$", "$").replace("|", r"\|")
            name = f"{_link(chapter, claim, claim['title'])} `{claim['id']}`"
            verdict = f'<b class="{claim["verdict"]}">{claim["verdict"].capitalize()}.</b>'
            rows.append([name, f"{verdict} {finding}"])
        parts += [f"## {chapter.title}", table(["Claim", "Verdict and finding"], rows)]
    return "\n\n".join(parts)


def errata(executed: Executed) -> str:
    parts = []
    for chapter, notebook in executed.items():
        corrected = [claim for claim in made(notebook).values() if claim["verdict"] == "corrected"]
        parts.append(f"## {chapter.title}")
        if not corrected:
            parts.append("We found nothing to correct.")
        for claim in corrected:
            parts += [
                f"### {claim['title']}",
                f"**Printed.** {claim['printed']}",
                f"**Corrected.** {claim['corrected']}",
                f"**How much it matters.** {claim['matters']}",
                _link(chapter, claim, "See it checked in the chapter"),
            ]
    return "\n\n".join(parts)


def versions(executed: Executed) -> str:
    names = ["maintlib", "numpy", "scipy", "matplotlib", "jupyter-book", "papermill", "nbval"]
    rows = [["Python", platform.python_version()], *([name, version(name)] for name in names)]
    return table(["Software", "Version"], rows)


def parameters(executed: Executed) -> str:
    parts = []
    for chapter in executed:
        rows = [[f"`{p.name}`", p.meaning, f"`{p.written}`"] for p in chapter.parameters.values()]
        results = ", ".join(f"`{name}`" for name in chapter.result_names)
        parts += [
            f"### `{chapter.name}`",
            table(["Parameter", "Meaning", "Default"], rows),
            f"The results of {_page(chapter)} are {results}.",
        ]
    return "\n\n".join(parts)


def _entry(name: str, thing: Any) -> str:
    """A signature without its annotations, and a docstring."""
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return f"**`{name}`**\n: {inspect.getdoc(thing)}".replace("\n\n", "\n\n  ")
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    text = (inspect.getdoc(thing) or "").replace("\n", "\n  ")
    return f"**`{name}{inspect.Signature(bare)}`**\n: {text}"


def _members(owner: type) -> list[str]:
    """The documented public methods and properties of a class."""
    return [
        _entry(name, member)
        for name, member in inspect.getmembers(owner)
        if (inspect.isfunction(member) or isinstance(member, property))
        and not name.startswith("_")
        and member.__doc__
    ]


def _returned(thing: Any) -> list[type]:
    """The classes of maintlib that a function, or the methods of a class, return."""
    methods = [f for name, f in vars(thing).items() if name[0] != "_" and inspect.isfunction(f)]
    kinds = [f.__annotations__.get("return") for f in (methods or [thing]) if inspect.isfunction(f)]
    return [k for k in kinds if inspect.isclass(k) and k.__module__.startswith("maintlib.")]


def api(executed: Executed) -> str:
    """Every public name, each followed by the classes that it is the first to return."""
    parts, seen = [], {getattr(maintlib, name) for name in maintlib.__all__}
    for name in maintlib.__all__:
        thing = getattr(maintlib, name)
        parts += [f"## `{name}`", _entry(name, thing), *_members(thing)]
        for kind in _returned(thing):
            if kind not in seen:
                seen.add(kind)
                parts += [f"### `{kind.__name__}`", inspect.getdoc(kind) or "", *_members(kind)]
    return "\n\n".join(parts)


def data(executed: Executed) -> str:
    return "\n".join(f"- `{n}`: {s.what}, in {s.unit}. {s.credit}." for n, s in DATA_SETS.items())
