"""The families that can be fitted, each as its log density and its log survival.

They share coordinates that suit a search. A time is x = log(t / unit), where the unit is a typical
failure, so the unit of the records cannot matter. `u` says how sharply failures gather in time: it
is the logarithm of a Weibull's shape. `v` is the level: raising it by 1 brings failures forward by
about their own spread.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from maintlib.core.checks import Floats, Values
from maintlib.probability.laws import Distribution, freeze

SCALES = ("scale", "median", "mean")
"""What the families call the parameter that is a time."""


class Family(ABC):
    """A family, for records whose longest time is `longest` times the `unit`."""

    scipy_name: str
    title: str
    least_u = -math.inf
    has_free_shape = True

    def __init__(self, unit: float, longest: float) -> None:
        self.unit, self.longest = unit, longest

    @abstractmethod
    def log_density(self, x: Floats, u: Floats, v: Floats) -> Floats:
        """The logarithm of the density of t / unit."""

    @abstractmethod
    def log_survival(self, x: Floats, u: Floats, v: Floats) -> Floats:
        """log P(X > t), with its digits kept in both tails."""

    def parameters(self, u: Floats, v: Floats) -> dict[str, Floats]:
        """The parameters, under the names that distribution text gives them.

        These are right for a family whose S depends only on z = shape · x + v.
        """
        return {"shape": np.exp(u), "scale": self._time(-v * np.exp(-u))}

    def first_u(self, span: float) -> float:
        """Where to start the search, if the values of x cover `span`."""
        return math.log(2 / span)

    def spread(self, u: Floats) -> Values:
        """How far a rise of 1 in the level brings failures forward, in x."""
        return np.exp(-u)

    def standard(self, shape: Floats) -> tuple[Floats, Floats]:
        """The u and v of the member that has this shape, and the unit as its scale."""
        return np.log(shape), np.zeros_like(shape)

    def _time(self, x: Floats) -> Floats:
        return np.exp(x + math.log(self.unit))

    @classmethod
    def law(cls, parameters: dict[str, Values]) -> Distribution:
        shapes = [x for name, x in parameters.items() if name not in SCALES]
        scale = next(x for name, x in parameters.items() if name in SCALES)
        return freeze(cls.scipy_name, *shapes, scale=scale)

    @classmethod
    def mean(cls, parameters: dict[str, Values]) -> Values:
        return cls.law(parameters).mean()


class Weibull(Family):
    """S = exp(−e^z), where z = shape · x + v."""

    scipy_name, title = "weibull_min", "Weibull"

    def log_density(self, x: Floats, u: Floats, v: Floats) -> Floats:
        z = np.exp(u) * x + v
        return u - x + z - np.exp(z)

    def log_survival(self, x: Floats, u: Floats, v: Floats) -> Floats:
        return -np.exp(np.exp(u) * x + v)


class Exponential(Family):
    """S = exp(−e^(x + v)). It has no use for `u`."""

    scipy_name, title = "expon", "exponential"
    has_free_shape = False

    def log_density(self, x: Floats, u: Floats, v: Floats) -> Floats:
        return v - np.exp(x + v)

    def log_survival(self, x: Floats, u: Floats, v: Floats) -> Floats:
        return -np.exp(x + v)

    def parameters(self, u: Floats, v: Floats) -> dict[str, Floats]:
        return {"mean": self._time(-v)}


class Lognormal(Family):
    """S = Φ(−z), where z = x / sigma + v."""

    scipy_name, title = "lognorm", "lognormal"

    def log_density(self, x: Floats, u: Floats, v: Floats) -> Floats:
        return u - x - ((np.exp(u) * x + v) ** 2 + math.log(2 * math.pi)) / 2

    def log_survival(self, x: Floats, u: Floats, v: Floats) -> Floats:
        return special.log_ndtr(-np.exp(u) * x - v)

    def parameters(self, u: Floats, v: Floats) -> dict[str, Floats]:
        return {"median": self._time(-v * np.exp(-u)), "sigma": np.exp(-u)}

    def standard(self, shape: Floats) -> tuple[Floats, Floats]:
        return super().standard(1 / shape)


class LogLogistic(Family):
    """S = 1 / (1 + e^z), where z = shape · x + v."""

    scipy_name, title = "fisk", "log-logistic"

    def log_density(self, x: Floats, u: Floats, v: Floats) -> Floats:
        z = np.exp(u) * x + v
        return u - x + z + 2 * special.log_expit(-z)

    def log_survival(self, x: Floats, u: Floats, v: Floats) -> Floats:
        return special.log_expit(-np.exp(u) * x - v)

    @classmethod
    def mean(cls, parameters: dict[str, Values]) -> Values:
        shape = parameters["shape"]
        return np.where(shape > 1, parameters["scale"] / np.sinc(1 / shape), np.inf)


class Gompertz(Family):
    """S = exp(−shape · (e^(t / scale) − 1)), and e^v is the cumulative hazard at the unit.

    The hazard grows by the factor e^sinh(u) over the records. At u = 0 the life is exponential,
    which no finite parameters give, so `u` stops just short of that.
    """

    scipy_name, title = "gompertz", "Gompertz"
    least_u = 1e-6

    def first_u(self, span: float) -> float:
        return self.least_u

    def spread(self, u: Floats) -> Values:
        return special.exprel(-self._growth(u))

    def standard(self, shape: Floats) -> tuple[Floats, Floats]:
        return np.arcsinh(self.longest), np.log(shape * (math.e - 1))

    def _growth(self, u: Floats) -> Floats:
        """unit / scale."""
        return np.sinh(u) / self.longest

    def log_density(self, x: Floats, u: Floats, v: Floats) -> Floats:
        b = self._growth(u)
        log_hazard = v + b * np.expm1(x) - np.log(special.exprel(-b))
        return log_hazard + self.log_survival(x, u, v)

    def log_survival(self, x: Floats, u: Floats, v: Floats) -> Floats:
        b = self._growth(u)
        ratio = special.exprel(-b * np.exp(x)) / special.exprel(-b)
        return -np.exp(v + x + b * np.expm1(x)) * ratio

    def parameters(self, u: Floats, v: Floats) -> dict[str, Floats]:
        b = self._growth(u)
        return {"shape": np.exp(v - b) / -np.expm1(-b), "scale": self.unit / b}

    @classmethod
    def mean(cls, parameters: dict[str, Values]) -> Values:
        # e^c E1(c), which scipy would integrate for. Its series takes over before e^c overflows.
        c = np.asarray(parameters["shape"])
        series = (1 - (1 - (2 - 6 / c) / c) / c) / c
        return parameters["scale"] * np.where(c < 600, np.exp(c) * special.exp1(c), series)


class Gamma(Family):
    """The shape is k = e^(2u), and y = log(t / mean) is x plus v spreads."""

    scipy_name, title = "gamma", "gamma"

    def first_u(self, span: float) -> float:
        return math.log(4 / span**2 + 2 / span) / 2

    def spread(self, u: Floats) -> Values:
        return np.sqrt(np.exp(2 * u) + 1) / np.exp(2 * u)

    def standard(self, shape: Floats) -> tuple[Floats, Floats]:
        return np.log(shape) / 2, -shape * np.log(shape) / np.sqrt(shape + 1)

    @staticmethod
    def _log_density_of_y(k: Floats, y: Floats) -> Floats:
        """In a form that does not cancel at a large shape."""
        stirling = np.log(k / (2 * np.pi)) / 2 - 1 / (12 * k) + 1 / (360 * k**3) - 1 / (1260 * k**5)
        peak = np.where(k > 50, stirling, k * np.log(k) - k - special.gammaln(k))
        return peak - k * (np.expm1(y) - y)

    def log_density(self, x: Floats, u: Floats, v: Floats) -> Floats:
        return self._log_density_of_y(np.exp(2 * u), x + v * self.spread(u)) - x

    def log_survival(self, x: Floats, u: Floats, v: Floats) -> Floats:
        k, y = np.broadcast_arrays(np.exp(2 * u), x + v * self.spread(u))
        z = k * np.exp(y)
        logs, early = np.empty(z.shape), z < np.maximum(k, 1)
        logs[early] = np.log1p(-special.gammainc(k[early], z[early]))
        logs[~early] = np.log(special.gammaincc(k[~early], z[~early]))
        if (far := logs < -600).any():
            # Legendre's continued fraction, which needs few terms this far into the tail.
            k, y, z = k[far], y[far], z[far]
            fraction = z + 41 - k
            for n in range(20, 0, -1):
                fraction = z + 2 * n - 1 - k - n * (n - k) / fraction
            logs[far] = self._log_density_of_y(k, y) - np.log(fraction)
        return logs

    def parameters(self, u: Floats, v: Floats) -> dict[str, Floats]:
        return {"shape": np.exp(2 * u), "scale": self._time(-v * self.spread(u) - 2 * u)}


class KnownShape(Family):
    """The members of the family `whole` that have one `shape`. It has no use for `u`."""

    has_free_shape = False

    def __init__(self, whole: Family, shape: float) -> None:
        self._whole, self._shape, self._member = whole, shape, whole.standard(np.array(shape))
        self.unit, law = whole.unit, freeze(whole.scipy_name, shape, scale=1.0)
        low, self._median, high = np.log(law.ppf([0.25, 0.5, 0.75]))
        self._spread = (high - low) / 1.5

    def spread(self, u: Floats) -> Values:
        return self._spread

    def _shift(self, v: Floats) -> Floats:
        return self._median + v * self._spread

    def log_density(self, x: Floats, u: Floats, v: Floats) -> Floats:
        return self._whole.log_density(x + self._shift(v), *self._member) + self._shift(v)

    def log_survival(self, x: Floats, u: Floats, v: Floats) -> Floats:
        return self._whole.log_survival(x + self._shift(v), *self._member)

    def parameters(self, u: Floats, v: Floats) -> dict[str, Floats]:
        scale, shape = self._time(-self._shift(v)), np.full(np.shape(v), self._shape)
        return {name: scale if name in SCALES else shape for name in self._whole.parameters(u, v)}


BY_NAME: dict[str, type[Family]] = {
    "exponential": Exponential,
    "weibull": Weibull,
    "gamma": Gamma,
    "lognormal": Lognormal,
    "loglogistic": LogLogistic,
    "gompertz": Gompertz,
}
