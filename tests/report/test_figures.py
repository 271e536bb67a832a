"""What is drawn, against the summary that it is drawn from."""

from pathlib import Path

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import sweeping
from legibility import flaws

from irsweep.report.captions import method_note
from irsweep.report.claims import audit
from irsweep.report.figures import draw_figure, write_figure
from irsweep.report.page import render_page
from irsweep.report.plot_data import study_of
from irsweep.report.style import VARIANTS
from irsweep.schemes.builtin import SCHEMES
from irsweep.sweep.results.export import write_summary

pytestmark = pytest.mark.usefixtures("cli")  # an empty working folder

TINY = {"antennas": 3, "elements": 3, "effort": 0.1}
TWO_AXES = {"bs_power_dbm": [10, -10], "dl_weights": [[1, 2], 1]}
ENDS = ["ci_low", "ci_high"]


def summary_of(study, **config):
    return sweeping.summary_of({"draws": 2, **study}, **TINY, **config)


def bar_ends(bars):
    return np.array(bars.get_segments())[:, :, 1]


def one_line(text):
    return text.replace("\n", " ")


def test_curves_show_the_summarys_means_and_intervals():
    summary = summary_of({"axes": TWO_AXES})
    figure = draw_figure(summary)
    (axes,) = figure.axes
    expected = summary["sum_rate"].sel(curve="proposed", bs_power_dbm=[-10, 10]).isel(dl_weights=0)
    np.testing.assert_allclose(axes.lines[0].get_xdata(), [-10, 10])
    np.testing.assert_allclose(axes.lines[0].get_ydata(), expected.sel(statistic="mean"))
    np.testing.assert_allclose(bar_ends(axes.collections[0]), expected.sel(statistic=ENDS))
    assert "(dBm)" in axes.get_xlabel()
    assert one_line(axes.get_ylabel()) == "Mean weighted sum rate (bit/s/Hz)"
    assert len(figure.legends[0].texts) == 2
    assert "Engine: joint, tight C4. Draws per point: 2." in one_line(figure.texts[0].get_text())


def test_a_heat_map_has_the_first_axis_along_x_and_gives_both_ends_of_an_interval():
    summary = summary_of({"axes": TWO_AXES, "plot": "heatmap"})
    rates = summary["sum_rate"].sel(curve="proposed")
    rates[1, 0].loc[["mean", *ENDS]] = [5, 4.75, 7]
    axes = draw_figure(summary).axes[0]
    np.testing.assert_allclose(axes.images[0].get_array(), rates.sel(statistic="mean").T)
    numbers = {text.get_position(): text.get_text() for text in axes.texts}
    assert numbers[1, 0] == "5\n+2\n\N{MINUS SIGN}0.25"


@pytest.mark.slow
@pytest.mark.parametrize(
    "label", ["=1+1", r"_50% of $\bad{$ <script>x</script> 率", "@" + "w" * 199]
)
def test_a_label_stays_text(label):
    Path("plain.py").write_text("def scheme(problem, optimise, rng):\n    return optimise(problem)")
    custom = {"mine": {"function": "plain:scheme", "label": label}}
    summary = summary_of({"label": label, "schemes": ["mine"], "draws": 1}, custom_schemes=custom)
    write_summary(summary, Path("s.nc"), Path("s.csv"))
    write_figure(summary, [Path("s.png"), Path("s.pdf")])
    assert pd.read_csv("s.csv")["label"][0] == ("'" + label if label[0] in "=@" else label)
    assert len(draw_figure(summary).legends[0].texts) == 1
    assert "<script>" not in render_page([summary], [Path("s.png")], audit([]), {"label": label})


def test_a_users_schemes_get_a_linear_panel_of_paired_differences():
    schemes = ["no_irs", "proposed", "half_duplex"]
    summary = summary_of({"axes": {"bs_power_dbm": [0, 10]}, "schemes": schemes, "draws": 3})
    upper, lower = draw_figure(summary).axes
    rates = summary["sum_rate_by_draw"]
    for scheme, line, bars in zip(schemes[1:], lower.lines[1:], lower.collections, strict=True):
        differences = rates.sel(curve=scheme) - rates.sel(curve="no_irs")
        np.testing.assert_allclose(line.get_ydata(), differences.mean("draw"))
        np.testing.assert_allclose(
            bar_ends(bars), summary["gain"].sel(curve=scheme, statistic=ENDS)
        )
    assert not upper.collections
    assert lower.get_yscale() == "linear"
    assert "No IRS" in one_line(lower.get_ylabel())


