"""Every column is accounted for: read rightly, harmless, or doubted with a remedy that works.

The tables are drawn here, so the right lives are known without reading anything.
"""

import csv
import datetime as dt
import json
import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from maintlib import InputError, ReadingWarning, read_times
from maintlib.core.values import call
from maintlib.plant.records import logs

pytestmark = pytest.mark.filterwarnings("error::maintlib.core.errors.ReadingWarning")

SAMPLES = Path(__file__).with_name("records")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text(encoding="utf-8"))

RNG = np.random.default_rng(9)
N = 40
TIMES = np.round(1200 * RNG.weibull(2.5, N) + 50).astype(int)
FAILED = RNG.random(N) < 0.65
EXPORT = dt.date(2026, 6, 30)


def pick(*kinds, seed=0):
    return np.random.default_rng(seed).choice(kinds, N).tolist()


def between(low, high, seed=0):
    return np.random.default_rng(seed).integers(low, high + 1, N).tolist()


def coded(failure, survivor):
    return [failure if failed else survivor for failed in FAILED]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(table, separator=",", above=()):
    """`table` is text, rows, or a dictionary of columns."""
    if isinstance(table, str):
        Path("r.csv").write_text(table, encoding="utf-8")
        return "r.csv"
    rows = [list(table), *zip(*table.values(), strict=True)] if isinstance(table, dict) else table
    if separator == "xlsx":
        book = openpyxl.Workbook()
        for row in [*above, *rows]:
            book.active.append(row)
        book.save("r.xlsx")
        return "r.xlsx"
    with open("r.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator).writerows([*above, *rows])
    return "r.csv"


def attempt(source, **roles):
    """The records, or None if they are refused, and all that was said about them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            records = read_times(source, **roles)
        except InputError as error:
            return None, str(error)
    assert [(w.category, str(w.message)) for w in caught] == [
        (ReadingWarning, doubt) for doubt in records.doubts
    ]
    return records, "\n".join(records.doubts)


def remedies(said):
    """The keywords of each remedy, as they stand but for the date of the export."""
    lines = re.findall(r"^  (\w+=.*)  .*reads ", said, re.MULTILINE)
    return [call(f"f({line.replace('YYYY-MM-DD', str(EXPORT))})", "")[1] for line in lines]


def follow(source, **roles):
    """Type in the first remedy that is offered, as a user would, until there is no doubt."""
    for _ in range(4):
        records, said = attempt(source, **roles)
        if not said:
            return records
        assert remedies(said), said
        roles |= remedies(said)[0]
    raise AssertionError(said)


def weibull(records):
    """The shape and scale of greatest likelihood, by a search that knows nothing of maintlib."""

    def deviance(logarithms):
        shape, scale = np.exp(logarithms)
        end, last, entry = (
            (ages / scale) ** shape for ages in (records.times, records.last_working, records.entry)
        )
        exact = records.observed & (end == last)
        interval = records.observed & ~exact
        terms = entry - last
        terms[exact] += np.log(shape * end / records.times)[exact]
        terms[interval] += np.log(-np.expm1((last - end)[interval]))
        return -records.counts @ terms

    start = np.log([2, records.times.mean()])
    return np.exp(optimize.fmin(deviance, start, xtol=1e-7, ftol=1e-9, disp=False))


def lives(records):
    return list(zip(records.times.tolist(), records.observed.tolist(), strict=True))


def assert_right(records, times=TIMES, failed=FAILED):
    assert lives(records) == list(zip(times, failed, strict=True))


def sample_rows(name):
    text = (SAMPLES / name).read_text(encoding="utf-8")
    return list(csv.reader(text.splitlines(), delimiter=";" if ";" in text else ","))


def typed(cell):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return dt.date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None


TITLE = [["Maintenance export"], ["Rows", 36], ["Printed:", "2026-07-01"], []]
FORMS = {
    "as it is": lambda name: SAMPLES / name,
    "capitals and tabs": lambda name: save([map(str.upper, r) for r in sample_rows(name)], "\t"),
    "title and decimal commas": lambda name: save(
        [[cell.replace(".", ",") for cell in row] for row in sample_rows(name)], ";", TITLE
    ),
    "columns reversed": lambda name: save([row[::-1] for row in sample_rows(name)], "|"),
    "workbook": lambda name: save([[*map(typed, r)] for r in sample_rows(name)], "xlsx", TITLE),
    "data frame": lambda name: pd.read_csv(save(sample_rows(name))),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("line", EXPECTED, ids=lambda line: f"{line['file']}{[*line['options']]}")
def test_the_samples(line, form):
    records, said = attempt(FORMS[form](line["file"]), **line["options"])
    if "doubt" in line:
        assert ("date" if line["doubt"] == "date" else f"'{line['doubt']}'".lower()) in said.lower()
    else:
        assert not said
        assert weibull(records) == pytest.approx([*line["fit"].values()], rel=1e-4)


@pytest.mark.parametrize("name", [line["file"] for line in EXPECTED if "doubt" in line])
def test_the_first_remedy_for_a_sample_gives_its_fit(name):
    right = next(line["fit"] for line in EXPECTED if line["file"] == name and "fit" in line)
    assert weibull(follow(SAMPLES / name)) == pytest.approx([*right.values()], rel=1e-4)


ORDINARY = {
    "Asset": [f"P-{101 + i}" for i in range(N)],
    "": range(N),
    "Lfd. Nr.": range(1, N + 1),
    "n": range(1, N + 1),
    "Entry": range(1, N + 1),
    "Auftrag": range(40010, 40010 + 7 * N, 7),
    "Seriennummer": between(100_000, 999_999),
    "Ref": RNG.permutation(N) + 1,
    "Pump": pick(*(f"P-{i}" for i in range(8))),
    "Machine ID": between(1, 9),
    "Site": pick("North", "South"),
    "Depot": pick("Leeds", "York", "Hull"),
    "Standort": pick("Köln", "Ulm"),
    "Xyz": pick("East", "West"),
    "Region": pick("N", "S"),
    "Shift": pick("AM", "PM"),
    "Line": between(1, 3),
    "Crew size": between(1, 4),
    "Priority": between(1, 2),
    "Technician": pick("Ada", "Bo", "Cy"),
    "Responsable": pick("Ada", "Bo", "Cy", "Di", "Ed", "Flo"),
    "Manufacturer": pick("Acme", "Borg"),
    "Pump type": pick("gear", "screw"),
    "Notes": pick("", "", "seal weeping", "checked, ok"),
    "Bemerkung": [f"see report {i}" if i % 3 else "" for i in range(N)],
    "Cost": between(200, 3000),
    "Kosten": [round(0.4 * time + 20, 2) for time in TIMES],
    "Repair cost (EUR)": coded(950, ""),
    "Invoice": between(200, 3000),
    "Temperature": between(20, 90),
    "Weight": between(240, 310),
    "Weight (kg)": between(2, 30),
    "Vibration mm/s": np.round(RNG.uniform(1, 9, N), 1),
    "Frequency": pick(50, 60),
    "Year": between(2019, 2024),
    "Baujahr": between(1995, 2015),
    "Installed": [EXPORT - dt.timedelta(days) for days in between(2000, 4000)],
    "Fleet": ["Pumps"] * N,
    "Qty": [1] * N,
    "Asset name": [f"Feed pump {i}" for i in range(N)],
    "Previous failures": between(0, 3),
    "Number of technicians": between(1, 5),
    "Failure no": range(1, N + 1),
    "Failure mode": pick("seal", "bearing", "shaft"),
    "Last inspection": between(2019, 2024),
    "Spare": [""] * N,
    "Length": [1, *between(1, 400)[1:]],
    "Comment": pick("", "routine check done", "leak"),
    "RPM": pick(1450, 2900),
    "Bore mm": pick(40, 50, 60),
    "Amount": between(200, 3000),
}


@pytest.mark.parametrize("order", ["as drawn", "by time", "by the column"])
@pytest.mark.parametrize("has_status", [True, False])
@pytest.mark.parametrize("heading", ORDINARY)
def test_an_ordinary_column_raises_no_doubt(heading, has_status, order):
    cells = list(ORDINARY[heading])
    rows = np.arange(N)
    if order == "by time":
        rows = np.argsort(TIMES)
    if order == "by the column" and heading not in ("Pump", "Machine ID"):
        rows = np.lexsort((TIMES, [str(cell) for cell in cells]))
    if not isinstance(ORDINARY[heading], range):
        cells = [cells[i] for i in rows]
    table = {heading: cells, "Life (hours)": TIMES[rows]}
    if has_status:
        table["Failed"] = np.where(FAILED[rows], "yes", "no")
    assert_right(read_times(save(table)), TIMES[rows], FAILED[rows] | (not has_status))


def test_the_account_has_every_column():
    table = ORDINARY | {"Hours": TIMES, "Failed": coded("yes", "no")}
    records = read_times(save(table), ignore="site")
    assert [use.heading for use in records.columns] == [heading or 2 for heading in table]
    roles = {use.heading: use.role for use in records.columns if use.role}
    assert roles == {"Site": "ignore", "Qty": "count", "Hours": "column", "Failed": "status"}
    assert records.columns[-1].meaning == "failures: 'yes'; survivors: 'no'"


@pytest.mark.parametrize(
    "cells",
    [coded("replaced", "none"), coded("seal", ""), coded(1, 0), coded("closed", "open")],
    ids=str,
)
def test_a_column_that_follows_from_the_status_raises_no_doubt(cells):
    times = np.where(FAILED, TIMES, 3000)
    table = {"hours": times, "failed": coded(1, 0), "Action": cells}
    assert_right(read_times(save(table)), times)


@pytest.mark.parametrize(
    ("heading", "failure", "survivor"),
    [
        ("Panne", "oui", "non"),
        ("Avería", "sí", "no"),
        ("Отказ", "да", "нет"),
        ("故障", "是", "否"),
        ("Auftragsart", "Störung", "Wartung"),
        ("Reason", "Breakdown", "Planned"),
        ("Removal reason", "bearing seized", "Scheduled"),
        ("Work type", "Corrective", "Preventive"),
        ("Activity", "Unplanned", "Planned"),
        ("Status", "Failed", "OK"),
        ("Estado", "Falla", "En servicio"),
        ("Vika", "kyllä", "ei"),
        ("delta", 1, 0),
        ("d", 1, 0),
        ("fustat", 2, 1),
        ("Event code", 1, 0),
        ("Unit replaced", "TRUE", "FALSE"),
        ("Defekt", "x", ""),
        ("failed", "x", ""),
        ("failed", 1, ""),
        ("censored", "", "x"),
        ("Failure mode", "seal", ""),
        ("Ausgebaut am", "19.08.2024", ""),
        ("Failed", "2024-08-19", "-"),
        ("Notes", "bearing seized", "still running"),
        ("Censor", 1, 0),
        ("Mode", "Wearout", "Ongoing"),
        ("Modus", "Verschleiß", "Ausgesetzt"),
        ("No failure", "no", "yes"),
        ("In service", "N", "Y"),
        ("Active", 0, 1),
        ("removed OK", "", "x"),
        ("Still running", "", "x"),
        ("Läuft noch", "nein", "ja"),
        ("zensiert", 0, 1),
        ("CNSR", 0, 1),
        ("Cens80", 1, 0),
        ("Priority", "Emergency", "Routine"),
        ("Remark", "", "runout"),
        ("Bemerkung", "", "noch in Betrieb"),
    ],
)
def test_a_status_under_any_heading_is_doubted_and_then_read(heading, failure, survivor):
    source = save({"Asset": ORDINARY["Asset"], "Hours": TIMES, heading: coded(failure, survivor)})
    assert repr(heading) in attempt(source)[1]
    assert_right(read_times(source, status=heading, failure=failure))
    if heading != "Vika":  # The user must say which word is which.
        assert_right(follow(source))


@pytest.mark.parametrize(
    ("table", "roles"),
    [
        ({"suspensions": coded(0, 1)}, {}),
        ({"Failures": coded(1, 0)}, {}),
        ({"Ursache": np.where(FAILED, pick("Lager", "Dichtung"), "Suspended")}, {}),
        ({"Cause": np.where(FAILED, pick("seal", "shaft"), "running")}, {}),
        ({"x": np.where(FAILED, pick("EM", "cm"), "PM")}, {"failure": ["CM", "EM"]}),
        ({"x": coded("1,0", "0,0")}, {"status": "x", "failure": 1}),
        ({"x": np.where(FAILED, pick("Dé", "De\u0301", "dé."), "P")}, {"failure": "Dé"}),
        ({"Order Type": coded("ＣＭ", "PM")}, {"status": "order_type", "failure": "CM"}),
        ({"x": coded("TRUE", "FALSE")}, {"status": 2, "failure": True}),
        ({"x": coded("seal", "n/a")}, {"status": "X"}),
        ({"x": coded("F", "S"), "y": coded("F", "S")}, {"status": "x"}),
    ],
)
def test_statuses_that_need_no_question(table, roles):
    assert_right(read_times(save({"hours": TIMES} | table, ";"), **roles))


@pytest.mark.parametrize("mark", ["{}+", ">{}", "> {}", "≥{}"])
def test_a_sign_marks_a_survivor(mark):
    cells = [time if f else mark.format(time) for time, f in zip(TIMES, FAILED, strict=True)]
    assert_right(read_times(save({"weeks": cells})))
    assert_right(read_times(save(", ".join(map(str, cells)))))


GROUPED = [(500, 1, 3), (1000, 1, 7), (1000, 0, 12), (1500, 1, 11), (2000, 1, 5), (2000, 0, 62)]


@pytest.mark.parametrize("rows", [GROUPED, [GROUPED[i] for i in (3, 0, 5, 1, 4, 2)]])
@pytest.mark.parametrize(
    "heading", ["Anzahl", "Units", "No. of items", "w", "台数", "kpl", "Amount"]
)
def test_counts_under_any_heading(heading, rows):
    records = follow(save([["hours", "failed", heading], *rows]))
    assert list(zip(records.times, records.observed, records.counts, strict=True)) == rows
    assert (records.failures, records.survivors) == (26, 74)


@pytest.mark.parametrize("heading", ["Qty", "Batch", "Fleet size", "Parts"])
def test_counts_beside_a_schedule_under_an_ordinary_heading(heading):
    assert follow(save([["hours", "failed", heading], *GROUPED])).failures == 26


def test_failures_counted_by_the_month():
    records = follow(save("Month,Returns\n1,2\n2,5\n3,9\n4,4"))
    assert (records.times.tolist(), records.counts.tolist()) == ([1, 2, 3, 4], [2, 5, 9, 4])


@pytest.mark.parametrize("heading", ["zzz", "Amount", "Lot"])
def test_counts_beside_exact_times_are_found_by_their_many_ones(heading):
    counts = np.where(FAILED, 1, between(2, 60))
    records = follow(save({"hours": TIMES, "failed": coded(1, 0), heading: counts}))
    assert records.counts.tolist() == counts.tolist()


@pytest.mark.parametrize(
    "heading", ["Age at entry", "Eintrittsalter", "tl", "alku", "Hours at start"]
)
def test_late_entry_under_any_heading(heading):
    entry = (TIMES * RNG.uniform(0, 0.95, N)).astype(int) * (np.arange(N) % 4 > 0)
    records = follow(save({heading: entry, "hours": TIMES, "failed": coded(1, 0)}))
    assert_right(records)
    assert records.entry.tolist() == entry.tolist()


def test_late_entry_of_a_few_units():
    entry = np.where(np.arange(N) % 9, 0, TIMES * 3 // 5)
    records = follow(save({"hours": TIMES, "failed": coded(1, 0), "Vorlauf": entry}))
    assert records.entry.tolist() == entry.tolist()


@pytest.mark.parametrize(
    ("on", "off"),
    [("Hours fitted", "Hours removed"), ("Odometer on", "Odometer off"), ("Einbau km", "Aus km")],
)
def test_two_readings_of_a_meter(on, off):
    readings = np.array(between(0, 20_000))
    assert_right(follow(save({on: readings, off: readings + TIMES, "failed": coded(1, 0)})))


@pytest.mark.parametrize("other", ["Warranty months", "Labour hours"])
def test_of_two_times_the_life_is_offered_first(other):
    assert_right(follow(save({other: pick(12, 24), "Hours": TIMES, "failed": coded(1, 0)})))


def test_a_register_of_years():
    source = save("tag,Year installed,Year failed\nA,1990,2011\nB,1984,2020\nC,2001,")
    assert "start='Year installed', column='Year failed'" in attempt(source)[1]
    roles = {"start": "Year installed", "column": "Year failed"}
    assert "as_of=" in attempt(source, **roles)[1]
    assert_right(read_times(source, as_of=2026, **roles), [21, 36, 25], [True, True, False])


@pytest.mark.parametrize(
    "kinds", [("laakeri", "tiiviste", "akseli", "ura", "käytössä"), range(11, 16)]
)
def test_survivors_are_the_odd_one_among_many_modes(kinds):
    failed = np.arange(N) % 5 < 3
    modes = np.where(failed, np.resize(kinds[:-1], N), kinds[-1])
    assert_right(follow(save({"Hours": TIMES, "Syy": modes})), failed=failed)


@pytest.mark.parametrize(("failure", "survivor"), [("F", "S"), ("CM", "PM")])
def test_a_column_that_chooses_the_rows_is_still_their_status(failure, survivor):
    source = save({"Hours": [*TIMES, 7], "Kind": [*coded(failure, survivor), "void"]})
    where = [f"Kind={failure}", f"Kind={survivor}"]
    assert_right(follow(source, where=where))
    assert_right(read_times(source, where=where, failure=failure))


def test_a_column_that_chooses_the_rows_is_no_status_by_its_one_value():
    table = {"Hours": TIMES, "Region": ["S"] * N, "Line": [1] * N}
    assert read_times(save(table), where="Region=S", ignore="Line").failures == N
    source = save(table | {"x": coded(1, 0)})
    assert_right(read_times(source, where=["Region=S", "Line=1"], failure=1))


def test_planned_hours_are_no_list_of_survivors():
    table = {"Hours": TIMES, "Planned hours": pick(1000, 1500, ""), "Failed": coded(1, 0)}
    assert_right(read_times(save(table), "Hours"))


def test_a_mark_of_unknown_meaning_is_offered_both_ways():
    said = attempt(save({"Hours": TIMES, "Ehjä": coded("", "x")}))[1]
    assert [remedy["failure"] for remedy in remedies(said)] == ["x", ""]


def test_many_equal_longest_times_may_be_survivors():
    times = np.where(FAILED, TIMES, 9999)
    assert f"{N - FAILED.sum()} rows have its greatest value" in attempt(save({"h": times}))[1]
    assert read_times("r.csv", "h", ignore="h").failures == N
    assert read_times(save({"h": [1, 1, 2, 2, 2, 3, 4, 4, 8, 8, 8, 8]})).failures == 12


def test_a_remark_beside_the_end_of_a_test():
    times = np.where(FAILED, TIMES, 3000)
    assert "450+" in attempt(save({"Cycles": times, "Note": coded("", "Durchläufer")}))[1]


def test_the_status_of_the_paperwork_is_not_offered_as_that_of_the_unit():
    table = {"Worktype": coded("CM", "PM"), "Status": pick("CLOSE", "COMP"), "Hours": TIMES}
    assert_right(follow(save(table)))
    assert "'Worktype'" in attempt("r.csv", failure="CLOSE")[1]
    source = save({"In": INSTALLED, "Out": ENDED, "Status": pick("Final", "Draft")})
    said = attempt(source, start="In", column="Out", as_of=EXPORT)[1]
    assert "ignore=" in said and not remedies(said)
    assert_right(follow(source, ignore="Status"))


def test_planned_work_is_no_survivor_among_repair_times():
    records = follow(save({"Type": coded("CM", "PM"), "Labour hours": TIMES}))
    assert_right(records, TIMES[FAILED], FAILED[FAILED])


@pytest.mark.parametrize(
    ("table", "right", "wrong"),
    [
        ("Failures,Suspensions\n310,400\n820,950\n455,", "450+", "column="),
        ("Failure time,Still running at\n310,\n,950\n455,\n,400", "450+", "column="),
        ("Hours,Laufend\n310,400\n820,950\n455,\n290,", "450+", "status="),
        ("hours,cumulative failures\n100,2\n200,7\n300,15\n400,22", "running total", "count="),
        ("hours,units surviving\n100,48\n200,41\n300,29\n400,12", "running total", "count="),
        ("hours,% failed\n100,5\n200,18\n300,45", "last_working,time,count", "count="),
        ("hours\n500-1000\n0-500", "last_working", "delete"),
        (
            "hours,status\n" + "".join(f"{i * i},job {i}\n" for i in range(30)),
            "22 more",
            "failure=",
        ),
        ("Dauer,Einheit,failed\n100,Std,1\n5,Tage,0", "different units", "where="),
        ("start time,end time\n08:00:00,11:30:00", "start='start time'", "Choose one,"),
        ("Life 1,Life 2\n300,420\n690,610", "put them in one", "entry="),
        ("Hour meter\n310\n820\n1455\n1790", "asset=", "status="),
        ("Asset,Hours\nA,10\n,34\n,70\nB,22\n,39\n,81\nC,5\n,48\n,60", "in every row", "where="),
    ],
)
def test_a_layout_that_must_be_rewritten_gets_no_keyword_that_would_misread_it(table, right, wrong):
    said = attempt(save(table))[1]
    assert right in said
    assert wrong not in said


@pytest.mark.parametrize("open_end", ["Inf", "*", "", "NA", "∞"])
@pytest.mark.parametrize("header", [("lower", "upper"), ("von", "bis"), ("L", "R")])
def test_intervals(header, open_end):
    source = save([header, ("", 1), (1, 10), (10, 100), (100, 1000), (40, 40), (1000, open_end)])
    records = read_times(source, header[1], last_working=header[0])
    assert records.last_working.tolist() == [0, 1, 10, 100, 40, 1000]
    assert_right(records, [1, 10, 100, 1000, 40, 1000], [True] * 5 + [False])
    assert follow(source).last_working.tolist() == records.last_working.tolist()


def test_one_end_of_an_interval_is_not_taken_alone_without_a_word():
    source = save("lower,upper\n1,10\n10,100\n100,1000")
    for roles in ({}, {"column": "lower"}, {"column": "upper"}):
        assert follow(source, **roles).last_working.tolist() == [1, 10, 100]


def test_a_failure_before_the_first_inspection():
    records = read_times(save("hours\n<6\n9\n12+"))
    assert (records.last_working.tolist(), records.failures) == ([0, 9, 12], 2)


@pytest.mark.parametrize(
    "table",
    [
        "days,fail\n200,4\n600,15",
        "hours,inspected,failed\n10,50,3\n20,40,9",
        "month,hours,failures,suspensions\nMay,10,3,1\nJune,20,5,40",
        "time,n.risk,n.event,n.censor\n100,20,2,1\n200,17,4,13",
        "year,in service,failures\n1,200,2\n2,180,7\n3,140,15",
        "hours,failed,suspended\n100,1,2\n200,0,7",
    ],
)
def test_a_table_of_inspections_is_refused_with_the_rows_to_write(table):
    records, said = attempt(save(table))
    assert records is None
    assert "header last_working,time,count" in said
    assert not remedies(said)


def test_nelsons_motors():
    """Nelson and Hahn, Technometrics 14, 1972, laid out as `motors` is in R's MASS."""
    failures = {
        150: ([], 8064),
        170: ([1764, 2772, 3444, 3542, 3780, 4860, 5196], 5448),
        190: ([408, 408, 1344, 1344, 1440], 1680),
        220: ([408, 408, 504, 504, 504], 528),
    }
    rows = [["temp", "time", "cens"]]
    for temp, (times, end) in failures.items():
        rows += [[temp, time, 1] for time in times] + [[temp, end, 0]] * (10 - len(times))
    assert "status='cens', failure=1" in attempt(save(rows))[1]
    records, said = attempt("r.csv", status="cens", failure=1)
    assert records.failures == 17
    assert "'temp': it changes the life" in said
    records = read_times("r.csv", status="cens", failure=1, where="temp=170")
    assert records.times[records.observed].tolist() == failures[170][0]


def test_a_status_that_runs_against_its_pattern_is_doubted():
    times = np.where(FAILED, TIMES, 3000)
    assert_right(follow(save({"hours": times, "status": coded(0, 1)})), times)


@pytest.mark.parametrize("kinds", [("Filtre", "Moteur"), (170, 220), ("North", "South")])
@pytest.mark.parametrize("heading", ["Organe", "Site", "zzz"])
def test_groups_that_differ_are_doubted(heading, kinds):
    second = np.arange(N) % 2
    times = TIMES * np.array([1, 3])[second]
    table = {heading: np.array(kinds)[second], "hours": times, "failed": coded(1, 0)}
    assert_right(follow(save(table)), times[::2], FAILED[::2])
    assert_right(read_times("r.csv", ignore=heading), times)
    both = [f"{heading}={kind}" for kind in kinds]
    assert_right(read_times("r.csv", where=both), times)


def test_a_stated_role_ends_its_own_doubt_and_no_other():
    rows = [["hours", "Typ", "Anzahl"], *((t, "CM" if f else "PM", n) for t, f, n in GROUPED)]
    source = save(rows)
    for roles, doubted in [
        ({}, {"Typ", "Anzahl"}),
        ({"column": "hours"}, {"Typ", "Anzahl"}),
        ({"count": "Anzahl"}, {"Typ"}),
        ({"ignore": "Anzahl"}, {"Typ"}),
        ({"status": "Typ", "failure": "CM"}, {"Anzahl"}),
        ({"status": "Typ"}, {"Typ", "Anzahl"}),
        ({"ignore": ["typ", 3]}, set()),
    ]:
        assert set(re.findall(r"column '(\w+)':", attempt(source, **roles)[1])) == doubted


@pytest.mark.parametrize(("weak", "true"), [("Driver age", "Kesto"), ("age", "Laufzeit")])
def test_a_covariate_is_not_taken_for_the_time_without_a_word(weak, true):
    assert_right(follow(save({weak: between(20, 60), true: TIMES, "failed": coded(1, 0)})))


INSTALLED = [
    EXPORT - dt.timedelta(int(time + failed * wait))
    for time, failed, wait in zip(TIMES, FAILED, between(0, 400), strict=True)
]
ENDED = [
    start + dt.timedelta(int(time)) if failed else None
    for start, time, failed in zip(INSTALLED, TIMES, FAILED, strict=True)
]
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.".split()  # noqa: SIM905
GERMAN = "Jan Feb Mrz Apr Mai Juni Juli Aug Sep Okt Nov Dezember".split()  # noqa: SIM905
SPELLINGS = [
    *("{:%Y/%m/%d}", "{:%d.%m.%Y}", "{:%d/%m/%y}", "{0.month}/{0.day}/{0.year}", "{:%d-%m-%Y}"),
    *("{:%d-%b-%y}", "{:%b %d, %Y}", "{:%A, %d %B %Y}", "{:%d%b%Y}", "{:%Y%m%d}", "{:%Y-%b-%d}"),
    *("{:%Y-%m-%d}T00:00:00Z", "{:%m/%d/%Y} 12:00 AM", "{0.year}年{0.month}月{0.day}日"),
    *("{0.day} {french} {0.year}", "{0.day}. {german} {0.year}", "{serial}"),
]


def spell(dates, spelling):
    return [
        spelling.format(
            date,
            french=FRENCH[date.month - 1],
            german=GERMAN[date.month - 1],
            serial=(date - dt.date(1899, 12, 30)).days,
        )
        if date
        else ""
        for date in dates
    ]


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_register_in_any_spelling(spelling, separator):
    table = {"Tag": ORDINARY["Asset"], "Pose": spell(INSTALLED, spelling)}
    source = save(table | {"Dépose": spell(ENDED, spelling)}, separator, TITLE)
    assert_right(read_times(source, "Dépose", start="Pose", as_of="30 June 2026"))
    assert_right(follow(source))


def test_a_register_in_a_workbook_or_a_frame():
    table = {"In": INSTALLED, "Failed": ENDED, "Cost": between(100, 900)}
    frame = pd.DataFrame(table).astype({"In": "datetime64[ns]", "Failed": "datetime64[ns]"})
    for source in (save(table, "xlsx"), frame):
        assert_right(follow(source))
        roles = {"start": "In", "as_of": pd.Timestamp(EXPORT), "status": "Failed", "unit": "h"}
        records = read_times(source, "Failed", **roles)
        assert_right(records, 24 * TIMES)
        assert records.unit == "hours"


def test_a_removal_is_no_failure_until_its_reason_says_so():
    reasons = np.where(FAILED, pick("Breakdown", "Planned"), "")
    source = save({"In": INSTALLED, "Out": ENDED, "Why": reasons})
    assert_right(follow(source), failed=reasons == "Breakdown")
    scrapped = [None if ended else EXPORT - dt.timedelta(9) for ended in ENDED]
    source = save({"In": INSTALLED, "Out": ENDED, "Sold": scrapped})
    assert "'Sold'" in attempt(source, start="In", column="Out", as_of=EXPORT)[1]


@pytest.mark.parametrize(
    "never", ["9999-12-31", "31.12.9999", "0000-00-00", "1900-01-01", "running"]
)
def test_a_placeholder_is_no_date(never):
    table = {"In": INSTALLED, "Out": [ended or never for ended in ENDED]}
    assert_right(follow(save(table)))
    if never != "running":
        assert_right(read_times(save(table | {"days": TIMES}), "days", status="Out"))


def test_running_units_that_were_given_the_date_of_the_export():
    source = save({"In": INSTALLED, "Out": [ended or EXPORT for ended in ENDED]})
    said = attempt(source, start="In", column="Out")[1]
    assert f"{N - FAILED.sum()} rows have its greatest value" in said
    assert read_times(source, "Out", start="In", ignore="Out").failures == N


@pytest.mark.parametrize(
    "other",
    [
        {"Rated kW": pick(11, 15, 22, 30, 45, 55)},
        {"Design life (years)": pick(10, 15, 20)},
        {"Age (days)": between(100, 3000)},
        {"Purchased": [day - dt.timedelta(300) for day in INSTALLED]},
        {"Warranty end": [day + dt.timedelta(730) for day in INSTALLED]},
        {"Last service": [day + dt.timedelta(40) for day in INSTALLED]},
        {"Reason": coded("Failure", "")},
    ],
    ids=lambda other: min(other),
)
def test_the_lives_of_a_register_are_found_beside_other_columns(other):
    assert_right(follow(save(other | {"Installed": INSTALLED, "Removed": ENDED})))


@pytest.mark.parametrize(
    ("heading", "role"), [("Valvottu", "entry"), ("Last inspected", "last_working")]
)
def test_a_date_within_the_lives_is_doubted(heading, role):
    ages = TIMES // 2
    within = [day + dt.timedelta(int(age)) for day, age in zip(INSTALLED, ages, strict=True)]
    records = follow(save({"In": INSTALLED, heading: within, "Out": ENDED}))
    assert_right(records)
    assert getattr(records, role)[FAILED].tolist() == ages[FAILED].tolist()


def test_a_reason_that_is_empty_for_running_units_still_has_its_words_read():
    reasons = np.where(FAILED, pick("Failure", "Upgrade"), "")
    source = save({"In": INSTALLED, "Out": ENDED, "Reason": reasons})
    assert_right(follow(source), failed=reasons == "Failure")


def test_day_and_month_are_settled_by_the_whole_file_or_by_asking():
    table = "site,in,out\nA,01/02/2024,03/04/2024\nA,01/02/2024,02/05/2024\n"
    roles = {"start": "in", "column": "out", "where": "site=A"}
    with pytest.raises(InputError, match=r"row 2.*ambiguous.*3 April 2024 \(dmy\)"):
        read_times(save(table), **roles)
    assert read_times("r.csv", date_order="dmy", **roles).times.tolist() == [62, 91]
    assert read_times("r.csv", date_order="MDY", **roles).times.tolist() == [62, 34]
    assert read_times(save(table + "B,01/13/2024,"), **roles).times.tolist() == [62, 34]
    with pytest.raises(InputError, match=r"row 4.*not a date in the order"):
        read_times(save(table + "A,01/13/2024,14/02/2024"), **roles)


def test_times_of_day_zones_and_entry_dates():
    table = "in,out\n2024-03-30 22:00+01:00,2024-03-31T08:30:00+02:00\n2024-03-30 8:00 PM,"
    roles = {"start": "in", "as_of": "2024-03-31", "unit": "hours"}
    records = read_times(save(table), entry="2024-03-30 20:30", **roles)
    assert (lives(records), records.entry.tolist()) == ([(9.5, True), (4, False)], [0, 0.5])


def test_units_and_meter_readings():
    assert read_times(save("age_days\n2\n0.5"), unit="hours").times.tolist() == [48, 12]
    records = read_times(save("on,off\n100,350\n350,"), "off", start="on", as_of=900)
    assert lives(records) == [(250, True), (550, False)]


LOG = [
    ["B", "2024-03-01", "CM", "2024-01-01"],
    ["A", "2024-02-10", "PM", "2024-02-01"],
    ["A", "2024-02-04", "CM", ""],
    ["A", "2024-03-01", "CM", "2024-02-01"],
    ["A", "2024-03-01", "PM", "2024-02-01"],
]


def test_a_log_of_dates():
    roles = {"asset": "tag", "column": "done", "failure": "CM", "as_of": "2024-03-11"}
    records = read_times(save([["tag", "done", "type", "new"], *LOG]), **roles)
    assert lives(records) == [(6, False), (20, True), (10, False), (10, False)]
    assert list(records.rows) == [3, 5, 2, 6]
    source = save([["tag", "done", "type", "new"], *LOG, ["C", "", "", "2024-03-04"]])
    assert sorted(lives(read_times(source, start="new", **roles))) == [
        *[(3, True), (6, False), (7, False), (10, False), (10, False), (20, True), (60, True)]
    ]
    with pytest.raises(InputError, match="row 7, column 'done': the date is empty"):
        read_times(source, **roles)


def test_a_log_with_two_dates_for_each_job_and_jobs_that_renew_nothing():
    gaps = TIMES.reshape(8, 5) // 4
    rows = [["Raised", "Equipment", "Done", "Type"]]
    for asset, own in enumerate(gaps):
        for ago in own.cumsum().tolist():
            done = EXPORT - dt.timedelta(ago)
            rows.append([done - dt.timedelta(ago % 3), f"P{asset}", done, "CM"])
        rows.append([EXPORT - dt.timedelta(3), f"P{asset}", EXPORT - dt.timedelta(2), "Inspection"])
    said = attempt(save(rows))[1]
    assert "asset='Equipment', column='Done'" in said
    roles = {"asset": "Equipment", "column": "Done", "failure": "CM", "as_of": EXPORT}
    assert sorted(follow("r.csv", **roles).times) == sorted(gaps.flat)
    rows[-1][-1] = "Decommissioned"
    assert "even after 'Decommissioned'" in attempt(save(rows), **roles)[1]


def fleet(power=1.0, assets=8, events=7, seed=0):
    """Ages at each asset's failures, which come ever faster if `power` is below 1."""
    gaps = np.random.default_rng(seed).weibull(2 if power == 1 else 1, (assets, events))
    return np.ceil(1000 * gaps.cumsum(axis=1) ** power) + np.arange(events)


@pytest.mark.parametrize("order", ["by asset", "by age", "newest first", "shuffled"])
@pytest.mark.parametrize("heading", ["Unit", "Fahrzeug", "Pump name"])
def test_a_log_of_ages(heading, order):
    ages = fleet()
    rows = [(f"T{i}", age, age < own[-1]) for i, own in enumerate(ages) for age in own]
    if order == "shuffled":
        rows = [rows[i] for i in RNG.permutation(len(rows))]
    elif order != "by asset":
        rows.sort(key=lambda row: row[1], reverse=order == "newest first")
    records = follow(save([[heading, "km", "failed"], *rows]))
    assert sorted(records.times) == sorted(np.diff(ages, prepend=0).flat)
    assert records.survivors == 8


@pytest.mark.parametrize(("power", "change"), [(0.4, "shorter"), (2.5, "longer")])
def test_a_trend_is_doubted(power, change):
    rows = [(f"T{i}", age) for i, own in enumerate(fleet(power, events=12)) for age in own]
    records, said = attempt(save([["kone", "hours"], *rows]), asset="kone")
    assert re.search(f"trend.*{change}.*Laplace", said)
    assert "age_kept=" in said
    assert lives(read_times("r.csv", asset="kone", ignore="kone")) == lives(records)


def test_the_trend_statistic():
    # Ascher and Feingold's sad system: U = (sum of the first six times / 6 - 205) / (410 / √72).
    gaps = np.array([177.0, 65, 51, 43, 32, 27, 15])
    assert logs.trend(np.zeros(7, int), gaps).laplace == pytest.approx(
        (np.cumsum(gaps)[:6].mean() - 205) / (410 / 72**0.5)
    )
    rng = np.random.default_rng(0)
    assets = np.repeat([0, 1], [4, 3])
    shuffled = (np.r_[rng.permutation(gaps[:4]), rng.permutation(gaps[4:])] for _ in range(1500))
    assert np.std([logs.trend(assets, g).exact for g in shuffled]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("shape", "most"), [(0.6, 0.1), (1, 0.07), (3, 0.01)])
def test_renewals_seldom_show_a_trend(shape, most):
    rng, alarms = np.random.default_rng(2), 0
    for _ in range(400):
        gaps = rng.weibull(shape, (30, 40))
        finished = gaps.cumsum(axis=1) < 3
        alarms += logs.trend(np.nonzero(finished)[0], gaps[finished]).is_clear
    assert alarms <= 400 * most


@pytest.mark.parametrize(
    ("table", "roles", "message"),
    [
        ("id,hours\nA,9\nA,4\nA,7\nB,8\nB,3\nB,5", {"asset": "id"}, "lives already"),
        ("id,hours\nA,4\nA,4\nA,7", {"asset": "id"}, "row 3.*same time"),
        ("id,part,hours\nA,seal,4\nA,belt,5\nA,seal,9", {"asset": "id"}, "where='part=seal'"),
        ("hours,why,failed\n3,CM,0\n4,PM,0", {"status": "why", "failure": "CM"}, "row 2.*'failed'"),
        ("date,time\n2024-01-02,08:30:00\n2024-02-03,14:00:00", {}, "may hold something else"),
        ("tag,hours,qty\nA,317,2\nB,41,1\nC,95,4", {}, "count='qty'"),
        ("hours,event,type\n317,1,CM\n41,1,PM", {}, "status='type', failure='CM'"),
        ("hours,tested,failed\n10,50,3\n20,40,9", {"count": "failed"}, "'tested'.*more units"),
        ("Life (1000 hours),failed\n24,1\n30,0", {"unit": "days"}, "(?s)multiply.*unit=None"),
    ],
)
def test_other_warnings(table, roles, message):
    with pytest.warns(ReadingWarning, match=message):
        read_times(save(table), **roles)


REGISTER = "in,out\n2024-01-02,2024-03-04\n"
DATED = {"start": "in", "column": "out"}


@pytest.mark.parametrize(
    ("table", "roles", "message"),
    [
        ("hours\n3", {"stauts": "x"}, "Did you mean 'status'"),
        ("hours\n3", {"ignore": "x"}, "no column 'x' for ignore"),
        ("hours\n3", {"where": "x"}, "where is 'x'"),
        ("hours\n3", {"failure": []}, "empty list"),
        ("hours\n3", {"failure": "CM"}, "no column holds 'CM'"),
        ("hours\n3", {"column": 1, "count": 1}, "both column and count"),
        ("time\n3", {"unit": "days"}, "names no unit"),
        ("hours,k\n3,a", {"where": "k=b"}, "no row holds 'b'. It has 'a'"),
        ("hours,k\n3,CM\n4,PM", {"status": "k", "failure": "XM"}, "no row holds 'XM'"),
        ("hours,k\n3,1\n4,0", {"status": "k"}, "(?s)row 2, column 'k'.*failure=1"),
        ("hours,k\n3,ja\n4,nein\n5,", {"status": "k"}, "failure='ja'"),
        ("hours,failed\n3+,1", {}, "row 2, column 'failed'.*is a failure, but"),
        ("hours,count\n3,2\n4,", {}, "row 3, column 'count'"),
        ("hours,count\n3,2\n4,-1", {}, "row 3, column 'count'"),
        ("hours,count\n3,0", {}, "no unit"),
        ("hours,entry\n9,5\n8,2\n4,7", {}, "row 4, column 'entry': it is later"),
        ("hours,entry\n9,5\n7,7", {}, "row 3.*never watched"),
        ("hours,entry\n9,5\n7,soon\n8,3", {}, "row 3, column 'entry': 'soon'"),
        ("a,b\n9,5", {"last_working": "a", "column": "b"}, "row 2, column 'a': it is later"),
        ("a,b\n*,*", {"last_working": "a", "column": "b"}, "row 2, column 'b'"),
        ("hours\n3\nInf", {}, "row 3.*last_working="),
        (REGISTER, {"column": "out"}, "start='in'"),
        (REGISTER + "2024-01-02,", DATED, "row 3, column 'out'.*as_of="),
        (REGISTER + ",2024-01-02", DATED, "row 3, column 'in': the start is empty"),
        (REGISTER + "2024-01-02,2023-01-02", DATED, "row 3.*before the start"),
        (REGISTER + "2024-01-02,2024-02-30", DATED, "row 3.*'2024-02-30' is not a date"),
        (REGISTER, DATED | {"as_of": "2024-02-01"}, "row 2, column 'out'.*after as_of"),
        (REGISTER + "2025-01-02,", DATED | {"as_of": "2024-12-01"}, "row 3, column 'in'"),
        (REGISTER, DATED | {"as_of": "01/02/2026"}, "no clear date"),
        (REGISTER, DATED | {"as_of": "today"}, "must be a date"),
        (REGISTER, DATED | {"unit": "km"}, "unit is 'km'"),
        (REGISTER, DATED | {"date_order": "us"}, "date_order is 'us'"),
        ("in,hours\n2024-01-02,46000", {"start": "in", "column": "hours"}, "not a date"),
        ("id,day\nA,2024-01-02\nA,2024-03-04", {"asset": "id", "column": "day"}, "as_of="),
        ("id,hours\nA,3\n,4", {"asset": "id"}, "row 3, column 'id': the asset is empty"),
    ],
)
def test_refusals(table, roles, message):
    with pytest.raises(InputError, match=message):
        read_times(save(table), **roles)


def test_data_frames():
    frame = pd.DataFrame(
        {"t": pd.to_timedelta([90, 1500], unit="min"), "failed": pd.array([True, False])},
        index=pd.Index(["A", "A"], name="tag"),
    )
    assert lives(read_times(frame)) == [(1.5, True), (25, False)]
    assert lives(read_times(frame, asset="tag")) == [(1.5, True), (23.5, False)]
    frame["failed"] = pd.array([True, pd.NA])
    with pytest.raises(InputError, match=r"the data frame, row 2, column 'failed'.*empty"):
        read_times(frame)
    exact = pd.DataFrame({"hours": [450, 1.15, 1.234, 1e-7, 1 / 3]})
    assert read_times(exact).times.tolist() == exact["hours"].tolist()


def test_a_doubt_is_found_far_below_the_first_rows():
    assert "'k'" in attempt(save("hours,k\n" + "12,CM\n13,CM\n" * 1500 + "14,PM"))[1]


CELLS = ["", "0", "1", "2", "7", "1,5", "1.234", "40+", "*", "Inf", "1e999", "-3", "F", "S", "x"]
CELLS += ["2024-01-02", "01/02/24", "1:30:00", "Suspended", "no"]
HEADINGS = ["hours", "failed", "n", "entry", "last inspected", "id", "start", "x", "cens", ""]


@given(st.randoms(use_true_random=False).map(lambda random: random.getrandbits(32)))
def test_any_table_gives_sound_records_or_an_input_error(seed):
    rng = np.random.default_rng(seed)
    for _ in range(20):
        header = rng.choice(HEADINGS, rng.integers(1, 5), replace=False).tolist()
        height = rng.choice([1, 3, 12])
        table = {h: rng.choice(rng.choice(CELLS, rng.integers(1, 4)), height) for h in header}
        names = ["column", "status", "count", "entry", "last_working", "start", "asset"]
        roles = {name: int(rng.integers(1, 4)) for name in names if rng.random() < 0.15}
        roles |= {"as_of": EXPORT} if rng.random() < 0.15 else {}
        if records := attempt(save(table, ";"), **roles)[0]:
            assert np.all(np.isfinite(records.times) & (records.counts > 0))
            assert np.all(records.entry <= records.last_working)
            assert np.all(records.last_working <= records.times)
            assert np.all(records.observed | (records.last_working == records.times))


def test_text_with_a_point_among_a_workbooks_whole_numbers():
    with pytest.raises(InputError, match=r"row 3.*'1\.643' is ambiguous"):
        read_times(save({"hours": [869, "1.643", 455]}, "xlsx"))
    assert read_times(save({"hours": [869, 1.643, 455]}, "xlsx")).times[1] == 1.643


def test_repairs_are_not_called_failures():
    assert "46 finished repairs and 0 unfinished" in read_times("transceiver").describe(
        repairs=True
    )


def test_a_doubt_reaches_every_output(command):
    save({"Hours": TIMES, "Order Type": coded("CM", "PM")})
    Path("cases.csv").write_text("lifetime\nweibull(data=r.csv)\nweibull(data=bearings)\n")
    life = ["-p", "lifetime", "weibull(data=r.csv)"]
    with warnings.catch_warnings(action="default"):
        ran = command("run", "zijlstra", *life, "--brief", "--out", "one")
        swept = command("sweep", "zijlstra", "cases.csv", "--jobs", 1, "--out", "many")
        fitted = command("fit", "r.csv")
    doubted, clean = pd.read_csv("many/results.csv", keep_default_na=False)["notes"]
    for told in (
        *(done.stdout + done.stderr for done in (ran, swept, fitted)),
        " ".join(json.loads(Path("one/results.json").read_text(encoding="utf-8"))["notes"]),
        Path("one/decision.html").read_text(encoding="utf-8"),
        doubted,
    ):
        assert re.search("Order Type.*may tell failures from survivors", told)
    assert "Order Type" not in clean
    assert '-p status "Order Type" -p failure CM  reads 28 failures' in fitted.stdout
