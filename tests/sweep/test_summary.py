import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import CASES, drawn, random_design
from legibility import flaws
from scipy import stats
from sweeping import figure_summary, plan_study, summary_of

import irsweep
from irsweep.files.channels import write_channels
from irsweep.model.leakage import TransmittedSignals
from irsweep.report.figures import draw_figure
from irsweep.settings.point.objectives import OBJECTIVES
from irsweep.sweep.results.export import write_summary
from irsweep.sweep.results.metrics import CHECKS
from irsweep.sweep.results.outage import outage_shares
from irsweep.sweep.results.statistics import NON_NEGATIVE, UNBOUNDED, describe

pytestmark = pytest.mark.usefixtures("cli")  # an empty working folder


def test_a_summary_holds_what_single_solves_give(cli):
    section = {
        "axes": {"dl_users": [1, 2], "phase_bits": [2, "none"]},
        "schemes": ["proposed", "no_irs"],
        "baseline": "no_irs",
        "draws": 3,
    }
    summary = summary_of(section, seed=4)
    draws = [irsweep.draw_channels(draw, dl_users=1, seed=4) for draw in range(3)]
    ours = [irsweep.solve(channels, phase_bits=2) for channels in draws]
    baseline = [irsweep.solve(channels, scheme="no_irs") for channels in draws]
    cell = summary.sel(curve="proposed", dl_users=1, phase_bits="2")
    assert cell["sum_rate_by_draw"].values.tolist() == [s.sum_rate for s in ours]
    expected = {
        "gain": [a.sum_rate - b.sum_rate for a, b in zip(ours, baseline, strict=True)],
        "ul_rate": [s.evaluation.ul_rates.sum() for s in ours],
        "ul_user_rate": [s.evaluation.ul_rates for s in ours],
        "bs_power_used": [np.linalg.norm(s.design.beamformers) ** 2 for s in ours],
    }
    for name, samples in expected.items():
        bounds = UNBOUNDED if name == "gain" else NON_NEGATIVE
        typical = np.mean([s.sum_rate for s in ours]) / 4 if name != "bs_power_used" else 0
        statistics = describe(np.array(samples).T, bounds, typical)
        np.testing.assert_allclose(cell[name], statistics, err_msg=name)
    assert cell["dl_user_rate"][1].isnull().all()
    assert summary.attrs["seed"] == json.loads(summary.attrs["settings"])["seed"] == 4
    assert {"irsweep", "numba", "numpy", "python"} <= json.loads(summary.attrs["versions"]).keys()

    write_summary(summary, Path("s.nc"), Path("s.csv"))
    table = pd.read_csv("s.csv")
    assert len(table) == 8
    assert table["gain_ci_low"][0] == pytest.approx(cell["gain"].sel(statistic="ci_low"))
    replayed = cli("replay", "s.nc", "--at", "dl_users=1", "phase_bits=2", "--draw", 2)
    assert f"sum rate: {ours[2].sum_rate!r}" in replayed
    assert "--at phase_bits=VALUE" in cli(
        "replay", "s.nc", "--at", "dl_users=1", "--draw", 2, code=2
    )


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["bcd", "joint"])
def test_results_are_identical_to_the_bit_for_any_batching(engine):
    section = {"engine": engine, "draws": 2, "schemes": ["proposed", "zf_random"]}
    section["axes"] = {"elements": [4, 2]}
    whole = summary_of(section, antennas=4, results="whole")
    single = summary_of(section, antennas=4, results="single", batch_seconds=1e-6)
    assert len(list(Path("whole/solutions").rglob("*.nc"))) == 1
    assert len(list(Path("single/solutions").rglob("*.nc"))) == 8
    xr.testing.assert_equal(whole.drop_vars("cpu_seconds"), single.drop_vars("cpu_seconds"))


def test_fewer_draws_use_part_of_a_stored_batch():
    many, few = summary_of({"draws": 5}), summary_of({"draws": 2})
    assert len(list(Path("results/solutions").rglob("*.nc"))) == 1
    assert few["sum_rate"].sel(statistic="mean") == many["sum_rate_by_draw"][0, :2].mean()


def test_a_study_on_supplied_channels():
    section = {"channels": str(CASES / "loose.npz"), "axes": {"tolerance_dbm": [-60]}, "draws": 3}
    draws = irsweep.read_channels(CASES / "loose.npz")[:3]
    rates = [irsweep.solve(channels, tolerance_dbm=-60).sum_rate for channels in draws]
    assert summary_of(section)["sum_rate_by_draw"].values.ravel().tolist() == rates


