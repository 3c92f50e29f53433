"""What a report says about records, for good samples and for awkward ones."""

import html
import re
import sys

import numpy as np
import pytest
from markdown_it import MarkdownIt
from project import ROOT

from maintlib import IdleTime, RepairLimit, RepairOrOrder
from maintlib.notebook import Case, evidence, recommend

DEFAULTS = {
    RepairLimit: {
        "replacement_cost": 1,
        "failure_cost": 5,
        "repair_time": None,
        "operating_cost_rate": 0,
        "repair_cost_rate": 0,
        "discount_rate": 0,
    },
    RepairOrOrder: {
        "lifetime": "weibull(shape=2, scale=3)",
        "lead_time": 1,
        "repair_cost_rate": 1,
        "shortage_cost_rate": 1,
        "order_cost": 3.5,
        "discount_rate": 0.15,
    },
    IdleTime: {
        "repair_cost": 10,
        "idle_cost_rate": 3,
        "age_after_repair": None,
        "age": 30,
        "horizon": None,
    },
}


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Gives the Markdown that a case shows, with a line `FIGURE` for each figure."""
    monkeypatch.chdir(tmp_path)
    shown = []

    def display(output, **_):
        bundle = output if isinstance(output, dict) else {"text/markdown": output._repr_markdown_()}
        shown.append(bundle.get("text/markdown", "FIGURE"))

    for module in "evidence", "text", "plots":
        monkeypatch.setattr(sys.modules[f"maintlib.notebook.{module}"], "display", display)

    def report(model=RepairLimit, records="", **given):
        shown.clear()
        (tmp_path / "r.csv").write_text(records)
        evidence(Case(model, {"seed": 0} | DEFAULTS[model] | given))
        text = "\n".join(shown)
        assert not re.search(r"\b(nan|inf)\b", text)
        assert str(tmp_path) not in html.unescape(text)
        return text

    return report


def interval(text, term):
    figures = rf"90% interval for the {term} runs from (\S+) to (\S+\d)\."
    return [float(x.replace(",", "")) for x in re.search(figures, text).groups()]


def test_nothing_is_shown_without_records(report):
    assert report(lifetime="weibull(shape=2, scale=3)") == ""


def test_the_bearings(report):
    text = report(lifetime="weibull(data=bearings)")
    assert "Read 23 failures and 0 survivors from bearings" in text
    assert "Lieblein and Zelen" in text
    assert (
        "| **Weibull** (used) | shape 2.102, scale 81.87 | 1.3 | replace at 41.1 | none |" in text
    )
    assert (
        "| exponential | mean 72.22 | 14.8 | run to failure | 18 per 1,000 units of time |" in text
    )
    assert re.findall(r"\n\| \W*([\w-]+)", text)[1:3] == ["gamma", "lognormal"]
    low, high = interval(text, "age limit")
    assert 25 < low < 41.14 < high < 60
    assert text.count("FIGURE") == 2
    assert "Note" not in text
    assert text == report(lifetime="weibull(data=bearings)")
    other = report(lifetime="weibull(data=bearings)", seed=1)
    assert interval(other, "age limit") != [low, high]


def test_the_fans_leave_never_open_and_their_tail_unseen(report):
    text = report(lifetime="weibull(data=fans)")
    assert "Read 12 failures and 58 survivors" in text
    assert re.search(r"to “run to failure”\. In \S+% of the trials the answer is", text)
    assert "stop at 11,500, with 71% of the probability still to come" in text
    assert "| empirical" not in text
    assert "the interval leaves out that doubt" in report(lifetime="empirical(data=fans)")


def test_a_family_that_cannot_wear_out_is_not_taken_at_its_word(report):
    text = report(lifetime="exponential(data=bearings)")
    assert re.search("holds only “run to failure”. Other families.* the best is “replace at", text)


@pytest.mark.parametrize(
    ("family", "records", "said"),
    [
        ("empirical", "5", "the best is “run to failure”, and this loses"),
        ("weibull", "hours,failed\n2,1\n3,1\n5,0\n7,0", "to “run to failure”"),
        ("empirical", "hours,failed\n1,0\n2,1\n5,0", "with no answer (the first"),
        ("empirical", "0\n0.07\n0.46\n1.86", "allow no fit of: Weibull, gamma, lognormal"),
    ],
)
def test_few_records(report, family, records, said):
    text = report(lifetime=f"{family}(data=r.csv)", records=records)
    assert said in html.unescape(text)
    best = Case(RepairLimit, DEFAULTS[RepairLimit] | {"lifetime": f"{family}(data=r.csv)"}).best
    assert any("understate the doubt" in note for note in best.notes)


def test_instant_repairs(report):
    text = report(RepairOrOrder, "0\n0\n0", repair_time="empirical(data=r.csv)")
    assert "allow no fit of: exponential" in text
    assert "lose nothing measurable" in text


def test_two_files_and_two_limits(report):
    text = report(
        lifetime="empirical(data=bearings)",
        repair_time="empirical(data=transceiver)",
        repair_cost_rate=0.3,
    )
    assert text.count("FIGURE") == 4
    assert "Von Alven" in text
    for term in "age limit", "repair limit":
        low, high = interval(text, term)
        assert 0 < low < high


def test_the_options_of_a_case_are_kept(report):
    given = {
        "lifetime": "weibull(shape=2, scale=80)",
        "repair_time": "exponential(data=transceiver)",
    }
    model = IdleTime(**given, repair_cost=10, idle_cost_rate=3)
    old, new = (interval(report(IdleTime, **given, age=age), "critical time") for age in (150, 0))
    assert old[0] < model.critical_time(150) < old[1]
    assert old[0] > new[0] and old[1] > new[1]


def test_names_stay_text(report, tmp_path):
    (tmp_path / "[a](b)_$x$.csv").write_text("<b>*hours*</b>\n3\n4\n9")
    text = report(lifetime='empirical(data="[a](b)_$x$.csv")')
    assert not re.search(r"<b>|\*hours|\[a\]|\$", text)
    assert "[a](b)_$x$.csv, with times from column '<b>*hours*</b>'" in html.unescape(text)


def test_many_records_give_a_narrow_interval_around_the_truth(report):
    lives = 1000 * np.random.default_rng(0).weibull(2.5, 60_000)
    text = report(lifetime="weibull(data=r.csv)", records="\n".join(map(str, lives)))
    low, high = interval(text, "age limit")
    assert 488 < low < 493.05 < high < 498
    assert re.search(r"Weibull.* 0\.0 .*\n.* over 100 ", text)


@pytest.mark.parametrize(
    ("model", "given", "stop"),
    [
        (RepairLimit, {"lifetime": "weibull(data=fans)"}, "11,500"),
        (RepairLimit, {"lifetime": "exponential(data=fans)"}, "11,500"),
        (RepairLimit, {"lifetime": "empirical(data=fans)"}, "11,500"),
        (RepairLimit, {"lifetime": "weibull(data=bearings)", "failure_cost": 1.2}, "173.4"),
        (RepairLimit, {"lifetime": "weibull(data=bearings)"}, None),
        (RepairLimit, {"lifetime": "exponential(data=bearings)"}, None),
        (
            RepairOrOrder,
            {
                "repair_time": "gamma(data=transceiver)",
                "lead_time": 30,
                "discount_rate": 1e-3,
                "repair_cost_rate": 0,
            },
            "24.50",
        ),
        (RepairOrOrder, {"repair_time": "gamma(data=transceiver)"}, None),
    ],
)
def test_the_recommendation_itself_says_when_it_outruns_the_records(model, given, stop):
    best = Case(model, {"seed": 0} | DEFAULTS[model] | given).best
    notes = [note for note in best.notes if "tail that the data never reached" in note]
    assert [re.search(r"stop at ([\d.,]+\d)", note)[1] for note in notes] == [stop] * bool(stop)


@pytest.mark.parametrize(("age", "is_noted"), [(300, True), (20, False)])
def test_a_unit_older_than_any_record_is_noted(age, is_noted):
    given = {"lifetime": "weibull(data=bearings)", "repair_time": "constant(2)", "age": age}
    notes = Case(IdleTime, DEFAULTS[IdleTime] | given).best.notes
    assert any("tail that the data never reached" in note for note in notes) == is_noted


@pytest.mark.parametrize(
    ("heading", "is_noted"), [("Run hours", True), ("days", False), ("thousand hours", False)]
)
def test_a_heading_in_another_unit_than_the_case_is_noted(tmp_path, heading, is_noted):
    (tmp_path / "r.csv").write_text(f"{heading}\n31\n82\n45\n129")
    life = f'weibull(data="{(tmp_path / "r.csv").as_posix()}")'
    case = Case(RepairLimit, DEFAULTS[RepairLimit] | {"lifetime": life, "time_unit": "days"})
    assert any("The units differ" in note for note in case.best.notes) == is_noted


@pytest.mark.filterwarnings("ignore::maintlib.ReadingWarning")
def test_each_remedy_of_a_doubt_is_an_item_of_a_list(monkeypatch):
    shown = []
    text = sys.modules["maintlib.notebook.text"]
    monkeypatch.setattr(text, "display", lambda bundle, **_: shown.append(bundle["text/markdown"]))
    monkeypatch.chdir(ROOT / "tests" / "samples")
    given = DEFAULTS[RepairLimit] | {"lifetime": "weibull(data=two-kinds.csv)"}
    recommend(Case(RepairLimit, given))
    items = re.findall(r"<li>(\w+)=.* reads .*</li>", MarkdownIt().render(shown[0]))
    assert items == ["where", "where", "covariates"]
