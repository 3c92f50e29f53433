"""Whether a reading throws away what the file says, even where a keyword asked for it.

Each test looks at the columns that have a role, and yields the questions that it has of them.
"""

import numpy as np

from maintlib.plant.records import choices, headings, logs, signs, spare, statuses
from maintlib.plant.records.conventions import ON_CYCLES, is_unlike_times
from maintlib.plant.records.headings import says
from maintlib.plant.records.lives import Reading
from maintlib.plant.records.signs import held
from maintlib.plant.records.spec import Question, Questions, Spec
from maintlib.plant.tables.columns import Column, Mask, is_blank, key, listed
from maintlib.plant.tables.delimited import counts_up


def _against_words(spec: Spec, status: Column, failed: Mask) -> str:
    """How the values that were read as failures go against what they, or their heading, say."""
    leaning, kinds = statuses.leanings(status), statuses.censoring(status, is_named=True)
    chosen, rest = ([leaning.get(k, 0) for k in held(status, rows)] for rows in (failed, ~failed))
    if "failure" in spec.stated:
        is_misread = np.any(failed != status.where(lambda cell: kinds.get(key(cell)) != "right"))
        if "left" in kinds.values() and (is_misread or not statuses.censoring(status)):
            return "it holds kinds of censoring, which were not read as such."
        # Programs differ on which of 0 and 1 is a failure under such headings.
        is_open = status.holds_numbers and says(status.heading, "state", "censoring")
        is_reversed = max(chosen, default=0) < 0 < max(rest, default=0) and not is_open
        return "its words say the opposite of failure=." * is_reversed
    if statuses.says_by_being_filled(spec, status) and not status.holds_dates:
        is_idle = failed.all() and len(chosen) > 1 and not says(status.heading, "mode")
        is_odd = is_idle or -1 in chosen or statuses.yes_is_failure(status.heading) is False
        return "every filled cell was read as a failure." * is_odd
    is_two_faced = status.holds_numbers and headings.is_two_faced(status.heading) and not kinds
    return "0 was read as a failure, but in R and SAS it is often 1." * is_two_faced


def _against_pattern(reading: Reading) -> str:
    """How the records that were read as failures lie as survivors or slips do."""
    times, failed, counts, *_, closed = reading.lives
    if failed.sum() >= 4 <= np.unique(times[~failed]).size and times[failed].min() == times.max():
        return "all that were read as failures come at the last time, as survivors do."
    if "failure" not in reading.spec.stated or closed.sum() < 20:
        return ""
    if (log := reading.history) and not reading.spec.has("as_of"):
        assets = np.unique(log.assets[reading.keep], return_inverse=True)[1]
        if signs.end_in_survivors(log.begins[reading.keep] + times, ~failed, assets):
            return "only each asset's last row was read as a failure, but that may end its watch."
    is_rare = counts[failed].sum() <= max(1, closed.sum() / 1000)
    return f"only {failed.sum():,} of {closed.sum():,} rows were read as failures." * bool(is_rare)


def coding(reading: Reading) -> Questions:
    """The status may run the other way, or name modes that were pooled."""
    spec, status = reading.spec, reading.spec.roles.get("status")
    if not status:
        return
    if why := _against_words(spec, status, reading.failed_rows) or _against_pattern(reading):
        yield Question(status, f"{why} Which values are failures?", statuses.codings(spec, status))
    elif not spec.has("mode") and "failure" not in spec.stated and statuses.names_modes(status):
        yield from spare.effect(reading, status)


def lost_survivors(reading: Reading) -> Questions:
    """No survivor is left, since a count of 0, `skip` or `where` took them all."""
    spec, status, time = reading.spec, reading.spec.roles.get("status"), reading.spec.time.whole
    problem = "every survivor was left out, which shortens the lives."
    if reading.lives.observed.all() and spec.has("count") and not reading.failed_rows.all():
        yield Question(spec.roles["count"], f"by a count of 0, {problem}")
    if time is spec.time or not reading.lives.observed.all():
        return
    is_open = spec.has("start", "as_of", "last_working", "entry")
    running = time.where(lambda c: c[:1] == ">" or c[-1:] == "+" or (is_open and is_blank(c)))
    running |= bool(status) and ~np.any(statuses.outcomes(spec, (status or time).whole), axis=0)
    if "skip" in spec.stated and running.any() and time.where(is_blank)[running].all():
        yield Question(spec.time, f"by skip=, {problem}", [{"skip": None}])
    for column in spec.columns("where"):
        planned = [kind for kind in signs.tally(column.whole) if says(kind, "unfinished")]
        planned = [kind for kind in planned if kind not in column.kinds[0]]
        lost = running | column.whole.equals([] if says(time.heading, "repair") else planned)
        # A filter by site or make drops failures too. One by the outcome drops survivors.
        codes = column.whole.kinds[1]
        if lost.sum() > 2 and np.isin(codes[lost], codes[~lost]).mean() < 0.1:
            named = spec.naming(status=column) | {"failure": statuses.typed(column.kinds[0])}
            ways = [{"where": None} | way for way in (named, spec.naming(mode=column))]
            yield Question(column.whole, f"by where=, {problem}", ways)


