"""Which records are failures, from a column of flags, words, codes, modes or dates."""

from itertools import islice

import numpy as np

from maintlib.core.errors import InputError, shown
from maintlib.core.values import folded, value, written
from maintlib.data import headings, hints, signs
from maintlib.data.headings import FLAGS, OUTCOMES
from maintlib.data.plan import Plan, is_status_word, names_modes, several
from maintlib.tables.columns import Column, Mask, is_blank, key, listed
from maintlib.tables.numerals import is_number


def answer(cell: str) -> bool | None:
    """Whether `cell` says yes or no, if it says either."""
    word = folded(cell)
    return True if word in hints.YES else False if word in hints.NO else FLAGS.get(word)


def _direction(heading: str) -> bool | None:
    one_failed = headings.direction(heading)
    return headings.tally(heading) if one_failed is None else one_failed


def _likeness_to_failure(kind: str, heading: str) -> float:
    if (yes := answer(kind)) is not None and not is_number(kind):
        return 1 if yes != (_direction(heading) is False) else -1
    if OUTCOMES.get(kind.lower()) is False or hints.survival(kind):
        return -1
    return 1 if OUTCOMES.get(kind.lower()) or hints.failure(kind) else 0


def advice_on_status(plan: Plan, column: Column) -> str:
    """The keywords that make `column` the status, with the likeliest reading first."""
    name = plan.name(column)
    kinds = [kind for kind in column.kinds[0] if not is_blank(kind)]
    has_blanks = len(kinds) < len(column.kinds[0])
    likeness = {kind: _likeness_to_failure(kind, column.heading) for kind in kinds[:100]}
    if has_blanks and min(likeness.values(), default=0) >= 0:
        if _direction(column.heading) is False:
            return f"If an empty cell means a failure, give {written(status=name, failure='')}."
        return f"If a filled cell means a failure, give {written(status=name)}."
    # Among codes, the greater is more often the failure: 1 beside 0, and 2 beside 1.
    ranked = sorted(likeness, reverse=column.holds_numbers)
    likely = [kind for kind in ranked if likeness[kind] > 0]
    if not likely and min(likeness.values()) < 0:
        likely = [kind for kind in ranked if likeness[kind] == 0]
    likely = likely or list(filter(hints.damage, ranked))
    if not likely and "0" in kinds and kinds[1:]:
        is_reversed = _direction(column.heading) is False
        likely = ["0"] if is_reversed else sorted(set(ranked) - {"0"})
    likely = likely[:12] or ranked[:1]
    typed = [value(kind) if is_number(kind) else kind for kind in likely]
    keywords = written(status=name, failure=typed if typed[1:] else typed[0])
    return (
        f"If {listed(likely)} mean{'s' * (len(likely) == 1)} a failure and all else a survivor, "
        f"give {keywords}. If not, give failure= the values that do."
    )


def _as_counts(plan: Plan, column: Column) -> str:
    """Why numbers of failures are no status, and the rows to write instead."""
    ends, failed = plan.time.cells(), column.numbers
    others = [c for c in plan.table.columns if c not in (column, plan.time) and c.holds_numbers]
    others = [other for other in others if signs.are_whole(other.numbers)]
    lost = [other for other in others if _direction(other.heading) is False]
    seen = [c for c in others if c not in lost and np.all(c.numbers >= failed)]
    rows = []
    for i, end in enumerate(ends[:2]):
        since = ends[i - 1] if i and not seen else "0"
        rows.append(f"{since},{end},{failed[i]:.0f}")
        if seen or lost:
            running = seen[0].numbers[i] - failed[i] if seen else lost[0].numbers[i]
            rows.append(f"{end},*,{running:.0f}")
    closing = "" if seen or lost else f" End with {ends[-1]},*,N for N units still running."
    exact = ""
    if not (seen or lost):
        exact = f" If they failed at just these times, give {written(count=plan.name(column))}."
    return (
        "these look like counts of units, not statuses. For failures found at inspections, write "
        f"the header last_working,time,count and then the rows {' and '.join(rows)}, and so on."
        f"{closing}{exact}"
    )


def _refusal(plan: Plan, column: Column, unknown: Mask) -> InputError:
    at = unknown.argmax()
    cell, one_failed = column.cells()[at], _direction(column.heading)
    is_tally = one_failed is not None and not {"status", "state", "event"} & set(
        headings.words(column.heading)
    )
    if is_tally and signs.are_whole(column.numbers):
        is_schedule = signs.is_sorted(plan.time.numbers) and signs.is_grid(plan.time.numbers)
        if column.numbers.max() > 2 or is_schedule:
            return InputError(column.about(_as_counts(plan, column), at))
    problem = f"{shown(cell)} is not a status." if cell else "the status is empty."
    if not column.sample or (not cell and column.share(is_status_word) == 1 and column.variety > 2):
        remedy = "Fill it in."
    else:
        remedy = advice_on_status(plan, column)
    if "status" not in plan.stated and column.share(is_status_word) < 0.5:
        remedy += f" If it is no status, give {plan.to_ignore(column)}."
    return InputError(column.about(f"{problem} {remedy}", at))


