"""The rule that adds draws until the intervals are narrow enough."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import NO_FIGURES
from sweeping import figure_summary

import irsweep
from irsweep.engines.registry import load_engine
from irsweep.settings.config import Config
from irsweep.sweep.results.batches import Batch, BatchPart
from irsweep.sweep.results.export import write_summary
from irsweep.sweep.results.inventory import Inventory
from irsweep.sweep.results.precision import (
    LAST_STAGE,
    check_precision,
    draws_after_stage,
    first_draws,
    next_draws,
    unmet_points,
)
from irsweep.sweep.results.statistics import describe
from irsweep.sweep.results.summary import summarise
from irsweep.sweep.running.batch_channels import generate_batch
from irsweep.sweep.running.solving import solve_batch
from irsweep.sweep.studies.from_config import studies_of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("cli")]  # in an empty working folder

ROOT = Path("results")
TINY = {"antennas": 2, "elements": 2, "dl_users": 1, "ul_users": 1, "effort": 0.1}


def study_of(section, **config):
    config = {"figures": NO_FIGURES, "studies": {"s": section}} | TINY | config
    return studies_of(Config.parse(config))[0]


def solve(study, counts):
    """Solve the draws that are not stored yet, and return the segments of exactly these counts."""
    load_engine(study.engine, study.settings)
    inventory = Inventory(ROOT)
    for key, task in study.tasks.items():
        _, gaps = inventory.cover(key, [range(counts[key])], lambda file: True)
        for gap in gaps:
            batch = Batch(task.method.code_hash(), (BatchPart(task, gap),))
            generate_batch(batch, Path("channels.nc"))
            output = ROOT / f"solutions/joint/{key}/{gap.start}-{gap.stop}.nc"
            solve_batch(batch, Path("channels.nc"), [60], output)
    inventory = Inventory(ROOT)
    return {key: inventory.cover(key, [range(counts[key])], lambda file: True)[0] for key in counts}


def run_stages(study):
    counts = first_draws(study)
    for stage in range(1, LAST_STAGE + 1):
        previous, counts = counts, next_draws(ROOT, study, stage, solve(study, counts))
        if counts == previous:
            break
    return summarise(ROOT, study, solve(study, counts))


def half_widths(variable):
    return (variable.sel(statistic="ci_high") - variable.sel(statistic="ci_low")) / 2


def test_each_point_gets_the_draws_that_it_needs():
    section = {
        "schemes": ["proposed", "no_irs"],
        "axes": {"reflected_gain_db": [-160, -40]},  # no_irs is one task at both points
        "draws": 4,
        "max_draws": 12,
        "precision": 0.02,
    }
    summary = run_stages(study_of(section))
    assert summary["draws"].values.tolist() == [[4, 12], [4, 12]]
    assert summary["precision_met"].values.tolist() == [True, False]
    assert summary["reached_max_draws"].values.tolist() == [False, True]
    np.testing.assert_array_equal(summary["half_width"], half_widths(summary["gain"][0]))
    (label,) = unmet_points(summary)
    assert label.startswith("reflected_gain_db=-40 (12 draws, ±")

    # The point that stopped early is what a study of only its draws gives.
    fixed = study_of(section | {"precision": None})
    plain = summarise(ROOT, fixed, solve(fixed, first_draws(fixed)))
    for name in ("sum_rate", "gain", "unserved", "counted_draws", "failed_draws"):
        np.testing.assert_allclose(summary[name][:, 0], plain[name][:, 0], rtol=1e-12)

    path = ROOT / "summary/joint/s.nc"
    write_summary(summary, path, Path("s.csv"))
    assert pd.read_csv("s.csv")["precision_met"].tolist() == [True, False, True, False]
    draws = irsweep.open_draws(path)
    np.testing.assert_array_equal(draws["sum_rate"], summary["sum_rate_by_draw"])
    assert (draws["status"][:, 0, 4:] == -1).all()


def test_the_precision_of_a_share_is_a_fraction():
    """With no unserved draw among n, the interval is [0, 1 - 0.025^(1/n)]."""
    section = {"variable": "unserved", "draws": 2, "max_draws": 12, "precision": 0.14}
    summary = run_stages(study_of(section))
    assert summary["half_width"] == pytest.approx((1 - 0.025 ** (1 / 12)) / 2)
    assert summary["precision_met"] and unmet_points(summary) == []


@pytest.mark.parametrize(
    ("name", "section", "shown"),
    [
        ("outage", {"samples": 2, "values": [-100, -90]}, ["outage"]),
        ("rate_cdf", {}, ["dl_rate_cdf", "ul_rate_cdf"]),
        ("convergence", {"cases": [{"antennas": 2, "elements": 2}]}, ["trace"]),
    ],
)
def test_a_figure_without_axes_is_judged_by_its_widest_interval(name, section, shown):
    summary = figure_summary(name, section | {"precision": 0.001, "max_draws": 4}, 3, **TINY)
    assert (summary["draws"] == 4).all() and summary["reached_max_draws"]
    assert summary["half_width"] == max(half_widths(summary[name]).max() for name in shown)
    assert unmet_points(summary)[0].startswith("the only point (4 draws")


def test_the_last_stage_gives_max_draws_to_every_point_that_is_still_uncertain():
    section = {
        "schemes": ["proposed", "no_irs"],
        "axes": {"reflected_gain_db": [-160, -40], "max_rounds": [1, 2]},
        "draws": 3,
        "max_draws": 5,
        "precision": 0.02,
    }
    study = study_of(section)
    counts = next_draws(ROOT, study, LAST_STAGE, solve(study, first_draws(study)))
    summary = summarise(ROOT, study, solve(study, counts))
    assert summary["draws"].values[0].tolist() == [[3, 3], [5, 5]]
    assert (summary["precision_met"] != summary["reached_max_draws"]).all()


def test_a_scheme_that_fails_is_reported_before_it_gets_more_draws():
    Path("mine.py").write_text("def scheme(problem, optimise, rng):\n    raise ValueError\n")
    study = study_of({"schemes": ["mine:scheme"], "draws": 2, "max_draws": 9, "precision": 0.1})
    with pytest.raises(irsweep.InputError, match="2 of 2 draws failed"):
        run_stages(study)


def test_a_variable_without_an_interval_is_refused():
    with pytest.raises(irsweep.InputError, match="no confidence interval"):
        check_precision(study_of({"variable": "failed_draws", "precision": 0.1}))


@pytest.mark.parametrize("precision", [0.5, 0.2])
def test_the_final_interval_covers_a_skewed_mean(precision):
    most = 1500
    population = np.random.default_rng(0).lognormal(size=(500, most))

    def interval(counts):
        seen = np.where(np.arange(most) < counts[:, None], population, np.nan)
        return describe(seen)[:, 1:3].T

    counts = np.full(len(population), 20)
    for stage in range(1, LAST_STAGE + 1):
        low, high = interval(counts)
        widths = (high - low) / 2
        counts = draws_after_stage(stage, counts, widths, precision=precision, max_draws=most)
    low, high = interval(counts)
    assert (((high - low) / 2 <= precision) | (counts == most)).all()
    assert np.mean((low <= np.exp(0.5)) & (np.exp(0.5) <= high)) >= 0.93
    needed = (1.96 * population.std() / precision) ** 2  # by the central limit theorem
    assert needed < np.median(counts) < 4 * needed
