"""results.json, the record of one run. Every later release must open what this one writes."""

import json
import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from maintlib.case import Case

FORMAT = 1


def strict(x: Any) -> Any:
    """`x` in the types of strict JSON, where infinity is the text "inf"."""
    x = x.tolist() if hasattr(x, "tolist") else x
    if isinstance(x, dict):
        return {key: strict(item) for key, item in x.items()}
    if isinstance(x, list | tuple):
        return [strict(item) for item in x]
    return str(x) if isinstance(x, float) and math.isinf(x) else x


def results(case: "Case") -> dict[str, Any]:
    return strict({name: getattr(case.best, name) for name in case.best.names()})


def record(chapter: str, case: "Case") -> str:
    """The text of results.json."""
    run = {
        "format": FORMAT,
        "chapter": chapter,
        "parameters": strict(case.parameters),
        "results": results(case),
    }
    return json.dumps(run, indent=2, allow_nan=False) + "\n"
