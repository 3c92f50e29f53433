"""Which rows of a sweep still need work, and where finished reports are kept.

A row's key is a digest of its parameters, its data and the code. The key names the report's
folder, so nothing that a user typed chooses a path, and nothing stale can be found again.
"""

import hashlib
import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from maintlib.data.locate import locate, supplied_name
from maintlib.errors import InputError
from maintlib.estimation.text import source
from maintlib.runner import files
from maintlib.runner.chapters import Chapter
from maintlib.runner.sweep.work import Outcome, Task, stamp
from maintlib.values import value


class Plan:
    """The `tasks` left to do and the `outcomes` known so far, both by key.

    Data files are copied to the folder `snapshot`, so that an edit during the sweep cannot put
    new data under an old key. `reports` is None if only the numbers are wanted.
    """

    def __init__(self, chapter: Chapter, snapshot: Path, reports: Path | None) -> None:
        self.chapter, self.snapshot, self.reports = chapter, snapshot, reports
        self.tasks: dict[str, Task] = {}
        self.outcomes: dict[str, Outcome] = {}
        self._digests: dict[str, str] = {}

    def _digest(self, name: str) -> str:
        if name not in self._digests:
            copy = shutil.copyfile(locate(name), self.snapshot / supplied_name(name))
            with open(copy, "rb") as file:
                self._digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
        return self._digests[name]

    def add(self, given: Mapping[str, Any], error: str) -> str:
        """Plan for one row, unless it could not be read, and return its key."""
        data = {}
        for parameter, text in given.items():
            try:
                if origin := source(text):
                    data[supplied_name(origin.data)] = self._digest(origin.data)
            except (InputError, OSError) as problem:
                error = error or f"{parameter}: {problem}"
        values = {name: value(text) for name, text in given.items()}
        identity = json.dumps([stamp(self.chapter.name), values, data, error], sort_keys=True)
        key = hashlib.sha256(identity.encode()).hexdigest()[:20]
        if known := Outcome(error=error) if error else self._finished(key):
            self.outcomes[key] = known
        else:
            self.tasks[key] = Task(key, dict(given), list(data))
        return key

    def _finished(self, key: str) -> Outcome | None:
        if self.reports is None:
            return None
        folder = self.reports / key
        if not all((folder / f"{self.chapter.name}.{kind}").exists() for kind in ("html", "ipynb")):
            return None
        try:
            results = json.loads((folder / "results.json").read_bytes())["results"]
            return Outcome(results, **json.loads((folder / "messages.json").read_bytes()))
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def finish(self, key: str, outcome: Outcome) -> None:
        """Record an outcome, and save its report at once, so that a killed sweep keeps it."""
        if self.reports and outcome.report:
            files.write(self.reports / key, outcome.report)
        self.outcomes[key] = outcome._replace(report={})
