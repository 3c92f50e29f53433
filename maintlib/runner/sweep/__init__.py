"""Many cases at once: one row of a spreadsheet in, one row of results.csv out."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from maintlib.data.cases import Cases, read_cases
from maintlib.errors import InputError, nearest, shown
from maintlib.runner import files, progress
from maintlib.runner.chapters import Chapter
from maintlib.runner.sweep import outputs, pools
from maintlib.runner.sweep.plan import Plan
from maintlib.runner.sweep.work import Outcome

_MOST_MESSAGES = 10


def _refuse_bad_shared(chapter: Chapter, shared: dict[str, Any], cases: Cases) -> None:
    """Refuse a value of -p that is at fault whatever the rows say."""

    def complaints() -> Iterator[str]:
        for given in (shared, *(row.given for row in cases.rows)):
            try:
                _ = chapter.case(shared | given).best
                yield ""
            except (InputError, ArithmeticError) as error:
                yield str(error) if isinstance(error, InputError) else ""

    each = complaints()
    if (first := next(each)) and all(complaint == first for complaint in each):
        raise InputError(first)


def _column_warnings(chapter: Chapter, cases: Cases) -> Iterator[str]:
    for index, name in enumerate(cases.header):
        if name in (*chapter.result_names, "error"):
            yield f"column {shown(name)} has a result's name, and is kept as '{name} (input)'."
        elif index not in cases.columns and (meant := nearest(name, chapter.parameters, 0.75)):
            yield f"column {shown(name)} is only copied. Did you mean {meant!r}?"


def _messages(cases: Cases, outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Each distinct error, caveat and reading once, with the rows that it concerns."""
    groups: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, outcome in zip(cases.rows, outcomes, strict=True):
        said = {"read": outcome.readings, "note": outcome.notes, "error": [outcome.error]}
        for kind, texts in said.items():
            for text in filter(None, texts):
                groups[kind][text].append(row.number)
    for kind, group in groups.items():
        # Errors are also in results.csv. Readings and notes are nowhere else, so none is cut.
        most = _MOST_MESSAGES if kind == "error" else len(group)
        for text, rows in list(group.items())[:most]:
            others = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            yield f"{kind}: row {rows[0]}{others}: {text}"
        if len(group) > most:
            yield f"error: results.csv has {len(group) - most:,} other errors."


def sweep(
    chapter: Chapter,
    path: Path,
    shared: dict[str, Any],
    out: Path,
    reports: bool,
    jobs: int | None,
    scheduler: str | None,
    tell: Callable[[str], None],
) -> list[Outcome]:
    """Solve every row of the file at `path`, write the results to `out`, and return them."""
    if not path.is_file():
        raise InputError(f"there is no file {shown(str(path))}. Name a CSV or xlsx file of cases.")
    if path.resolve() == (out / "results.csv").resolve():
        raise InputError(f"the results would replace {path}. Choose another --out.")
    cases = read_cases(path, list(chapter.parameters))
    _refuse_bad_shared(chapter, shared, cases)
    for warning in (*cases.notes, *_column_warnings(chapter, cases)):
        tell(f"warning: {warning}")
    for line in chapter.left_out([*shared, *cases.columns.values()]):
        tell(line)

    with tempfile.TemporaryDirectory(prefix="maintlib-") as snapshot:
        plan = Plan(chapter, Path(snapshot), out / "reports" if reports else None)
        keys = [plan.add(shared | row.given, row.error) for row in cases.rows]
        if reused := sum(bool(outcome.results) for outcome in plan.outcomes.values()):
            tell(f"Keeping {reused:,} finished report{'s' * (reused > 1)}.")
        with progress.bar("Solving") as advance:
            for done, (key, outcome) in enumerate(pools.run(plan, jobs, scheduler), start=1):
                plan.finish(key, outcome)
                advance(done, len(plan.tasks))

    outcomes = [plan.outcomes[key] for key in keys]
    contents = {
        "results.csv": outputs.spreadsheet(chapter, cases, outcomes),
        "summary.png": outputs.plot(chapter, cases, outcomes),
    }
    if reports:
        contents["index.html"] = outputs.index(chapter, cases, outcomes, keys)
    files.write(out, contents)
    if not reports and outputs.is_index(out / "index.html"):
        # It shows an earlier sweep's numbers. Its reports stay, so --reports restores it at once.
        (out / "index.html").unlink()
    for message in _messages(cases, outcomes):
        tell(message)
    return outcomes
