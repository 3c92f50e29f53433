"""Which rows of a sweep still need work, and what is known of the others.

A row's key is a digest of its parameters, its data and the code. The key names the report's
folder, so nothing that a user typed chooses a path, and nothing stale can be found again.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from maintlib.core.checks import Floats
from maintlib.core.errors import InputError, shown
from maintlib.plant.advice.case import label_names
from maintlib.plant.estimation.sources import source
from maintlib.plant.records.cases import Cases, Row
from maintlib.plant.records.locate import locate, supplied_name
from maintlib.plant.tables.sheets import content
from maintlib.runner import files
from maintlib.runner.chapters import Chapter
from maintlib.runner.sweep.work import Batch, RowOutcome, Solved, Stage, stamp

_OPEN = RowOutcome()


class Ledger:
    """The state of a sweep. A row is known by its place in `cases.rows`.

    Data files are copied to the folder `snapshot`, so that an edit during the sweep cannot put
    new data under an old key. `out` is the folder for the results.
    """

    def __init__(
        self, chapter: Chapter, cases: Cases, shared: Mapping[str, str], snapshot: Path, out: Path
    ) -> None:
        self.chapter, self.cases, self.shared = chapter, cases, shared
        self.snapshot, self.out, self.reports = snapshot, out, out / "reports"
        self.outcomes = [_OPEN] * len(cases.rows)
        self.finished = 0
        self.keys: dict[int, str] = {}
        self.read: list[Path] = []
        self.forecasts: dict[int, Floats] = {}
        """The parts of the total, laid out as in `Solved`, each under one of its rows."""
        self._labels = label_names(chapter.model)
        self._notes: dict[int, list[str]] = {}
        self._data: dict[int, dict[str, str]] = {}
        self._fits: dict[int, str] = defaultdict(str)
        self._digests: dict[str, str] = {}
        self._alike: dict[str, list[int]] = {}
        shared_data = {name: text for name, text in shared.items() if "data" in text.lower()}
        for place, row in enumerate(cases.rows):
            try:
                self._examine(place, row, shared_data)
            except InputError as error:
                self._record(place, RowOutcome(error=str(error)))

    def _examine(self, place: int, row: Row, shared_data: dict[str, str]) -> None:
        if row.error:
            raise InputError(row.error)
        if row.blank:
            self._notes[place] = [self._blank(*cell) for cell in row.blank]
            for (name, _), note in zip(row.blank, self._notes[place], strict=True):
                if name in self.cases.templates and not self._is_optional(name):
                    raise InputError(note)
        if self.cases.doubts:
            self._notes.setdefault(place, []).extend(self.cases.doubts)
        for name, text in (shared_data | row.given).items():
            try:
                if name not in self._labels and (origin := source(text)):
                    digest = self._digest(origin.data)
                    self._fits[place] += repr(replace(origin, at=()))
                    self._data.setdefault(place, {})[supplied_name(origin.data)] = digest
            except InputError as problem:
                raise InputError(f"{name}: {problem}") from None

    def _is_optional(self, name: str) -> bool:
        """Whether a case can do without the parameter. Otherwise its default is only an example."""
        return self.chapter.parameters[name].default is None

    def _blank(self, name: str, heading: str) -> str:
        """What became of the parameter `name`, in a row with nothing under `heading`."""
        blank = f"The cell under {shown(heading)} is blank, so {name}"
        if name in self.shared:
            return f"{blank} is the shared value, {self.shared[name]}."
        if name == "current_age":
            return (
                f"{blank} is unknown. There is no due_in, and a forecast counts the asset as new."
            )
        if self._is_optional(name):
            return f"{blank} is none."
        if name in self.cases.templates:
            return f"{blank} is unknown. Fill in the cell."
        example = self.chapter.parameters[name].written
        return f"{blank} is the chapter's example, {example}. Fill in the cell, or give it with -p."

    def _digest(self, name: str) -> str:
        if name not in self._digests:
            self.read.append(path := locate(name))
            data = content(path, name)
            (self.snapshot / supplied_name(name)).write_bytes(data)
            self._digests[name] = hashlib.sha256(data).hexdigest()
        return self._digests[name]

    def open_rows(self) -> list[int]:
        """The rows that have no outcome yet."""
        return [place for place, outcome in enumerate(self.outcomes) if outcome is _OPEN]

    def distinct_rows(self) -> list[int]:
        """One open row for each key. Its outcome will go to all the rows with that key."""
        code = stamp(self.chapter.name)
        for place in self.open_rows():
            given = {**self.shared, **self.cases.rows[place].given}
            identity = [code, given, self._data.get(place), self._notes.get(place)]
            key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:20]
            self.keys[place] = key
            self._alike.setdefault(key, []).append(place)
        # Rows that read the same records stay together, so that those are fitted once.
        return sorted((rows[0] for rows in self._alike.values()), key=self._fits.__getitem__)

    def batch(self, stage: Stage, rows: Sequence[int]) -> Batch:
        given = {place: self.cases.rows[place].given for place in rows}
        notes = {place: self._notes[place] for place in rows if place in self._notes}
        data = {file for place in rows for file in self._data.get(place, ())}
        return Batch(self.chapter.name, stage, self.shared, given, notes, data)

    def recall(self, place: int, names: Sequence[str]) -> bool:
        """Take a row's outcome from an earlier sweep, if that left all the files `names`."""
        folder = self.reports / self.keys[place]
        if not all((folder / name).exists() for name in names):
            return False
        try:
            kept = json.loads((folder / "messages.json").read_bytes())
            forecast = np.array(kept["forecast"], dtype=float) if kept["forecast"] else None
            outcome = RowOutcome(*(kept[name] for name in RowOutcome._fields))
        except (OSError, ValueError, KeyError, TypeError):
            return False
        self.finish(Solved({place: outcome}, forecast))
        return True

    def finish(self, solved: Solved) -> None:
        """Record outcomes, and save a report at once, so that a killed sweep keeps it."""
        # A fleet's forecast is a total already, and counts once. One row's counts for each alike.
        rows: Sequence[int] = ()
        for place, outcome in solved.outcomes.items():
            if solved.report:
                try:
                    files.write(self.reports / self.keys[place], solved.report, read=self.read)
                except (OSError, InputError) as error:
                    outcome = outcome._replace(error=f"The row has no report: {error}")
            rows = self._alike[self.keys[place]] if place in self.keys else (place,)
            for row in rows:
                self._record(row, outcome)
        if solved.forecast is not None:
            self.forecasts |= dict.fromkeys(rows, solved.forecast)

    def _record(self, place: int, outcome: RowOutcome) -> None:
        if place in self._notes:
            outcome = outcome._replace(notes=(*self._notes[place], *outcome.notes))
        self.outcomes[place] = outcome
        self.finished += 1

    def close(self, reason: str) -> None:
        """Give each row that is still open the error `reason`."""
        for place in self.open_rows():
            self._record(place, RowOutcome(error=reason))
