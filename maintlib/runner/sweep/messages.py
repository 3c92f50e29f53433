"""What a sweep says on the terminal."""

from collections import defaultdict
from collections.abc import Iterator

from maintlib.core.errors import nearest, shown
from maintlib.runner.sweep.budget import Budget
from maintlib.runner.sweep.ledger import Ledger

_MOST_MESSAGES = 10


def before(ledger: Ledger) -> Iterator[str]:
    """How the file of cases was read, and what it leaves to the defaults."""
    chapter, cases = ledger.chapter, ledger.cases
    for note in cases.notes:
        yield f"warning: {note}"
    used = {*cases.columns, *(i for taken in cases.templates.values() for i in taken)}
    for i, name in enumerate(cases.header):
        if name in (*chapter.result_names, "error", "notes"):
            kept = f"is kept as '{name} (input)'"
            yield f"warning: column {shown(name)} has a result's name, and {kept}."
        elif i not in used and (meant := nearest(name, chapter.parameters, 0.75)):
            yield f"warning: column {shown(name)} is only copied. Did you mean {meant!r}?"
    yield from chapter.left_out([*ledger.shared, *cases.columns.values(), *cases.templates])


def after(ledger: Ledger) -> Iterator[str]:
    """Each distinct reading, note and error once, with the rows that it concerns."""
    groups: dict[str, dict[str, list[int]]] = {
        kind: defaultdict(list) for kind in ("read", "note", "error")
    }
    # How records were read, a doubt, and what became of a blank cell are never cut.
    weighty: set[str] = set()
    for row, outcome in zip(ledger.cases.rows, ledger.outcomes, strict=True):
        weighty.update(outcome.readings, outcome.doubts, outcome.notes[: len(row.blank)])
        for text in outcome.readings:
            groups["read"][text].append(row.number)
        for text in outcome.notes:
            if text != outcome.error:
                groups["note"][text].append(row.number)
        if outcome.error:
            groups["error"][outcome.error].append(row.number)
    for kind, group in groups.items():
        listed = [text for i, text in enumerate(group) if i < _MOST_MESSAGES or text in weighty]
        for text in listed:
            first, *rest = group[text]
            others = f" and {len(rest):,} more" if rest else ""
            yield f"{kind}: row {first}{others}: {text}"
        if len(group) > len(listed):
            yield f"{kind}: results.csv has {len(group) - len(listed):,} other {kind}s."


def summary(ledger: Ledger, budget: Budget | None, reports: bool) -> list[str]:
    """What was solved, and where it is."""
    outcomes, out = ledger.outcomes, ledger.out
    solved = sum(bool(outcome.results) for outcome in outcomes)
    lines = [f"Solved {solved:,} of {len(outcomes):,} rows: {out / 'results.csv'}"]
    if budget:
        lines += budget.summary(out)
    if unsettled := sum(outcome.settled is False for outcome in outcomes):
        lines.append(f"The records do not settle the advice in {unsettled:,} of the rows.")
    if reports:
        lines.append(f"Open {out / 'index.html'}")
    elif any(outcome.readings for outcome in outcomes):
        lines.append(
            "These are the optima for the fitted distributions. To see whether the records settle "
            "them, add --reports --brief."
        )
    return lines