def test_outage_of_one_scalar_link_is_the_area_of_a_lens():
    """The true gain is uniform in a disc, and outage is the part outside a second disc."""
    problem = drawn(dl_users=0, ul_users=1, primary_users=1, elements=0, csi_error=0.25)
    design = random_design(problem)
    nominal = TransmittedSignals.of(problem.channels, design).leakage()
    levels = np.outer([0.24, 1, 2.26], nominal)
    shares = outage_shares(problem.channels, design, levels, 40_500, np.random.default_rng(0))
    lens = 0.25 * np.arccos(0.25) + np.arccos(0.875) - 0.25 * np.sqrt(3.75)
    np.testing.assert_allclose(shares, [1, 1 - lens / (0.25 * np.pi), 0], atol=0.01)


def test_service_in_a_summary():
    floors = {"dl_min_rate": 1, "ul_min_rate": 1}
    section = {"draws": 6, "schemes": ["proposed", "zf_random"], "variable": "least_rate"}
    summary = summary_of(section, **floors)

    def user_rates(scheme, draw):
        solution = irsweep.solve(irsweep.draw_channels(draw), scheme=scheme, draw=draw, **floors)
        return [*solution.evaluation.dl_rates, *solution.evaluation.ul_rates]

    rates = np.array([user_rates("proposed", draw) for draw in range(6)])
    zf = np.array([user_rates("zf_random", draw) for draw in range(6)])
    served = rates.min(axis=1) >= 1 - 1e-6
    assert 0 < served.sum() < 6
    means = summary.sel(statistic="mean", curve="proposed")
    assert (means["served_draws"], means["counted_draws"]) == (served.sum(), 6)
    expected = {
        "unserved": 1 - served.mean(),
        "sum_rate": rates.sum(axis=1).mean(),
        "served_sum_rate": rates[served].sum(axis=1).mean(),
        "least_rate": rates.min(axis=1).mean(),
        "jain_index": (1 / (1 + stats.variation(rates, axis=1) ** 2)).mean(),
    }
    assert {name: means[name].item() for name in expected} == pytest.approx(expected)
    gain = summary["least_rate_gain"].sel(statistic="mean", curve="zf_random")
    assert gain == pytest.approx((zf.min(axis=1) - rates.min(axis=1)).mean())
    assert "served or not" in summary["sum_rate"].attrs["over"]


def test_one_batch_holds_reciprocal_and_other_channels():
    section = {"axes": {"reciprocal": [False, True], "surface": ["lossy", "active"]}, "draws": 1}
    rates = summary_of(section, reflected_gain_db=-40)["sum_rate_by_draw"].values[0, :, :, 0]
    for reciprocal, stored in zip((False, True), rates, strict=True):
        channels = irsweep.draw_channels(reciprocal=reciprocal, reflected_gain_db=-40)
        assert list(stored) == [
            irsweep.solve(channels, surface=s).sum_rate for s in ("lossy", "active")
        ]


def test_outage_is_sampled_with_an_active_surfaces_amplitudes():
    """The worst case meets the tolerance, and most true channels come within 10 dB of it."""
    figure = {"values": [-100, -90], "samples": 200}
    config = {"surface": "active", "reflected_gain_db": -40, "blockage_db": 60}
    summary = figure_summary("outage", figure, draws=2, **config)
    outage = summary["outage"].sel(curve="proposed", statistic="mean")
    assert outage[0] > 0.4 and outage[1] == 0


def test_the_distribution_of_rates_counts_users():
    summary = figure_summary("rate_cdf", {}, draws=3)
    draws = irsweep.open_draws("results/summary/joint/rate_cdf.nc")
    for link in ("dl", "ul"):
        rates = draws[f"rate_{link}"].sel(curve="max_min").values.ravel()
        stored = summary[f"{link}_rate_cdf"].sel(curve="max_min", statistic="mean")
        np.testing.assert_allclose(stored, stats.ecdf(rates).cdf.evaluate(summary["rate"]))
        assert stored[-1] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "empty", ["dl_users", "ul_users primary_users", "elements", "dl_users ul_users"]
)
@pytest.mark.parametrize("name", ["outage", "rate_cdf"])
def test_a_part_of_the_system_may_be_missing(name, empty):
    sizes = {"antennas": 3, "effort": 0.1} | dict.fromkeys(empty.split(), 0)
    summary = figure_summary(name, {"samples": 2} if name == "outage" else {}, draws=2, **sizes)
    effort = {"effort": sizes.pop("effort")}
    single = irsweep.solve(irsweep.draw_channels(1, **sizes), **effort)
    assert summary["sum_rate_by_draw"][0, 1] == single.sum_rate
    draws = irsweep.open_draws(f"results/summary/joint/{name}.nc").load()
    assert draws.sizes["dl_user"] == summary.sizes["dl_user"] == sizes.get("dl_users", 2)
    assert flaws(draw_figure(summary)) == []


