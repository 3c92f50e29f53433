"""`maintlib fit`: its figures, its findings in words, and its page."""

import json
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from maintlib import Empirical, InputError, distribution
from maintlib.plant.estimation.fitting import Estimation
from maintlib.plant.estimation.review import review
from maintlib.plant.estimation.samples import checked
from maintlib.plant.records.records import Records
from maintlib.runner.fit import Report, examine
from maintlib.runner.fit.findings import findings
from maintlib.runner.fit.plots import points


def evenly(law, size):
    return law.ppf(np.arange(0.5, size) / size)


def words(records):
    return " ".join(findings(review(records)))


def test_json_has_each_familys_figures():
    found = json.loads(examine("bearings").json())
    assert (found["failures"], found["survivors"], found["wear_out"]) == (23, 0, True)
    fits = {one["family"]: one for one in found["fits"]}
    assert len(fits) == 6
    assert [one["aic"] for one in found["fits"]] == sorted(one["aic"] for one in found["fits"])
    assert fits["weibull"]["parameters"] == pytest.approx({"shape": 2.102, "scale": 81.87}, 1e-3)
    assert fits["weibull"]["b10"] == pytest.approx(81.87 * (-math.log(0.9)) ** (1 / 2.102), 1e-3)
    total = 23 * fits["exponential"]["mean"]
    exact = 2 * total / stats.chi2(46).ppf([0.95, 0.05])
    assert fits["exponential"]["intervals"]["mean"] == pytest.approx(exact, rel=3e-3)
    for one in fits.values():
        for name, (low, high) in one["intervals"].items():
            assert low < one["parameters"][name] < high


def test_a_mean_is_the_area_under_the_survival():
    for one in review(evenly(stats.weibull_min(2.5), 30)).candidates:
        with np.errstate(over="ignore"):
            area = integrate.quad(one.fit.law.sf, 0, 30)[0]
        assert one.mean.estimate == pytest.approx(area, rel=1e-3)


def test_what_the_records_leave_open_is_infinite():
    fits = json.loads(Report(checked(evenly(stats.weibull_min(1.15), 15))).json())["fits"]
    (gompertz,) = (one for one in fits if one["family"] == "gompertz")
    assert gompertz["intervals"]["scale"][1] == "inf"
    assert gompertz["mean_interval"][1] < 2


@pytest.mark.parametrize(
    ("shape", "verdict"),
    [
        (2.5, "^There is evidence of wear-out"),
        (1.1, "^There is no evidence of wear-out.*includes 1"),
        (0.6, "^There is no evidence of wear-out.*falls with age"),
    ],
)
def test_wear_out_is_told_in_words(shape, verdict):
    said = words(evenly(stats.weibull_min(shape), 40))
    assert re.match(verdict, said)
    assert "No family" not in said and "extrapolation for every" not in said


@pytest.mark.parametrize("early", [np.geomspace(0.1, 500, 30), np.linspace(15, 490, 30)])
def test_no_family_follows_a_few_weak_units(early):
    said = words(Empirical([*early, 1000], [1] * 30 + [0], counts=[1] * 30 + [3970]))
    assert "No family follows the records" in said
    assert "The mean life is an extrapolation for every fit" in said


@pytest.mark.parametrize("inspection", [0, 5])
def test_no_family_follows_two_modes_of_failure(inspection):
    lives = np.append(evenly(stats.norm(20, 3), 50), evenly(stats.norm(90, 9), 50))
    found = inspection * np.ceil(lives / inspection) if inspection else lives
    assert "No family follows" in words(Records(found, found > 0, last_working=found - inspection))


@pytest.mark.parametrize("inspection", [0, 0.2])
def test_the_right_family_is_seldom_ruled_out(inspection):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(60):
        entry = 0.2 * rng.integers(0, 3, 80)
        lives, ends = (entry**2.5 + rng.exponential(size=80)) ** 0.4, entry + 0.8
        failed, working = lives <= ends, lives
        if inspection:
            working = np.maximum(inspection * np.floor(lives / inspection), entry)
            lives = working + inspection
        times, working = np.where(failed, [lives, working], ends)
        records = Records(times, failed, entry=entry, last_working=working)
        alarms += Estimation("weibull", records).is_ruled_out
    assert alarms <= 4


def test_a_slight_departure_in_many_records_rules_nothing_out():
    found = Estimation("weibull", checked(evenly(stats.gamma(1.2), 100_000))).modes[""].misfit
    assert found.chance < 1e-6 and not found.rules_out


def test_without_a_failure_there_is_a_bound_on_the_mean(tmp_path):
    (tmp_path / "r.csv").write_text("hours,failed\n100,0\n200,0\n300,0", encoding="utf-8")
    report = examine(str(tmp_path / "r.csv"))
    found = json.loads(report.json())
    assert found["fits"] == []
    assert found["exponential_mean_at_least"] == pytest.approx(2 * 600 / stats.chi2(2).ppf(0.9))
    for said in (report.text(), report.page()):
        assert re.search("without a failure.*at least 260.6", said)


def test_the_plotted_points_of_a_complete_sample_are_hazens():
    ages, shares = points(checked([7, 3, 12, 5]), stats.expon())
    assert (ages.tolist(), shares.tolist()) == ([3, 5, 7, 12], [1 / 8, 3 / 8, 5 / 8, 7 / 8])


