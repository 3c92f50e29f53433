"""From a table to lives. A row is read as it was meant, or the file is refused."""

from typing import Any, NamedTuple

import numpy as np

from maintlib.core.checks import Floats
from maintlib.core.errors import InputError, shown
from maintlib.core.values import SECONDS
from maintlib.plant.records import choices, headings, logs, signs, statuses
from maintlib.plant.records.conventions import make_spec, skipped
from maintlib.plant.records.spec import EXPORT, Keywords, Question, Spec
from maintlib.plant.records.times import MID_YEAR, Scale, bounded, read_ages, why_not_a_time
from maintlib.plant.tables.columns import DataTable, Mask, Places, is_blank, key
from maintlib.plant.tables.dates import DAY
from maintlib.plant.tables.sheets import first_summary

_AS_OF = "Give the date of the export as as_of=."


class Lives(NamedTuple):
    """The arrays of `Records`, with the `places` in the table of the rows that they come from.

    `closed` is false where no event ended a life, so that its row cannot say how it ended.
    """

    times: Floats
    observed: Mask
    counts: Floats
    entry: Floats
    last_working: Floats
    places: Places
    closed: Mask

    def only(self, keep: Mask | Places) -> "Lives":
        return Lives._make(array[keep] for array in self)


def counted(lives: Any) -> str:
    """As in "11 failures and 1 survivor"."""
    failed, running = (round(lives.counts[s].sum()) for s in (lives.observed, ~lives.observed))
    return f"{failed:,} failure{'s' * (failed != 1)} and {running:,} survivor{'s' * (running != 1)}"


class Reading(NamedTuple):
    """A table as its `spec` reads it: a life for each of the `events`, and `lives` to `keep`."""

    spec: Spec
    scale: Scale
    events: Lives
    keep: Mask
    lives: Lives
    history: logs.History | None

    @property
    def failed_rows(self) -> Mask:
        return self.events.observed[: len(self.spec.table.rows)]

    @property
    def lacks_status(self) -> bool:
        """An open end or a + tells the survivors too, but among dates only the present ones."""
        is_marked = not (self.lives.closed.all() or self.spec.has("start", "as_of"))
        return not (self.spec.has("status") or is_marked)


def _check_rows(spec: Spec) -> None:
    """Refuse a row whose cells may have slipped, and one that is labelled as a summary."""
    # An empty time or status has a better message of its own.
    reach = max(column.place for column in (spec.time, spec.roles.get("status", spec.time)))
    for width, problem in spec.table.short.items():
        if width > reach:
            raise InputError(problem)
    before = [c for c in spec.table.columns[: spec.time.place] if spec.role_of(c) != "ignore"]
    for column in [c for c in before if c.place == 0 or not c.holds_numbers][:3]:
        if (at := first_summary(cells := column.cells())) is not None:
            problem = f"{shown(cells[at])} marks a summary, not a record. Delete the row."
            raise InputError(f"{column.source}, row {column.rows[at]}: {problem}")


def _check_total(spec: Spec, times: Floats) -> None:
    """Refuse a last time that sums up the others."""
    if times.size < 3 or not times[-1] or spec.has("asset"):
        return
    total = float(times[:-1].sum())
    is_bare = times.size >= 5 and not spec.has("status", "last_working")
    is_total = is_bare and abs(total / times[-1] - 1) < 1e-9
    if any(abs(x / times[-1] - 1) < 5e-3 for x in (total, total / (times.size - 1))):
        others = [column.cells() for column in spec.table.columns if column is not spec.time]
        is_total |= any(cells[0] for cells in others) and not any(cells[-1] for cells in others)
    problem = "{} sums up the times above it. Delete the row or, if it is a record, move it up."
    spec.time.refuse(is_total & (np.arange(times.size) == times.size - 1), problem)


def _counts(spec: Spec) -> Floats:
    if not (column := spec.roles.get("count")):
        return np.ones(len(spec.table.rows))
    counts = column.read(column.cells())[0]
    if (wrong := ~(np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts)))).any():
        raise Question(column, "a count of units must be a whole number.", at=wrong.argmax())
    problem = "{} units cannot share one asset's event. Leave out count=."
    column.refuse((counts != 1) & spec.has("asset"), problem)
    return counts


def _starts(spec: Spec, scale: Scale) -> Floats:
    """When each row's unit entered service. In a log of dates, that may be unknown."""
    if not spec.has("start"):
        return np.full(len(spec.table.rows), np.nan if scale.dated else 0.0)
    starts = scale.read("start")
    if asset := spec.roles.get("asset"):
        return np.where(np.isnan(starts), logs.earliest(asset.kinds[1], starts), starts)
    problem = "the start is empty. Fill it in, or delete the row."
    spec.roles.get("start", spec.time).refuse(np.isnan(starts), problem)
    return starts


