"""What a report shows of the records behind a case, and of how far they can be trusted."""

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from IPython.display import display
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from maintlib.case import Case
from maintlib.errors import AccuracyError, InputError, UnobservedTailWarning
from maintlib.estimation.bootstrap import Bootstrap, bootstrap, regret
from maintlib.estimation.fitting import FAMILIES, Fit, compare, condense
from maintlib.notebook.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, show
from maintlib.notebook.text import Table, plain, publish, say
from maintlib.probability.discrete import Empirical
from maintlib.results import rounded

FEW = 10
"""With fewer failures than this, the interval is said to be too narrow."""
_GROUPS = 20_000  # More records are merged into this many, which keeps the comparison quick.
# What a decision variable is called, and what it means for it to be infinite.
_TERMS = {
    "age_limit": ("best age limit", "never stop a working unit"),
    "repair_limit": ("best repair limit", "never give up on a repair"),
    "critical_time": ("paper's critical time", "never repair"),
}
_LINES = {
    "exponential": (PURPLE, ":"),
    "weibull": (BLUE, "-."),
    "gamma": (GREEN, "--"),
    "lognormal": (ORANGE, (0, (7, 2))),
}


class _Given(NamedTuple):
    """A parameter that was estimated from records."""

    name: str
    family: str
    sample: Empirical
    fits: list[Fit]


def _words(name: str) -> str:
    return name.replace("_", " ")


def _family(family: str) -> str:
    return "Weibull" if family == "weibull" else family


def _term(name: str) -> tuple[str, str]:
    return _TERMS.get(name, (f"best {_words(name)}", "never"))


def _loss(case: Case, extra: float) -> str:
    """An extra cost, as a share of the recommendation's cost where that has a meaning."""
    cost = getattr(case.best, "cost", 0)
    if extra <= 1e-8 * abs(cost):  # The accuracy that the library promises.
        return "0"
    if not (0 < cost < math.inf and math.isfinite(extra)):
        return rounded(extra, 2)
    percent = 100 * extra / cost
    return f"{rounded(extra, 2)} ({f'{percent:,.1f}' if percent >= 0.05 else 'under 0.1'}%)"


def _log_axis(axes: Axes, ratio: float) -> None:
    axes.set_xscale("log")
    if ratio < 3000:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def _draw_fits(given: _Given) -> None:
    sample, last = given.sample, given.sample.atoms[-1]
    is_wide = sample.times.min() > 0 and last > 12 * sample.median()
    first, end = sample.times.min() / 1.5 if is_wide else 0, 1.05 * last or 1
    times = (np.geomspace if is_wide else np.linspace)(first, end, 300)
    figure, axes = plt.subplots(figsize=(7, 3.2))
    steps = np.append(first, sample.atoms)
    survival = np.append(sample.sf(steps[:-1]), sample.unreached)
    label = "the records" + " (used)" * (given.family == "empirical")
    axes.step(steps, survival, where="post", color="black", lw=1.2, label=label, zorder=3)
    if 0 < (running := sample.times[~sample.observed]).size <= 200:
        height = np.maximum(sample.sf(running), sample.unreached)
        axes.plot(running, height, "|", color="black", label="still running", zorder=3)
    for one in given.fits:
        (color, dashes), used = _LINES[one.family], one.family == given.family
        style: dict[str, Any] = {"lw": 2.6, "ls": "-"} if used else {"lw": 1.2, "ls": dashes}
        with np.errstate(all="ignore"):
            curve = one.law.sf(times)
        axes.plot(times, curve, color=color, label=_family(one.family) + " (used)" * used, **style)
    if is_wide:
        _log_axis(axes, end / first)
    axes.set_ylabel("share that lasts longer")
    axes.set_xlabel(f"{_words(given.name)} (in the unit of the records)")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.margins(x=0.01)
    figure.legend(loc="outside right upper")
    curve = "the records" if sample.observed.all() else "the Kaplan–Meier curve of the records"
    show(
        figure,
        f"The steps are {curve}. A family suits them if its curve stays close to the steps.",
        f"The share of the {_words(given.name)} records that lasts beyond each time, as steps, "
        "with a curve for each family that could be fitted.",
    )


