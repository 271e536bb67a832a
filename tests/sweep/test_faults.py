"""Draws that throw, hang or crash, and files that cannot be written or read."""

import re
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sweeping import plan_study, solve_study, summary_of

import irsweep
from irsweep.report.captions import method_note

FAULTY = """
import os, time
import irsweep

def scheme(problem, optimise, rng):
    faults = {
        1: lambda: 1 / 0,
        2: lambda: time.sleep(600),
        3: lambda: os._exit(3),
    }
    for draw, fault in faults.items():
        if (irsweep.draw_channels(draw).cross == problem.channels.cross).all():
            fault()
    return optimise(problem)
"""


@pytest.mark.slow
def test_a_bad_draw_is_recorded_and_its_job_goes_on(cli):
    Path("faulty.py").write_text(FAULTY)
    own = {"schemes": ["faulty:scheme", "proposed"], "baseline": "proposed", "draws": 6}
    limits = {"draw_time_limit_s": 3, "max_failed_share": 0.5}
    batch, _ = solve_study(own, **limits)
    batch = irsweep.open_results(batch)
    assert batch["status"].values.tolist() == [0, 4, 5, 4, 0, 0]
    assert "ZeroDivisionError" in batch["message"].values[1]

    summary, study = summary_of(own, **limits), plan_study(own)[1]
    assert summary["failed_draws"].values.tolist() == [3, 0]
    survivors = summary["sum_rate_by_draw"][1, [0, 4, 5]]
    assert summary["sum_rate"].sel(statistic="mean")[0] == pytest.approx(survivors.mean())
    assert summary["gain"].sel(statistic="mean")[0] == 0
    assert "Failed draws: 3 (not in the means)" in method_note(study, summary)
    with pytest.raises(
        irsweep.InputError, match=r"(?s)3 of 6 draws failed.*max_failed_share.*0-6\.nc"
    ):
        summary_of(own, max_failed_share=0.4)

    Path("c.yaml").write_text(f"studies: {{s: {own}}}")
    status = cli("status", "s", "--config", "c.yaml")
    assert "100%" in status and "2 error, 1 timeout" in status and "ZeroDivisionError" in status
    with pytest.raises(ZeroDivisionError):
        cli(*re.search(r"See it with: irsweep (.*)", status)[1].split())


def test_a_fault_of_the_machine_stores_nothing(cli):
    Path("seat.py").write_text(
        "from irsweep.errors import MachineError\n"
        "def scheme(*_):\n    raise MachineError('no seat is free')\n"
    )
    with pytest.raises(irsweep.InputError, match="no seat is free"):
        solve_study({"schemes": ["seat:scheme"], "draws": 2})
    assert not list(Path().glob("results/solutions/*/*/*"))


def test_a_solver_killed_from_outside_stores_nothing(cli):
    Path("killed.py").write_text("import os\ndef scheme(*_):\n    os.kill(os.getpid(), 9)\n")
    cli("channels", "-o", "c.nc", "--draws", 2)
    assert "was stopped" in cli("solve", "c.nc", "-o", "s.nc", "--scheme", "killed:scheme", code=2)
    assert not Path("s.nc").exists()


@pytest.mark.parametrize("damage", ["truncated", "empty", "flipped bit"])
def test_a_damaged_batch_never_reaches_a_summary(cli, damage):
    own = {"draws": 3}
    (path,) = solve_study(own)
    content, rates = bytearray(path.read_bytes()), irsweep.open_results(path)["sum_rate"].values
    if damage == "flipped bit":
        content[content.index(rates.tobytes())] ^= 1
    path.write_bytes({"truncated": content[:-200], "empty": b""}.get(damage, content))
    if damage == "flipped bit":
        with pytest.raises(irsweep.InputError, match=f"{path}: it is damaged.*Delete that file"):
            summary_of(own)
        path.unlink()
    else:
        assert f"{path} is damaged" in cli("plan", "s", "--set", "studies.s.draws=3")
    np.testing.assert_array_equal(summary_of(own)["sum_rate_by_draw"][0], rates)


def test_a_full_disk_leaves_the_old_file_and_says_so(cli):
    def little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    cli("channels", "-o", "c.nc", "--draws", 2)
    cli("solve", "c.nc", "-o", "s.nc")
    before = Path("s.nc").read_bytes()
    command = [sys.executable, "-m", "irsweep", "solve", "c.nc", "-o", "s.nc"]
    run = subprocess.run(command, preexec_fn=little_room, capture_output=True, text=True)
    assert run.returncode == 2
    assert (
        "Cannot write s.nc" in run.stderr
        and "quota" in run.stderr
        and "Traceback" not in run.stderr
    )
    assert Path("s.nc").read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["c.nc", "s.nc"]
