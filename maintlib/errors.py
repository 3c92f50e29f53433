"""The ways in which maintlib declines to answer, or qualifies an answer."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the parameter, row or file, and what would be accepted."""


class AccuracyError(ArithmeticError):
    """The input is valid, but the answer cannot be computed to the promised accuracy."""


class UnobservedTailWarning(UserWarning):
    """The answer depends on times beyond the last one in a censored sample."""


def shown(value: object) -> str:
    """A value as an error message quotes it: short, and on one line."""
    text = repr(value.item() if getattr(value, "ndim", None) == 0 else value)  # type: ignore[attr-defined]
    return " ".join(text.split()) if len(text) <= 120 else f"{text[:100]}..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """The sentence that follows an unknown name: the nearest known one, or all of them."""
    known = list(known)
    if nearest := get_close_matches(name.lower(), known, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from {', '.join(known)}."
