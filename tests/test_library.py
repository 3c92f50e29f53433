"""The library stands alone, and stays one that can be read."""

import ast
import json
import re
import shutil
import subprocess
import sys
from collections import Counter

import pytest
from project import ROOT

from benchmarks.size import LIBRARY, lines_of_code
from maintlib.plant.advice.case import keywords
from maintlib.runner.chapters import chapters

ALONE = """
import json, sys

class OnlyNumpyAndScipy:
    def find_spec(self, name, path=None, target=None):
        top = name.partition(".")[0]
        if top not in {*sys.stdlib_module_names, "numpy", "scipy", "maintlib"} and top[0] != "_":
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, OnlyNumpyAndScipy())
import maintlib

found = {"home": maintlib.__file__}
for name, given in json.load(sys.stdin).items():
    best = getattr(maintlib, name)(**given).optimize()
    found[name] = {key: getattr(best, key) for key in best.names()}
print(json.dumps(found))
"""
TYPED = {"lifetime": "weibull(shape=2.5, scale=10)", "repair_time": "gamma(shape=2, scale=0.2)"}


def test_all_five_models_are_solved_with_the_tools_absent(tmp_path):
    for part in LIBRARY:
        shutil.copytree(ROOT / "maintlib" / part, tmp_path / "maintlib" / part)
    for file in ("__init__.py", "__init__.pyi", "_released.py"):
        shutil.copy(ROOT / "maintlib" / file, tmp_path / "maintlib")
    cases, expected = {}, {}
    for chapter in chapters().values():
        given = {name: p.default for name, p in chapter.parameters.items()}
        built = {name: given[name] for name in keywords(chapter.model)[0] if name in given}
        built |= {name: text for name, text in TYPED.items() if "data" in str(built.get(name))}
        cases[chapter.model.__name__] = built
        expected[chapter.model.__name__] = chapter.model(**built).optimize()
    program = [sys.executable, "-c", ALONE]
    done = subprocess.run(
        program, input=json.dumps(cases), cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found.pop("home").startswith(str(tmp_path))
    assert len(found) == 5
    for name, results in found.items():
        for key, x in results.items():
            assert x == pytest.approx(getattr(expected[name], key))


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for path in ROOT.glob("maintlib/**/*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_readme_gives_the_size_truthfully():
    def lines(*parts):
        paths = [path for part in parts for path in (ROOT / "maintlib" / part).rglob("*.py")]
        return sum(lines_of_code(path.read_text("utf-8")) for path in paths)

    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    stated = re.search(r"library of ([\d,]+) lines.*?The other ([\d,]+) lines", readme).groups()
    measured = [lines(*LIBRARY), lines("") - lines(*LIBRARY)]
    assert [int(x.replace(",", "")) for x in stated] == pytest.approx(measured, rel=0.05)
