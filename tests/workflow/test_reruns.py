"""Only new work is done, and a killed run resumes. Each test counts real Snakemake jobs."""

import os
import shutil
import signal
import subprocess

import pytest
from projects import Project, wait_until

from irsweep.digests import PACKAGE
from irsweep.sweep.running import is_running

OWN = "def scheme(problem, optimise, rng):\n    return optimise(problem)\n"
STUDY = {"axes": {"bs_power_dbm": [0]}, "schemes": ["no_irs", "mine:scheme"], "draws": 2}
DRY = ("--dry-run", "s")


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("first") / "project")
    (project.folder / "mine.py").write_text(OWN)
    project.configure(studies={"s": STUDY})
    assert project.jobs("s") == {"generate": 1, "solve": 2, "summarise": 1, "plot": 1}
    return project.folder


@pytest.fixture
def done(first_run, project):
    """A copy of a project that has run once."""
    shutil.rmtree(project.folder)
    shutil.copytree(first_run, project.folder, symlinks=True)
    return project


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A copy of the package that Snakemake imports, with new timestamps."""
    copy = shutil.copytree(PACKAGE, tmp_path / "src/irsweep", copy_function=shutil.copyfile)
    monkeypatch.setenv("PYTHONPATH", str(copy.parent))
    return copy


def append(path, text="\nCHANGED = 1\n"):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


@pytest.mark.xdist_group("reruns")
class TestOnlyNewWork:
    def test_new_timestamps_do_nothing(self, done, source):
        for path in [
            *done.folder.glob("[wc]*/**/*.*"),
            done.folder / "Snakefile",
            done.folder / "mine.py",
        ]:
            path.touch()
        assert not done.jobs(*DRY)

    def test_more_draws_solve_only_those(self, done):
        before = done.rates()
        done.configure(studies={"s": STUDY | {"draws": 3}})
        assert done.jobs("s") == {"generate": 1, "solve": 2, "summarise": 1, "plot": 1}
        assert (
            sorted(path.name for path in done.folder.glob("results/solutions/*/*/*"))
            == ["0-2.nc"] * 2 + ["2-3.nc"] * 2
        )
        assert [[draws[:2] for draws in curve] for curve in done.rates()] == before
        assert not done.jobs(*DRY)

    def test_one_more_axis_value_solves_only_it(self, done):
        done.configure(studies={"s": STUDY | {"axes": {"bs_power_dbm": [0, 10]}}})
        assert done.jobs(*DRY) == {"solve": 2, "summarise": 1, "plot": 1}

    def test_a_deleted_batch_is_solved_again(self, done):
        next(done.folder.glob("results/solutions/*/*/*.nc")).unlink()
        assert done.jobs(*DRY) == {"solve": 1, "summarise": 1, "plot": 1}

    def test_deleted_channels_solve_nothing_again(self, done):
        shutil.rmtree(done.folder / "results/channels")
        assert not done.jobs(*DRY)
        done.configure(studies={"s": STUDY | {"axes": {"bs_power_dbm": [0, 10]}}})
        assert done.jobs(*DRY) == {"generate": 1, "solve": 2, "summarise": 1, "plot": 1}

    @pytest.mark.parametrize(
        ("file", "jobs"),
        [
            ("report/style.py", {"plot": 1}),
            ("sweep/statistics.py", {"summarise": 1, "plot": 1}),
            ("engines/bcd/phases.py", {}),
            ("engines/joint/search.py", {"solve": 2, "summarise": 1, "plot": 1}),
        ],
    )
    def test_changed_code_redoes_its_own_stage(self, done, source, file, jobs):
        append(source / file)
        assert done.jobs(*DRY) == jobs

    def test_a_changed_scheme_is_solved_again(self, done):
        append(done.folder / "mine.py")
        assert done.jobs(*DRY)["solve"] == 1

    @pytest.mark.parametrize(
        ("setting", "solves"),
        [("seed=1", 2), ("reflected_gain_db=-40", 1), ("draw_time_limit_s=99", 0)],
    )
    def test_a_changed_setting_solves_what_it_affects(self, done, setting, solves):
        assert done.jobs(*DRY, "--config", setting)["solve"] == solves

    def test_a_stale_summary_is_never_served(self, done):
        target, first = "results/summary/joint/s.nc", done.rates()
        done.run(target, "--config", "reflected_gain_db=-40")
        assert done.rates() != first
        assert done.jobs("--dry-run", target) == {"summarise": 1}
        shutil.rmtree(done.folder / ".snakemake")
        assert done.jobs(target) == {"summarise": 1}
        assert done.rates() == first


def test_a_run_resumes_after_kill_9(project):
    project.configure(studies={"s": {"draws": 30}}, batch_seconds=0.2)
    results, target = project.folder / "results", "summary/joint/s.nc"
    run = project.start("--cores", "1", "s", start_new_session=True, stdout=subprocess.DEVNULL)
    try:
        wait_until(lambda: len(list(results.glob("logs/solutions/*/*/*.log"))) > 1)
        assert is_running(results)
    finally:
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
    assert not is_running(results) and not (results / target).exists()
    batches = len(list(results.glob("solutions/*/*/[0-9]*.nc")))
    resumed = project.jobs(f"results/{target}")["solve"]
    assert batches + resumed == len(list(results.glob("solutions/*/*/[0-9]*.nc")))
    project.run(f"calm/{target}", "--config", "results=calm", "batch_seconds=300")
    assert project.rates() == project.rates(results="calm")
