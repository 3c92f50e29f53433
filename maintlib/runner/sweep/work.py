"""What a worker does for a sweep. It needs nothing from the disk of the machine that asked."""

import hashlib
import json
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from maintlib.core.checks import Floats
from maintlib.core.errors import AccuracyError, ChapterError, InputError, ReadingWarning
from maintlib.core.results import Result
from maintlib.plant.advice import account
from maintlib.plant.advice.case import Case
from maintlib.plant.records.locate import SUPPLIED
from maintlib.runner import stored
from maintlib.runner.chapters import PACKAGE, chapter
from maintlib.runner.sweep import fleets


class Stage(Enum):
    """What is done with a batch of rows."""

    FLEETS = auto()
    """The numbers of those rows that can be solved together. The rest get no outcome."""
    NUMBERS = auto()
    PAGES = auto()
    REPORTS = auto()


class Batch(NamedTuple):
    """Some rows of a sweep, by their places among its cases."""

    chapter: str
    stage: Stage
    shared: Mapping[str, str]
    given: Mapping[int, Mapping[str, str]]
    notes: Mapping[int, Sequence[str]]
    """What a row's report must say of its cells, such as the blank ones."""
    data: set[str]
    """The names of the rows' data files in the sweep's snapshot."""


class RowOutcome(NamedTuple):
    """What became of one row. The `doubts` are among its `notes`.

    Only a row with a report has a `headline`, or is judged as `settled` or not.
    """

    results: Mapping[str, stored.Value] = {}
    error: str = ""
    readings: Sequence[str] = ()
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()
    headline: str = ""
    settled: bool | None = None


class Solved(NamedTuple):
    """The outcomes of one row or of a fleet, and what goes with them."""

    outcomes: dict[int, RowOutcome]
    forecast: Floats | None = None
    """For each period, a row: its end, and the total of planned replacements, failures and cost."""
    report: Mapping[str, bytes] = {}


@cache
def stamp(name: str) -> str:
    """A digest of the library and of a chapter's cells. A result is good for one stamp only."""
    cells = [cell["source"] for cell in chapter(name).cells]
    code = [path.read_text(encoding="utf-8") for path in sorted(PACKAGE.rglob("*.py"), key=str)]
    return hashlib.sha256(json.dumps([code, cells]).encode()).hexdigest()


def _totals(best: Result, assets: Sequence[int] = (0,)) -> Floats | None:
    if (forecast := getattr(best, "forecast", None)) is None:
        return None
    each = (forecast.planned, forecast.failures, forecast.cost)
    totals = [np.atleast_2d(x)[list(assets)].sum(axis=0) for x in each]
    return np.column_stack([forecast.ends, *totals])


def _together(build: Callable[[list[int]], Case], rows: list[int]) -> Solved:
    case = build(rows)
    best = case.model.optimize(**case.options, strict=False)
    columns, notes = best.reported(), best.notes_by_asset()
    table = np.column_stack(list(columns.values()))
    results = [dict(zip(columns, row, strict=True)) for row in table.tolist()]
    # An asset that cannot be solved has NaN. It will get its message when it is alone.
    sound = np.flatnonzero(~np.isnan(table).any(axis=1)).tolist()
    outcomes = {rows[i]: RowOutcome(results[i], "", (), notes.get(i, ())) for i in sound}
    return Solved(outcomes, _totals(best, sound))


def _alone(batch: Batch, row: int) -> Solved:
    chosen = chapter(batch.chapter)
    case = chosen.case({**batch.shared, **batch.given[row]})
    outcome = RowOutcome(stored.results(case), "", case.readings(), case.best.notes, case.doubts)
    forecast = _totals(case.best)
    if batch.stage is Stage.NUMBERS:
        return Solved({row: outcome}, forecast)

    from maintlib.runner.run import produce

    case.best = replace(case.best, notes=(*batch.notes.get(row, ()), *outcome.notes))
    report = produce(chosen, case, brief=batch.stage is Stage.PAGES)
    outcome = outcome._replace(headline=account(case).action(), settled=account(case).settled)
    kept = outcome._asdict() | {"forecast": forecast}
    report["messages.json"] = json.dumps(stored.strict(kept)).encode()
    return Solved({row: outcome}, forecast, report)


def _alone_or_error(batch: Batch, row: int) -> Solved:
    try:
        return _alone(batch, row)
    except (InputError, AccuracyError, ChapterError) as error:
        return Solved({row: RowOutcome(error=str(error))})
    except Exception as error:  # Even a fault of ours must cost no other row.
        return Solved({row: RowOutcome(error=f"{type(error).__name__}: {error}")})


def solve(batch: Batch, snapshot: str) -> list[Solved]:
    """Do the batch's work, with every `data=` found in the folder `snapshot`."""
    warnings.simplefilter("ignore", ReadingWarning)  # Each doubt is among its row's notes.
    if batch.stage is Stage.FLEETS:
        return list(fleets.solve(batch.shared, batch.given, _together))
    token = SUPPLIED.set(snapshot)
    try:
        return [_alone_or_error(batch, row) for row in batch.given]
    finally:
        SUPPLIED.reset(token)


def solve_remotely(batch: Batch, data: Mapping[str, bytes]) -> list[Solved]:
    """The same, on a machine to which the data files were sent."""
    with tempfile.TemporaryDirectory(prefix="maintlib-") as snapshot:
        for file, content in data.items():
            Path(snapshot, file).write_bytes(content)
        return solve(batch, snapshot)
