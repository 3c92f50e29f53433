"""When to stop repairing for the day (Castro and Sanjuán).

A failure before the closing time T* is repaired at once. After it, the unit runs on in a degraded
state until it fails again or the day ends. A repair that is under way at T* is finished.

With τ = T − T* left in the day, the slope of the profit is λ1 P_o(T*) h(τ), where h is what a unit
in repair will earn beyond a degraded one. h starts at 0, falls, and crosses 0 at most once, so the
best closing time lies that root before the end of the day, or at its start.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from maintlib.checks import Floats, number, numbers, store, whole
from maintlib.errors import InputError, shown
from maintlib.probability.hypoexponential import convolution, log_convolution
from maintlib.results import DETAIL, Estimate, Result, rounded

_FEWEST_TICKS = 0.2
"""The least mean number of ticks that a simulated clock is given."""


class MeanTimes(NamedTuple):
    """The mean time spent in each state.

    - Before closing: `operating` (W_o) and `repairing` (W_r).
    - After closing, if the unit was then working: `sound` (W_1o), `degraded` (W_2o) and
      `down` (W_do).
    - After closing, if it was then in repair: `finishing_repair` (W_rr), `sound_after_repair`
      (W_1r), `degraded_after_repair` (W_2r) and `down_after_repair` (W_dr).
    """

    operating: Any
    repairing: Any
    sound: Any
    degraded: Any
    down: Any
    finishing_repair: Any
    sound_after_repair: Any
    degraded_after_repair: Any
    down_after_repair: Any


@dataclass(frozen=True, kw_only=True)
class DelayedRepairResult(Result):
    """The best `closing_time` (T*), and the expected `profit` (R) of a day with it.

    `margin` is the time left in the day below which a repair does not pay. It is the same for
    days of any length, and `inf` if a repair never pays. `always_open` is the profit of repairing
    all day.
    """

    closing_time: float
    profit: float
    margin: float = field(metadata=DETAIL)
    always_open: float = field(metadata=DETAIL)

    def advice(self) -> str:
        if math.isinf(self.margin):
            rule = "Never open the repair channel: no repair pays, however long the day."
        elif self.closing_time == 0:
            rule = (
                "Never open the repair channel: a repair pays only with more than "
                f"{rounded(self.margin)} of the day left."
            )
        else:
            rule = (
                f"Close the repair channel at time {rounded(self.closing_time)}, which is "
                f"{rounded(self.margin)} before the end of the day."
            )
        gain = self.profit - self.always_open
        beside = "not measurably more than by repairing all day"
        if gain > 1e-7 * abs(self.profit):
            beside = (
                f"{rounded(gain)} more than the {rounded(self.always_open)} of repairing all day"
            )
        return f"{rule} The expected profit is {rounded(self.profit)} a day, {beside}."


@dataclass(frozen=True, kw_only=True)
class DelayedRepair:
    """A working day in which repairs stop at a closing time. All times are exponential.

    - `failure_rate` (λ1): of a new or repaired unit.
    - `degraded_failure_rate` (λ2): of a unit whose repair has been put off.
    - `repair_rate` (μ): one over the mean repair time. It must be above 0.
    - `reward_rate` (A0): earned per unit time while the unit runs, degraded or not.
    - `repair_cost_rate` (Ar): paid per unit time of repair within the day.
    - `day_length` (T): the length of the working day.

    Rates may be equal, and failure rates may be 0.
    """

    failure_rate: float
    degraded_failure_rate: float
    repair_rate: float
    reward_rate: float
    repair_cost_rate: float
    day_length: float

    def __post_init__(self) -> None:
        rates = "failure_rate", "degraded_failure_rate", "reward_rate", "repair_cost_rate"
        store(
            self,
            repair_rate=number("repair_rate", self.repair_rate, "positive"),
            day_length=number("day_length", self.day_length, "positive"),
            **{name: number(name, getattr(self, name)) for name in rates},
        )

    def availability(self, time: ArrayLike) -> Any:
        """P_o(t): the chance that the unit is working at `time`, with the channel still open."""
        return self._states(self._in_day("time", time))[0]

    def mean_times(self, closing_time: ArrayLike) -> MeanTimes:
        """The paper's mean times, among them equations (1) to (5), and the two times down."""
        closing = self._in_day("closing_time", closing_time)
        left = self.day_length - closing
        λ1, λ2, μ = self.failure_rate, self.degraded_failure_rate, self.repair_rate
        # The unit forgets its sound start at the rate λ1 + μ, and is in its steady state after.
        fresh, steady = _stays([λ1 + μ, 0], closing)
        return MeanTimes(
            fresh + steady * (μ / (λ1 + μ)),
            steady * (λ1 / (λ1 + μ)),
            *_stays([λ1, λ2, 0], left),
            *_stays([μ, λ1, λ2, 0], left),
        )

    def profit(self, closing_time: ArrayLike) -> Any:
        """Expected reward for one day: R(T*), equation (6)."""
        W = self.mean_times(closing_time)
        up, in_repair = self._states(np.asarray(closing_time, dtype=float))
        running = up * (W.sound + W.degraded)
        running += in_repair * (W.sound_after_repair + W.degraded_after_repair)
        repairing = W.repairing + in_repair * W.finishing_repair
        return self.reward_rate * (W.operating + running) - self.repair_cost_rate * repairing

    def repair_advantage(self, time_left: ArrayLike) -> Any:
        """h(τ): what one last repair, begun with `time_left`, earns beyond running on degraded."""
        left = numbers("time_left", time_left)
        λ1, λ2, μ = self.failure_rate, self.degraded_failure_rate, self.repair_rate
        # Either way the unit has a degraded life to use, so take that first. What differs is then
        # the sound life, if it is reached, and the degraded time that the repair pushes out.
        gained, lost = _stay([μ, λ2, λ1], left), convolution([μ, λ2], left)
        return self.reward_rate * (gained - lost) - self.repair_cost_rate * _stay([μ], left)

    def optimize(self) -> DelayedRepairResult:
        """The closing time of greatest profit. 0 means that the channel never opens."""
        closing = max(self.day_length - self._margin, 0.0)
        profit, always_open = self.profit([closing, self.day_length]).tolist()
        notes = []
        if self.failure_rate == 0:
            notes.append("The unit never fails, so every closing time gives the same profit.")
        if self.degraded_failure_rate <= self.failure_rate:
            notes.append(
                "degraded_failure_rate is not above failure_rate, as the paper assumes it to be. "
                "The answer is still exact."
            )
        return DelayedRepairResult(
            closing_time=closing,
            profit=profit,
            margin=self._margin,
            always_open=always_open,
            notes=tuple(notes),
        )

    def simulate(self, closing_time: float, *, runs: int = 200_000, seed: int = 0) -> Estimate:
        """Estimate `profit(closing_time)` by playing `runs` days.

        Until closing, a failure clock and a repair clock tick, and the unit is in the state of
        the last tick. Only the numbers of ticks are drawn, and then the spans that follow each
        kind, so a day with a billion failures takes no longer to play than a day with one. A clock
        that would seldom tick is sped up, and each day is weighted by its likelihood ratio, so
        rare failures are seen too.
        """
        closing = float(self._in_day("closing_time", number("closing_time", closing_time)))
        runs, rng = whole("runs", runs, 2), np.random.default_rng(whole("seed", seed))
        left, weight = self.day_length - closing, np.ones(runs)

        def ticks(rate: float) -> Any:
            if not (mean := rate * closing):
                return np.zeros(runs)
            sped = max(mean, _FEWEST_TICKS)
            count = rng.poisson(sped, runs) if sped < 1e12 else rng.normal(sped, sped**0.5, runs)
            weight[:] *= (mean / sped) ** count * math.exp(sped - mean)
            return count

        def wait(rate: float) -> Any:
            """The time to the next tick, or all that is left of the day."""
            if not (mean := rate * left):
                return np.full(runs, left)
            sped = max(mean, _FEWEST_TICKS)
            share = np.minimum(rng.standard_exponential(runs) / sped, 1)
            weight[:] *= (mean / sped) ** (share < 1) * np.exp((sped - mean) * share)
            return share * left

        failures, repairs = ticks(self.failure_rate), ticks(self.repair_rate)
        up, down = rng.standard_gamma(1 + repairs), rng.standard_gamma(failures)
        in_repair = rng.random(runs) * (failures + repairs) < failures
        finishing = in_repair * wait(self.repair_rate)
        lives = wait(self.failure_rate) + wait(self.degraded_failure_rate)
        running = closing * (up / (up + down)) + np.minimum(lives, left - finishing)
        repairing = closing * (down / (up + down)) + finishing
        profit = self.reward_rate * running - self.repair_cost_rate * repairing
        return Estimate.of_ratio(weight * profit, weight)

    @cached_property
    def _margin(self) -> float:
        """The positive root of h, which has one just if h(∞) = A0/λ1 − Ar/μ is positive."""
        λ1, λ2, μ = self.failure_rate, self.degraded_failure_rate, self.repair_rate
        if λ2 == 0 or self.reward_rate * μ <= self.repair_cost_rate * λ1:
            return math.inf
        # h is still negative at the first of these times, and has settled at the last.
        rates = [rate for rate in (λ1, λ2, μ) if rate]
        first = 0.1 / max(rates)
        last = 800 / min(rates) + (0 if λ1 else 2 * self.repair_cost_rate / (self.reward_rate * μ))
        times = np.geomspace(first, last, 2 + int(math.log2(last / first)))
        pays = self.repair_advantage(times) > 0
        if not pays.any():
            return math.inf
        low, high = times[pays.argmax() - 1], times[pays.argmax()]
        return float(brentq(self.repair_advantage, low, high, xtol=1e-13 * low, rtol=1e-13))

    def _states(self, time: Floats) -> tuple[Any, Any]:
        """P_o and P_r. Neither is found as 1 less the other, since either may be tiny."""
        λ1, μ = self.failure_rate, self.repair_rate
        exponent = -(λ1 + μ) * time
        return (μ + λ1 * np.exp(exponent)) / (λ1 + μ), -np.expm1(exponent) * (λ1 / (λ1 + μ))

    def _in_day(self, name: str, given: ArrayLike) -> Floats:
        times = numbers(name, given)
        if (times > self.day_length).any():
            raise InputError(
                f"{name} is {shown(times.max())}. It must lie within the day, from 0 to "
                f"day_length, which is {shown(self.day_length)}."
            )
        return times


def _stay(rates: Sequence[float], time: Floats) -> Any:
    """The mean time spent, by `time`, in the last of a chain of exponential stages."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(rates[:-1]).sum() + log_convolution([*rates, 0], time))


def _stays(rates: Sequence[float], time: Floats) -> list[Any]:
    return [_stay(rates[: i + 1], time) for i in range(len(rates))]


MODEL = DelayedRepair