def _compare(case: Case, given: _Given, best: dict[str, float]) -> None:
    """Tabulate each family's support, its own best policy, and the loss if it is the true one."""

    def outcome(family: str, law: Any) -> list[str]:
        if family == given.family:
            return [*map(rounded, best.values()), "0"]
        try:
            model = replace(case.model, **{given.name: law})
            policy = model.policy(**case.options)
            loss = _loss(case, regret(model, best, policy, case.options))
        except (InputError, AccuracyError):
            return ["no answer"] * (len(best) + 1)
        return [*map(rounded, policy.values()), loss]

    def row(family: str, law: Any, parameters: str = "", support: str = "") -> list[str]:
        title = f"**{_family(family)}** (used)" if family == given.family else _family(family)
        return [title, parameters, support, *outcome(family, law)]

    rows = []
    for one in given.fits:
        listed = ", ".join(f"{name} {rounded(x)}" for name, x in one.parameters.items())
        gap = one.aic - given.fits[0].aic
        rows.append(row(one.family, one.law, listed, f"{gap:.1f}" if gap < 100 else "over 100"))
    # Records that stop short of the tail are no rival account of it.
    if given.family == "empirical" or not given.sample.unreached:
        rows.append(row("empirical", given.sample))
    limits = [_term(name)[0].capitalize() for name in best]
    display(Table(["Family", "Fit", "ΔAIC", *limits, "Loss"], rows))
    endless = [
        f" For the {_words(name)}, ∞ means {_term(name)[1]}."
        for i, name in enumerate(best, 3)
        if any(cells[i] == "∞" for cells in rows)
    ]
    share = ", and as a share of the estimated cost" * any("%" in cells[-1] for cells in rows)
    say(
        f"{_ranking(given)}\n\nThe loss is the extra cost of following the recommendation if that "
        f"row is the truth, {case.model.regret_unit}{share}.{''.join(endless)}".strip()
    )


def _ranking(given: _Given) -> str:
    fitted = [one.family for one in given.fits]
    missing = [_family(family) for family in FAMILIES if family not in fitted]
    lacking = f" These records allow no fit of: {', '.join(missing)}." if missing else ""
    if len(fitted) < 2:
        return lacking.strip()
    gaps = {one.family: one.aic - given.fits[0].aic for one in given.fits}
    verdict = f"The {_family(fitted[0])} is best supported"
    if close := [_family(family) for family in fitted[1:] if gaps[family] < 2]:
        others = " or ".join(filter(None, [", ".join(close[:-1]), close[-1]]))
        verdict += f", but the records cannot tell it from the {others}"
    if gaps.get(given.family, 0) > 10:
        verdict += f". **The records speak strongly against the {_family(given.family)}**"
    return (
        "ΔAIC is how far a family falls behind the best by Akaike's criterion: under 2 is a tie, "
        f"and over 10 is strong evidence against it. {verdict}.{lacking}"
    )


def _caveats(given: _Given) -> list[str]:
    """What the resamples cannot show, because every one of them shares it."""
    sample, name, notes = given.sample, f"`{given.name}`", []
    failures, last = int(sample.counts @ sample.observed), float(sample.atoms[-1])
    if failures < FEW:
        notes.append(
            f"The records of {name} hold only {failures} failure{'s' * (failures > 1)}. Resamples "
            "of so few understate the doubt, so treat these figures as the least of it."
        )
    if (given.name, given.family) == ("lifetime", "exponential"):
        notes.append("An exponential life does not wear out, so no resample can show wear.")
    if sample.unreached:
        beyond = f"Beyond that, the {_family(given.family)} is a guess that no record tests."
        if given.family == "empirical":
            beyond = (
                "No resample goes further, so the interval leaves out that doubt. One that stops "
                "sooner has all the rest fall then, which can exaggerate the loss."
            )
        share = f"{sample.unreached:.1%}" if sample.unreached >= 5e-4 else "under 0.1%"
        notes.append(
            f"The records of {name} stop at {rounded(last)}, with {share} of the probability "
            f"still to come. {beyond}"
        )
    return notes


