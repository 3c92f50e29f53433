"""Modules that a release had under another name. Importing the old name gives the new module."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "maintlib.case": "maintlib.advice.case",
    "maintlib.checks": "maintlib.core.checks",
    "maintlib.errors": "maintlib.core.errors",
    "maintlib.results": "maintlib.core.results",
    "maintlib.values": "maintlib.core.values",
    "maintlib.data.bootstrap": "maintlib.estimation.bootstrap",
    "maintlib.data.cache": "maintlib.estimation.cache",
    "maintlib.data.fitting": "maintlib.estimation.fitting",
    "maintlib.data.text": "maintlib.estimation.text",
    "maintlib.data.decoding": "maintlib.tables.decoding",
    "maintlib.data.delimited": "maintlib.tables.delimited",
    "maintlib.data.numerals": "maintlib.tables.numerals",
    "maintlib.data.sheets": "maintlib.tables.sheets",
    "maintlib.data.workbook": "maintlib.tables.workbook",
}


class _Forwarder:
    """A finder and loader for the import system."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        # An import returns whatever stands under its name once the module has run.
        sys.modules[placeholder.__name__] = import_module(MOVED[placeholder.__name__])


def install() -> None:
    sys.meta_path.append(_Forwarder())
