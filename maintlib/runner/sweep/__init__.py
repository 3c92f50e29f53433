"""Many cases at once: one row of a spreadsheet in, one row of results.csv out."""

import math
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from joblib import cpu_count

from maintlib.core.errors import InputError
from maintlib.runner import files, progress
from maintlib.runner.chapters import Chapter
from maintlib.runner.progress import tell
from maintlib.runner.sweep import fleets, messages, outputs, register
from maintlib.runner.sweep.budget import Budget
from maintlib.runner.sweep.ledger import Ledger
from maintlib.runner.sweep.pools import Cores, Pool, PoolError
from maintlib.runner.sweep.work import RowOutcome, Stage

_FLEET, _FORECAST_FLEET = 10_000, 500
"""The rows of one batch. They do not depend on the cores, so neither does any digit."""


def _pool(ledger: Ledger, jobs: int | None, scheduler: str | None) -> Pool:
    if not scheduler:
        return Cores(ledger, jobs or cpu_count())
    try:
        from maintlib.runner.sweep.cluster import Cluster
    except ImportError:
        raise InputError("--scheduler needs Dask. Install the extra maintlib[cluster].") from None
    return Cluster(ledger, scheduler)


def _cut(rows: Sequence[int], size: int) -> list[Sequence[int]]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _without_reports(ledger: Ledger, stage: Stage) -> list[int]:
    """The rows that need a report, once those of earlier sweeps are taken up."""
    from maintlib.runner import run

    names = run.outputs(ledger.chapter, brief=stage is Stage.PAGES)
    distinct = ledger.distinct_rows()
    rows = [place for place in distinct if not ledger.recall(place, names)]
    if kept := len(distinct) - len(rows):
        tell(f"Keeping {kept:,} finished report{'s' * (kept > 1)}.")
    for place in rows:
        if os.path.lexists(folder := ledger.reports / ledger.keys[place]):
            files.destination(folder, [*names, "messages.json"], ledger.read)
    return rows


def _stages(
    ledger: Ledger, stage: Stage, workers: int
) -> Iterator[tuple[Stage, list[Sequence[int]]]]:
    """The work to do, and its batches. Each stage is planned once the one before it is done."""
    if stage is not Stage.NUMBERS:
        yield stage, _cut(_without_reports(ledger, stage), 1)
        return
    if ledger.chapter == fleets.CHAPTER:
        size = _FORECAST_FLEET if register.forecasts(ledger.cases, ledger.shared) else _FLEET
        yield Stage.FLEETS, _cut(ledger.open_rows(), size)
    rows = ledger.distinct_rows()
    yield stage, _cut(rows, min(200, math.ceil(len(rows) / (8 * workers))) or 1)


def _solve(ledger: Ledger, pool: Pool, stage: Stage) -> None:
    """Give every row its outcome. If the workers are lost, that is each unfinished row's error."""
    try:
        with closing(pool), progress.bar("Solving") as advance:
            for work in _stages(ledger, stage, pool.size):
                for solved in pool.run(*work):
                    ledger.finish(solved)
                    advance(ledger.finished, len(ledger.outcomes))
    except (PoolError, OSError) as error:
        tell(f"error: {error}. The rows that were finished are kept.")
        ledger.close(f"This row was not solved: {error}. Run the sweep again.")
    except KeyboardInterrupt:
        # Finished reports are saved already. Earlier results may be whole, and so they stay.
        if stage is Stage.NUMBERS and any(outcome.results for outcome in ledger.outcomes):
            ledger.close("This row was not solved: the sweep was interrupted.")
            _rescue(ledger.out, {"results.csv": outputs.spreadsheet(ledger)})
        raise
    ledger.close("This row was not solved.")


def _rescue(out: Path, contents: dict[str, bytes]) -> None:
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
    brief: bool = False,
) -> tuple[list[RowOutcome], list[str]]:
    """Solve every row of the file at `path`, and write the results to `out`.

    Returns the rows' outcomes, and the lines that sum them up.
    """
    stage = Stage.NUMBERS if not reports else Stage.PAGES if brief else Stage.REPORTS
    files.destination(out, outputs.names(reports, forecast=False), [path])
    if reports:
        files.destination(out / "reports")
    cases, shared = register.read(chapter, path, shared)
    with tempfile.TemporaryDirectory(prefix="maintlib-", ignore_cleanup_errors=True) as snapshot:
        ledger = Ledger(chapter, cases, shared, Path(snapshot), out)
        read = [path, *ledger.read]
        files.destination(out, outputs.names(reports, register.forecasts(cases, shared)), read)
        register.refuse_bad_shared(chapter, cases, shared)
        tell(*messages.before(ledger))
        _solve(ledger, _pool(ledger, jobs, scheduler), stage)

    tell(*messages.after(ledger))
    contents = {"results.csv": outputs.spreadsheet(ledger)}
    try:
        budget = Budget(ledger) if ledger.forecasts else None
        contents |= outputs.others(ledger, stage, budget)
        # An earlier index or forecast would show other numbers. The reports stay, for --reports.
        files.write(out, contents, outputs.names(reports=True, forecast=True), read)
    except BaseException as error:
        _rescue(out, contents)
        if isinstance(error, InputError):
            raise OSError(str(error)) from None  # The file came during the work: not bad input.
        raise
    return ledger.outcomes, messages.summary(ledger, budget, reports)
