"""Values as people type them, after `-p`, in YAML or in a cell. Text is parsed, never evaluated."""

import re
from typing import Any

from maintlib.errors import InputError, shown

_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_NUMBER = re.compile(r"[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|\.?inf(inity)?|\.?nan)")
_CALL = re.compile(r"([A-Za-z_]\w*)\s*\((.*)\)", re.DOTALL)
_ARGUMENT = re.compile(
    r"""\s*+(?:(?P<name>[A-Za-z_]\w*+)\s*+=\s*+)?
    (?:["“](?P<double>[^"”]*+)["”] | ['‘](?P<single>[^'’]*+)['’]
      | (?P<bare>\[[^\]]*+\] | [^,=()\[\]"']++))
    \s*+(?:,\s*+|\Z)""",
    re.VERBOSE,
)


def value(given: Any) -> Any:
    """What `given` means: `1e-3`, `inf`, `none` and `[1, 2.5]` are read, and other text is kept."""
    if isinstance(given, list | tuple):
        return [value(item) for item in given]
    if not isinstance(given, str):
        return given
    text = given.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        items = text[1:-1].strip().removesuffix(",")
        return [_scalar(item.strip()) for item in items.split(",")] if items else []
    return _scalar(text)


def _scalar(text: str) -> Any:
    word = text.lower().replace("−", "-")
    if word in ("none", "null"):
        return None
    if _INTEGER.fullmatch(word):
        return int(word)
    if _NUMBER.fullmatch(word):
        return float(word.replace(".inf", "inf").replace(".nan", "nan"))
    return text


def call(text: str, example: str) -> tuple[str, dict[str, Any]]:
    """Split text such as `weibull(shape=2, scale=9)` into its name and its arguments.

    An argument without a name is filed under "". Quoted text is taken as it stands, so the
    backslashes of a Windows path need no doubling.
    """
    malformed = InputError(f"cannot read {shown(text)}. Write it like {example}.")
    if not (whole := _CALL.fullmatch(text.strip())):
        raise malformed
    body, position = whole[2].strip(), 0
    arguments: dict[str, Any] = {}
    while position < len(body):
        if not (found := _ARGUMENT.match(body, position)):
            raise malformed
        name, position = (found["name"] or "").lower(), found.end()
        if name in arguments:
            problem = f"gives {name} twice" if name else "must name its arguments"
            raise InputError(f"{shown(text)} {problem}. Write it like {example}.")
        quoted = found["double"] or found["single"] or ""
        arguments[name] = value(found["bare"]) if found["bare"] else quoted
    return whole[1].lower(), arguments
