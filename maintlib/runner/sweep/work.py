"""What a worker does for a sweep. It needs nothing from the disk of the machine that asked."""

import hashlib
import json
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from maintlib.data.locate import SUPPLIED
from maintlib.errors import AccuracyError, ChapterError, InputError
from maintlib.runner import stored
from maintlib.runner.chapters import PACKAGE, Chapter, chapter


class Task(NamedTuple):
    key: str
    given: dict[str, Any]
    data: list[str]
    """The names of its data files in the sweep's snapshot."""


class Outcome(NamedTuple):
    results: Mapping[str, Any] = {}
    error: str = ""
    readings: Sequence[str] = ()
    notes: Sequence[str] = ()
    report: Mapping[str, bytes] = {}


@cache
def stamp(name: str) -> str:
    """A digest of the library and of a chapter's cells. A result is good for one stamp only."""
    cells = json.loads(chapter(name).path.read_text(encoding="utf-8"))["cells"]
    code = [path.read_text(encoding="utf-8") for path in sorted(PACKAGE.rglob("*.py"), key=str)]
    return hashlib.sha256(json.dumps([code, [c["source"] for c in cells]]).encode()).hexdigest()


def _solve(chosen: Chapter, given: Mapping[str, Any], snapshot: str, report: bool) -> Outcome:
    try:
        case = chosen.case(given)
        outcome = Outcome(stored.results(case), "", case.readings(), case.best.notes)
        if not report:
            return outcome
        from maintlib.runner.run import produce

        contents = produce(chosen, case, environment={"MAINTLIB_SUPPLIED": snapshot})
        said = {"readings": outcome.readings, "notes": outcome.notes}
        return outcome._replace(report=contents | {"messages.json": json.dumps(said).encode()})
    except (InputError, AccuracyError, ChapterError) as error:
        return Outcome(error=str(error))
    except Exception as error:  # Even a fault of ours must cost no other row.
        return Outcome(error=f"{type(error).__name__}: {error}")


def solve(
    name: str, tasks: Sequence[Task], report: bool, snapshot: str
) -> list[tuple[str, Outcome]]:
    """The outcome of each task, with every `data=` found in the folder `snapshot`."""
    chosen, token = chapter(name), SUPPLIED.set(snapshot)
    try:
        return [(task.key, _solve(chosen, task.given, snapshot, report)) for task in tasks]
    finally:
        SUPPLIED.reset(token)


def solve_remotely(
    name: str, tasks: Sequence[Task], report: bool, data: Mapping[str, bytes]
) -> list[tuple[str, Outcome]]:
    """The same, on a machine to which the data files were sent."""
    with tempfile.TemporaryDirectory(prefix="maintlib-") as snapshot:
        for file, content in data.items():
            Path(snapshot, file).write_bytes(content)
        return solve(name, tasks, report, snapshot)
