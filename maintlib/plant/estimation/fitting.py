"""Maximum-likelihood fits to records of every kind, and how the families compare."""

import math
import warnings
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from maintlib.core.checks import Floats, Values, number
from maintlib.core.errors import InputError, ReadingWarning, shown, suggestion
from maintlib.plant.estimation.covariates import At, Design, Settings
from maintlib.plant.estimation.draws import Draws, Sampler
from maintlib.plant.estimation.misfit import Misfit, misfit
from maintlib.plant.estimation.modes import by_mode, first_failure
from maintlib.plant.estimation.samples import RecordsLike, checked, exposure, has_intervals
from maintlib.plant.estimation.turnbull import Turnbull
from maintlib.plant.likelihood.families import BY_NAME, SCALES
from maintlib.plant.likelihood.likelihood import NoMaximum, maximum
from maintlib.plant.likelihood.sample import Sample, merged
from maintlib.plant.records.records import Records
from maintlib.probability.discrete import Empirical
from maintlib.probability.laws import Distribution, Frozen, is_scipy

FAMILIES = tuple(BY_NAME)
Parameters = dict[str, Values]


class Fit(NamedTuple):
    """A fitted family. The lowest `aic`, Akaike's criterion, marks the one best supported.

    The `parameters` have the names that distribution text gives them, after that of any mode.
    """

    family: str
    law: Distribution
    log_likelihood: float
    parameters: dict[str, float]
    aic: float


def flat(modes: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """What each mode has for each parameter, under the mode's name and then the parameter's."""
    return {f"{k} {name}".strip(): x for k, own in modes.items() for name, x in own.items()}


def _check_zeros(family: str, records: Records) -> None:
    zero = records.observed & (records.times == 0)
    if zero.any() and (family != "exponential" or not records.times.any()):
        first, others = int(zero.argmax()), round(records.counts[zero].sum()) - 1
        where = f"row {records.rows[first]}" if len(records.rows) else f"item {first}"
        raise InputError(
            f"{records.name}, {where}: a time of 0 (zero) rules out this fit, and it is the "
            f"{f'first of {others + 1:,}' if others else 'only one'}. Leave such rows out with "
            'skip="zero", replace them with a small time, such as half the step in which times '
            "were recorded, or use empirical(data=...), which takes zeros."
        )


def _check_spread(records: Records) -> None:
    """Refuse records that one age of failure would explain: the closer a fit to it, the better."""
    first = float(records.times[records.observed].min())
    if records.last_working.max() > first * (1 + 1e-6):
        return
    if has_intervals(records) or records.modes is not None:
        raise InputError(
            f"{records.name} has no unit that was seen working after {first:g}, when the first "
            "failure was found. That leaves no spread to fit a shape to. Add records from other "
            f"ages, {'merge that mode with a like one, ' * (records.modes is not None)}give a "
            "known shape, or use exponential(data=...)."
        )
    raise InputError(
        f"{records.name} has every failure at {first:g} and no longer time, which leaves no "
        f"spread to fit a shape to. Use constant({first:g}), give a known shape, or add records."
    )


def _unsettled(family: str, records: Records) -> InputError:
    if family == "gompertz":
        return InputError(
            f"{records.name} has no best Gompertz fit, which needs a failure rate that is seen to "
            "rise with age. Use weibull(data=...) or exponential(data=...)."
        )
    return InputError(
        f"{records.name} has no best {family} fit: ever more extreme parameters suit it as well or "
        f"better. It has too few failures{' for its covariates' * bool(records.covariates)}, too "
        "narrow a range of ages, or times too far apart. Try another family, or add records."
    )


class Regression:
    """One family fitted to the `records` of one mode, with a scale for each row."""

    def __init__(self, family: str, records: Records, shape: float | None) -> None:
        _check_zeros(family, records)
        if shape is None and family != "exponential":
            _check_spread(records)
        self.records, self.design = records, Design(records)
        sample = Sample.of(records).take(self.design.used)
        try:
            self.best = maximum(BY_NAME[family], sample, self.design.matrix, shape)
        except NoMaximum:
            raise _unsettled(family, records) from None
        with np.errstate(all="ignore"):
            found = self.best.family.parameters(*self.best.point[:2])
        self._central: Parameters = {name: float(x) for name, x in found.items()}
        if family == "exponential" and not (has_intervals(records) or records.covariates):
            self._central = {"mean": exposure(records) / records.failures}
        if not all(1e-300 < x < 1e300 for x in self._central.values()):
            raise InputError(
                f"{records.name} has times too far apart or too close, or too few failures, for "
                f"the {family} fit within the range of floating-point numbers. Check the extreme "
                "times, or use empirical(data=...)."
            )

    def parameters(self, row: Floats, drawn: Draws | None = None) -> Parameters:
        """Those of the fit, or those `drawn`, for a `row` of the design."""
        central = {**drawn.parameters} if drawn else self._central
        logs = (drawn or self.best).slopes @ row
        if not drawn and abs(logs) > 200:
            raise InputError(f"at lies too far outside the range of {self.records.name}.")
        factor = np.exp(logs.clip(-200, 200)) if drawn else math.exp(logs)
        return {name: x * factor if name in SCALES else x for name, x in central.items()}

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.best)

    @cached_property
    def misfit(self) -> Misfit:
        return misfit(self.best)


