"""What was written against commit 85a34c2 still works.

tests/released/ holds the code cells of that release's notebooks, as readers downloaded them.
"""

import subprocess
import sys
from importlib import import_module

import pytest
from project import ROOT, environment

from maintlib._released import MOVED

NOTEBOOKS = sorted(ROOT.glob("tests/released/*.txt"))


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_is_found_under_its_released_name(old):
    assert import_module(old) is import_module(MOVED[old])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_released_notebook_runs_and_its_claims_hold(path, tmp_path):
    # The pictures are built but not painted, which would be a third of the time.
    unpainted = "import matplotlib.figure as f; f.Figure.savefig = lambda *a, **k: None\n"
    (tmp_path / "cells.py").write_text(unpainted + path.read_text("utf-8"), "utf-8")
    done = subprocess.run(
        [sys.executable, "cells.py"],
        cwd=tmp_path,
        env=environment(ROOT) | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    assert path.stem == "records" or "claims hold" in done.stdout


def test_a_paper_that_was_added_by_the_released_guide_still_runs(project):
    project.add_paper(guide="tests/released/add-a-paper.md")
    done = project.run("maintlib", "run", "periodic", "-p", "price", "16")
    assert (done.returncode, done.stdout) == (0, "Replace every 4.000.\n"), done.stderr
    assert "1 reproduced" in (project.folder / "runs/periodic/periodic.html").read_text("utf-8")
