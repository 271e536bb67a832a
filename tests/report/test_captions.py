"""Captions, notes and axis labels are true for the settings that they were made with."""

import re
from itertools import product

import numpy as np
import pytest
from helpers import CASES
from sweeping import figure_summary, summary_of

from irsweep.report.captions import caption, method_note
from irsweep.report.figures import draw_figure
from irsweep.report.plot_data import PlotData, study_of
from irsweep.report.sampling import count_once
from irsweep.report.text import upper_bound
from irsweep.settings.config import Config
from irsweep.sweep.studies.from_config import studies_of

pytestmark = pytest.mark.usefixtures("cli")  # an empty working folder

TINY = {"antennas": 2, "elements": 2, "dl_users": 1, "ul_users": 1, "effort": 0.1}
# What each objective's value is called with weights of 1, and with unequal weights.
NAMES = {
    "sum_rate": ("sum rate", "weighted sum rate"),
    "proportional_fair": ("geometric mean rate", "weighted geometric mean rate"),
    "max_min": ("least rate", "least weighted rate"),
}


def words_of(summary):
    study = study_of(summary)
    return f"{caption(study)} {method_note(study, summary)}"


def value_of(objective, downlink, uplink, dl_weight):
    if objective == "sum_rate":
        return dl_weight * downlink + uplink
    if objective == "max_min":
        return min(downlink / dl_weight, uplink)
    return (downlink**dl_weight * uplink) ** (1 / (dl_weight + 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "dl_weight", "floor", "surface"),
    list(product(NAMES, [1, 0.2], [0, 30], ["ideal", "lossy", "active"])),
)
def test_a_built_in_figure_shows_and_names_what_was_optimised(objective, dl_weight, floor, surface):
    settings = {"objective": objective, "dl_weights": dl_weight, "dl_min_rate": floor}
    figure = {"values": [None], "settings": settings | {"surface": surface}}
    summary = figure_summary("sum_rate_vs_phase_bits", figure, draws=1, **TINY)
    words, data = words_of(summary), PlotData.of(study_of(summary), summary)

    point = summary.sel(curve="proposed", statistic="mean")
    value = value_of(objective, point["dl_rate"].item(), point["ul_rate"].item(), dl_weight)
    assert data.means.sel(curve="proposed", statistic="mean").item() == pytest.approx(value)
    unweighted, weighted = NAMES[objective]
    name = unweighted if dl_weight == 1 else weighted
    assert data.label == f"Mean {name}"
    assert words.startswith(f"{name.capitalize()} against")
    assert ("sum rate" in words.lower()) == (objective == "sum_rate")
    assert ("Weights: 0.2 downlink, 1 uplink" in words) == (dl_weight != 1)
    assert ("Rate floors in bit/s/Hz: 30 downlink, 0 uplink" in words) == (floor > 0)
    assert ("Up to 100% of a point's draws miss a rate floor" in words) == (floor > 0)
    assert set(re.findall("ideal|lossy|active", words)) == {surface} - {"ideal"}


def test_built_in_captions_follow_the_objective_and_the_weights():
    config = {"objective": "max_min", "ul_weights": 0.2, "ul_users": 2, "draws": {"bcd": 0}}
    studies = {study.name: study for study in studies_of(Config.parse(config))}
    for name, study in studies.items():
        if name.startswith("sum_rate_vs") or name == "engines":
            assert study.variable == "objective_value"
            assert study.caption.startswith("Least weighted rate")
    assert studies["convergence"].caption.startswith("Weighted sum rate")
    assert studies["rate_cdf"].curves[0].label == "Weighted sum rate"
    assert "J=2 unless" in studies["sum_rate_vs_users"].caption


def test_a_sum_rate_that_was_not_optimised_says_so():
    words = words_of(summary_of({"draws": 1}, objective="max_min", **TINY))
    assert "maximises the least rate and not the sum rate that is shown" in words


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "overruled", "axis", "pattern"),
    [
        ("objective", "max_min", ["sum_rate", "proportional_fair"], "max.min|least"),
        ("surface", "active", ["ideal", "lossy"], "active"),
        ("dl_weights", 0.2, [1], "eight"),
        ("dl_min_rate", 30, [0], "floor"),
        ("phase_bits", 2, [1, None], "2 bits"),
    ],
)
def test_a_caption_names_a_setting_unless_an_axis_overrules_it(setting, overruled, axis, pattern):
    config = TINY | {setting: overruled}
    assert re.search(pattern, words_of(summary_of({"draws": 1}, **config)))
    swept = summary_of({"draws": 1, "axes": {setting: axis}}, **config)
    assert not re.search(pattern, words_of(swept))


