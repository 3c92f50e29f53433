"""The book's pages and chapters, found from _toc.yml.

A chapter is a notebook there that has a module of the same name in `maintlib.models`.
"""

import ast
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, get_type_hints

import yaml

from maintlib.core.errors import ChapterError, InputError, shown, suggestion

if TYPE_CHECKING:
    from maintlib.plant.advice.case import Case

PACKAGE = Path(__file__).parents[1]
SOURCE = PACKAGE / "_source" if (PACKAGE / "_source" / "book").is_dir() else PACKAGE.parent
"""The folder with _toc.yml and book/: inside an installed package, or beside it in a checkout."""


class Parameter(NamedTuple):
    name: str
    default: Any
    meaning: str

    @property
    def written(self) -> str:
        """The default, as it would follow `-p`."""
        return "none" if self.default is None else str(self.default)


@dataclass(frozen=True)
class Chapter:
    name: str

    @property
    def path(self) -> Path:
        return SOURCE / "book" / f"{self.name}.ipynb"

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        return json.loads(self.path.read_text(encoding="utf-8"))["cells"]

    @property
    def title(self) -> str:
        return "".join(self.cells[0]["source"]).splitlines()[0].lstrip("# ")

    @property
    def authors(self) -> str:
        """What ends the title in brackets, or else the whole title."""
        return self.title.rpartition(" (")[2].removesuffix(")")

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The tagged cell's `name = literal  # meaning` lines. The comment may stand above instead.

        papermill's own inspection skips any line with a second "=", as distribution text has.
        """
        tagged = [c for c in self.cells if "parameters" in c["metadata"].get("tags", [])]
        if not tagged:
            raise ChapterError(f"{self.path.name} has no cell tagged 'parameters'.")
        code = "".join(tagged[0]["source"])
        found, before = {}, 0
        for node in ast.parse(code).body:
            if isinstance(node, ast.Assign):
                name = ast.unparse(node.targets[0])
                lines = code.splitlines()[node.lineno - 1 : node.end_lineno]
                meaning = " ".join(line.partition("  # ")[2] for line in lines).strip()
                above = code.splitlines()[before : node.lineno - 1]
                above = [line[2:] for line in above if re.match("# (?!fmt:)", line)]
                meaning, before = meaning or " ".join(above), node.end_lineno or 0
                found[name] = Parameter(name, ast.literal_eval(node.value), meaning)
        return found

    @property
    def model(self) -> Any:
        return import_module(f"maintlib.models.{self.name}").MODEL

    @property
    def result_names(self) -> list[str]:
        """The fields of the model's recommendation that result files hold."""
        return get_type_hints(self.model.optimize)["return"].names()

    def left_out(self, given: Collection[str]) -> list[str]:
        """A line that names the defaults in use, as the chapter's example may not suit."""
        rest = [p for p in self.parameters.values() if p.name not in {*given, "seed"}]
        rest = [p for p in rest if p.default is not None]
        named = "; ".join(f"{p.name} = {p.written}" for p in rest)
        return [f"Left at the chapter's defaults: {named}"] if rest else []

    def case(self, given: Mapping[str, Any]) -> "Case":
        """The model for `given`, with the chapter's defaults for the rest."""
        from maintlib.plant.advice.case import Case

        return Case(self.model, {p.name: p.default for p in self.parameters.values()} | {**given})


def page_names() -> list[str]:
    """Every page of the book, in order, such as book/index."""
    tokens = yaml.scan((SOURCE / "_toc.yml").read_text(encoding="utf-8"))
    words = [token.value for token in tokens if isinstance(token, yaml.ScalarToken)]
    return [name for key, name in pairwise(words) if key in ("root", "file")]


def notebooks() -> list[Path]:
    """Every notebook of the book, in order."""
    paths = [(SOURCE / name).with_suffix(".ipynb") for name in page_names()]
    return [path for path in paths if path.exists()]


@cache
def chapters() -> dict[str, Chapter]:
    names = [path.stem for path in notebooks()]
    return {name: Chapter(name) for name in names if find_spec(f"maintlib.models.{name}")}


def chapter(name: str) -> Chapter:
    if name not in chapters():
        raise InputError(f"there is no chapter {shown(name)}. {suggestion(name, chapters())}")
    return chapters()[name]
