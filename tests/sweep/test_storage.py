"""What is stored of each draw, how many cores a job uses, and solving failed draws again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import NO_FIGURES, ROOT
from sweeping import do_jobs, figure_summary, plan_study, solve_study, summary_of

import irsweep
from irsweep.files.solutions import design_of
from irsweep.settings.config import load_project_config
from irsweep.sweep.results.outage import outage_of_draw
from irsweep.sweep.running import processes
from irsweep.sweep.running.plan import Plan

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("cli")]  # in an empty working folder

SMALL = {"antennas": 3, "elements": 3, "effort": 0.1}
STUDY = {"schemes": ["no_irs", "proposed", "half_duplex"], "axes": {"dl_users": [1, 2]}, "draws": 3}


def assert_same_numbers(first, second):
    times = [name for name in first if "cpu_seconds" in name]
    xr.testing.assert_equal(first.drop_vars(times), second.drop_vars(times))


def outage(levels, samples=50, draws=3, **config):
    return figure_summary("outage", {"values": levels, "samples": samples}, draws, **SMALL | config)


def files(folder, results="results"):
    return set(Path(results, folder).rglob("*.nc"))


def test_storing_only_rates_gives_the_same_summary():
    designs = summary_of(STUDY, **SMALL)
    assert_same_numbers(summary_of(STUDY, store="rates", results="rates", **SMALL), designs)


@pytest.mark.parametrize(
    ("name", "figure"),
    [("outage", {"samples": 50}), ("convergence", {"cases": [{}]}), ("rate_cdf", {})],
)
def test_every_kind_of_figure_can_do_without_designs(name, figure):
    with_designs = figure_summary(name, figure, 2, **SMALL)
    Path("results").rename("designs")
    assert_same_numbers(figure_summary(name, figure, 2, store="rates", **SMALL), with_designs)


def test_rates_take_at_most_300_bytes_per_solve():
    (file,) = solve_study({"draws": 600}, store="rates", effort=0.1)
    assert file.stat().st_size <= 300 * 600


def test_a_design_that_was_not_stored_is_replayed(cli):
    summary = summary_of({"draws": 2}, store="rates", **SMALL)
    draws = irsweep.open_draws("results/summary/joint/s.nc")
    np.testing.assert_array_equal(draws["sum_rate"], summary["sum_rate_by_draw"])
    assert "w" not in draws
    cli("replay", "results/summary/joint/s.nc", "--draw", 1, "-o", "again.nc")
    again = irsweep.open_results("again.nc")
    assert again["sum_rate"].item() == summary["sum_rate_by_draw"][0, 1]
    assert np.isfinite(again["w"]).all()


def test_designs_serve_a_run_that_stores_rates_but_not_the_reverse():
    assert len(solve_study({"draws": 1}, store="rates", **SMALL)) == 1
    assert len(solve_study({"draws": 1}, **SMALL)) == 1
    assert solve_study({"draws": 1}, store="rates", **SMALL) == []


@pytest.mark.parametrize("store", ["designs", "rates"])
def test_a_new_outage_level_solves_nothing(store):
    first = outage([-92, -90], store=store)
    batches = files("solutions")
    second = outage([-97, -92], store=store)
    assert files("solutions") == batches
    xr.testing.assert_equal(*(summary["outage"].sel(target_dbm=-92) for summary in (first, second)))
    assert (second["outage"].sel(statistic="mean").diff("target_dbm") <= 0).all()


def test_the_outage_is_the_mean_over_the_stored_designs(monkeypatch):
    monkeypatch.setattr(processes, "DRAWS_PER_CALL", 2)
    outage([-93], draws=2)
    summary = outage([-93], draws=5)  # from two batches and two metric files
    assert len(files("metrics")) == 2
    stored = irsweep.open_draws("results/summary/joint/outage.nc").compute()
    curve = stored.isel(curve=list(stored["scheme"].values).index("proposed"))
    settings = irsweep.Settings(**SMALL)
    shares = []
    for draw in range(5):
        row = {name: curve[name].values[draw] for name in ("w", "p", "psi", "amplitude")}
        channels = irsweep.draw_channels(draw, antennas=3, elements=3)
        options = {"channels": channels, "design": design_of(row), "samples": 50}
        shares.append(outage_of_draw(settings, draw, levels_dbm=[-93], **options).item())
    mean = summary["outage"].sel(curve=curve["curve"], statistic="mean").item()
    assert 0 < mean == pytest.approx(np.mean(shares))


def test_a_damaged_metric_file_is_made_again():
    first = outage([-93])
    (file,) = files("metrics")
    file.write_bytes(file.read_bytes()[:1000])
    assert_same_numbers(outage([-93]), first)


def test_prune_deletes_only_the_metrics_that_are_not_used(cli):
    outage([-93], samples=20)
    (unused,) = files("metrics")
    outage([-93])
    (used,) = files("metrics") - {unused}
    config = {"figures": NO_FIGURES | {"outage": {"values": [-93], "samples": 50}}, **SMALL}
    Path("c.yaml").write_text(json.dumps(config | {"draws": {"bcd": 0, "joint": 3}}))
    batches = files("solutions")
    cli("prune", "--config", "c.yaml", "--delete")
    assert files("metrics") == {used}
    assert files("solutions") == batches


@pytest.mark.parametrize("store", ["designs", "rates"])
def test_more_cores_per_job_give_the_same_numbers(store, monkeypatch):
    monkeypatch.setattr(processes, "DRAWS_PER_CALL", 2)
    one_core = outage([-93], draws=5, store=store)
    Path("results").rename("one")
    assert_same_numbers(outage([-93], draws=5, store=store, job_cores=3), one_core)


def test_a_job_solves_in_one_process_per_core():
    Path("pids").mkdir()
    Path("mine.py").write_text(
        "import os, time\n"
        "def scheme(problem, optimise, rng):\n"
        "    open(f'pids/{os.getpid()}', 'w').close()\n"
        "    time.sleep(0.1)\n"
        "    return optimise(problem).design\n"
    )
    solve_study({"schemes": ["mine:scheme"], "draws": 9}, job_cores=3, **SMALL)
    assert len(list(Path("pids").iterdir())) == 3


@pytest.mark.parametrize("store", ["designs", "rates"])
def test_only_the_failed_draws_are_solved_again(store, monkeypatch, cli):
    Path("mine.py").write_text(
        "import os\n"
        "def scheme(problem, optimise, rng):\n"
        "    if rng.random() < float(os.environ['FAILING_SHARE']):\n"
        "        raise OSError('no licence')\n"
        "    return optimise(problem).design\n"
    )
    study = {"schemes": ["mine:scheme"], "draws": 12}
    config = {"store": store, "max_failed_share": 1, **SMALL}
    monkeypatch.setenv("FAILING_SHARE", "0.4")
    failed = summary_of(study, **config)["failed_draws"].item()
    assert 0 < failed < 12

    Path("c.yaml").write_text(json.dumps({"studies": {"s": study}, **config}))
    status = cli("status", "s", "--config", "c.yaml", "--set", "draws.bcd=0")
    command = """snakemake s --cores 8 --configfile c.yaml --config 'draws={"bcd": "0"}'"""
    assert f"{command} retry_failed_draws=true\n" in status

    monkeypatch.setenv("FAILING_SHARE", "0")
    assert solve_study(study, **config) == []
    plan, _ = plan_study(study, retry_failed_draws=True, **config)
    do_jobs(plan)
    assert sum(batch.rows for batch in plan.batches.values()) == failed
    assert solve_study(study, retry_failed_draws=True, **config) == []
    assert_same_numbers(summary_of(study, **config), summary_of(study, results="new", **config))


@pytest.mark.parametrize("store", ["designs", "rates"])
def test_results_of_format_version_3_give_their_summary_again(store):
    shutil.copytree(ROOT / "tests/formats/3", ".", dirs_exist_ok=True)
    path = f"{store}/summary/joint/outage.nc"
    stored = irsweep.open_results(path)
    np.testing.assert_array_equal(irsweep.open_draws(path)["sum_rate"], stored["sum_rate_by_draw"])
    batches = files("solutions", store)
    changes = {"results": store, "store": store, "keep_older_draws": True}
    config = load_project_config([], changes | {"figures": NO_FIGURES | {"outage": True}})
    config = config.model_copy(update={"studies": {}})
    do_jobs(Plan(config))
    assert files("solutions", store) == batches
    xr.testing.assert_allclose(irsweep.open_results(path)["outage"], stored["outage"])
