"""Values as people type them, after `-p`, in YAML or in a cell. Text is parsed, never evaluated."""

import re
import unicodedata
from typing import Any

from maintlib.core.errors import InputError, shown

SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86_400.0,
    "weeks": 7 * 86_400.0,
    "months": 365.25 * 86_400 / 12,
    "years": 365.25 * 86_400,
}
"""The length of each unit of time that can be converted."""
_SHORT = {"s": "seconds", "h": "hours", "hr": "hours", "d": "days", "wk": "weeks", "yr": "years"}
_SHORT |= {"sec": "seconds", "min": "minutes"}
_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_NUMBER = re.compile(r"[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|\.?inf(inity)?|\.?nan)")
_CALL = re.compile(r"([A-Za-z_]\w*)\s*\((.*)\)", re.DOTALL)
_ARGUMENT = re.compile(
    r"""\s*+(?:(?P<name>[A-Za-z_]\w*+)\s*+=\s*+)?
    (?:["“](?P<double>[^"”]*+)["”] | ['‘](?P<single>[^'’]*+)['’]
      | (?P<bare>\[(?:"[^"]*+"|[^\]])*+\] | [^,=()\[\]"']++))
    \s*+(?:,\s*+|\Z)""",
    re.VERBOSE,
)
_ITEM = re.compile(r"""\s*+(?:["“]([^"”]*+)["”]\s*+|['‘]([^'’]*+)['’]\s*+|([^,]*+))(?:,|\Z)""")
# The two joiners are part of the spelling in some scripts, but never beside ASCII.
_INVISIBLE = re.compile(
    "[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
    "|[\u200c\u200d](?:(?<![^\0-\x7f].)|(?![^\0-\x7f]))"
)


def visible(text: str) -> str:
    """`text` without the characters of no width that come along when it is pasted."""
    return text if text.isascii() else _INVISIBLE.sub("", text)


def folded(text: str) -> str:
    """`text` in lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def time_unit(word: str) -> str | None:
    """The key of `SECONDS` that `word` names, such as "hours" for "h", "hrs" or "Hour"."""
    word = word.strip().lower()
    one = word.removesuffix("s") if len(word) > 2 else word
    return f"{one}s" if f"{one}s" in SECONDS else _SHORT.get(one)


def value(given: Any) -> Any:
    """What `given` means: `1e-3`, `inf`, `none` and `[1, 2.5]` are read, and other text is kept."""
    if isinstance(given, list | tuple):
        return [value(item) for item in given]
    if not isinstance(given, str):
        return given
    text = visible(given).strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        items = text[1:-1].strip().removesuffix(",")
        found = (item for item in _ITEM.finditer(items) if item[0])
        return [_item(*item.groups()) for item in found]
    return _scalar(text)


def _item(double: str | None, single: str | None, bare: str | None) -> Any:
    return (double or single or "") if bare is None else _scalar(bare.strip())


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
    whole = _CALL.fullmatch(visible(text).strip())
    body, position = whole[2].strip() if whole else "", 0
    arguments: dict[str, Any] = {}
    while found := _ARGUMENT.match(body, position):
        name, double, single, bare = found.groups("")
        name, position = name.lower(), found.end()
        if name in arguments:
            problem = f"gives {name} twice" if name else "must name its arguments"
            raise InputError(f"{shown(text)} {problem}. Write it like {example}.")
        arguments[name] = value(bare) if bare else double or single
    if not whole or position < len(body):
        raise InputError(f"cannot read {shown(text)}. Write it like {example}.")
    return whole[1].lower(), arguments


def written(**arguments: object) -> str:
    """The arguments as `call` and Python both read them: `status="Type", failure=1`."""
    return ", ".join(f"{name}={_literal(given)}" for name, given in arguments.items())


def _literal(given: object) -> str:
    if isinstance(given, list):
        return f"[{', '.join(map(_literal, given))}]"
    if not isinstance(given, str):
        return str(given)
    return f"'{given}'" if '"' in given else f'"{given}"'
