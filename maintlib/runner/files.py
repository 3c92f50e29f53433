"""Writing a command's outputs: all of them or none, and never over a file of the user's."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from maintlib.core.errors import InputError
from maintlib.runner import authorship
from maintlib.runner.authorship import MANIFEST, UNLISTED
from maintlib.runner.chapters import PACKAGE, SOURCE


def destination(out: Path, names: Iterable[str] = (), read: Collection[Path] = ()) -> None:
    """Refuse `out` unless the files `names` can go there. Call it before the work.

    It leaves nothing behind. `read` are the files that the command reads.
    """
    whole = Path(os.path.realpath(out))
    if whole.is_relative_to(PACKAGE.resolve()) or whole == (SOURCE / "book").resolve():
        raise InputError(f"--out {out} holds the book's own files. Choose another folder.")
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"--out {out} cannot be a folder, since {nearest.name} is a file.")
    try:
        # Only trying tells: os.access knows nothing of Windows's permissions.
        (trial := _unused(nearest, ".partial")).mkdir()
        trial.rmdir()
    except OSError as error:
        raise InputError(
            f"--out {out} cannot be written to: {error.strerror}. Choose another folder."
        ) from None
    _refuse_to_replace(out, names, read)


def _refuse_to_replace(out: Path, names: Iterable[str], read: Collection[Path]) -> None:
    digests = authorship.listed(out)
    for name in (*names, MANIFEST):
        path = out / name
        for folder in (out / parent for parent in Path(name).parents):
            if os.path.lexists(folder) and not folder.is_dir():
                raise InputError(f"{folder} is a file, where a folder must go. Move it away.")
        if not os.path.lexists(path):
            continue
        if _was_read(path, read):
            raise InputError(
                f"the results would replace {path}, which this command reads. Choose another --out."
            )
        if not authorship.is_ours(out, name, digests):
            raise InputError(
                f"the results would replace {path}, which maintlib did not write, or which has "
                "been changed since. Move it away, or choose another --out."
            )
        try:
            path.open("r+b").close()
        except OSError as error:
            raise InputError(
                f"{path} cannot be replaced: {error.strerror}. Close the program that has it open, "
                "or choose another --out."
            ) from None


def _was_read(path: Path, read: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in read)


def _unused(parent: Path, prefix: str) -> Path:
    """A name for a new folder. On Windows, mkdtemp's permissions would stay with its files."""
    return parent / f"{prefix}-{secrets.token_hex(4)}"


def write(
    out: Path,
    contents: Mapping[str, bytes],
    stale: Iterable[str] = (),
    read: Collection[Path] = (),
) -> None:
    """Put the named files in `out`, together or not at all. A name may have folders: "a/b.html".

    `stale` names earlier outputs that would contradict the new ones. They go in the same step,
    unless they are the user's or were `read`.
    """
    _refuse_to_replace(out, contents, read)
    digests = authorship.listed(out)
    gone = [
        name
        for name in (*stale, MANIFEST)
        if authorship.is_ours(out, name, digests) and not _was_read(out / name, read)
    ]
    digests = {name: digest for name, digest in digests.items() if name not in gone}
    digests |= {name: authorship.digest(x) for name, x in contents.items() if name not in UNLISTED}
    if digests:
        contents = {MANIFEST: authorship.manifest(digests), **contents}
    old = [name for name in {*contents, *gone} if (out / name).exists()]
    _exchange(out, old, contents)


def _exchange(out: Path, old: Iterable[str], new: Mapping[str, bytes]) -> None:
    """Write the new files aside, move the old ones out and the new ones in, and undo on failure.

    Every old file leaves before a new one comes, so not even kill -9 can mix two runs.
    """
    aside = _unused(out, ".partial")
    aside.mkdir(parents=True)
    leaving = [(out / name, aside / f"old-{i}") for i, name in enumerate(old)]
    coming = [(aside / f"new-{i}", out / name) for i, name in enumerate(new)]
    begun = []
    try:
        for (staged, path), content in zip(coming, new.values(), strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            staged.write_bytes(content)
        for source, target in leaving + coming:
            path = target if source.parent == aside else source
            begun.append((source, target))
            source.replace(target)
    except BaseException as error:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        shutil.rmtree(aside, ignore_errors=True)
        if isinstance(error, OSError):
            raise OSError(
                f"cannot write {path}: {error.strerror}. The files in {out} are as they were."
            ) from None
        raise
    shutil.rmtree(aside, ignore_errors=True)


def rescue(out: Path, contents: Mapping[str, bytes]) -> Path | None:
    """Save files that cannot take their places, in a new folder wherever there is room."""
    for parent in (out, Path(tempfile.gettempdir())):
        folder = _unused(parent, "rescued")
        try:
            write(folder, contents)
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)
        else:
            return folder
    return None
