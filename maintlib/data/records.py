"""Lives and repair times, read from a file."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from maintlib.checks import Floats
from maintlib.data.locate import DataSet, bundled, locate


@dataclass(frozen=True, eq=False)
class Records:
    """Times in the file's order. `observed` is false where the unit was still running."""

    times: Floats
    observed: NDArray[np.bool_]
    name: str = "the records"
    column: str | int = 1
    about: DataSet | None = None

    def describe(self) -> str:
        """One sentence on what was read."""
        failures = int(self.observed.sum())
        return (
            f"Read {self.name}, column {self.column!r}: {failures} failures and "
            f"{self.times.size - failures} survivors."
        )


def read_times(path: str | os.PathLike[str], column: str | int | None = None) -> Records:
    """The times in a CSV file with a header, or in a bundled data set."""
    found = locate(path)
    header = found.read_text().splitlines()[0].split(",")
    table = np.loadtxt(found, delimiter=",", skiprows=1, ndmin=2)
    observed = table[:, 1] == 1 if len(header) > 1 else np.ones(len(table), dtype=bool)
    return Records(table[:, 0], observed, os.fspath(path), header[0], bundled(path, found))