def _meanings(column: Column) -> dict[str, bool]:
    """Whether each word that may stand in `column` means a failure."""
    meanings = dict(OUTCOMES)
    if (one_failed := _direction(column.heading)) is not None:
        meanings |= {flag: yes == one_failed for flag, yes in FLAGS.items()}
    if "t" in map(key, column.kinds[0]):
        # Beside T, F is false, and an S would make it mean two things.
        del meanings["s"], meanings["f"]
        if one_failed is not None:
            meanings["f"] = not one_failed
    return meanings


def _by_words(plan: Plan, column: Column, running: Mask) -> Mask:
    meanings = _meanings(column)
    if names_modes(column):
        return column.where(lambda cell: meanings.get(key(cell), True))
    unknown = column.where(lambda cell: key(cell) not in meanings)
    unknown &= ~(running & column.where(is_blank))
    # One word for all the units that are known to be running, and for no other, must say that.
    codes = column.kinds[1]
    if np.array_equal(running, codes == codes[running.argmax()]):
        unknown &= ~running
    if unknown.any():
        raise _refusal(plan, column, unknown)
    return column.where(lambda cell: meanings.get(key(cell), False))


def _by_value(column: Column, failure: list[object]) -> Mask:
    for one in failure:
        if not column.whole.equals(_spellings(one)).any():
            problem = f"no row holds {shown(one)}, which failure= gives."
            raise InputError(column.about(f"{problem} It has {listed(column.whole.kinds[0])}."))
    return column.equals(spelling for one in failure for spelling in _spellings(one))


def _spellings(one: object) -> list[object]:
    """A workbook may hold as TRUE what its CSV file has as 1, and a word may end in a stop."""
    for pair in (["1", "true"], ["0", "false"]):
        if key(one) in pair:
            return [*pair]
    return [one, f"{one}."] if key(one)[-1:].isalpha() else [one]


def _says_by_being_filled(column: Column) -> bool:
    """Whether `column` holds no status words but, perhaps, one mark for a failure."""
    if _direction(column.heading) is False:
        return False
    if column.holds_dates:
        return True
    kinds = [kind for kind in column.kinds[0] if not is_blank(kind)]
    has_blanks = len(kinds) < len(column.kinds[0])
    if any(answer(kind) is False or OUTCOMES.get(key(kind)) is False for kind in kinds):
        return False
    if len(kinds) == 1 or not column.holds_numbers:
        return has_blanks or not any(map(is_status_word, kinds))
    return has_blanks


def _by_being_filled(plan: Plan, column: Column) -> Mask:
    filled = ~column.where(is_blank)
    kinds = list(islice((kind for kind in column.kinds[0] if not is_blank(kind)), 100))
    is_doubtful = filled.all() and len(kinds) > 1 and not hints.mode(column.heading)
    if not column.holds_dates and (is_doubtful or any(map(hints.survival, kinds))):
        problem = f"every filled cell was read as a failure, though it holds {listed(kinds)}."
        plan.doubts.append(column.about(f"{problem} {advice_on_status(plan, column)}"))
    return filled


def _may_be_reversed(plan: Plan, column: Column, observed: Mask) -> None:
    """Doubt a column of 0 and 1 whose heading, or whose pattern, allows the opposite reading."""
    if not column.holds_numbers:
        return
    one_failed = int(bool(_direction(column.heading)))
    times = plan.time.numbers
    failures, survivors = times[observed], times[~observed]
    is_stopped_test = min(failures.size, np.unique(survivors).size) >= 4 and (
        failures.min() == times.max()
    )
    if headings.is_two_faced(column.heading):
        reason = "in R and SAS this heading often has 1 for a failure"
    elif is_stopped_test:
        reason = "then all failures come together at the last time, as survivors do"
    else:
        return
    name = plan.name(column)
    plan.doubts.append(
        column.about(
            f"{one_failed} was read as a failure, but {reason}. If {1 - one_failed} means a "
            f"failure, give {written(status=name, failure=1 - one_failed)}. If the reading is "
            f"right, give {written(status=name, failure=one_failed)}."
        )
    )


def read_status(plan: Plan, running: Mask) -> Mask:
    """Which rows are failures. `running` marks those whose time shows that they are not."""
    if not (column := plan.roles.get("status")):
        return ~running
    if "failure" in plan.stated:
        observed = _by_value(column, several(plan.stated["failure"]))
    elif "status" in plan.stated and _says_by_being_filled(column):
        observed = _by_being_filled(plan, column)
    else:
        observed = _by_words(plan, column, running)
        _may_be_reversed(plan, column, observed)
    for echo in plan.echoes:
        problem = (
            f"it contradicts column {column}. Correct the row, or give {plan.to_ignore(echo)}."
        )
        echo.refuse(_by_words(plan, echo, running) != observed, problem)
    problem = f"{{}} is a failure, but column {plan.time} gives no time for it. Correct the row."
    column.refuse(observed & running, problem)
    return observed


def contradicts(column: Column, observed: Mask) -> Mask:
    """The failures of which `column`, a second status, says that they survived."""
    meanings = _meanings(column)
    return observed & column.where(lambda cell: meanings.get(key(cell)) is False)
