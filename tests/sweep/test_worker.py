"""What ends a draw in a worker process, and which of those ends count as the draw's failure."""

import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import irsweep
from irsweep.errors import MachineError
from irsweep.schemes.method import Method
from irsweep.schemes.solving import Failure, Solution, Status
from irsweep.settings.point import Settings
from irsweep.sweep.running.worker import PointDraws, solve_in_worker

SIZES = {"antennas": 3, "elements": 3}

# The first draw ever does the action.
SCHEME = """
import errno, os, pathlib, resource, signal, time

def work(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass

def scheme(problem, optimise, rng):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if not os.path.exists("begun"):
        pathlib.Path("pid").write_text(str(os.getpid()))
        os.mkdir("begun")
        {action}
    return optimise(problem)
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def point(scheme, draws, time_limit=600.0):
    channels = [irsweep.draw_channels(number, **SIZES) for number in draws]
    return PointDraws(
        method=Method.named("joint", scheme, None, {}),
        settings=Settings(**SIZES),
        channels=channels,
        numbers=draws,
        time_limit=time_limit,
    )


def two_draws_after(action, time_limit=600.0):
    Path("misbehaving.py").write_text(SCHEME.format(action=action))
    return list(solve_in_worker([point("misbehaving:scheme", [0, 1], time_limit)], {}))


def test_several_workers_give_the_same_results_in_the_same_order():
    points = [point("proposed", [4, 0, 2]), point("no_irs", []), point("no_irs", [0, 1, 2, 3])]
    alone, together = (list(solve_in_worker(points, {}, workers=count)) for count in (1, 3))
    assert len({result.evaluation.sum_rate for result in alone}) == 7
    for first, second in zip(alone, together, strict=True):
        assert first.evaluation.sum_rate == second.evaluation.sum_rate
        np.testing.assert_equal(vars(first.outcome.design), vars(second.outcome.design))


def test_workers_solve_at_the_same_time():
    Path("helper.py").touch()
    Path("meeting.py").write_text(
        "import glob, os, time, helper\n"
        "def scheme(problem, optimise, rng):\n"
        "    os.mkdir(f'worker{os.getpid()}')\n"
        "    while len(glob.glob('worker*')) < 2:\n"
        "        time.sleep(0.05)\n"
        "    return optimise(problem)\n"
    )
    loaded = {}
    results = list(solve_in_worker([point("meeting:scheme", [0, 1], 120.0)], loaded, workers=2))
    assert [type(result) for result in results] == [Solution, Solution]
    assert list(loaded) == ["helper.py"]


@pytest.mark.slow
@pytest.mark.parametrize("action", ["work(600)", "time.sleep(600)"])
def test_a_draw_that_never_ends_fails_alone(action):
    first, second = two_draws_after(action, time_limit=1.0)
    assert first.status == Status.TIMEOUT
    assert isinstance(second, Solution)


@pytest.mark.slow
def test_a_suspended_draw_does_not_fail():
    def suspend():
        while not Path("begun").exists():
            time.sleep(0.01)
        pid = int(Path("pid").read_text())
        os.kill(pid, signal.SIGSTOP)
        time.sleep(2)
        Path("resumed").touch()
        os.kill(pid, signal.SIGCONT)

    threading.Thread(target=suspend, daemon=True).start()
    results = two_draws_after("while not os.path.exists('resumed'): time.sleep(0.01)", 1.0)
    assert [type(result) for result in results] == [Solution, Solution]


@pytest.mark.parametrize("name", ["SIGSEGV", "SIGABRT", "SIGFPE"])
def test_a_crash_is_the_draws_failure(name):
    action = f"signal.signal(signal.{name}, signal.SIG_DFL); signal.raise_signal(signal.{name})"
    first, second = two_draws_after(action)
    assert isinstance(first, Failure) and name in first.message
    assert isinstance(second, Solution)


@pytest.mark.parametrize(
    "name", ["SIGXCPU", "SIGUSR1", "SIGUSR2", "SIGHUP", "SIGTERM", "SIGINT", "SIGQUIT", "SIGKILL"]
)
def test_a_signal_from_outside_is_no_failure_of_the_draw(name):
    number = getattr(signal, name)
    handler = None
    if name != "SIGKILL":  # the parent's handler must not make an exception of it
        handler = signal.signal(number, signal.default_int_handler)
    try:
        with pytest.raises(MachineError, match=name):
            two_draws_after(f"signal.raise_signal(signal.{name})")
    finally:
        if handler is not None:
            signal.signal(number, handler)


def test_a_full_disk_is_no_failure_of_the_draw():
    with pytest.raises(MachineError, match="No space"):
        two_draws_after("raise OSError(errno.ENOSPC, 'No space left on device')")
