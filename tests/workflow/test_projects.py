"""The ways to use the workflow: a project, a version 1 project, a module, another folder."""

import json
import shutil
import subprocess
import sys

import pytest
from helpers import NO_FIGURES, ROOT
from projects import Project
from snakemake.profiles import ProfileConfigFileParser

import irsweep
from irsweep.sweep.running.lock import claim

SCHEME = "def scheme(problem, optimise, rng):\n    return optimise(problem)\n"
IMPORTER = """
from irsweep.integration import SNAKEFILE

module irs:
    snakefile: SNAKEFILE
    config: {config}
    prefix: "sub"

use rule * from irs as irs_*

rule mine:
    input: "sub/out/summary/joint/s.csv"
    output: "mine.csv"
    shell: "cp {{input}} {{output}}"
"""


def recorded(path):
    return json.loads(irsweep.open_results(path).attrs["settings"])


def test_a_project_holds_no_rules_and_no_links(project):
    assert {path.name for path in project.folder.iterdir()} == {
        *("Snakefile", "config", "examples", "profiles", "slurm")
    }
    assert not any(path.is_symlink() for path in [*project.folder.rglob("*"), *ROOT.iterdir()])


@pytest.mark.slow
def test_another_working_folder_finds_the_projects_files(project):
    (project.folder / "mine.py").write_text(SCHEME)
    shutil.copy(ROOT / "tests/cases/printed.npz", project.folder)
    study = {"draws": 1, "schemes": ["mine:scheme"], "channels": "printed.npz"}
    project.configure(studies={"s": study}, tolerance_dbm=-110)
    project.run("results/summary/joint/s.nc", "--directory", "run1")
    assert recorded(project.folder / "run1/results/summary/joint/s.nc")["tolerance_dbm"] == [-110]


@pytest.mark.slow
@pytest.mark.long
def test_a_module_takes_the_importers_config_and_holds_the_lock(project):
    config = {"figures": NO_FIGURES, "studies": {"s": {"draws": 1}}, "results": "out", "seed": 7}
    (project.folder / "Snakefile").write_text(IMPORTER.format(config=config))
    project.configure(tolerance_dbm=-110)  # the importer's own, which it does not pass
    shutil.rmtree(project.folder / "profiles")
    lock = claim(project.folder / "sub/out")
    assert "Another run is writing" in project.run("mine", ok=False)
    lock.release()
    project.run("mine")
    settings = recorded(project.folder / "sub/out/summary/joint/s.nc")
    assert (settings["seed"], settings["tolerance_dbm"]) == (7, [-90])
    assert "Nothing to be done" in project.run("mine")


@pytest.mark.slow
def test_a_project_of_the_first_release_keeps_working(project):
    shutil.rmtree(project.folder)
    shutil.copytree(ROOT / "tests/formats/1/project", project.folder)
    shutil.copy(ROOT / "environment.yml", project.folder)
    shutil.copytree(project.folder / "workflow/profiles", project.folder / "profiles")
    study = {"draws": 2, "axes": {"bs_power_dbm": [0, 10]}}
    figures = NO_FIGURES | {"outage": {"samples": 10}}
    project.configure(studies={"s": study}, figures=figures, draws={"bcd": 0, "joint": 1})
    assert project.jobs("s") == {"generate": 1, "solve": 1, "summarise": 1, "plot": 1}
    single = irsweep.solve(irsweep.draw_channels(1), bs_power_dbm=10)
    assert project.rates()[0][1][1] == single.sum_rate
    project.run()
    assert "proposed beats" in (project.folder / "results/report.html").read_text(encoding="utf-8")
    assert "Nothing to be done" in project.run()
    project.run("--config", "seed=1")
    assert project.rates()[0][1][1] != single.sum_rate


@pytest.mark.slow
def test_a_failed_job_is_named_with_its_cause(project):
    (project.folder / "mine.py").write_text("def scheme(*_):\n    return 1 / 0\n")
    project.configure(studies={"s": {"draws": 2, "schemes": ["mine:scheme"]}})
    output = project.run("s", ok=False)
    assert "2 of 2 draws failed" in output and "ZeroDivisionError" in output
    assert "Failed: results/summary/joint/s.nc" in output and 'File "' not in output


@pytest.mark.slow
def test_no_argument_grows_with_the_config(project):
    axes = {"tolerance_dbm": [-90 - step / 1000 for step in range(200)]}
    project.configure(studies={f"s{n}": {"draws": 1, "axes": axes} for n in range(3)})
    assert max(map(len, project.run("report", "--dry-run", "-p").splitlines())) < 1000


@pytest.mark.slow
def test_a_job_reads_its_spec_and_not_the_config(project):
    """The solve job breaks the config. The summary's job then reads the Snakefile again."""
    (project.folder / "mine.py").write_text(
        "open('config/config.yaml', 'w').write('seed: [')\n" + SCHEME
    )
    (project.folder / "profiles/default/config.yaml").write_text("scheduler: greedy")
    project.configure(studies={"s": {"draws": 1, "schemes": ["mine:scheme"]}}, seed=3)
    project.run("results/summary/joint/s.nc")
    assert recorded(project.folder / "results/summary/joint/s.nc")["seed"] == 3


def test_a_job_imports_no_numerical_library_to_read_the_snakefile():
    code = (
        "import sys, irsweep.integration.internals, irsweep.integration.rules; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pydantic"} & set(loaded)


@pytest.mark.slow
def test_names_that_yaml_reads_as_numbers_are_taken_as_typed(project):
    text = "results: 2026-12-21\nstudies: {2026_12_21: {label: 1.10, schemes: [No_IRS]}, s: {}}"
    (project.folder / "dated.yaml").write_text(text)
    output = project.run("2026_12_21", "--dry-run", "--configfile", "dated.yaml")
    assert "2026-12-21/summary/joint/2026_12_21.nc" in output


def test_a_clones_slurm_profile_answers_to_its_version_1_path(monkeypatch):
    monkeypatch.chdir(ROOT)
    read = []
    for folder in ("slurm", "workflow/profiles/slurm"):
        with (ROOT / folder / "config.yaml").open() as file:
            read.append(ProfileConfigFileParser().parse(file))
    assert read[0] == read[1] and read[1]["executor"] == "slurm"


@pytest.mark.slow
def test_a_project_may_be_named_workflow(tmp_path):
    project = Project(tmp_path / "workflow")
    assert "Settings start from" not in project.run("--list-rules")