def _draw_policies(axes: Axes, spread: Bootstrap, name: str) -> None:
    """The resamples' optima in order, which has room for 0, for "never" and for ties."""
    values, (estimate, low, high) = np.sort(spread.policies[name]), spread.interval(name)
    finite = values[np.isfinite(values)]
    shares = np.arange(finite.size + 1) / values.size
    axes.set(xlabel=_term(name)[0], ylim=(-0.02, 1.02))
    if never := spread.never(name):
        axes.set_title(f"∞ in {never:.1%} of resamples")
    if not finite.size:
        axes.set_xticks([])
        return
    axes.step(np.append(finite[0], finite), shares, where="post", color=BLUE)
    if finite[0] > 0 and finite[-1] > 20 * finite[0]:
        _log_axis(axes, finite[-1] / finite[0])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5))
    if math.isfinite(estimate):
        axes.axvline(estimate, color="black", lw=1.2, ls="--")
    left, right = axes.get_xlim()
    axes.axvspan(min(low, right), min(high, right), color=GREY, alpha=0.15, lw=0)
    axes.set_xlim(left, right)


def _draw_spread(spread: Bootstrap, names: list[str]) -> None:
    figure, panels = plt.subplots(1, len(names), figsize=(7, 2.8), sharey=True, squeeze=False)
    for axes, name in zip(panels[0], names, strict=True):
        _draw_policies(axes, spread, name)
    panels[0, 0].set_ylabel("resamples at or below")
    panels[0, 0].yaxis.set_major_formatter(PercentFormatter(1))
    show(
        figure,
        "Where the resamples put the optimum. The interval is shaded, and a dashed line marks the "
        "recommendation unless it is infinite.",
        "The share of resamples whose optimum is at or below each value, with the interval shaded.",
    )


def _interval(spread: Bootstrap, name: str) -> str:
    estimate, low, high = map(rounded, spread.interval(name))
    term, never = _term(name)
    lead = f"The {term} is estimated as {estimate}" + f" ({never})" * (estimate == "∞")
    if set(map(rounded, spread.policies[name])) == {estimate}:
        return f"{lead}, and every resample agrees."
    span = f"runs from {low} to {high}" if low != high else "holds no other value"
    share = spread.never(name)
    votes = f" Of the resamples, {share:.1%} say {never}." if share else ""
    return f"{lead}, and its {spread.level:.0%} interval {span}.{votes}"


def _doubt(case: Case, notes: list[str]) -> None:
    sources = {name: (origin.family, records) for name, (origin, records) in case.sources.items()}
    try:
        spread = bootstrap(case.model, sources, options=case.options, seed=case.seed)
    except AccuracyError as error:
        publish("\n\n".join([f"**{plain(error)}**", *notes]), box="advice")
        return
    count = spread.regrets.size + spread.failed
    say(
        f"**How sure is the recommendation?** The records were resampled {count} times, with seed "
        f"{case.seed}, and the case solved again for each. That measures the luck of the sample. "
        "It takes the family, the costs and the model itself as right."
    )
    if varied := [k for k, x in spread.policies.items() if len(set(map(rounded, x))) > 1]:
        _draw_spread(spread, varied)
    if spread.failed:
        notes = [
            *notes,
            f"Note: {spread.failed} of the {count} resamples gave no answer, and are left out "
            f"(the first because {plain(spread.reason)}).",
        ]
    mean, bound = (_loss(case, x) for x in (float(spread.regrets.mean()), spread.regret_bound))
    loss = (
        "If a resample were the truth, acting on the estimate would cost more than the best "
        f"policy. That loss, {case.model.regret_unit}, averages {mean}, and in "
        f"{spread.level:.0%} of the resamples it is at most {bound}."
    )
    if _loss(case, float(spread.regrets.max())) == "0":
        loss = "Acting on the estimate would lose nothing measurable, whichever resample were true."
    intervals = " ".join(_interval(spread, name) for name in spread.best)
    publish("\n\n".join([f"**{intervals}**", loss, *notes]), box="advice")


def evidence(case: Case) -> None:
    """Show each fit against its records, and how sure the recommendation is.

    It shows nothing unless a parameter was given with `data=`.
    """
    if not case.sources:
        return
    notes = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnobservedTailWarning)
        best = case.model.policy(**case.options)
        for name, (origin, records) in case.sources.items():
            credit = ""
            if about := records.about:
                credit = f" These are {about.what}, in {about.unit} ({about.credit})."
            say(f"**The records of `{name}`.** {plain(records.describe())}{credit}")
            sample = condense(records, _GROUPS)
            given = _Given(name, origin.family, sample, compare(sample))
            _draw_fits(given)
            _compare(case, given, best)
            notes += [f"Note: {note}" for note in _caveats(given)]
        _doubt(case, notes)
