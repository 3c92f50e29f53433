"""Writing output so that a failure or an interruption never leaves half a result."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from maintlib.errors import InputError
from maintlib.runner.chapters import PACKAGE, SOURCE


def destination(out: Path) -> Path:
    """`out`, if it can be a folder for results. Nothing is created yet."""
    whole = out.resolve()
    if whole.is_relative_to(PACKAGE.resolve()) or whole == (SOURCE / "book").resolve():
        raise InputError(f"--out {out} holds the book's own files. Choose another folder.")
    nearest = next(path for path in (whole, *whole.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"--out {out} cannot be a folder, since {nearest.name} is a file.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"--out {out} cannot be written to. Choose another folder.")
    return out


def write(out: Path, contents: Mapping[str, bytes]) -> None:
    """Put the named files in `out`. None replaces an older file until all are written in full."""
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as staging:
        for name, content in contents.items():
            Path(staging, name).write_bytes(content)
        try:
            for name in contents:
                Path(staging, name).replace(out / name)
        except KeyboardInterrupt:
            # Half the files are new by now, so the rest must follow them.
            for staged in Path(staging).iterdir():
                staged.replace(out / staged.name)
            raise
