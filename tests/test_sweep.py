"""`maintlib sweep`, on this machine's cores and on a Dask cluster."""

import csv
import ctypes
import math
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import psutil
import pytest
from project import SAMPLES, contents, wait_for

from benchmarks.hunts import mishaps
from maintlib import RepairLimit
from maintlib.plant.tables import sheets
from maintlib.runner.sweep.ledger import Ledger

posix = pytest.mark.skipif(sys.platform == "win32", reason="It needs POSIX signals.")
PLAIN = {"repair_time": None, "replacement_cost": 1, "operating_cost_rate": 0, "discount_rate": 0}
SHARED = [x for name, given in PLAIN.items() for x in ("-p", name, str(given))]
ASSETS = """asset;lifetime;Failure cost;discount_rat
=1+1;weibull(shape=2.5, scale=1000);5;a
<b>;weibull(shape=0.8, scale=1000);5;b
../x;weibull(shape=2.5, scale=1000);-5;c
Müller;weibull(data=lives.csv);7,5;d
lost;weibull(data=absent.csv);5;e
"""


def _rows(out):
    with open(Path(out, "results.csv"), encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _write_assets():
    Path("assets.csv").write_text(ASSETS, encoding="utf-8")
    Path("lives.csv").write_text("hours\n60\n75\n90\n100\n120\n")


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_row_is_solved_or_says_why_not(command, jobs):
    _write_assets()
    done = command("sweep", "zijlstra", "assets.csv", *SHARED, "--jobs", jobs, "--out", "out")
    assert done.returncode == 1
    assert "Solved 3 of 5 rows" in done.stdout
    assert "Did you mean 'discount_rate'?" in done.stderr
    assert "5 failures" in done.stderr
    assert "defaults: repair_cost_rate = 12" in done.stderr
    assert set(contents(Path("out"))) == {"results.csv", "summary.png", ".maintlib.json"}
    rows = _rows("out")
    assert list(rows[0])[3:] == [
        "discount_rat",
        "age_limit",
        "repair_limit",
        "cost",
        "error",
        "notes",
    ]
    assert [row["asset"] for row in rows] == ["'=1+1", "<b>", "../x", "Müller", "lost"]
    assert float(rows[1]["cost"]) == pytest.approx(5 / 1000 / math.gamma(1 + 1 / 0.8))
    assert rows[1]["age_limit"] == "inf"
    alone = RepairLimit(lifetime="weibull(data=lives.csv)", failure_cost=7.5, **PLAIN).optimize()
    assert float(rows[3]["age_limit"]) == alone.age_limit
    assert [bool(row["error"]) for row in rows] == [False, False, True, False, True]
    assert "failure_cost is -5" in rows[2]["error"]
    assert "absent.csv" in rows[4]["error"]


def test_lists_and_truth_values_are_written_as_p_reads_them(command):
    Path("c.csv").write_text('repair_rates,failure_rates,error\n"[1, 1]","[0.5, 0.1]",mine\n')
    assert command("sweep", "scheuer", "c.csv", "--out", "out").returncode == 0
    [row] = _rows("out")
    assert (row["order"], row["proven"], row["error (input)"]) == ("[1, 0]", "true", "mine")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.csv"], "no file 'absent.csv'"),
        (["results.csv", "--out", "."], "would replace"),
        (["results.csv", "-p", "repair_rate", "-1"], "repair_rate is -1"),
        (["results.csv", "-p", "repair_rat", "1"], "Did you mean"),
    ],
)
def test_what_would_spoil_every_row_is_refused(command, words, message):
    Path("results.csv").write_bytes(b"day_length\n8\n9\n")
    done = command("sweep", "castro", *words)
    assert done.returncode == 2
    assert message in done.stderr
    assert contents(Path()) == {"results.csv": b"day_length\n8\n9\n"}


def test_a_page_is_kept_until_its_parameters_or_its_data_change(command):
    def kept(records, cost):
        Path("lives.csv").write_text(f"hours\n60\n75\n90\n{records}\n")
        Path("c.csv").write_text(f"lifetime,failure_cost\nexponential(data=lives.csv),{cost}\n")
        done = command("sweep", "zijlstra", "c.csv", *SHARED, "--reports", "--brief", "--out", "o")
        assert done.returncode == 0, done.stderr
        assert "4 failures" in done.stderr
        return "Keeping 1 finished report." in done.stderr

    assert [kept(100, "5"), kept(100, " 5"), kept(101, "5"), kept(101, "6")] == [0, 1, 0, 0]
    pages = sorted(Path("o").glob("reports/*/*.html"))
    assert [page.name for page in pages] == ["decision.html"] * 3
    assert re.search(r'href="reports/\w+/decision.html"', Path("o/index.html").read_text("utf-8"))


