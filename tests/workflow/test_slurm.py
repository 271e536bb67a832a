"""A sweep on a real SLURM. .ci/run starts a throwaway one and sets IRSWEEP_TEST_SLURM."""

import os
import subprocess

import pytest
from projects import wait_until

pytestmark = pytest.mark.skipif(
    not os.environ.get("IRSWEEP_TEST_SLURM"),
    reason="needs a SLURM that tests may submit to: start one with .ci/local-slurm, "
    "and set IRSWEEP_TEST_SLURM=1",
)

# Holds the solve job until the test lets it go, so that scancel always meets a running job.
WAITING = """
import os, pathlib, time

def scheme(problem, optimise, rng):
    if "SLURM_JOB_ID" in os.environ and not pathlib.Path("go").exists():
        pathlib.Path("job").write_text(os.environ["SLURM_JOB_ID"])
        time.sleep(300)
    return optimise(problem)
"""


def test_slurm_gives_the_local_numbers_and_survives_scancel(project):
    (project.folder / "waiting.py").write_text(WAITING)
    own = {"schemes": ["waiting:scheme"], "draws": 4, "label": "it's $HOME"}
    project.configure(studies={"s": own}, draw_time_limit_s=600)
    project.run("local/summary/joint/s.nc", "--config", "results=local")

    (project.folder / "more.yaml").write_text("max_jobs: 10")
    job, log = project.folder / "job", project.folder / "slurm.log"
    with log.open("w") as output:
        run = project.start("--profile", "slurm", "--configfile", "more.yaml", stdout=output)
    try:
        wait_until(lambda: run.poll() is not None or (job.exists() and job.read_text()), 300)
        assert run.poll() is None, log.read_text()
        (project.folder / "go").touch()
        for name in ("config/config.yaml", "more.yaml"):  # the planned jobs must not read these
            (project.folder / name).write_text("seed: [")
        subprocess.run(["scancel", job.read_text()], check=True)
        assert run.wait(400) == 0, log.read_text()
    finally:
        run.kill()
    assert "CANCELLED" in log.read_text() or "FAILED" in log.read_text()
    assert project.rates() == project.rates(results="local")
    assert (project.folder / "results/report.html").exists()
