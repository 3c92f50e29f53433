"""The page on the Python interface, as directives that have Sphinx set each docstring."""

import inspect
from collections.abc import Iterator
from typing import Any

import maintlib

_TYPES = ("Distribution", "DistributionLike", "Numbers")
"""The public names that are only for annotations. api.md explains those itself."""


def _entry(thing: Any) -> str:
    directive = "autoclass" if inspect.isclass(thing) else "autofunction"
    return f"```{{eval-rst}}\n.. {directive}:: {thing.__module__}.{thing.__name__}\n```"


def _returned(thing: Any) -> list[type]:
    """The classes of maintlib that a function, or the methods of a class, return."""
    methods = [f for name, f in vars(thing).items() if name[0] != "_" and inspect.isfunction(f)]
    kinds = [f.__annotations__.get("return") for f in (methods or [thing]) if inspect.isfunction(f)]
    return [k for k in kinds if inspect.isclass(k) and k.__module__.startswith("maintlib.")]


def sections() -> Iterator[str]:
    """Every public name, each followed by the classes that it is the first to return."""
    names = maintlib.__all__  # type: ignore[attr-defined]
    public = {name: getattr(maintlib, name) for name in names if name not in _TYPES}
    seen = {getattr(maintlib, name) for name in names}
    for name, thing in public.items():
        yield f"## `{name}`\n\n{_entry(thing)}"
        for kind in _returned(thing):
            if kind not in seen:
                seen.add(kind)
                yield f"### `{kind.__name__}`\n\n{_entry(kind)}"
