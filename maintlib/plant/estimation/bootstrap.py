"""How far the optimal policy could move if the records had fallen differently.

The policy is found anew for many distributions that the records could have come from. For
`empirical` these are resamples: units drawn again with replacement, each with its status and its
entry. For a family they are drawn from the likelihood, as `draws` explains.
"""

import contextlib
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from maintlib.core.checks import Floats, number, whole
from maintlib.core.errors import AccuracyError, InputError, UnobservedTailWarning
from maintlib.plant.estimation.fitting import Parameters, condense
from maintlib.plant.estimation.modes import first_failure
from maintlib.plant.estimation.samples import RecordsLike, checked
from maintlib.plant.estimation.sources import Source
from maintlib.plant.records.records import Records
from maintlib.probability.discrete import Empirical
from maintlib.probability.laws import Distribution

MOST_GROUPS = 1000
"""Failures, or survivors, with more distinct times than this are resampled in as many groups."""
_Trial = Callable[[int | slice], Any]  # The model of one resample, or the fleet of several.


class Interval(NamedTuple):
    """A decision variable's estimate, and its interval. "Never" is infinite."""

    estimate: float
    low: float
    high: float


def _lean(values: Floats, estimate: float) -> float:
    """Efron's correction for bias: the normal quantile of the share of `values` that lie below."""
    # A value that differs by the solver's rounding is a tie, on every machine.
    tied = np.isclose(values, estimate, rtol=1e-6, atol=0)
    below = np.mean((values < estimate) & ~tied)
    # Ties, as at 0 or never, count on whichever side leaves the least to correct.
    share = np.clip(0.5, below, below + tied.mean())
    return float(special.ndtri(np.clip(share, 0.25, 0.75)))


def _step_out(values: Floats, low: float, high: float) -> tuple[float, float]:
    """The finite `values` next beyond `low` and `high`, where there are any."""
    is_tied = np.isclose(values, low, rtol=1e-6, atol=0) | np.isclose(values, high, 1e-6, 0)
    others = values[np.isfinite(values) & ~is_tied]
    below, above = others[others < low], others[others > high]
    return (below.max() if below.size else low), (above.min() if above.size else high)


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """What the resamples said.

    `policies` holds each one's optimum. `regrets` holds the extra cost of following the estimate
    `best` if that resample were the truth. `failed` resamples gave no answer, the first of them
    for the stated `reason`, and are left out of both. `failures` is the fewest that any source of
    records holds. The `method` is "resampling" for `empirical`, and "likelihood" for a family.
    `deviances` says of each draw from a likelihood how far it lies from the fit.

    `models()` gives each resample's model, in the order of `policies`. If the model took them all
    at once, `fleet` is that one model, and takes their place.
    """

    best: dict[str, float]
    policies: dict[str, Floats]
    regrets: Floats
    level: float
    failed: int
    reason: str
    failures: int
    method: Literal["resampling", "likelihood", "both"] = "resampling"
    deviances: Floats | None = None
    models: Callable[[], list[Any]] = list
    fleet: Any = None

    def interval(self, name: str) -> Interval:
        """The percentile interval of a decision variable, at `level`.

        Resamples of a few records lean to one side, and spread too little. Their interval is
        corrected for the lean, and widened by as much as Student's interval for a mean of
        `failures` values exceeds the normal one. Their policies can lie only at recorded times,
        and the true one lies in between, so each end also moves out to the next of them.

        Draws from a likelihood need none of that. Their interval also holds every policy that the
        likelihood-ratio test admits, which percentiles alone miss where the policy is near an
        extreme of its own, as a best age is for middling shapes.
        """
        values, estimate = self.policies[name], self.best[name]
        lean = _lean(values, estimate) if self.method == "resampling" else 0.0
        reach = special.ndtri((1 + self.level) / 2)
        if self.method != "likelihood":
            n = max(self.failures, 2)
            reach = special.stdtrit(n - 1, (1 + self.level) / 2) * np.sqrt(n / (n - 1))
        low, high = special.ndtr(2 * lean + np.array([-reach, reach]))
        # Order statistics, because nothing can be interpolated towards infinity.
        low = float(np.quantile(values, low, method="lower"))
        high = float(np.quantile(values, high, method="higher"))
        if self.method == "resampling":
            low, high = _step_out(values, low, high)
        admitted = [] if self.deviances is None else values[self.deviances <= reach**2]
        held = np.array([estimate, low, high, *admitted])
        return Interval(estimate, float(held.min()), float(held.max()))

    def never(self, name: str) -> float:
        """The share of resamples in which a decision variable is infinite."""
        return float(np.isinf(self.policies[name]).mean())

    @property
    def regret_bound(self) -> float:
        """The extra cost that is not exceeded, with the confidence `level`.

        The best policy may lie on either side of the estimate, and an error to one side may cost
        far more. So each side gets half the risk, as in the interval, and the worse one counts.
        """
        bounds = [np.quantile(self.regrets, self.level, method="higher")]
        for name, values in self.policies.items():
            for side in (values < self.best[name], values > self.best[name]):
                losses = np.where(side, self.regrets, 0)
                bounds.append(np.quantile(losses, (1 + self.level) / 2, method="higher"))
        return float(max(bounds))


def _resample(urn: Empirical, rng: np.random.Generator, index: int | slice) -> Distribution:
    """A sample as large as the `urn`, made in a time that does not grow with its counts."""
    size = urn.counts.sum()
    counts = rng.multinomial(int(size), urn.counts / size)
    drawn = counts > 0
    if not urn.observed[drawn].any():
        raise InputError("the sample has no failures.")
    return Empirical(
        urn.times[drawn], urn.observed[drawn], counts=counts[drawn], entry=urn.entry[drawn]
    )


