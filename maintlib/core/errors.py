"""The ways in which maintlib declines to answer, or qualifies an answer."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the parameter, row or file, and what would be accepted."""


class AccuracyError(ArithmeticError):
    """The input is valid, but the answer cannot be computed to the promised accuracy."""


class ChapterError(RuntimeError):
    """A chapter's notebook, or the build of the book, did not run to its end."""


class ReadingWarning(UserWarning):
    """A file was read, but one of its columns may mean something that changes the answer."""


class UnobservedTailWarning(UserWarning):
    """The answer depends on times beyond the last one in a censored sample."""


def shown(value: object) -> str:
    """A value as an error message quotes it: short, and on one line."""
    text = repr(value.item() if getattr(value, "ndim", None) == 0 else value)  # type: ignore[attr-defined]
    return " ".join(text.split()) if len(text) <= 120 else f"{text[:100]}..."


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that `name` may be a misspelling of."""
    return next(iter(get_close_matches(name.lower(), list(known), 1, likeness)), None)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The sentence that follows an unknown name: the nearest known one, or all of them."""
    known = list(known)
    if meant := nearest(name, known):
        return f"Did you mean {meant!r}?"
    return f"Choose from {', '.join(known)}."