def test_an_interval_of_too_few_draws_is_dotted():
    summary = summary_of({"axes": {"bs_power_dbm": [10, 0]}})
    summary["too_few_draws"][:] = [[True, False]]
    figure = draw_figure(summary)
    dashes = [pattern for _, pattern in figure.axes[0].collections[0].get_linestyles()]
    assert [pattern is not None for pattern in dashes] == [False, True]  # 0 dBm is drawn first
    assert "A dotted interval has too few draws" in one_line(figure.texts[0].get_text())
    summary["too_few_draws"][:] = False
    assert "too few" not in method_note(study_of(summary), summary)


@pytest.mark.parametrize(
    ("settings", "bearing", "sentence"),
    [
        ({}, 180, None),
        ({"irs_distance_m": 5}, 180, "Users behind the surface: 7 of 7"),
        ({"irs_distance_m": 1, "irs_facing_degrees": 20}, 20, "The base station is behind"),
    ],
)
def test_the_layout_shows_the_facing_and_who_is_behind(settings, bearing, sentence):
    summary = sweeping.figure_summary("layout", {"settings": settings}, draws=1)
    figure = draw_figure(summary)
    (arrow,) = figure.axes[0].texts
    direction = complex(*arrow.xy) - complex(*arrow.xyann)
    assert np.degrees(np.angle(direction)) % 360 == pytest.approx(bearing)
    note = method_note(study_of(summary), summary)
    assert sentence in note if sentence else "behind" not in note
    assert flaws(figure) == []


def test_the_layout_of_an_earlier_release_has_no_facing():
    summary = sweeping.figure_summary("layout", {"settings": {"irs_distance_m": 5}}, draws=1)
    figure = draw_figure(summary.drop_vars("facing_degrees"))
    assert not figure.axes[0].texts
    assert "behind" not in figure.texts[0].get_text()


def test_the_layout_has_no_surface_without_elements():
    figure = draw_figure(sweeping.figure_summary("layout", {"settings": {"elements": 0}}, draws=1))
    assert not any("IRS" in text.get_text() for text in figure.legends[0].texts)


def test_the_manuscript_version_is_the_figure_without_its_words():
    summary = summary_of({"label": "A title"})
    with matplotlib.rc_context({"savefig.bbox": "tight", "lines.linewidth": 9, "font.size": 30}):
        write_figure(summary, [Path("other.png")])
    write_figure(summary, [Path("full.png")], [Path("clean.png"), Path("clean.pdf")])
    full, clean = matplotlib.image.imread("full.png"), matplotlib.image.imread("clean.png")
    assert Path("other.png").read_bytes() == Path("full.png").read_bytes()
    assert full.shape[1] == clean.shape[1] == 1050
    assert len(clean) < len(full) - 80
    assert (clean[[0, -1]] == 1).all()  # the cuts go through nothing


def test_the_legend_stays_under_the_panels_in_the_manuscript_version():
    summary = summary_of({"label": "A title", "schemes": ["proposed", "no_irs"]})
    write_figure(summary, [Path("full.png")], [Path("clean.png")])
    full, clean = (1 - matplotlib.image.imread(f"{name}.png") for name in ("full", "clean"))
    # The ink in each row of the clean figure is that of some run of rows of the full one.
    full_ink, clean_ink = full.sum(axis=(1, 2)), clean.sum(axis=(1, 2))
    runs = np.lib.stride_tricks.sliding_window_view(full_ink > 0, len(clean_ink))
    assert (runs != (clean_ink > 0)).sum(axis=1).min() <= 10  # the crop is no whole pixel


def test_no_two_styles_share_a_marker():
    styles = [scheme.style for scheme in SCHEMES.values()] + VARIANTS
    assert len({style.marker for style in styles}) == len(styles)
