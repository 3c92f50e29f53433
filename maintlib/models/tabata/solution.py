"""Equation (1) solved in full, with each answer checked on finer and finer grids."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from maintlib.checks import Floats, broadcast, numbers
from maintlib.errors import AccuracyError, InputError
from maintlib.models.tabata import grids, threshold
from maintlib.models.tabata.times import Time

_COARSEST = 64


class Solution:
    """The optimal costs and policy for any age, and for times left up to `horizon`.

    `IdleTime.solve` makes it. Grids are solved as they are needed. Their steps are halved until
    three in a row agree to the relative `tolerance`, and `AccuracyError` is raised if the finest do
    not. A cost below a millionth of the cost of a failure holds to that share of the millionth.
    """

    def __init__(
        self,
        life: Time,
        repair: Time,
        price: float,
        rate: float,
        renewed: float | None,
        horizon: float,
        tolerance: float,
    ) -> None:
        self.horizon, self.tolerance = horizon, tolerance
        self._repair, self._price, self._rate, self._renewed = repair, price, rate, renewed
        self._life = lru_cache(64)(life.after)
        self._grid = lru_cache(64)(self._solve)
        self._finest = 4096 if renewed is None and not life.points else 16384

    def cost_if_failed(self, time_left: ArrayLike, age: ArrayLike = 0) -> Any:
        """U(x, y), the least expected cost until the replacement for a unit that has failed."""
        return self._costs(self._failed, time_left, age)

    def cost_if_operating(self, time_left: ArrayLike, age: ArrayLike = 0) -> Any:
        """V(x, y), the same for a unit that is working."""
        return self._costs(self._operating, time_left, age)

    def critical_time(self, age: ArrayLike = 0) -> Any:
        """The time left above which a failure is repaired, or `inf` if not within the horizon."""
        ages = numbers("age", age)
        found = np.reshape([self.critical_time_and_error(y) for y in ages.flat], (-1, 2))
        self._require(found[:, 1], "A critical time")
        return found[:, 0].reshape(ages.shape)[()]

    def critical_time_and_error(self, age: float) -> tuple[float, float]:
        """The critical time for one age, and an estimate of its relative error, however large."""
        life = self._life(age if self._renewed is None else self._renewed)
        paper = threshold.critical_time(life, self._repair, self._price)
        unchanged = paper if paper <= self.horizon else math.inf
        span = min(paper, self.horizon)
        # Later repairs can only bring the threshold forward, and only if they leave another age.
        if self._renewed is not None or not life.end or span <= self._repair.start + self._price:
            return unchanged, 0.0

        def root(span: float, grid: grids.Grid) -> Floats:
            def gain(x: float) -> float:
                saved = np.interp(x, grid.x, grid.saved)
                return float(
                    threshold.work(life, self._repair, x, self._price) + saved - self._price
                )

            if grid.saved[-1] <= 1e-11 * span or gain(span) <= 1e-9 * self._price:
                return np.array([span])
            return np.array([brentq(gain, 0, span, xtol=1e-300, rtol=1e-7, maxiter=500)])

        while (rough := root(span, self._grid(age, span, 2 * _COARSEST))[0]) < span / 4:
            if root(2 * rough, self._grid(age, 2 * rough, 2 * _COARSEST))[0] == 2 * rough:
                break
            span = 2 * rough
        (found,), (error,) = self._refine(partial(root, span), age, span)
        # A gain on the paper's threshold that is within the error is no gain.
        if found == span or paper - found <= error * found:
            return unchanged, float(error)
        return float(found), float(error)

    def rule(self, age: float) -> Callable[[Floats], Floats]:
        """The critical time as a function of the ages that a unit now `age` old can reach.

        It is read from one grid, which is enough to act on: near the threshold both choices cost
        nearly the same.
        """
        grid = self._grid(age, self.horizon, 16 * _COARSEST)
        between = age + (grid.worked[1:] + grid.worked[:-1]) / 2
        return lambda ages: grid.critical[np.searchsorted(between, ages)]

    def _solve(self, age: float, span: float, steps: int) -> grids.Grid:
        life, rest = self._life(age), (self._repair, self._price)
        if self._renewed is not None:
            return grids.renewing(life, self._life(self._renewed), *rest, span, steps)
        if life.points:
            return grids.stepping(life, *rest, span, steps)
        if span / _COARSEST < life.end < span:
            # The end of a bounded life is put on a node.
            span = _COARSEST * life.end / math.floor(_COARSEST * life.end / span)
        return grids.ageing(life, *rest, span, steps)

    def _refine(
        self, read: Callable[[grids.Grid], Floats], age: float, span: float, floor: Any = 0.0
    ) -> tuple[Floats, Floats]:
        """The values that `read` takes from the grids, each with its relative error."""
        steps = 2 * _COARSEST
        coarse, last = (read(self._grid(age, span, n)) for n in (_COARSEST, steps))
        values, errors, change = last, np.full(last.shape, np.inf), np.abs(last - coarse)
        while steps < self._finest and (rough := errors > self.tolerance / 2).any():
            steps *= 2
            fine = read(self._grid(age, span, steps))
            # One small change can be chance, so the one before it counts too.
            error = np.maximum(1.5 * np.abs(fine - last), change / 2) / (fine + floor + 1e-300)
            values, errors = np.where(rough, fine, values), np.where(rough, error, errors)
            last, change = fine, np.abs(fine - last)
        return values, errors

    def _require(self, errors: Floats, what: str) -> None:
        if not (errors <= self.tolerance).all():
            raise AccuracyError(
                f"{what} is known only to a relative {errors.max():.1g} on the finest grid, not "
                f"{self.tolerance:g}. Shorten the horizon, or give `solve` a larger tolerance."
            )

    def _failed(self, x: Floats, age: float, span: float) -> tuple[Floats, Floats]:
        bill = self._price + self._repair.capped(x)
        return self._refine(lambda g: np.minimum(x, bill + np.interp(x, g.x, g.later)), age, span)

    def _operating(self, x: Floats, age: float, span: float) -> tuple[Floats, Floats]:
        idle = self._life(age).shortfall(x)
        floor = 1e-6 * np.minimum(x, self._price + self._repair.capped(x))
        return self._refine(lambda g: idle * np.interp(x, g.x, g.share), age, span, floor)

    def _costs(self, kind: Any, time_left: ArrayLike, age: ArrayLike) -> Any:
        x, y = numbers("time_left", time_left), numbers("age", age)
        shape = broadcast(time_left=x, age=y)
        if (x > self.horizon * (1 + 1e-12)).any():
            raise InputError(
                f"time_left is {x.max():g}, beyond the horizon {self.horizon:g}. "
                "Solve with a longer horizon."
            )
        x, y = np.broadcast_to(x, shape), np.broadcast_to(y, shape)
        costs, live = np.zeros(shape), (x > 0) & (self._rate > 0)
        # Each time left is read from a grid that spans at most four times as much.
        with np.errstate(divide="ignore"):
            zoom = np.floor((np.log2(self.horizon) - np.log2(x)) / 2).clip(0)
        for one, level in sorted(set(zip(y[live].tolist(), zoom[live].tolist(), strict=True))):
            at = live & (y == one) & (zoom == level)
            costs[at], errors = kind(x[at], one, self.horizon * 0.25**level)
            self._require(errors, "A cost")
        return (self._rate * costs)[()]