class Estimation:
    """One family fitted to each of the `modes` of checked `records`, perhaps with a known shape."""

    def __init__(self, family: str, records: Records, shape: float | None = None) -> None:
        self.family = family = str(family).strip().lower()
        if family not in FAMILIES:
            hint = suggestion(family, FAMILIES)
            raise InputError(f"there is no family {family!r} to fit. {hint}")
        if shape is not None:
            if family == "exponential":
                raise InputError("an exponential has no shape. Leave it out, or fit a weibull.")
            shape = number("shape", shape, "positive")
        self.modes = {k: Regression(family, own, shape) for k, own in by_mode(records).items()}
        self.design, self._records = next(iter(self.modes.values())).design, records
        fits = [one.best for one in self.modes.values()]
        self.log_likelihood = sum(best.log_likelihood for best in fits)
        fitted = sum(best.point.size - (not best.family.has_free_shape) for best in fits)
        self.aic = 2 * fitted - 2 * self.log_likelihood

    @property
    def is_ruled_out(self) -> bool:
        return any(one.misfit.rules_out for one in self.modes.values())

    def draw(self, size: int, rng: np.random.Generator) -> dict[str, Draws]:
        """For each mode, parameters that the records could have come from."""
        return {mode: one.sampler.draw(size, rng) for mode, one in self.modes.items()}

    def parameters(
        self, settings: Settings, drawn: Mapping[str, Draws] | None = None
    ) -> dict[str, Parameters]:
        """For each mode that occurs at `settings`, the parameters of the fit, or those `drawn`."""
        found = {
            mode: one.parameters(row, drawn[mode] if drawn else None)
            for mode, one in self.modes.items()
            if (row := one.design.row(settings)) is not None
        }
        if not found:
            raise InputError(
                f"at: nothing failed at {shown(settings)}, so the records give that life no "
                "scale. Join it with a like group, or leave that covariate out."
            )
        return found

    def law(self, at: At = None) -> Distribution:
        return first_failure(self.family, [*self.parameters(self.design.settings(at)).values()])

    def fit(self, at: At = None) -> Fit:
        """The fit `at` those values, or else at typical ones."""
        at = at or self.design.typical
        named = flat(self.parameters(self.design.settings(at)))
        return Fit(self.family, self.law(at), self.log_likelihood, named, self.aic)

    def adjusted(self, settings: Settings, mode: str | None = None) -> Records:
        """The records, or those of one `mode`, as they would be if every unit had these `settings`.

        Modes differ in their effects, so for all the records those of the commonest are taken.
        """
        occurring = self.parameters(settings) if mode is None else [mode]
        one = max((self.modes[k] for k in occurring), key=lambda x: x.best.sample.failures)
        records, design = self._records if mode is None else one.records, one.design
        factors = np.exp((design.row(settings) - design.matrix) @ one.best.slopes)
        ages = Sample.of(records).take(design.used).stretched(factors)
        return Records(**ages._asdict(), name=records.name)

    def notes(self, at: At) -> list[str]:
        """What the life `at` those values takes on trust."""
        settings = self.design.settings(at)
        return self.design.extrapolations(settings) + [
            f"The mode {shown(mode)} is left out, since no record shows it at {shown(settings)}."
            for mode, one in self.modes.items()
            if one.design.row(settings) is None
        ]