def test_a_caption_names_no_setting_that_the_curves_overrule_or_ignore():
    summary = figure_summary("rate_cdf", {}, draws=1, objective="max_min", **TINY)
    assert "least" not in words_of(summary)
    summary = summary_of({"draws": 1, "schemes": ["no_irs"]}, surface="active", **TINY)
    assert "active" not in words_of(summary)


def test_the_form_of_c4_is_that_of_the_curves():
    words = words_of(summary_of({"draws": 1, "schemes": ["non_robust"]}, **TINY))
    assert "tight" not in words
    assert "only the leakage through the estimated channels" in words
    summary = figure_summary("sum_rate_vs_phase_bits", {"values": [1]}, 1, leakage="safe", **TINY)
    assert "safe C4 unless the legend says otherwise" in words_of(summary)
    assert "C4" not in words_of(summary_of({"draws": 1}, primary_users=0, **TINY))


def test_a_channel_files_primary_users_overrule_the_setting():
    study = {"draws": 1, "channels": str(CASES / "printed.npz")}
    assert "tight C4" in words_of(summary_of(study, primary_users=0, effort=0.1))


def test_the_engines_figure_without_bcd_does_not_speak_of_it():
    words = words_of(figure_summary("engines", {"values": [0.1]}, draws=2, **TINY))
    assert "Algorithm 3" not in words
    assert "“Joint, safe C4” minus “Joint, tight C4”" in words


def test_left_out_points_are_counted_with_their_reason():
    study = {"draws": 1, "schemes": ["proposed", "zf_random"], "axes": {"dl_users": [1, 3]}}
    assert (
        "“ZF, random phases” is left out at 1 of 2 points, because zero-forcing cannot separate 3 "
        "users with 2 antennas."
    ) in words_of(summary_of(study, **TINY))


def test_an_interval_that_is_not_drawn_is_given_by_its_longer_arm():
    summary = summary_of({"draws": 2, "schemes": ["proposed", "no_irs"]}, **TINY)
    summary["sum_rate"].loc[{"statistic": ["mean", "ci_low", "ci_high"]}] = [5, 4.9, 6.21]
    words = words_of(summary)
    assert "end within 1.3 bit/s/Hz of their means" in words
    assert "±" not in words


@pytest.mark.parametrize(
    ("value", "text"),
    [(1.21, "1.3"), (0.1 + 0.2, "0.3"), (99.5, "100"), (0.00123, "0.0013"), (0, "0")],
)
def test_an_upper_bound_is_rounded_up(value, text):
    assert upper_bound(value) == text


def test_one_draw_has_no_interval():
    words = words_of(summary_of({"draws": 1}, **TINY))
    assert "Too few draws" in words
    assert "95%" not in words


def test_the_note_gives_the_precision_and_the_points_that_missed_it():
    summary = summary_of({"draws": 2, "axes": {"max_rounds": [1, 2]}}, **TINY)
    study = study_of(summary).model_copy(update={"precision": 0.05, "max_draws": 5000})
    summary["draws"][:] = [[40, 5000]]
    summary["precision_met"] = "max_rounds", [True, False]
    summary["reached_max_draws"] = "max_rounds", [False, True]
    note = method_note(study, summary)
    assert "Draws per point: 40 to 5,000." in note
    assert "a half-width of 0.05 bit/s/Hz" in note
    assert "The limit of 5,000 draws came first at max_rounds=2." in note
    assert count_once(summary, "draws") == 5000  # `joint` ignores the axis, so it is one task


def test_convergence_cases_that_differ_have_labels_that_differ():
    cases = [{"bs_power_dbm": 0}, {"bs_power_dbm": 10}]
    figure = draw_figure(figure_summary("convergence", {"cases": cases}, draws=1, **TINY))
    assert [text.get_text()[-7:] for text in figure.legends[0].texts] == ["r_dbm=0", "_dbm=10"]


@pytest.mark.parametrize(
    ("leakage", "last"), [("tight", "Tight\npolish"), ("safe", "Safe\npolish")]
)
def test_the_stages_of_the_search_are_named(leakage, last):
    summary = figure_summary("convergence", {"cases": [{}]}, draws=1, leakage=leakage, **TINY)
    (axes,) = draw_figure(summary).axes
    assert axes.get_xticklabels()[-1].get_text() == last
    np.testing.assert_array_equal(axes.get_xticks(), summary["round"])