def _member(family: str, drawn: Mapping[str, Parameters], index: int | slice) -> Distribution:
    """The life at `index` among the parameters that were `drawn` for each mode."""
    modes = [{k: np.asarray(x)[index] for k, x in one.items()} for one in drawn.values()]
    return first_failure(family, modes)


def regret(
    model: Any, policy: dict[str, float], best: dict[str, float], options: Mapping[str, object]
) -> float:
    """The model's regret, which is exactly 0 for policies that differ only by rounding."""
    if all(math.isclose(policy.get(k, math.nan), x, rel_tol=1e-9) for k, x in best.items()):
        return 0.0
    return model.regret(policy, best, **options)


def _as_fleet(untried: Bootstrap, trial: _Trial, options: Mapping[str, object]) -> Bootstrap:
    """All the draws at once, for a model that takes a fleet."""
    best, fleet = untried.best, trial(slice(None))
    policies = fleet.policy(**options)
    same = np.all([np.isclose(policies[name], best[name], 1e-9, 0) for name in best], axis=0)
    regrets = np.where(same, 0.0, fleet.cost(**best) - fleet.cost(**policies)).clip(0)
    return replace(untried, policies=policies, regrets=regrets, fleet=fleet)


def _one_by_one(
    untried: Bootstrap, trial: _Trial, options: Mapping[str, object], size: int
) -> Bootstrap:
    """Each trial alone, leaving out those that have no answer."""
    policies, regrets, reasons, models = [], [], {}, []
    for index in range(size):
        try:
            other = trial(index)
            policy = other.policy(**options)
            regrets.append(regret(other, untried.best, policy, options))
            policies.append(policy)
            models.append(other)
        except (InputError, AccuracyError) as error:
            reasons[index] = str(error).partition(". ")[0].rstrip(".")
    failed, reason = len(reasons), next(iter(reasons.values()), "")
    if 2 * failed > size:
        raise AccuracyError(
            f"No interval can be given, since {failed} of {size} resamples gave no "
            f"answer (the first: {reason})."
        )
    return replace(
        untried,
        policies={k: np.array([one.get(k, math.inf) for one in policies]) for k in untried.best},
        regrets=np.array(regrets),
        failed=failed,
        reason=reason,
        deviances=None if untried.deviances is None else np.delete(untried.deviances, [*reasons]),
        models=models.copy,
    )


def bootstrap(
    model: Any,
    sources: Mapping[str, tuple[Source | str, RecordsLike]],
    *,
    options: Mapping[str, object] | None = None,
    resamples: int = 200,
    level: float = 0.9,
    seed: int = 0,
) -> Bootstrap:
    """Vary the distributions of `model` as their records allow, and find each optimal policy.

    Any model serves that is a dataclass with `policy(**options)` and
    `regret(policy, best, **options)`. One with a `shape` takes all the draws at once, as a fleet,
    and its regret is a difference in `cost`.

    `sources` maps each keyword of the model that was estimated to its `Source` and its records,
    as `Case.sources` does. A family serves too, as in `{"lifetime": ("weibull", records)}`. They
    are resampled independently. `options` go to the model's `policy` and `regret`, and for the
    resamples so do any `resample_options` that it has. It raises `AccuracyError` if most resamples
    give no answer.
    """
    if not (sources and hasattr(model, "policy") and set(sources) <= set(vars(model))):
        raise InputError("sources must name one or more distributions that the model takes.")
    if number("level", level, "positive") >= 1:
        raise InputError(f"level is {level}. It must be between 0 and 1, such as 0.9.")
    resamples, options = whole("resamples", resamples, 20), options or {}
    rng = np.random.default_rng(whole("seed", seed))
    makers: dict[str, Callable[[int | slice], Distribution]] = {}
    failures, deviances = [], []
    for name, (origin, given) in sources.items():
        origin = Source(origin, "") if isinstance(origin, str) else origin
        records = given if isinstance(given, Records) else checked(given)
        failures.append(records.failures)
        if origin.family == "empirical":
            origin.estimate(records)  # This refuses intervals.
            makers[name] = partial(_resample, condense(records, MOST_GROUPS), rng)
        else:
            estimation = origin.estimation(records)
            draws = estimation.draw(resamples, rng)
            drawn = estimation.parameters(estimation.design.settings(origin.at), draws)
            makers[name] = partial(_member, estimation.family, drawn)
            deviances.append(np.sum([draws[mode].deviances for mode in drawn], axis=0))

    def trial(index: int | slice) -> Any:
        return replace(model, **{name: law(index) for name, law in makers.items()})

    with warnings.catch_warnings(action="ignore", category=UnobservedTailWarning):
        untried = Bootstrap(model.policy(**options), {}, np.empty(0), level, 0, "", min(failures))
        if len(deviances) == len(makers):
            untried = replace(untried, method="likelihood", deviances=np.sum(deviances, axis=0))
        elif deviances:
            untried = replace(untried, method="both")
        if hasattr(model, "shape") and untried.method == "likelihood":
            # One draw without an answer stops a whole fleet. The loop then leaves it out.
            with contextlib.suppress(InputError, AccuracyError):
                return _as_fleet(untried, trial, options)
        options = {**options, **getattr(model, "resample_options", {})}
        return _one_by_one(untried, trial, options, resamples)
