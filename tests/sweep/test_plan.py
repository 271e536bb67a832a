from pathlib import Path

import numpy as np
import pytest
from helpers import CASES, plan_study

from irsweep.errors import InputError
from irsweep.settings.config import Config
from irsweep.sweep import resources
from irsweep.sweep.plan import Plan
from irsweep.sweep.progress import count_work

pytestmark = pytest.mark.usefixtures("cli")  # an empty working folder


def test_a_point_that_figures_share_is_one_task():
    plan = Plan(Config())
    shared = ["sum_rate_vs_power", "sum_rate_vs_users", "sum_rate_vs_error", "outage"]
    keys = [{cell.task.key for cell in s.cells} for s in plan.select(shared) if s.engine == "bcd"]
    assert len(set.intersection(*keys)) == 4  # the default point, for each scheme


def test_zero_forcing_is_left_out_where_it_is_undefined():
    plan, study = plan_study({"axes": {"antennas": [2, 3]}, "schemes": ["zf_random", "proposed"]})
    assert len(study.solved_cells) == 3
    assert plan.notes() == [
        "joint/s leaves out zf_random antennas=2: "
        "zero-forcing cannot separate 3 users with 2 antennas."
    ]


@pytest.mark.parametrize(
    ("change", "affected"),
    [
        ({"seed": 1}, "proposed no_irs half_duplex"),
        ({"effort": 2}, "proposed no_irs half_duplex"),
        ({"reflected_gain_db": -40}, "proposed half_duplex"),
        ({"si_cancellation_db": -100}, "proposed no_irs"),
        ({"bcd_tolerance": 1e-4, "batch_seconds": 1, "draw_time_limit_s": 9, "draws": 7}, ""),
        ({"bs_power_dbm": "3e1", "dl_weights": [1]}, ""),
    ],
)
def test_a_change_touches_exactly_the_tasks_that_it_affects(change, affected):
    own = {"schemes": ["proposed", "no_irs", "half_duplex"]}
    old, new = plan_study(own)[0].tasks, plan_study(own, **change)[0].tasks
    assert [new[key].method.scheme for key in new if key not in old] == affected.split()


def test_a_channel_file_is_known_by_its_content():
    arrays, keys = dict(np.load(CASES / "printed.npz")), []
    for name, factor in [("a.npz", 1), ("b.npz", 1), ("a.npz", 2)]:
        np.savez(name, **arrays | {"q": factor * arrays["q"]})
        keys += plan_study({"channels": name})[0].tasks
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize("seed", range(20))
def test_new_batches_fill_exactly_the_gaps(seed):
    rng = np.random.default_rng(seed)
    draws = int(rng.integers(1, 60))
    plan, study = plan_study({"draws": draws}, batch_seconds=0.1)
    task, have = study.cells[0].task, set()
    plan.store.folder(task).mkdir(parents=True)
    for start, length in rng.integers(1, 40, (seed % 5, 2)):
        plan.store.batch(task, range(start - 1, start + length // 2)).touch()
        have |= set(range(start - 1, start + length // 2))
    new = [draw for batch, stored in plan.batches(task, draws) if not stored for draw in batch]
    assert new == sorted(set(range(draws)) - have)


def test_a_million_solves_make_jobs_of_minutes_in_the_low_thousands():
    own = {"axes": {"bs_power_dbm": list(range(20))}, "draws": 50_000}
    for engine in ("joint", "bcd"):
        plan, study = plan_study(own | {"engine": engine})
        work = count_work(plan, [study])
        assert work.solves == 1_000_000
        assert work.jobs <= 2100
        assert 120 <= work.seconds / work.jobs <= 900


def test_requests_grow_with_size_and_with_each_retry():
    _, study = plan_study({"axes": {"elements": [8, 32]}, "engine": "bcd"})
    small, large = (resources.solving(cell.task, 10) for cell in study.cells)
    assert small.mem_mb(1) < large.mem_mb(1) < large.mem_mb(2)
    assert small.minutes(1) < large.minutes(1) < large.minutes(2)


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"axes": {"element": [1]}}, "studies.s.*'elements'"),
        ({"axes": {"elements": [4, -1]}}, "elements"),
        ({"axes": {"elements": [4, 4.0]}}, "twice"),
        (
            {"axes": {"dl_users": [2, 3]}, "settings": {"dl_weights": [1, 2]}},
            "dl_users=3.*dl_weights",
        ),
        ({"axes": {"phase_bits": [2]}, "engine": "bcd"}, "continuous phases only"),
        ({"axes": {"seed": list(range(200)), "elements": list(range(200))}}, "limit is 10,000"),
        ({"schemes": ["propsed"]}, "'proposed'"),
        ({"schemes": ["absent:scheme"]}, "absent.py"),
        ({"baseline": "no_irs"}, "not in schemes"),
        ({"plot": "heatmap"}, "two axes"),
        ({"channels": "absent.mat"}, "absent.mat"),
        ({"channels": str(CASES / "printed.npz"), "draws": 17}, "has 16"),
        (
            {"channels": str(CASES / "printed.npz"), "axes": {"elements": [4]}},
            "elements has no effect",
        ),
    ],
)
def test_an_impossible_study_is_refused_by_name(own, message):
    with pytest.raises(InputError, match=message):
        plan_study(own)


def test_either_engine_can_be_switched_off():
    for off, on in (("bcd", "joint"), ("joint", "bcd")):
        plan = Plan(Config(draws={off: 0}))
        assert {task.method.engine for task in plan.tasks.values()} == {on}
    with pytest.raises(InputError, match="switched off"):
        plan.select(["engines"])


def test_plan_prints_the_work_and_writes_nothing(cli):
    output = cli("plan", "outage", "--set", "draws.bcd=0", "draws.joint=1000")
    assert output.splitlines()[1].split()[:4] == ["joint/outage", "6", "6,000", "0"]
    assert not list(Path().iterdir())
