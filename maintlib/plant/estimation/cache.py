"""Reading once, however many rows of a sweep name the same file.

Records are kept under a digest of the file's content, so a changed file is never mistaken for the
old one. Refusals are kept too, since a long file may take seconds to reach its bad row.
"""

import hashlib
import os
import time
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

from maintlib.core.errors import InputError, ReadingWarning
from maintlib.plant.records.locate import SUPPLIED, locate
from maintlib.plant.records.records import Records, read_times
from maintlib.plant.tables import sheets

_Pairs = tuple[tuple[str, Any], ...]
_KEPT = 8
_CLOCK_TICK = 2.0  # seconds, on the coarsest file systems


@lru_cache(maxsize=64)
def _digest(path: Path, *state: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _content(name: str) -> str | None:
    """A digest of the file, or None if it is one that `read_times` will refuse unread."""
    path = locate(name)
    try:
        stat = path.stat()
        if stat.st_size > sheets.MAX_BYTES:
            return None
        # A file written within the last tick may be written again with no change to its dates.
        is_new = abs(time.time() - max(stat.st_mtime, stat.st_ctime)) <= _CLOCK_TICK
        # On Windows so may any file but a sweep's own copy, as st_ctime is its creation there.
        if is_new or (os.name == "nt" and not SUPPLIED.get()):
            return _digest.__wrapped__(path)
        return _digest(path, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=_KEPT)
def _read(name: str, column: str | int | None, roles: _Pairs, content: str) -> Records | InputError:
    outcome: Records | InputError
    try:
        with warnings.catch_warnings(action="ignore", category=ReadingWarning):
            outcome = read_times(name, column, **dict(roles))
    except InputError as error:
        outcome = InputError(str(error))
    if _content(name) != content:
        raise InputError(f"{name} changed while it was being read. Try again once it is saved.")
    return outcome


def read(name: str, column: str | int | None, roles: _Pairs = ()) -> Records:
    """`read_times`, remembered. Every caller is warned of the doubts, and not only the first."""
    if not (content := _content(name)):
        return read_times(name, column, **dict(roles))
    if isinstance(records := _read(name, column, roles, content), InputError):
        raise InputError(str(records))
    for doubt in records.doubts:
        warnings.warn(doubt, ReadingWarning, stacklevel=4)
    return records
