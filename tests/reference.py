"""Replays the cases in tests/reference/: precise answers, computed apart from maintlib.

They come from the papers' assumptions through mpmath at 22 digits or more, and for `solve` through
an ODE solver at 1e-12. A case has a model's keywords, and calls with their expected values.
"""

import json
import math
from pathlib import Path

import pytest
from scipy import stats

import maintlib


def _decode(x):
    if x == "inf":
        return math.inf
    if not isinstance(x, dict):
        return x
    if "scipy" in x:
        return getattr(stats, x["scipy"])(*x["args"], scale=x["scale"])
    if "constant" in x:
        return maintlib.Constant(x["constant"])
    if "sample" in x:
        return maintlib.Empirical(x["sample"])
    if "exponent" in x:
        return lambda u: x["coefficient"] * u ** x["exponent"]
    return {key: _decode(item) for key, item in x.items()}


def cases(model):
    """The (keywords, calls) of each case of the named model, as pytest parameters."""
    listed = json.loads((Path(__file__).parent / "reference" / f"{model}.json").read_text())
    return [
        pytest.param(_decode(c["model"]), [_decode(call) for call in c["calls"]], id=c["case"])
        for c in listed
    ]