def test_the_solver_can_be_an_axis():
    section = {"axes": {"solver": ["auto", "clarabel"]}, "engine": "bcd", "draws": 1}
    rates = summary_of(section, antennas=2, elements=0)["sum_rate_by_draw"][0]
    assert rates.sel(solver="auto") == rates.sel(solver="clarabel") > 0


TINY = {"antennas": 3, "elements": 3, "effort": 0.1}


def widths(variable):
    return variable.sel(statistic="ci_high") - variable.sel(statistic="ci_low")


def test_no_interval_leaves_its_range_or_closes_by_chance():
    summary = figure_summary("outage", {"values": [-130, -90], "samples": 20}, draws=3, **TINY)
    for name, low, high in [("outage", 0, 1), ("outage_gain", -1, 1), ("jain_index", 0, 1)]:
        assert low <= summary[name].min() and summary[name].max() <= high
    assert summary["least_rate"].min() >= 0 and summary["bs_power_used"].min() >= 0
    assert summary["outage"].sel(curve="proposed", target_dbm=-90, statistic="mean") == 0
    for name in ("outage", "unserved", "least_rate", "dl_user_rate", "ul_user_rate"):
        assert (widths(summary[name]) > 0).all(), name


def test_a_paired_difference_is_exact_only_for_the_baseline_itself():
    study = {"schemes": ["proposed", "no_irs"], "draws": 3, "variable": "unserved"}
    summary = summary_of(study, **TINY | {"elements": 0})
    assert list(summary["baseline"]) == ["no_irs", "no_irs"]
    for name in ("gain", "unserved_gain", "objective_value_gain"):
        assert summary[name].sel(statistic="mean").values == pytest.approx([0, 0])
        assert widths(summary[name]).values[0] > 0 == widths(summary[name]).values[1]
    # With no differing pair among n, each end is the exact binomial limit for no event in n trials.
    limit = stats.binomtest(0, 3).proportion_ci(method="exact").high
    np.testing.assert_allclose(summary["unserved_gain"][0, 1:3], [-limit, limit])


def test_a_summary_says_where_the_draws_are_too_few():
    study = {"schemes": ["proposed", "no_irs"], "draws": 3}
    assert summary_of(study, **TINY)["too_few_draws"].values.tolist() == [True, False]
    assert not summary_of({"draws": 20}, **TINY)["too_few_draws"].any()


def test_each_draws_objective_and_service_are_stored_under_true_labels():
    settings = TINY | {"objective": "max_min", "dl_weights": 2, "dl_min_rate": 0.5}
    summary = summary_of({"draws": 3}, **settings)
    draws = irsweep.open_draws("results/summary/joint/s.nc").load()
    least = np.minimum(draws["rate_dl"].min("dl_user") / 2, draws["rate_ul"].min("ul_user"))
    np.testing.assert_allclose(summary["objective_value_by_draw"], least)
    served = draws["rate_dl"].min("dl_user") >= 0.5 - 1e-6
    np.testing.assert_array_equal(summary["served_by_draw"], served)
    assert summary["sum_rate"].attrs["label"] == "Mean weighted sum rate"
    assert (
        summary["objective_value"].attrs["label"] == f"Mean {OBJECTIVES['max_min'].weighted_name}"
    )


def test_the_rank_gap_ignores_beams_that_are_switched_off():
    gaps = np.array([[0, 0], [np.nan, np.nan], [0, 0], [np.nan, 0.2]])
    rates = np.array([[1e-9, 0], [0, 0], [3, 0], [0, 3]])
    largest = CHECKS["rank_gap_W"].function(gaps, rates)
    np.testing.assert_array_equal(largest, [np.nan, np.nan, 0, 0.2])


def test_a_plan_says_once_that_a_surface_faces_away():
    axes = {"irs_facing_degrees": [0, 180], "bs_power_dbm": [10, 20]}
    plan, study = plan_study({"axes": axes, "schemes": ["proposed", "no_irs"]})
    (note,) = plan.notes([study])
    assert note.startswith("joint/s, at irs_facing_degrees=0 bs_power_dbm=10 and at 1 more of")
    assert "The base station is behind surface 0" in note and "All users" not in note


def test_a_plan_says_that_it_renumbers_the_draws_of_a_file():
    write_channels(
        Path("late.nc"), [irsweep.draw_channels(5), irsweep.draw_channels(7)], [5, 7], {}
    )
    plan, study = plan_study({"channels": "late.nc"})
    (note,) = plan.notes([study])
    assert "numbers its draws" in note
