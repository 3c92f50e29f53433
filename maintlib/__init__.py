"""Maintenance policies from five papers: models, distributions and records.

Names load on first use, so that `maintlib --help` does not wait for scipy.
"""

from importlib import import_module
from typing import Any

from maintlib import _released

_released.install()

_HOMES = {
    "IdleTime": "models.tabata",
    "TimeConstrained": "models.scheuer",
    "DelayedRepair": "models.castro",
    "RepairLimit": "models.zijlstra",
    "RepairOrOrder": "models.dohi",
    "Constant": "probability.discrete",
    "Empirical": "probability.discrete",
    "Hypoexponential": "probability.hypoexponential",
    "distribution": "estimation.text",
    "read_times": "data.records",
    "fit": "estimation.fitting",
    "InputError": "errors",
    "AccuracyError": "errors",
    "ReadingWarning": "errors",
    "UnobservedTailWarning": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'maintlib' has no attribute {name!r}")
    globals()[name] = found = getattr(import_module(f"maintlib.{_HOMES[name]}"), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
