"""Maintenance policies from five papers: models, distributions and records.

The names that `__init__.pyi` lists load on first use, so that `maintlib --help` does not wait for
scipy.
"""

import ast
from importlib import import_module
from pkgutil import get_data

from maintlib import _released

_released.install()

_IMPORTS = ast.parse(get_data(__name__, "__init__.pyi")).body
_HOMES = {name.name: line.module for line in _IMPORTS for name in line.names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if f"maintlib.{name}" in _released.MOVED:
        return import_module(f"maintlib.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'maintlib' has no attribute {name!r}")
    globals()[name] = found = getattr(import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