def test_rows_whose_report_cannot_be_saved_keep_their_numbers(command, monkeypatch):
    finish = Ledger.finish

    def block_and_finish(ledger, solved):
        ledger.reports.mkdir(parents=True)
        (ledger.reports / ledger.keys[0]).touch()
        finish(ledger, solved)

    monkeypatch.setattr(Ledger, "finish", block_and_finish)
    Path("c.csv").write_text("name,failure_cost\nA,5\nB,5\n")
    done = command("sweep", "zijlstra", "c.csv", *SHARED, "--reports", "--brief", "--out", "o")
    assert done.returncode == 1
    found = [(bool(row["cost"]), "has no report" in row["error"]) for row in _rows("o")]
    assert found == [(True, True)] * 2


def test_a_killed_sweep_resumes_and_names_stay_text(project):
    project.add_paper(puppet=True)
    cases, out = project.folder / "cases.csv", project.folder / "out"
    cases.write_text("name,price\n<b>,4\n../x,9\n=1+1,99\nlast,13\n")
    sweep = ["maintlib", "sweep", "periodic", "cases.csv", "--reports", "--out", "out"]
    process = project.start(*sweep, "--jobs", "1")
    wait_for(lambda: len(project.started()) == 3)
    kernel = psutil.Process(project.started()[-1][1])
    process.kill()
    wait_for(lambda: not kernel.is_running() or kernel.status() == psutil.STATUS_ZOMBIE)
    process.communicate()

    (project.folder / "go").touch()
    cases.write_text(cases.read_text().replace(",9\n", ",16\n"))
    assert project.run(*sweep).returncode == 1
    assert sorted(price for price, _ in project.started()[3:]) == [13, 16, 99]
    assert [row["period"][:3] for row in _rows(out)] == ["2.0", "4.0", "9.9", ""]
    assert "unlucky" in _rows(out)[3]["error"]
    page = (out / "index.html").read_text(encoding="utf-8")
    assert "<td>&lt;b&gt;</td>" in page
    assert page.count('/decision.html"') == page.count('/periodic.html"') == 3
    assert all(folder.name.isalnum() for folder in (out / "reports").iterdir())


@posix
def test_an_interrupted_sweep_leaves_no_kernel(project):
    project.add_paper(puppet=True)
    (project.folder / "cases.csv").write_text("seed,price\n1,99\n2,99\n3,99\n")
    process = project.start("maintlib", "sweep", "periodic", "cases.csv", "--reports", "--jobs=2")
    wait_for(lambda: len(project.started()) == 2)
    kernels = [psutil.Process(pid) for _, pid in project.started()]
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert all(not k.is_running() or k.status() == psutil.STATUS_ZOMBIE for k in kernels)
    assert len(project.started()) == 2


