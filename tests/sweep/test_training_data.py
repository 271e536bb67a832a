"""The export of a study's channels, designs and rates."""

import numpy as np
import pytest
from sweeping import summary_of

import irsweep

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("cli")]  # in an empty working folder

SCHEMES = ["no_irs", "proposed", "half_duplex"]


def test_each_row_has_the_channels_of_its_design():
    summary = summary_of({"schemes": SCHEMES, "axes": {"elements": [2, 5]}, "draws": 2}, antennas=3)
    irsweep.export_study(summary, "all.nc")
    data = irsweep.open_results("all.nc")
    np.testing.assert_array_equal(data["sum_rate"], summary["sum_rate_by_draw"].values.ravel())
    assert data["curve"].values.tolist() == np.repeat(SCHEMES, 4).tolist()
    for row in range(12):
        elements, draw = int(data["elements"][row]), int(data["draw"][row])
        channels = irsweep.draw_channels(draw, antennas=3, elements=elements)
        np.testing.assert_array_equal(data["F"][row, :elements], channels.bs_irs)
        assert np.isnan(data["F"][row, elements:]).all()


@pytest.mark.parametrize("suffix", ["nc", "npz", "mat"])
def test_one_point_is_a_channel_file_and_a_design_file(suffix, cli):
    summary = summary_of({"schemes": SCHEMES, "draws": 3}, antennas=3, elements=2)
    file = f"data.{suffix}"
    cli("export", "results/summary/joint/s.nc", "-o", file, "--curve", "proposed")
    cli("check", file, file, "-o", "scores.nc")
    expected = summary["sum_rate_by_draw"].sel(curve="proposed")
    np.testing.assert_allclose(irsweep.open_results("scores.nc")["sum_rate"], expected, rtol=1e-9)


def test_what_cannot_be_exported_is_named():
    with pytest.raises(irsweep.InputError, match="store: designs"):
        irsweep.export_study(summary_of({"draws": 1}, store="rates"), "data.npz")
    with pytest.raises(irsweep.InputError, match="Did you mean 'proposed'"):
        irsweep.export_study(summary_of({"draws": 1}), "data.npz", curves="propsed")