def test_the_page_stands_alone_and_keeps_text_as_text():
    times, name = evenly(stats.weibull_min(2.5), 12), "<i>$a^$.csv"
    report = Report(Records(times, times > 0, name, "<b>", doubts=("Is <u> a count?",), unit="$^$"))
    page = report.page()
    assert not re.search("<[ibu]>|https?:|<script", page)
    assert "Is &lt;u&gt; a count?" in page and "data:image/png" in page
    assert "Doubt: Is <u> a count?" in report.text()
    assert json.loads(report.json())["notes"][0] == "Is <u> a count?"


@pytest.mark.parametrize(
    ("pairs", "message"),
    [([("staus", "x")], "Did you mean 'status'"), ([("column", "1")] * 2, "given twice")],
)
def test_bad_roles_are_refused(pairs, message):
    with pytest.raises(InputError, match=message):
        examine("fans", pairs)


def test_a_repeated_role_keeps_the_word_none(tmp_path):
    (tmp_path / "r.csv").write_text("h,kind\n10,CM\n30,PM\n50,none\n70,CM", encoding="utf-8")
    pairs = [("column", "1"), ("status", "kind"), ("failure", "none"), ("failure", "CM")]
    assert examine(str(tmp_path / "r.csv"), pairs).records.failures == 3


def test_roles_are_read_as_typed_and_a_repeated_one_is_a_list(tmp_path):
    (tmp_path / "r.csv").write_text("h,kind\n10,CM\n30,PM\n50,EM\n70,CM", encoding="utf-8")
    pairs = [("column", "1"), ("status", "kind"), ("failure", "CM"), ("failure", "EM")]
    report = examine(str(tmp_path / "r.csv"), pairs)
    assert (report.records.failures, report.records.survivors) == (3, 1)
    assert re.search(r"^kind +status", report.text(), re.MULTILINE)


def sample(name, **keywords):
    return examine(str(Path(__file__).with_name("samples") / name), keywords.items())


@pytest.mark.parametrize(
    ("records", "verdict"),
    [
        (lambda: sample("hump-hazard.csv").records, "can pay"),
        (lambda: examine("fans").records, "not settled"),
        (lambda: evenly(stats.weibull_min(0.6), 200), "does not pay"),
    ],
    ids=["a hump", "the fans", "a falling hazard"],
)
def test_the_verdict_on_replacement_follows_the_hazard_and_not_the_weibull_shape(records, verdict):
    found = review(records())
    assert (found.wearing, found.replacement) == ([], verdict)


def test_no_family_is_both_a_tie_and_ruled_out():
    said = sample("start-stop-event.csv", last_working="start").text()
    tied, ruled_out = re.search(r"cannot tell it from (.*)\. They rule out (.*)", said).groups()
    assert "lognormal" in ruled_out and "lognormal" not in tied


def test_a_zero_is_counted_and_not_taken_for_a_misfit():
    said = sample("one-zero.csv").text()
    assert "the only one" in said and "-p skip zero" in said and "No family follows" not in said


def test_each_mode_is_shown_with_its_wear():
    report = sample("two-modes.csv", mode="Mode")
    assert json.loads(report.json())["modes"] == [
        {"mode": "Abrasion", "failures": 30, "wear_out": True},
        {"mode": "Overload", "failures": 33, "wear_out": False},
    ]
    assert report.page().count("data:image/png") == 2


def test_an_effect_is_a_factor_on_the_life():
    report = sample("measured-load.csv", at="load=30")
    (best, *_), slope = json.loads(report.json())["fits"], math.log(582.381 / 1997.35) / 40
    (effect,) = best["effects"]
    assert best["parameters"]["scale"] == pytest.approx(1997.35, rel=1e-4)
    assert effect["interval"][0] < effect["slope"] == pytest.approx(slope, rel=1e-4)
    assert re.search(rf"load +10 more +{math.exp(10 * slope):.4f}", report.text())


def test_a_word_without_a_failure_is_not_passed_over():
    times = evenly(stats.weibull_min(2.5), 30)
    sites = np.resize(["East", "North", "South"], 30)
    said = words(Records(times, sites != "East", covariates={"site": sites}))
    assert "Nothing failed where site is 'East'" in said


@pytest.mark.filterwarnings("ignore::maintlib.ReadingWarning")
def test_a_log_gets_its_chapter_and_a_command_that_reads_it_so():
    report = sample("log-minimal-repair.csv", asset="machine")
    found = json.loads(report.json())
    assert (found["repair"]["chapter"], found["planned_replacement"]) == ("tabata", "not settled")
    assert "Failures so far" in report.page()
    command = shlex.split(report.next_command())
    given = dict(zip(command[4::3], command[5::3], strict=True))
    assert (command[:3], given["age_kept"]) == (["maintlib", "run", "tabata"], "1")
    assert distribution(given["lifetime"]).args[0] == pytest.approx(2.32649, rel=1e-4)


def test_a_log_of_renewals_suits_zijlstras_chapter(tmp_path):
    ages = np.random.default_rng(0).weibull(2.5, (10, 8)).cumsum(axis=1)
    rows = [f"M{i},{age:.4f}" for i, own in enumerate(ages) for age in own]
    (tmp_path / "log.csv").write_text("\n".join(["machine,years", *rows]), encoding="utf-8")
    repair = json.loads(examine(str(tmp_path / "log.csv"), [("asset", "machine")]).json())["repair"]
    assert (repair["chapter"], repair["interval"][0]) == ("zijlstra", 0)
