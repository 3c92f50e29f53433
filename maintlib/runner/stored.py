"""results.json, the record of one run. Every later release must open what this one writes."""

import json
import math
from typing import Any

from maintlib.core.errors import AccuracyError
from maintlib.plant.advice import account
from maintlib.plant.advice.case import Case
from maintlib.runner.parameters import FORMAT

Value = float | bool | str | list[int] | list[float]
"""A result as strict JSON holds it."""


def strict(x: Any) -> Any:
    """`x` in the types of strict JSON, where infinity is the text "inf"."""
    x = x.tolist() if hasattr(x, "tolist") else x
    if isinstance(x, float):
        return str(x) if math.isinf(x) else x
    if isinstance(x, dict):
        return {key: strict(item) for key, item in x.items()}
    if isinstance(x, list | tuple):
        return [strict(item) for item in x]
    return x


def results(case: Case) -> dict[str, Value]:
    reported = strict(case.best.reported())
    for name, x in reported.items():
        if isinstance(x, float) and math.isnan(x):
            raise AccuracyError(f"{name} could not be computed for this case.")
    return reported


def record(chapter: str, case: Case) -> str:
    """The text of results.json."""
    run = {
        "format": FORMAT,
        "chapter": chapter,
        "parameters": strict(case.parameters),
        "results": results(case),
        "notes": list(account(case).notes),
        "settled": account(case).settled,
    }
    return json.dumps(run, indent=2, allow_nan=False) + "\n"
