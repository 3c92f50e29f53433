"""Parameters from the command line, from a YAML file, or from an earlier run's results.json."""

import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from maintlib.core.errors import InputError, shown, suggestion
from maintlib.core.values import call, visible, written
from maintlib.plant.records.locate import DATA_SETS
from maintlib.runner.chapters import Chapter

FORMAT = 1
"""That of results.json."""
LIMIT = 1_000_000
"""The most bytes that a parameter file may hold, with its aliases expanded."""


def collect(pairs: Iterable[tuple[str, Any]], chapter: Chapter) -> dict[str, Any]:
    """The pairs as a dictionary, if each names a different parameter of the chapter."""
    given: dict[str, Any] = {}
    for typed, setting in pairs:
        name = visible(typed).strip()
        if name not in chapter.parameters:
            hint = suggestion(name, chapter.parameters)
            raise InputError(f"{chapter.name} has no parameter {shown(name)}. {hint}")
        if name in given:
            raise InputError(f"{name} is given twice. Keep one.")
        given[name] = setting
    return given


def _from_yaml(text: str) -> Any:
    """The document with every scalar as text, since YAML would read 1e-3 as text and no as false.

    A mapping becomes a tuple of pairs, so that a name given twice is noticed.
    """
    size = 0

    def expand(node: Any) -> Any:
        nonlocal size
        size += 1 + (len(node.value) if isinstance(node, yaml.ScalarNode) else 0)
        if size > LIMIT:
            raise InputError("it is over the limit of 1 MB once its aliases are expanded.")
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise InputError(f"line {node.start_mark.line + 1} has a tag. Write plain values.")
        if isinstance(node, yaml.ScalarNode):
            return None if node.value == "~" else node.value
        if isinstance(node, yaml.SequenceNode):
            return [expand(item) for item in node.value]
        return tuple((str(expand(key)), expand(item)) for key, item in node.value)

    root = yaml.compose(text, Loader=yaml.BaseLoader)
    return () if root is None else expand(root)


def _as_it_looks(data: bytes) -> str:
    """The text, where YAML needs a space and a web page or a word processor gave a no-break one."""
    text = visible(data.decode(json.detect_encoding(data)))
    spaces = r"[^\S\r\n\t]+"
    structural = rf"(?m)^{spaces}|(?<=[-:,\[]){spaces}|{spaces}(?=[:#\]]|\r?$)"
    return re.sub(structural, lambda found: " " * len(found[0]), text)


def _parse(data: bytes) -> Any:
    try:
        return json.loads(data, object_pairs_hook=tuple)
    except ValueError:
        pass
    try:
        return _from_yaml(_as_it_looks(data))
    except (UnicodeDecodeError, yaml.reader.ReaderError):
        raise InputError("it is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line} is not valid YAML: {error.problem}.") from None


def _found_beside(setting: Any, folder: Path) -> Any:
    """`setting` with its `data=` leading into `folder`, if the file is there and not here."""
    try:
        family, arguments = call(str(setting), "")
    except InputError:
        return setting
    name = str(arguments.get("data", ""))
    is_here = os.path.isfile(os.path.expanduser(name)) or name.lower() in DATA_SETS
    if is_here or "" in arguments or not os.path.isfile(folder / name):
        return setting
    return f"{family}({written(**arguments | {'data': (folder / name).as_posix()})})"


def read_file(path: Path, chapter: Chapter) -> dict[str, Any]:
    """The parameters in a YAML file, or those of the run that wrote a results.json.

    Records that are not found from the current folder are looked for beside that file.
    """
    try:
        with path.open("rb") as file:
            data = file.read(LIMIT + 1)
        if len(data) > LIMIT:
            raise InputError("it is over the limit of 1 MB for a parameter file.")
        pairs = _parse(data)
        if isinstance(pairs, tuple) and {"format", "parameters"} <= (run := dict(pairs)).keys():
            if str(run["format"]) != str(FORMAT):
                raise InputError(f"it has format {shown(run['format'])}. Upgrade maintlib.")
            if run.get("chapter") != chapter.name:
                raise InputError(f"it is a run of {shown(run.get('chapter'))}, not {chapter.name}.")
            pairs = run["parameters"]
        if not isinstance(pairs, tuple):
            raise InputError("it must hold one 'name: value' on each line.")
        for name, setting in pairs:
            items = setting if isinstance(setting, list) else [setting]
            if any(isinstance(item, tuple | list) for item in items):
                raise InputError(f"{shown(name)} must be a number, text or a flat list.")
        return collect(((name, _found_beside(x, path.parent)) for name, x in pairs), chapter)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply, or an alias holds itself.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
