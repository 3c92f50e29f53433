"""Many cases at once: one row of a spreadsheet in, one row of results.csv out."""

import math
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from joblib import cpu_count

from maintlib.core.errors import InputError
from maintlib.runner import files, progress
from maintlib.runner.chapters import Chapter
from maintlib.runner.sweep import fleets, messages, outputs, register
from maintlib.runner.sweep.plan import Plan
from maintlib.runner.sweep.pools import Cores, Pool, PoolError
from maintlib.runner.sweep.work import Kind, Outcome

Tell = Callable[[str], None]
_FLEET, _FORECAST_FLEET = 10_000, 500
"""The rows of one batch. They do not depend on the cores, so neither does any digit."""


def _pool(plan: Plan, jobs: int | None, scheduler: str | None, tell: Tell) -> Pool:
    if not scheduler:
        return Cores(plan, jobs or cpu_count(), tell)
    try:
        from maintlib.runner.sweep.cluster import Cluster
    except ImportError:
        raise InputError("--scheduler needs Dask. Install the extra maintlib[cluster].") from None
    return Cluster(plan, scheduler, tell)


def _cut(rows: Sequence[int], size: int) -> list[Sequence[int]]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _without_reports(plan: Plan, kind: Kind, tell: Tell) -> list[int]:
    """The rows that need a report, once those of earlier sweeps are taken up."""
    from maintlib.runner import run

    names = run.outputs(plan.chapter, brief=kind is Kind.PAGES)
    distinct = plan.distinct_rows()
    rows = [place for place in distinct if not plan.recall(place, names)]
    if kept := len(distinct) - len(rows):
        tell(f"Keeping {kept:,} finished report{'s' * (kept > 1)}.")
    for place in rows:
        if os.path.lexists(folder := plan.reports / plan.keys[place]):
            files.destination(folder, [*names, "messages.json"], plan.read)
    return rows


def _stages(
    plan: Plan, kind: Kind, workers: int, tell: Tell
) -> Iterator[tuple[Kind, list[Sequence[int]]]]:
    """The work to do, and its batches. Each stage is planned once the one before it is done."""
    if kind is not Kind.NUMBERS:
        yield kind, _cut(_without_reports(plan, kind, tell), 1)
        return
    if plan.chapter.name == fleets.CHAPTER:
        size = _FORECAST_FLEET if register.forecasts(plan.cases, plan.shared) else _FLEET
        yield Kind.FLEETS, _cut(plan.open_rows(), size)
    rows = plan.distinct_rows()
    yield kind, _cut(rows, min(200, math.ceil(len(rows) / (8 * workers))) or 1)


def _solve(plan: Plan, pool: Pool, kind: Kind, out: Path, tell: Tell) -> list[Outcome]:
    """Every row's outcome. If the workers are lost, each unfinished row has that as its error."""
    try:
        with closing(pool), progress.bar("Solving") as advance:
            for stage in _stages(plan, kind, pool.size, tell):
                for solved in pool.run(*stage):
                    plan.finish(solved)
                    advance(len(plan.outcomes), len(plan.cases.rows))
    except (PoolError, OSError) as error:
        tell(f"error: {error}. The rows that were finished are kept.")
        return plan.close(f"This row was not solved: {error}. Run the sweep again.")
    except KeyboardInterrupt:
        # Finished reports are saved already. Earlier results may be whole, and so they stay.
        if kind is Kind.NUMBERS and any(outcome.results for outcome in plan.outcomes.values()):
            outcomes = plan.close("This row was not solved: the sweep was interrupted.")
            table = outputs.spreadsheet(plan.chapter, plan.cases, outcomes)
            _rescue(out, {"results.csv": table}, tell)
        raise
    return plan.close("This row was not solved.")


def _rescue(out: Path, contents: dict[str, bytes], tell: Tell) -> None:
    """Keep the solved rows somewhere, when they cannot go where they should."""
    # The index leads to reports beside it, and those stay in `out`.
    contents = {name: content for name, content in contents.items() if name != "index.html"}
    if folder := files.rescue(out, contents):
        tell(f"The solved rows are kept in {folder / 'results.csv'}.")
    else:
        tell("No folder can take the solved rows, so they follow on standard output.")
        sys.stdout.flush()
        sys.stdout.buffer.write(contents["results.csv"])


def sweep(
    chapter: Chapter,
    path: Path,
    shared: dict[str, str],
    out: Path,
    reports: bool,
    jobs: int | None,
    scheduler: str | None,
    tell: Tell,
    brief: bool = False,
) -> tuple[list[Outcome], list[str]]:
    """Solve every row of the file at `path`, and write the results to `out`.

    Returns the rows' outcomes, and the lines that sum them up.
    """
    kind = Kind.NUMBERS if not reports else Kind.PAGES if brief else Kind.REPORTS
    files.destination(out, outputs.names(reports, forecast=False), [path])
    if reports:
        files.destination(out / "reports")
    cases, shared = register.read(chapter, path, shared)
    with tempfile.TemporaryDirectory(prefix="maintlib-", ignore_cleanup_errors=True) as snapshot:
        plan = Plan(chapter, cases, shared, Path(snapshot), out / "reports")
        read = [path, *plan.read]
        files.destination(out, outputs.names(reports, register.forecasts(cases, shared)), read)
        register.refuse_bad_shared(chapter, cases, shared)
        for line in messages.before(chapter, cases, shared):
            tell(line)
        outcomes = _solve(plan, _pool(plan, jobs, scheduler, tell), kind, out, tell)

    for message in messages.after(cases, outcomes):
        tell(message)
    contents = {"results.csv": outputs.spreadsheet(chapter, cases, outcomes)}
    try:
        contents |= outputs.others(plan, outcomes, kind)
        # An earlier index or forecast would show other numbers. The reports stay, for --reports.
        files.write(out, contents, outputs.names(reports=True, forecast=True), read)
    except BaseException as error:
        _rescue(out, contents, tell)
        if isinstance(error, InputError):
            raise OSError(str(error)) from None  # The file came during the work: not bad input.
        raise
    return outcomes, messages.summary(plan, outcomes, out, reports)
