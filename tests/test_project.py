"""The files around the code stay in step with it."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from project import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def _names(requirements):
    return {canonicalize_name(Requirement(text).name) for text in requirements}


def test_environment_yml_asks_for_what_pyproject_does():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    python, *conda, pip = environment["dependencies"]
    extras = PROJECT["optional-dependencies"]
    listed = {text.replace("_", "-").replace("-base", "") for text in conda + pip["pip"]}
    assert python == f"python{PROJECT['requires-python']}"
    assert listed - {"jupyterlab>=4", "pip", "--editable ."} == {
        *PROJECT["dependencies"],
        *extras["cluster"],
        *extras["test"],
    }


def test_every_package_that_maintlib_imports_is_declared():
    imported = set()
    for path in ROOT.glob("maintlib/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    owners = packages_distributions()
    declared = _names(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["cluster"])
    outside = imported - sys.stdlib_module_names - {"maintlib"}
    assert {name for name in outside if not _names(owners[name]) & declared} == set()


def test_every_requirement_is_pinned_within_its_range():
    pins = dict(re.findall(r"^([\w.-]+)==([^\s;]+)", (ROOT / "constraints.txt").read_text(), re.M))
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for wanted in map(Requirement, group):
            assert pins[canonicalize_name(wanted.name)] in wanted.specifier


@pytest.mark.parametrize(
    ("schema", "file"),
    [("github-workflows", ".github/workflows/book.yml"), ("citation-file-format", "CITATION.cff")],
)
def test_files_meet_their_schemas(schema, file):
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", f"vendor.{schema}", file]
    done = subprocess.run(check, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]
    for page in ("README.md", "book/bibliography.md"):
        assert f"version = {{{PROJECT['version']}}}" in (ROOT / page).read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["-m", "maintlib", "--help"], "numpy|scipy"),
        (["-c", "from maintlib import *"], "matplotlib|pandas"),
    ],
)
def test_nothing_heavy_is_imported_early(words, unwanted):
    command = [sys.executable, "-X", "importtime", *words]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "maintlib.core.errors" in log
    assert not re.findall(rf"\| +({unwanted}|IPython|jupyter\w*|nbformat|papermill)$", log, re.M)
