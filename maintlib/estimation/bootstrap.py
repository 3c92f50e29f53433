"""How far the optimal policy could move if the records had fallen differently.

Records are drawn again with replacement, each time with its status. The distributions are estimated
anew from each resample, and the policy found anew. Any model serves that is a dataclass with
`policy(**options)` and `regret(policy, best, **options)`.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from maintlib.checks import Floats, number, whole
from maintlib.data.records import Records
from maintlib.errors import AccuracyError, InputError, UnobservedTailWarning
from maintlib.estimation.fitting import condense, fit
from maintlib.probability.discrete import Empirical
from maintlib.probability.laws import Distribution

MOST_GROUPS = 1000
"""Failures, or survivors, with more distinct times than this are resampled in as many groups."""


class Interval(NamedTuple):
    """A decision variable's estimate, and its interval. "Never" is infinite."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """What the resamples said.

    `policies` holds each one's optimum. `regrets` holds the extra cost of following the estimate
    `best` if that resample were the truth. `failed` resamples gave no answer, the first of them
    for the stated `reason`, and are left out of both. `failures` is the fewest that any
    source of records holds.
    """

    best: dict[str, float]
    policies: dict[str, Floats]
    regrets: Floats
    level: float
    failed: int
    reason: str
    failures: int

    def interval(self, name: str) -> Interval:
        """The bias-corrected percentile interval of a decision variable, at `level`.

        Resamples of a few records spread too little. The interval is widened for that, by as much
        as Student's interval for a mean of `failures` values exceeds the normal one.
        """
        values, estimate = self.policies[name], self.best[name]
        # A value that differs by the solver's rounding is a tie, on every machine.
        tied = np.isclose(values, estimate, rtol=1e-6, atol=0)
        shares = np.mean((values < estimate) & ~tied) + np.array([0, tied.mean()])
        # Ties, as at 0 or never, count on whichever side leaves the least to correct.
        bias = special.ndtri(np.clip(np.clip(0.5, *shares), 0.25, 0.75))
        n = max(self.failures, 2)
        reach = special.stdtrit(n - 1, (1 + self.level) / 2) * np.sqrt(n / (n - 1))
        low, high = special.ndtr(2 * bias + np.array([-reach, reach]))
        # Order statistics, because nothing can be interpolated towards infinity.
        ends = np.quantile(values, low, method="lower"), np.quantile(values, high, method="higher")
        return Interval(estimate, min(float(ends[0]), estimate), max(float(ends[1]), estimate))

    def never(self, name: str) -> float:
        """The share of resamples in which a decision variable is infinite."""
        return float(np.isinf(self.policies[name]).mean())

    @property
    def regret_bound(self) -> float:
        """The extra cost that the share `level` of the resamples stay within."""
        return float(np.quantile(self.regrets, self.level, method="higher"))


def _resample(family: str, urn: Empirical, rng: np.random.Generator) -> Distribution:
    """The estimate from as many records as `urn` holds, in a time that does not grow with them."""
    size = urn.counts.sum()
    counts = rng.multinomial(int(size), urn.counts / size)
    drawn = counts > 0
    if not urn.observed[drawn].any():
        raise InputError("the sample has no failures.")
    sample = Empirical(urn.times[drawn], urn.observed[drawn], counts=counts[drawn])
    return sample if family == "empirical" else fit(family, sample)


def regret(
    model: Any, policy: dict[str, float], best: dict[str, float], options: Mapping[str, Any]
) -> float:
    """The model's regret, which is exactly 0 for policies that differ only by rounding."""
    if all(math.isclose(policy[name], best[name], rel_tol=1e-9) for name in best):
        return 0.0
    return model.regret(policy, best, **options)


def bootstrap(
    model: Any,
    sources: Mapping[str, tuple[str, Records | Empirical]],
    *,
    options: Mapping[str, Any] | None = None,
    resamples: int = 200,
    level: float = 0.9,
    seed: int = 0,
) -> Bootstrap:
    """Resample the records behind `model`, and see what becomes of its optimal policy.

    `sources` maps each keyword of the model that was estimated to its family (or `"empirical"`) and
    its records, as in `{"lifetime": ("weibull", records)}`. They are resampled independently.
    `options` go to the model's `policy` and `regret`. It raises `AccuracyError` if most resamples
    give no answer.
    """
    if not (sources and hasattr(model, "policy") and set(sources) <= set(vars(model))):
        raise InputError("sources must name one or more distributions that the model takes.")
    if number("level", level, "positive") >= 1:
        raise InputError(f"level is {level}. It must be between 0 and 1, such as 0.9.")
    resamples, options = whole("resamples", resamples, 20), options or {}
    rng = np.random.default_rng(whole("seed", seed))
    urns = {name: condense(records, MOST_GROUPS) for name, (_, records) in sources.items()}
    policies, regrets, reasons = [], [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnobservedTailWarning)
        best = model.policy(**options)
        for _ in range(resamples):
            try:
                laws = {name: _resample(sources[name][0], urn, rng) for name, urn in urns.items()}
                other = replace(model, **laws)
                policy = other.policy(**options)
                regrets.append(regret(other, best, policy, options))
                policies.append(policy)
            except (InputError, AccuracyError) as error:
                reasons.append(str(error).partition(". ")[0].rstrip("."))
    if 2 * len(reasons) > resamples:
        raise AccuracyError(
            f"No interval can be given, since {len(reasons)} of {resamples} resamples gave no "
            f"answer (the first: {reasons[0]})."
        )
    return Bootstrap(
        best=best,
        policies={name: np.array([policy[name] for policy in policies]) for name in best},
        regrets=np.array(regrets),
        level=level,
        failed=len(reasons),
        reason=reasons[0] if reasons else "",
        failures=min(int(urn.counts @ urn.observed) for urn in urns.values()),
    )
