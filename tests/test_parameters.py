"""Parameter files as they come from a web page, and from another folder."""

import json
from pathlib import Path

import pytest

from maintlib import distribution
from maintlib.core.values import value
from maintlib.runner import chapters
from maintlib.runner.parameters import read_file


@pytest.fixture
def zijlstra(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return chapters.chapter("zijlstra")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "line",
    [
        "failure_cost:\u00a07",
        "failure_cost\u00a0: 7",
        "failure_cost: \u200b7",
        "\u200bfailure_cost:\u202f7\u00a0# dear",
        "failure_cost:\n\u00a0\u00a07",
    ],
)
def test_spaces_that_are_not_what_they_seem(zijlstra, line, encoding):
    Path("p.yaml").write_text(f"seed: 3\n{line}\nreplacement_cost: 2\n", encoding=encoding)
    given = {name: value(x) for name, x in read_file(Path("p.yaml"), zijlstra).items()}
    assert given == {"seed": 3, "failure_cost": 7, "replacement_cost": 2}


def test_records_are_found_beside_the_parameter_file_unless_they_are_here(zijlstra):
    Path("pump").mkdir()
    Path("pump/lives.csv").write_text("a,b\nP,10\nQ,70", encoding="utf-8")
    parameters = {"lifetime": 'exponential(data=lives.csv, column="b")', "seed": 1}
    run = {"format": 1, "chapter": "zijlstra", "parameters": parameters}
    Path("pump/results.json").write_text(json.dumps(run), encoding="utf-8")
    given = read_file(Path("pump/results.json"), zijlstra)
    assert given["lifetime"] == 'exponential(data="pump/lives.csv", column="b")'
    assert distribution(given["lifetime"]).mean() == pytest.approx(40)
    Path("lives.csv").write_text("b\n9", encoding="utf-8")
    assert read_file(Path("pump/results.json"), zijlstra) == parameters