def ends(reading: Reading) -> Questions:
    """What was read as the end of a life, or of an interval, may be none."""
    spec, time, lives, dated = reading.spec, reading.spec.time, reading.lives, reading.scale.dated
    if (seen := spec.roles.get("last_working")) and not (dated or headings.role(seen.heading)):
        survived = lives.places[lives.closed & ~lives.observed]
        lower, upper = seen.numbers[survived], time.numbers[survived]
        if np.sum((lower > 0) & (lower < upper)) > max(2, lower.size / 2):
            problem = "survivors have it too, and theirs was not used. Is it a late entry?"
            yield Question(seen, problem, [{"last_working": None} | spec.naming(entry=seen)])
    if spec.has("status", "asset", "last_working") or not lives.closed.all():
        return
    # A placeholder, the end of a test or the date of an export gives many survivors one end.
    sizes = np.unique(signs.days(time, None) // 1 if dated else lives.times, return_counts=True)[1]
    if sizes.size > 4 and sizes[-1] >= max(4, 3 * sizes[:-1].max()):
        mark = "empty those cells" if dated else "write each true age as in 450+"
        problem = f"{sizes[-1]:,} rows have its greatest value, and were read as failures."
        yield Question(time, f"{problem} If those units were still running, {mark}.")


def times(reading: Reading) -> Questions:
    """The column that was read as the times may hold something else, or a multiple of its unit."""
    spec, time, others = reading.spec, reading.spec.time, reading.spec.columns()
    if "unit" in spec.stated and headings.is_scaled(time.heading) and not reading.scale.dated:
        problem = "its heading may multiply the unit, as in 1000 hours, which unit= does not heed."
        yield Question(time, problem, [{"unit": None}])
    if reading.scale.dated or spec.has("start", "count", "entry", "last_working"):
        return
    if signs.counts_cycles(time.numbers):
        yield Question(time, ON_CYCLES, fatal=not spec.is_time_named)
    has_assets = spec.has("asset") or any(says(column.heading, "asset") for column in others)
    dates = sum(column.holds_dates for column in others)
    periods = [c for c in others if says(c.heading, "period") and counts_up(c.sample)]
    is_clock = says(time.heading, "clock") and dates and not time.holds_numbers
    is_unheaded = not headings.may_be_time(time.heading) and (periods or dates + has_assets > 1)
    if others and not spec.is_time_named and (is_clock or is_unheaded or is_unlike_times(time)):
        ways = [*(spec.naming(column=c, count=time) for c in periods), *choices.of_dates(spec)]
        problem = "it was read as the times, but may hold something else."
        yield Question(time, problem, [*ways, spec.naming(column=time)])
    is_meter = says(time.heading, "meter") and not (has_assets or spec.is_time_named)
    if is_meter and len(time.rows) > 3 and np.all(np.diff(time.numbers) > 0):
        yield Question(time, "it only rises, like the meter in a log. If so, add an asset= column.")


def renewals(reading: Reading) -> Questions:
    """In a log, some events may not renew their asset."""
    spec, status = reading.spec, reading.spec.roles.get("status")
    if not (reading.history and status):
        return
    kinds, others = status.kinds[0][:100], held(status, ~reading.failed_rows)
    are_parts = statuses.names_parts(status)
    if light := [k for k in others if says(k, "inspection") or (are_parts and not is_blank(k))]:
        kept = (f"{spec.name(status)}={kind}" for kind in kinds if kind not in light)
        problem = f"every event was taken to renew its asset, even {listed(light)}."
        yield Question(status, problem, [spec.adding("where", *kept)])
    if "as_of" in spec.constants and (last := [kind for kind in kinds if says(kind, "disposal")]):
        problem = f"each asset was taken to run until as_of, even after {listed(last)}."
        yield Question(status, f"{problem} Give as_of= a column with each asset's last day.")


def gaps(reading: Reading) -> Questions:
    """The gaps of a log may be no lives of one distribution."""
    spec, events, lives, log = reading.spec, reading.events, reading.lives, reading.history
    if not log:
        return
    asset, assets = spec.roles["asset"], spec.roles["asset"].kinds[1]
    if not reading.scale.dated and np.count_nonzero(np.diff(assets)) == assets.max():
        steps = np.diff(spec.time.numbers)[np.diff(assets) == 0]
        if min(np.sum(steps < 0), np.sum(steps > 0)) > 0.2 * steps.size:
            problem = f"each one's {spec.time} both rises and falls. Are these lives already?"
            yield Question(asset, f"{problem} If they are ages, sort the rows.", [{"asset": None}])
    if spec.stated.get("age_kept"):
        return
    if (twice := events.observed & (events.times == 0) & (log.repaired >= 0)).any():
        problem = f"two failures of one {asset} at the same time were read as one. Delete one row."
        yield Question(spec.time, problem, at=events.places[twice.argmax()])
    order = np.lexsort((log.begins[reading.keep], own := log.assets[reading.keep]))
    is_followed = np.diff(own[order], append=-1) == 0
    finished = order[lives.observed[order] | is_followed]
    if finished.size and (trend := logs.trend(own[finished], lives.times[finished])).is_clear:
        problem = (
            f"there is a trend: an asset's gaps grow {'shorter' if trend.exact > 0 else 'longer'} "
            f"as it ages (Laplace test, U = {trend.laplace:.1f}), so a repair does not renew it. "
            "Give age_kept=1 for minimal repair, or the lesser share that maintlib fit estimates."
        )
        yield Question(asset, problem)


TESTS = (coding, lost_survivors, times, ends, renewals, gaps)
