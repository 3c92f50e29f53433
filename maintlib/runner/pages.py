"""The generated parts of the book, as Markdown from the executed chapters and from the code."""

import inspect
import platform
from collections import Counter
from collections.abc import Collection, Mapping
from importlib.metadata import version
from typing import Any

import maintlib
from maintlib.core.formatting import table
from maintlib.notebook.claims import LABELS, kind, source_words
from maintlib.plant.records.locate import DATA_SETS
from maintlib.runner.chapters import Chapter

Claim = Mapping[str, Any]
Made = Mapping[Chapter, Collection[Claim]]
"""The claims that each chapter made when it was executed."""
_WORDS = {key: words.capitalize() for key, words in LABELS.items()} | {"slip": "Slip in our copy"}
_TYPES = ("Distribution", "DistributionLike", "Numbers")
"""The public names that are only for annotations. api.md explains those itself."""


def _link(chapter: Chapter, claim: Claim, text: str) -> str:
    return f'<a href="{chapter.name}.html#claim-{claim["id"]}">{text}</a>'


def _errors(its_claims: Collection[Claim]) -> list[Claim]:
    """The errors of substance that do not merely follow from another."""
    return [c for c in its_claims if "printed" in c and kind(c) == "corrected"]


def verdicts(made: Made) -> str:
    """One row for each paper."""
    rows, total = [], Counter[str]()
    columns = [*LABELS, "distinct errors"]
    for chapter, its_claims in made.items():
        count = Counter(map(kind, its_claims))
        count["distinct errors"] = len(_errors(its_claims))
        total += count
        rows.append(
            [f"[{chapter.authors}]({chapter.path.name})", *(count[column] for column in columns)]
        )
    everything = f"**All {sum(total[verdict] for verdict in LABELS)} claims**"
    rows.append([everything, *(total[column] for column in columns)])
    return table(["Paper", *_WORDS.values(), "Distinct errors"], rows)


def claims(made: Made) -> str:
    parts = []
    for chapter, its_claims in made.items():
        rows = []
        for claim in its_claims:
            finding = claim.get("finding") or (
                f"*{source_words(claim['quoted'])}:* {claim['printed']} "
                f"*Corrected:* {claim['corrected']}"
            )
            finding = " ".join(finding.split()).replace("$$", "$").replace("|", r"\|")
            name = f"{_link(chapter, claim, claim['title'])} `{claim['id']}`"
            verdict = f'<b class="{kind(claim)}">{_WORDS[kind(claim)]}.</b>'
            rows.append([name, f"{verdict} {finding}"])
        parts += [f"## {chapter.title}", table(["Claim", "Verdict and finding"], rows)]
    return "\n\n".join(parts)


def _erratum(chapter: Chapter, error: Claim, its_claims: Collection[Claim]) -> str:
    title = f"### {chapter.authors}: {error['title']}"
    link = _link(chapter, error, "See it checked")
    if "printed" not in error:
        return f"{title}\n\n{error['slip']} {link}."
    led_to = [claim for claim in its_claims if claim.get("origin") == error["id"]]
    matters = error["matters"]
    if led_to:
        links = "; ".join(_link(chapter, claim, claim["title"]) for claim in led_to)
        matters += f" **It leads to:** {links}."
    parts = [
        title,
        f"**{source_words(error['quoted'])}:** {error['printed']}",
        f"**Corrected:** {error['corrected']}",
        f"**How much it matters:** {matters} {link}.",
    ]
    return "\n\n".join(parts)


def errata(made: Made) -> str:
    """Each error once, beginning with those that change a decision."""
    parts = []
    for heading, decisive in (("that can change a", True), ("that change no", False)):
        parts.append(f"## Errors {heading} decision")
        parts += [
            _erratum(chapter, error, its_claims)
            for chapter, its_claims in made.items()
            for error in _errors(its_claims)
            if error["changes_decision"] == decisive
        ]
    parts.append("## Slips that may be the scan's")
    parts += [
        _erratum(chapter, slip, its_claims)
        for chapter, its_claims in made.items()
        for slip in its_claims
        if kind(slip) == "slip" and "origin" not in slip
    ]
    if sound := [chapter.authors for chapter in made if not _errors(made[chapter])]:
        parts.insert(0, f"We found no error of substance in {', '.join(sound)}.")
    return "\n\n".join(parts)


def versions(made: Made) -> str:
    names = ["maintlib", "numpy", "scipy", "matplotlib", "bokeh", "jupyter-book", "papermill"]
    rows = [["Python", platform.python_version()], *([name, version(name)] for name in names)]
    return table(["Software", "Version"], rows)


def parameters(made: Made) -> str:
    parts = []
    for chapter in made:
        rows = [[f"`{p.name}`", p.meaning, f"`{p.written}`"] for p in chapter.parameters.values()]
        results = ", ".join(f"`{name}`" for name in chapter.result_names)
        parts += [
            f"### `{chapter.name}`",
            table(["Parameter", "Meaning", "Default"], rows),
            f"The results of [{chapter.title}]({chapter.path.name}) are {results}.",
        ]
    return "\n\n".join(parts)


def _entry(thing: Any) -> str:
    """A directive that has Sphinx set the docstring."""
    directive = "autoclass" if inspect.isclass(thing) else "autofunction"
    return f"```{{eval-rst}}\n.. {directive}:: {thing.__module__}.{thing.__name__}\n```"


def _returned(thing: Any) -> list[type]:
    """The classes of maintlib that a function, or the methods of a class, return."""
    methods = [f for name, f in vars(thing).items() if name[0] != "_" and inspect.isfunction(f)]
    kinds = [f.__annotations__.get("return") for f in (methods or [thing]) if inspect.isfunction(f)]
    return [k for k in kinds if inspect.isclass(k) and k.__module__.startswith("maintlib.")]


def api(made: Made) -> str:
    """Every public name, each followed by the classes that it is the first to return."""
    names = maintlib.__all__  # type: ignore[attr-defined]
    public = {name: getattr(maintlib, name) for name in names if name not in _TYPES}
    seen = {getattr(maintlib, name) for name in names}
    parts = []
    for name, thing in public.items():
        parts += [f"## `{name}`", _entry(thing)]
        for returned in _returned(thing):
            if returned not in seen:
                seen.add(returned)
                parts += [f"### `{returned.__name__}`", _entry(returned)]
    return "\n\n".join(parts)


def data(made: Made) -> str:
    return "\n".join(f"- `{n}`: {s.what}, in {s.unit}. {s.credit}." for n, s in DATA_SETS.items())