def fit(family: str, records: RecordsLike, at: At = None, shape: float | None = None) -> Frozen:
    """The maximum-likelihood distribution of a family, as a frozen scipy one that starts at 0.

    Parameters
    ----------
    family
        `exponential`, `weibull`, `gamma`, `lognormal`, `loglogistic` or `gompertz`.
    records
        What `read_times` gives, with its survivors, counts, late entry and intervals. It may also
        be an `Empirical`, scipy's `CensoredData`, or a list or array of times of failure.
    at
        For records with `covariates`, the value of each, as in `{"load": 40, "site": "North"}`. A
        number outside the records' range gets a `ReadingWarning`.
    shape
        A known shape, which for the lognormal is its sigma. Only the scale is then fitted.

    Returns
    -------
    Frozen
        The life. For records with a `mode`, it ends at the first failure of any mode.

    Examples
    --------
    >>> from maintlib import fit, read_times
    >>> life = fit("weibull", read_times("bearings"))
    >>> print(f"shape {life.args[0]:.2f}, mean {life.mean():.1f}")
    shape 2.10, mean 72.5

    With the shape 2, the scale is the root of the mean square.

    >>> print(round(fit("weibull", [1, 7], shape=2).kwds["scale"], 6))
    5.0
    """
    estimation = Estimation(family, checked(records), shape)
    law = estimation.law(at)
    for note in estimation.notes(at):
        warnings.warn(note, ReadingWarning, stacklevel=2)
    assert is_scipy(law)
    return law


_checked = lru_cache(maxsize=2)(checked)  # So that the families share one copy.


@lru_cache(maxsize=24)
def _outcome(family: str, records: Records, shape: float | None) -> Estimation | Empirical | str:
    try:
        whole = _checked(records)
        return empirical(whole) if family == "empirical" else Estimation(family, whole, shape)
    except InputError as error:
        return str(error)


def remembered(family: str, records: Records, shape: float | None = None) -> Any:
    """The `Estimation`, or the `Empirical`, made once for the same records. So is a refusal."""
    if isinstance(outcome := _outcome(family, records, shape), str):
        raise InputError(outcome)
    return outcome


def empirical(records: Records) -> Empirical:
    """The Kaplan–Meier distribution of checked `records`, which is the product of its modes'."""
    if records.covariates:
        raise InputError(
            "an empirical distribution has no scale for covariates to change. Fit a family, as in "
            "weibull(data=...), or choose the rows of one group with where=."
        )
    if has_intervals(records):
        raise InputError(
            f"{records.name} has failures that are known only to lie between two ages. An "
            "empirical distribution cannot say where in between, and a best policy depends on "
            "that. Fit a family, as in weibull(data=...)."
        )
    return Empirical(records.times, records.observed, counts=records.counts, entry=records.entry)


def condense(records: RecordsLike, most: int) -> Empirical:
    """`records` in order, with at most `most` distinct times of failure and as many of survival.

    Where there are more, neighbours are merged at their mean, and least so in the tails. Late entry
    leaves more, one for each pair of groups. Intervals are all kept, under Turnbull's curve.
    """
    whole = checked(records)
    if has_intervals(whole):
        return Turnbull(whole)
    if whole.entry.any() and whole.times.size > most:
        most //= 8
    parts = []
    for own in (whole.observed, ~whole.observed):
        ages, counts = merged([whole.times[own], whole.entry[own]], whole.counts[own], most)
        parts.append([*ages, counts])
    times, entry, counts = np.concatenate(parts, axis=1)
    return Empirical(times, np.arange(times.size) < parts[0][0].size, counts=counts, entry=entry)


def estimations(records: Records) -> list[Estimation]:
    """Every family that can be fitted to `records`, the best supported first."""
    found = (_outcome(family, records, None) for family in FAMILIES)
    return sorted((one for one in found if isinstance(one, Estimation)), key=lambda one: one.aic)


def compare(records: RecordsLike, at: At = None) -> list[Fit]:
    """Their fits, `at` those values of any covariates, or else at typical ones."""
    whole = records if isinstance(records, Records) else checked(records)
    return [one.fit(at) for one in estimations(whole)]


def estimate(family: str, records: RecordsLike) -> Distribution:
    """As `fit`, but the family may also be `empirical`."""
    return empirical(checked(records)) if family == "empirical" else fit(family, records)
