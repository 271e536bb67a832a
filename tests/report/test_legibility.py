"""Awkward studies. test_smoke.py checks every built-in figure in the same way."""

from pathlib import Path

import pytest
from legibility import flaws
from sweeping import summary_of

from irsweep.report.figures import draw_figure

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("cli")]  # in an empty working folder

LONG = "A very long label that goes on and on, " * 4 + "W" * 40
PAIR = ["proposed", "no_irs"]
TINY = {"antennas": 2, "elements": 2, "ul_users": 1, "primary_users": 1, "effort": 0.1}
UNUSED = list(range(1, 21))  # values of settings that `joint` ignores, so that little is solved
STUDIES = {
    "one point": {"draws": 1},
    "one value": {"axes": {"seed": [12345678901234]}, "schemes": PAIR},
    "long labels": {"label": LONG, "schemes": ["mine", "proposed"], "axes": {"seed": [1, 2]}},
    "20 curves": {"axes": {"bs_power_dbm": [0, 9], "max_rounds": UNUSED[:10]}, "schemes": PAIR},
    "60 curves": {"axes": {"seed": [0], "max_rounds": UNUSED, "penalty": [1, 2, 3]}},
    "many texts": {"axes": {"dl_noise_dbm": [[-100.125 - n, -99.125] for n in range(8)]}},
    "close on a log axis": {"axes": {"max_rounds": [1, 2, 3, 100, 101, 900, 1000]}},
    "each user": {"axes": {"dl_users": [1, 2]}, "variable": "dl_user_rate", "schemes": PAIR},
    "a count": {"axes": {"seed": [1, 2]}, "variable": "failed_draws", "schemes": PAIR},
    "a gain": {"axes": {"seed": [1, 2]}, "variable": "gain", "schemes": PAIR},
    "a small map": {
        "axes": {"penalty": UNUSED[:6], "max_rounds": UNUSED[:6]},
        "plot": "heatmap",
        "schemes": ["mine", "no_irs"],
        "label": LONG,
    },
    "a large map": {
        "axes": {"penalty": [123456.5 + n for n in UNUSED], "bs_power_dbm": [0]},
        "plot": "heatmap",
        "variable": "tolerance_used",
    },
}


@pytest.mark.parametrize("name", STUDIES)
def test_nothing_overlaps_or_is_clipped(name):
    Path("mine.py").write_text("def scheme(problem, optimise, rng):\n    return optimise(problem)")
    custom = {"mine": {"function": "mine:scheme", "label": LONG}}
    summary = summary_of({"draws": 2, **STUDIES[name]}, custom_schemes=custom, **TINY)
    assert flaws(draw_figure(summary)) == []


def test_the_check_finds_each_kind_of_flaw():
    figure = draw_figure(summary_of({"draws": 1}, **TINY))
    figure.text(0.99, 0.5, "beyond the edge")
    figure.text(*figure.texts[0].get_position(), "on the note")
    figure.legends[0].set_bbox_to_anchor((0.5, 0.6))
    assert {flaw.split()[0] for flaw in flaws(figure)} == {"clipped:", "overlap:", "a"}