def _within(spec: Spec, scale: Scale, role: str, starts: Floats) -> Floats:
    """`entry` or `last_working` on the table's scale, or NaN. Beside dates it may be an age."""
    column = spec.roles.get(role)
    if not (column and scale.dated and column.holds_numbers) or signs.is_calendar(column):
        return scale.read(role)
    column.refuse(np.isnan(starts), "{} is an age, but no start= says from when it counts.")
    return starts + scale.step * read_ages(spec, column)


def _refuse_later(spec: Spec, role: str, later: Mask) -> None:
    if (column := spec.roles.get(role)) and later.any():
        problem = f"it is later than column {spec.time}. Correct the row."
        ways = [choices.of_duration(spec, column)] if role == "entry" and later.mean() > 0.2 else []
        raise Question(column, problem, ways, later.argmax())
    spec.time.refuse(later, f"{{}} is before {role}. Leave out the rows that ended by then.")


def _ends(spec: Spec, scale: Scale, cells: list[str], entry: Floats) -> Floats:
    """When each life ended, or NaN. A `duration` counts from `entry`."""
    if "duration" in spec.stated:
        if not spec.has("entry"):
            raise InputError("duration counts from an entry. Give entry=, or column= in its place.")
        unit = min(headings.units(spec.time.heading), default="")
        step = SECONDS.get(unit, scale.step) if scale.dated else 1
        return entry + step * read_ages(spec, spec.time, cells)
    if scale.dated:
        return scale.read("column")
    _check_total(spec, ends := read_ages(spec, spec.time, cells))
    return ends


def _export(spec: Spec, scale: Scale, starts: Floats, ends: Floats) -> Floats:
    """`as_of` for each row, or NaN."""
    as_of = scale.read("as_of")
    if column := spec.roles.get("as_of"):
        column.refuse(np.isnan(as_of), "the date is empty. Fill it in.")
    # A date with no time of day stands for the whole of that day.
    grace = DAY - 1 if scale.dated and not np.any(as_of % DAY) else 0
    problem = "{} is after as_of. Give the date of the export, or correct the row."
    spec.time.refuse(ends > as_of + grace, problem)
    spec.roles.get("start", spec.time).refuse(starts > as_of + grace, problem)
    return np.fmax(as_of, starts) if spec.has("as_of") else as_of


def _on_empty(spec: Spec, scale: Scale, empty: Mask) -> InputError:
    if not is_blank(cell := spec.time.cells()[at := empty.argmax()]) and not scale.dated:
        return InputError(spec.time.about(why_not_a_time(cell), at))
    what = f"{shown(cell)} is not a number, so " * bool(cell and not scale.dated)
    problem = f"{what}the time is empty, as in {empty.sum():,} of {empty.size:,} rows."
    if scale.dated or spec.has("start"):
        problem += f" If such units are still running, their lives end at the export. {_AS_OF}"
        return Question(None, spec.time.about(problem, at), [{"as_of": EXPORT}])
    ends = [c for c in spec.columns() if c.holds_numbers and signs.bounds(c, spec.time)]
    others = [spec.naming(last_working=c) for c in ends] or [spec.adding("skip", "empty")]
    problem += " Fill it in, as in 450+ if the unit has not failed."
    return Question(None, spec.time.about(problem, at), others)


def _last_working(spec: Spec, seen: Floats, ends: Floats, below: Mask) -> Floats:
    """When each failure is known to have worked still, or NaN for one that is left-censored."""
    status = spec.roles.get("status")
    if not (status and (kinds := statuses.kinds_of_censoring(spec, status))):
        return seen if spec.has("last_working") else np.where(below, np.nan, ends)
    left = status.where(lambda cell: kinds.get(key(cell)) == "left") | below
    between = status.where(lambda cell: kinds.get(key(cell)) == "interval")
    if between.any() and not spec.has("last_working"):
        problem = status.about("an interval needs last_working= too.", between.argmax())
        raise Question(None, problem, (spec.naming(last_working=c) for c in spec.columns()))
    # A left-censored row may give its time as both bounds.
    seen = np.where(left & (seen == ends), np.nan, seen)
    return np.where(left | between, seen, np.fmin(seen, ends))


