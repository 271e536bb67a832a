from pathlib import Path

import helpers
import numpy as np
import pandas as pd
import pytest

from irsweep.report.claims import audit
from irsweep.report.figures import draw_figure, write_figure
from irsweep.report.page import render_page
from irsweep.sweep.results.export import write_summary

pytestmark = pytest.mark.usefixtures("cli")  # an empty working folder

TWO_AXES = {"bs_power_dbm": [10, -10], "dl_weights": [[1, 2], 1]}


def summary_of(own, **config):
    return helpers.summary_of({"draws": 2, **own}, effort=0.1, **config)


def test_curves_show_the_summarys_means_and_intervals():
    summary = summary_of({"axes": TWO_AXES})
    figure = draw_figure(summary)
    (axes,), expected = figure.axes, summary["sum_rate"][0, ::-1, 0]
    line = next(line for line in axes.lines if line.get_marker() == "o")
    np.testing.assert_allclose(line.get_xydata(), np.c_[[-10, 10], expected.sel(statistic="mean")])
    bars = np.array(axes.collections[0].get_segments())[:, :, 1]
    np.testing.assert_allclose(bars, expected.sel(statistic=["ci_low", "ci_high"]))
    assert "(dBm)" in axes.get_xlabel() and "(bit/s/Hz)" in axes.get_ylabel()
    assert len(figure.legends[0].texts) == 2
    assert "Engine: joint, tight C4. 2 draws, 95% intervals" in figure.texts[0].get_text()


def test_a_heat_map_has_the_first_axis_along_x():
    summary = summary_of({"axes": TWO_AXES, "plot": "heatmap"})
    image = draw_figure(summary).axes[0].images[0].get_array()
    np.testing.assert_allclose(image, summary["sum_rate"].sel(statistic="mean")[0].T)


@pytest.mark.parametrize(
    "label", ["=1+1", r"_50% of $\bad{$ <script>x</script> 率", "@" + "w" * 199]
)
def test_a_label_stays_text(label):
    Path("plain.py").write_text(
        "def scheme(problem, optimise, rng):\n    return optimise(problem)\n"
    )
    custom = {"mine": {"function": "plain:scheme", "label": label}}
    summary = summary_of({"label": label, "schemes": ["mine"], "draws": 1}, custom_schemes=custom)
    write_summary(summary, Path("s.nc"), Path("s.csv"))
    write_figure(summary, [Path("s.png"), Path("s.pdf")])
    assert pd.read_csv("s.csv")["label"][0] == ("'" + label if label[0] in "=@" else label)
    assert len(draw_figure(summary).legends[0].texts) == 1
    assert "<script>" not in render_page([summary], [Path("s.png")], audit([]), {"label": label})
