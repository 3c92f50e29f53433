"""How far the optimal policy could move if the records had fallen differently.

Records are drawn again with replacement, each time with its status. The distributions are estimated
anew from each resample, and the policy found anew. Any model serves that is a dataclass with
`policy(**options)` and `regret(policy, best, **options)`.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from maintlib.checks import Floats, number, whole
from maintlib.data.fitting import fit, tally
from maintlib.data.records import Records
from maintlib.errors import AccuracyError, InputError, UnobservedTailWarning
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
    for the stated `reason`, and are left out of both.
    """

    best: dict[str, float]
    policies: dict[str, Floats]
    regrets: Floats
    level: float
    failed: int
    reason: str
    grouped: bool

    def interval(self, name: str) -> Interval:
        """The bias-corrected percentile interval of a decision variable, at `level`."""
        values, estimate = self.policies[name], self.best[name]
        # A value that differs by the solver's rounding is a tie, on every machine.
        tied = np.isclose(values, estimate, rtol=1e-6, atol=0)
        shares = np.mean((values < estimate) & ~tied) + np.array([0, tied.mean()])
        # Ties, as at 0 or never, count on whichever side leaves the least to correct.
        bias = special.ndtri(np.clip(np.clip(0.5, *shares), 0.25, 0.75))
        reach = special.ndtri((1 + self.level) / 2)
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


def _groups(times: Floats) -> tuple[Floats, Floats]:
    """Distinct times with their counts. Neighbours are merged, least in the tails, if many."""
    distinct, counts = tally(times, np.ones(times.size))
    if distinct.size <= MOST_GROUPS:
        return distinct, counts
    rank = special.logit((counts.cumsum() - counts / 2) / times.size)
    group = np.round((rank - rank[0]) / (rank[-1] - rank[0]) * (MOST_GROUPS - 1))
    _, place = np.unique(group, return_inverse=True)
    sizes = np.bincount(place, counts).astype(float)
    return np.bincount(place, counts * distinct) / sizes, sizes


class _Urn:
    """Records to draw from, in a time that does not grow with their number or follow their order."""

    def __init__(self, family: str, records: Records | Empirical) -> None:
        every = np.repeat(np.arange(records.times.size), np.int64(getattr(records, "counts", 1)))
        times, observed = records.times[every], records.observed[every]
        failed, survived = _groups(times[observed]), _groups(times[~observed])
        self.family, self.size = family, times.size
        self.times = np.append(failed[0], survived[0])
        self.shares = np.append(failed[1], survived[1]) / times.size
        self.observed = np.arange(self.times.size) < failed[0].size
        self.grouped = any(np.unique(times[observed == x]).size > MOST_GROUPS for x in (0, 1))

    def estimate(self, counts: Any) -> Distribution:
        drawn = counts > 0
        if not self.observed[drawn].any():
            raise InputError("the sample has no failures.")
        sample = Empirical(self.times[drawn], self.observed[drawn], counts=counts[drawn])
        return sample if self.family == "empirical" else fit(self.family, sample)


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
    urns = {name: _Urn(*source) for name, source in sources.items()}
    policies, regrets, reasons = [], [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnobservedTailWarning)
        best = model.policy(**options)
        for _ in range(resamples):
            draws = {name: rng.multinomial(urn.size, urn.shares) for name, urn in urns.items()}
            try:
                other = replace(model, **{k: urn.estimate(draws[k]) for k, urn in urns.items()})
                policy = other.policy(**options)
                regrets.append(other.regret(best, policy, **options))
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
        grouped=any(urn.grouped for urn in urns.values()),
    )