def _events(spec: Spec, scale: Scale) -> tuple[Lives, Floats, Floats]:
    """One event for each row, on the table's own scale, with the rows' starts and `as_of`."""
    cells, above, below = bounded(spec.time)
    starts = _starts(spec, scale)
    entry, seen = (_within(spec, scale, role, starts) for role in ("entry", "last_working"))
    ends = _ends(spec, scale, cells, np.fmax(entry, starts))
    if MID_YEAR in spec.remarks:  # A life that ends within its first year began before that end.
        latest = np.fmin(ends, scale.read("as_of"))
        starts = np.fmin(starts, (starts - SECONDS["years"] / 2 + latest) / 2)
    running = np.isnan(ends) | above
    spec.time.refuse(ends < starts, "{} is before the start. Correct the row.")
    as_of = _export(spec, scale, starts, ends)
    _refuse_later(spec, "last_working", seen > ends)
    if np.isnan(ends := np.where(np.isnan(ends), np.fmax(as_of, seen), ends)).any():
        raise _on_empty(spec, scale, np.isnan(ends))
    _refuse_later(spec, "entry", entry > ends)
    observed = statuses.read_status(spec, running)
    spec.time.refuse(below & ~observed, "{} is a failure, but its status is not. Correct the row.")
    seen = np.where(observed, _last_working(spec, seen, ends, below), ends)
    events = Lives(ends, observed, _counts(spec), entry, seen, np.arange(ends.size), ~running)
    return events, starts, as_of


def _gaps(spec: Spec, scale: Scale) -> tuple[Lives, Floats, logs.History | None]:
    """The events, with when each life began. In a log, each asset's present life comes last."""
    events, starts, as_of = _events(spec, scale)
    if not spec.has("asset"):
        return events, starts, None
    asset, time = spec.roles["asset"], spec.time
    asset.refuse(asset.where(is_blank), "the asset is empty. Fill it in, or delete the row.")
    problem = "the date is empty. Fill it in, delete the row, or name the asset's start=."
    time.refuse(np.isnan(starts) & ~events.closed, problem)
    names, assets = asset.kinds
    if spec.has("as_of"):
        followed = logs.previous_events(assets, events.times, events.observed)
        last = events.places[~np.isin(events.places, followed)]
        now, no = np.fmax(as_of, events.times)[last], np.zeros(last.size, dtype=bool)
        running = Lives(now, no, events.counts[last], events.entry[last], now, last, no)
        events = Lives._make(map(np.concatenate, zip(events, running, strict=True)))
    elif signs.is_calendar(time) and not signs.holds_years(time):
        problem = "each asset runs on after its last date, and those lives count too."
        raise Question(None, time.about(f"{problem} {_AS_OF}"), [{"as_of": EXPORT}])
    assets, starts = assets[events.places], starts[events.places]
    previous = logs.previous_events(assets, events.times, events.observed)
    before = np.where(previous < 0, np.nan, events.times[previous])
    origins = np.fmax(before, starts)
    if unknown := np.count_nonzero(np.isnan(origins)):
        spec.remarks.append(f"the time before the first event is unknown for {unknown:,} assets")
    is_life = (events.times > origins) | (events.observed & np.isnan(before) & ~np.isnan(starts))
    begins = (origins - logs.earliest(assets, origins)) / scale.step
    repaired = np.where(events.observed[previous] & (origins == before), previous, -1)
    return events, origins, logs.History(names, assets, begins, repaired, is_life, not unknown)


def read(table: DataTable, stated: Keywords) -> Reading:
    """The lives in `table`, by the keywords that were `stated` and the conventions."""
    spec = make_spec(table, stated)
    scale = Scale(spec)
    _check_rows(spec)
    events, origins, history = _gaps(spec, scale)
    moments = events.times, events.entry, events.last_working
    times, entry, seen = (np.fmax(x - origins, 0) / scale.step for x in moments)
    lives = events._replace(times=times, entry=entry, last_working=np.maximum(seen, entry))
    unwatched = (entry > 0) & (entry == times)
    problem = "the unit failed at its entry, so it was never watched. Delete the row."
    spec.time.refuse(unwatched & lives.observed, problem)
    if (empty := unwatched | (lives.counts == 0)).any():
        spec.remarks.append(f"rows with no unit or no time under observation: {empty.sum():,}")
    keep = ~empty & (history.is_life if history else True)
    keep &= ~skipped(spec, "zero", keep & (times == 0), lives.places)
    if zeros := np.count_nonzero(keep & lives.observed & (times == 0)):
        spec.remarks.append(f"failures at time 0, which skip='zero' leaves out: {zeros:,}")
    if not keep.any():
        raise InputError(f"{spec.table.name} has no unit that was watched for any time.")
    history = history and history._replace(is_life=keep)
    return Reading(spec, scale, lives, keep, lives if keep.all() else lives.only(keep), history)
