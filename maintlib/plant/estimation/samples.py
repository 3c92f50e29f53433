"""Whatever a caller has for records, checked."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import stats

from maintlib.core.checks import Numbers, numbers
from maintlib.core.errors import InputError, shown
from maintlib.plant.likelihood.sample import Sample
from maintlib.plant.records.records import Records, read_times
from maintlib.probability.discrete import Empirical, sample, without_failure

RecordsLike: TypeAlias = Records | Empirical | stats.CensoredData | Numbers
"""What `read_times` gives, an `Empirical`, scipy's `CensoredData`, or times of failure."""

_UNNAMED = "the sample"


def _from_scipy(data: stats.CensoredData) -> Records:
    # scipy offers no public way to read these back, so a test guards their names and meanings.
    exact, left, right, intervals = data._uncensored, data._left, data._right, data._interval
    times = np.concatenate([exact, left, intervals[:, 1], right])
    working = np.concatenate([exact, np.zeros(left.size), intervals[:, 0], right])
    return Records(
        times, np.arange(times.size) < times.size - right.size, _UNNAMED, last_working=working
    )


def _with_columns(given: RecordsLike) -> object:
    """`given`, as something that has `times` and `observed`."""
    if hasattr(given, "times") and hasattr(given, "observed"):
        return given
    if isinstance(given, stats.CensoredData):
        return _from_scipy(given)
    if hasattr(given, "columns"):
        return read_times(given)  # type: ignore[arg-type]
    if isinstance(given, str | dict) or not hasattr(given, "__len__"):
        raise InputError(
            f"records is {shown(given)}. It must be what read_times gives, a list of times of "
            "failure, Empirical(times, observed) or scipy's CensoredData."
        )
    times = numbers("times", given)
    return Records(times, np.ones(times.shape, dtype=bool), _UNNAMED)


def exposure(records: Records) -> float:
    """The time for which all the units together were seen working."""
    return float(records.counts @ (records.last_working - records.entry))


def has_intervals(records: Records | Empirical) -> bool:
    """Whether any failure is known only to lie between two ages."""
    return bool((records.last_working < records.times).any())


def checked(given: RecordsLike) -> Records:
    """`given` as records that hold a failure."""
    source = _with_columns(given)
    if isinstance(source, Records) and source.age_kept:
        # The second of two failures at one time was at risk for an instant.
        latest = np.nextafter(source.times, 0)
        source = replace(source, entry=np.minimum(source.entry, latest))
    columns = (getattr(source, name, None) for name in ("times", "observed", "counts", "entry"))
    times, observed, counts, entry = sample(*columns)  # type: ignore[arg-type]
    working = numbers("last_working", getattr(source, "last_working", times))
    if working.shape != times.shape or (observed & ((working > times) | (working < entry))).any():
        raise InputError("last_working must hold one age for each record, from entry to time.")
    lives = Sample(times, observed, counts, entry, np.where(observed, working, times))
    labelled = source if isinstance(source, Records) else Records(times, observed, _UNNAMED)
    records = replace(labelled, **lives._asdict())
    if not observed.any():
        raise InputError(
            f"{records.name} has no failures. {without_failure(exposure(records))} If units did "
            "fail, check that the status column runs the right way round."
        )
    return records
