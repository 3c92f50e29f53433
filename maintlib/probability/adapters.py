"""Distributions that need a little help to pass as frozen scipy distributions of a time."""

from typing import Any

import numpy as np
from scipy import stats

from maintlib.core.checks import Flags, Floats
from maintlib.core.errors import InputError


class Variable(stats.rv_continuous):
    """One of scipy's newer random variables, such as a `Mixture`, under the older method names."""

    def __init__(self, variable: Any, **settings: object) -> None:
        self.variable, self._median = variable, float(variable.median())
        low, high = map(float, variable.support())
        super().__init__(**settings | {"a": low, "b": high, "name": type(variable).__name__})

    def _updated_ctor_param(self) -> dict[str, object]:
        # Freezing builds the family again, from these arguments.
        return super()._updated_ctor_param() | {"variable": self.variable}

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        # A copy of scipy's `Normal` comes back as the standard normal, without a word.
        if not np.isclose(self.variable.median(), self._median, rtol=1e-9, atol=0):
            raise InputError(
                f"scipy cannot copy or pickle this {self.name} without changing it. Use a frozen "
                "distribution, such as scipy.stats.norm or scipy.stats.truncnorm."
            )

    def _pdf(self, x: Floats) -> Floats:
        return self.variable.pdf(x)

    def _logpdf(self, x: Floats) -> Floats:
        return self.variable.logpdf(x)

    def _cdf(self, x: Floats) -> Floats:
        return self.variable.cdf(x)

    def _sf(self, x: Floats) -> Floats:
        return self.variable.ccdf(x)

    def _ppf(self, q: Floats) -> Floats:
        return self.variable.icdf(q)

    def _isf(self, q: Floats) -> Floats:
        return self.variable.iccdf(q)

    def _stats(self) -> tuple[float, float, None, None]:
        return self.variable.mean(), self.variable.variance(), None, None


class Positive(stats.rv_continuous):
    """The family `whole`, without the negligible probability that it has below zero.

    Its shapes are those of `whole` and then `centre`, which is that family's `loc / scale`.
    """

    def __init__(self, whole: stats.rv_continuous, **settings: object) -> None:
        self.whole = whole
        shapes = f"{whole.shapes}, centre" if whole.shapes else "centre"
        super().__init__(**settings | {"a": 0, "shapes": shapes, "name": f"positive_{whole.name}"})

    def _updated_ctor_param(self) -> dict[str, object]:
        return super()._updated_ctor_param() | {"whole": self.whole}

    # Passed on by position, `centre` is taken for `loc`.

    def _argcheck(self, *shapes: Floats) -> Flags:
        return np.isfinite(shapes[-1])

    def _get_support(self, *shapes: Floats) -> tuple[float, Floats]:
        return 0.0, self.whole.support(*shapes)[1]

    def _pdf(self, x: Floats, *shapes: Floats) -> Floats:
        return self.whole.pdf(x, *shapes) / self.whole.sf(0, *shapes)

    def _logpdf(self, x: Floats, *shapes: Floats) -> Floats:
        return self.whole.logpdf(x, *shapes) - self.whole.logsf(0, *shapes)

    def _cdf(self, x: Floats, *shapes: Floats) -> Floats:
        return (self.whole.cdf(x, *shapes) - self.whole.cdf(0, *shapes)) / self.whole.sf(0, *shapes)

    def _sf(self, x: Floats, *shapes: Floats) -> Floats:
        return self.whole.sf(x, *shapes) / self.whole.sf(0, *shapes)

    def _logsf(self, x: Floats, *shapes: Floats) -> Floats:
        return self.whole.logsf(x, *shapes) - self.whole.logsf(0, *shapes)

    def _ppf(self, q: Floats, *shapes: Floats) -> Floats:
        return np.maximum(self.whole.ppf(q + (1 - q) * self.whole.cdf(0, *shapes), *shapes), 0)

    def _isf(self, q: Floats, *shapes: Floats) -> Floats:
        return np.maximum(self.whole.isf(q * self.whole.sf(0, *shapes), *shapes), 0)

    def _stats(self, *shapes: Floats) -> tuple[Floats, Floats, None, None]:
        return self.whole.mean(*shapes), self.whole.var(*shapes), None, None