@posix
@pytest.mark.parametrize("mishap", [mishaps.a_dead_worker, mishaps.a_killed_sweep])
def test_a_mishap_of_the_workers_loses_nothing(mishap, tmp_path):
    mishap(tmp_path, np.random.default_rng(0))


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler with one worker, in a folder of their own: its address, and the processes."""
    pytest.importorskip("distributed")
    if os.name == "nt" and hasattr(ctypes.CDLL("ntdll"), "wine_get_version"):
        pytest.skip("Dask waits for a tick of Windows's coarse clock, which Wine lacks.")
    with mishaps.cluster(tmp_path_factory.mktemp("cluster")) as started:
        yield started


def test_a_cluster_gives_the_same_results_with_no_shared_disk(command, cluster):
    address, _ = cluster
    _write_assets()
    sweep = ["sweep", "zijlstra", "assets.csv", *SHARED]
    command(*sweep, "--jobs", 1, "--out", "here")
    assert command(*sweep, "--scheduler", address, "--out", "there").returncode == 1
    assert _rows("there") == _rows("here")

    shutil.copy("lives.csv", "&b;$x$.csv")
    Path("one.csv").write_text("repair_time\nweibull(data='&b;$x$.csv')\n")
    done = command("sweep", "dohi", "one.csv", "--reports", "--scheduler", address, "--out", "one")
    assert done.returncode == 0, done.stderr
    [report] = Path("one").glob("reports/*/dohi.html")
    page = report.read_text(encoding="utf-8")
    assert "5 failures" in page
    assert "&b;$x$" not in page
    assert "&amp;b;$x$.csv" in page


@pytest.mark.parametrize(("victim", "message"), [(0, "stopped answering"), (1, "had no worker")])
def test_a_cluster_that_dies_keeps_the_finished_rows(
    command, cluster, monkeypatch, victim, message
):
    address, processes = cluster
    finish = Ledger.finish

    def finish_and_kill(plan, solved):
        finish(plan, solved)
        processes[victim].kill()
        monkeypatch.setattr("maintlib.runner.sweep.cluster._PATIENCE", 8)

    monkeypatch.setattr(Ledger, "finish", finish_and_kill)
    monkeypatch.setattr("maintlib.runner.sweep.cluster._GRACE", 0.5)
    Path("days.csv").write_text("day_length\n" + "\n".join(map(str, range(5, 21))))
    done = command("sweep", "castro", "days.csv", "--scheduler", address, "--out", "out")
    assert done.returncode == 1
    assert message in done.stderr
    assert {(bool(row["profit"]), message in row["error"]) for row in _rows("out")} == {
        (True, False),
        (False, True),
    }


@pytest.mark.parametrize("separator", ",;\t")
def test_no_name_becomes_a_formula_however_a_spreadsheet_splits(command, separator):
    names = ["x;=1+1;y", 'x;"=1+1"', "x; @a", "x\n=1+1", "x\t+1+1", "a;b", "-1+1"]
    with open("c.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["day_length", "name"], *([8, name] for name in names)])
    assert command("sweep", "castro", "c.csv", "--jobs", 1, "--out", "out").returncode == 0
    with open("out/results.csv", newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert [cell for cell in cells if re.match(r'[\s"]*[-=+@]', cell)] == []
    assert [row["name"].replace("'", "").split() for row in _rows("out")] == [
        *map(str.split, names)
    ]


def test_records_over_the_limit_are_refused_before_they_are_copied(command, monkeypatch):
    _write_assets()
    Path("lives.csv").write_text("hours\n" + "60\n" * 400)
    monkeypatch.setattr(sheets, "MAX_BYTES", 1000)
    copies, close = [], Ledger.close
    monkeypatch.setattr(
        Ledger,
        "close",
        lambda self, why: copies.extend(self.snapshot.iterdir()) or close(self, why),
    )
    command("sweep", "zijlstra", "assets.csv", *SHARED, "--jobs", 1, "--out", "out")
    assert "the limit is" in _rows("out")[3]["error"]
    assert copies == []


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems allow no such name.")
def test_names_of_files_need_not_be_utf_8(tmp_path):
    cases, lives, out = (os.fsdecode(b"pr\xfcf" + end) for end in (b".csv", b"-lives.csv", b""))
    (tmp_path / cases).write_text("failure_cost\n5\n\n-1\n")
    (tmp_path / lives).write_text("hours\n60\n75\n90\n100\n120\n")
    words = ["sweep", "zijlstra", cases, *SHARED, "-p", "lifetime", f"weibull(data='{lives}')"]
    program = [sys.executable, "-m", "maintlib", *words, "--reports", "--brief", "--out", out]
    strict = os.environ | {"PYTHONIOENCODING": "utf-8:strict"}
    done = subprocess.run(program, cwd=tmp_path, capture_output=True, env=strict)
    assert (done.returncode, b"Traceback" in done.stderr) == (1, False), done.stderr
    assert [bool(row["error"]) for row in _rows(tmp_path / out)] == [False, True]
    assert (tmp_path / out / "index.html").exists()


def test_a_note_of_several_lines_adds_no_asset(command):
    done = command("sweep", "zijlstra", SAMPLES / "cases-with-notes.csv", *SHARED, "--out", "out")
    assert "Solved 2 of 2 rows" in done.stdout


def test_a_merged_cell_holds_for_each_of_its_rows(command):
    book = openpyxl.Workbook()
    for row in (["day_length", "repair_rate"], [9, 3], [None, 4]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save("c.xlsx")
    command("sweep", "castro", "c.xlsx", "--jobs", 1, "--out", "out")
    assert [(row["day_length"], row["notes"]) for row in _rows("out")] == [("9", "")] * 2


def test_a_workbook_that_was_never_calculated_is_doubted_in_every_row(command):
    cases = SAMPLES / "cases-never-calculated.xlsx"
    done = command("sweep", "zijlstra", cases, *SHARED, "-p", "forecast_horizon", 5, "--out", "out")
    assert "'current_age': its formulas seem never to have been calculated" in done.stderr
    assert "doubtful cells" in done.stdout
    assert {"never to have been calculated" in row["notes"] for row in _rows("out")} == {True}


def test_an_error_value_is_refused_even_as_a_label(command):
    Path("c.csv").write_text("day_length,currency,remark\n8,#REF!,\n8,EUR,#N/A\n")
    command("sweep", "castro", "c.csv", "--jobs", 1, "--out", "out")
    assert ["error value" in row["error"] for row in _rows("out")] == [True, False]
