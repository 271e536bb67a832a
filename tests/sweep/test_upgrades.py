"""Changed code: what is solved again, what can be kept, and what can be pruned."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import NO_FIGURES, ROOT
from sweeping import solve_study, summary_of

import irsweep
from irsweep.hashing import source_hash
from irsweep.report.captions import warnings_of
from irsweep.schemes.method import Method

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("cli")]  # in an empty working folder


def write_config(path, section, **config):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(json.dumps({"figures": NO_FIGURES, "studies": {"s": section}, **config}))


def upgrade(monkeypatch):
    monkeypatch.setattr(Method, "code_hash", lambda method: "joint-new")


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ('"""Other words."""\n# more\ndef f(x):\r\n    "And here."\n    return (x +\n 1)', True),
        ("def f(x):\n    return x + 1.0", False),
        ("def f(x):\n    return x - 1", False),
        ("def f(x=None):\n    return x + 1", False),
    ],
)
def test_only_what_code_does_is_in_its_hash(text, same):
    Path("a.py").write_text("def f(x):\n    return x + 1\n")
    Path("b.py").write_bytes(text.encode())
    assert (source_hash(Path("a.py")) == source_hash(Path("b.py"))) == same


def test_older_draws_are_offered_and_then_recorded(cli, monkeypatch):
    before = summary_of({"draws": 2})
    old = before["code"].item()
    upgrade(monkeypatch)
    write_config("config/config.yaml", {"draws": 3})
    offer = cli("plan")
    assert "2 stored draws are solved again, in about 1 s" in offer
    (setting,) = re.findall(r"`keep_older_draws: (.*?)`", offer)
    assert setting == f"[{old}]"
    assert "2 draws come from older code" in cli("plan", "--set", f"keep_older_draws={setting}")

    mixed = summary_of({"draws": 3}, keep_older_draws=[old])
    assert mixed["code"].item() == f"{old}:0-2 joint-new:2-3"
    assert "more than one version" in warnings_of(mixed)[0]
    seconds = irsweep.open_draws("results/summary/joint/s.nc")["cpu_seconds"]
    assert seconds[0, :2].mean() == pytest.approx(before["cpu_seconds"][0, 0].item())
    assert summary_of({"draws": 3}, keep_older_draws=["joint-other"])["code"].item() == "joint-new"
    assert summary_of({"draws": 3}, keep_older_draws=True)["code"].item() == "joint-new"


def test_the_batches_of_version_1_can_be_kept(cli):
    shutil.copytree(ROOT / "tests/formats/1/project", ".", dirs_exist_ok=True)
    assert "keep_older_draws: [release-1]" in cli("plan", "s")
    old = irsweep.open_results("results/summary/bcd/s.nc")
    section = {"engine": "bcd", "schemes": ["half_duplex"], "draws": 2}
    sizes = {"antennas": 2, "elements": 2, "dl_users": 1, "ul_users": 1, "primary_users": 1}
    new = summary_of(section, keep_older_draws=True, **sizes)
    assert new["code"].item() == "release-1"
    for name in old.data_vars.keys() - {"task", "solver"}:
        # Version 1 had Student's intervals, without a range or a correction for skewness.
        ends = {"statistic": ["ci_low", "ci_high"]} if "statistic" in old[name].dims else {}
        pair = (summary[name].drop_sel(ends) for summary in (new, old))
        np.testing.assert_allclose(*pair, rtol=1e-12, err_msg=name)
    (batch,) = Path("results/solutions").rglob("*.nc")
    assert "status: ok" in cli("replay", batch, "--draw", 1)


LOADERS = {
    "path": ("lib/part.py", "import sys\nsys.path.append('lib')\nfrom part import X"),
    "importlib": ("part.py", "import importlib\nX = importlib.import_module('pa' + 'rt').X"),
    "runpy": ("part.py", "import runpy\nX = runpy.run_path('part.py')['X']"),
    "data": ("part.txt", "X = float(open('part.txt').read()[4:])"),
}


@pytest.mark.parametrize("loader", LOADERS)
def test_a_scheme_is_solved_again_when_what_it_loads_changes(loader):
    file, code = LOADERS[loader]
    Path("lib").mkdir()
    body = "\n".join(f"    {line}" for line in code.splitlines())
    Path("mine.py").write_text(
        f"def scheme(problem, optimise, rng):\n{body}\n    open('diary', 'a+').write('x')\n"
        "    return optimise(problem).design.scaled(X)\n"
    )
    section = {"schemes": ["mine:scheme"], "draws": 1}
    solved = []
    rates = []
    for factor in ("1.00", "0.01", "0.01", "1.00"):
        Path(file).write_text(f"X = {factor}")
        solved.append(len(solve_study(section)))
        rates.append(summary_of(section)["sum_rate_by_draw"].item())
    assert solved == [1, 1, 0, 0]
    assert rates[0] == rates[3] > rates[1] == rates[2]


def test_reading_other_unchanged_files_is_still_one_version_of_the_code():
    Path("mine.py").write_text(
        "from pathlib import Path\n"
        "def scheme(problem, optimise, rng):\n"
        "    factor = float(Path(f'{problem.channels.sizes.elements}.txt').read_text())\n"
        "    return optimise(problem).design.scaled(factor)\n"
    )

    def summary_for(elements, draws=1, **config):
        study = {"schemes": ["mine:scheme"], "draws": draws, "axes": {"elements": elements}}
        return summary_of(study, antennas=3, effort=0.1, **config)

    Path("2.txt").write_text("0.5")
    Path("3.txt").write_text("0.5")
    summary_for([2])
    summary = summary_for([2, 3])
    assert len(set(summary["code"].values.flat)) == 1
    draws = irsweep.open_draws("results/summary/joint/s.nc")
    np.testing.assert_array_equal(draws["sum_rate"], summary["sum_rate_by_draw"])

    Path("2.txt").write_text("0.25")
    mixed = summary_for([2], draws=2, keep_older_draws=True)
    assert len(mixed["code"].item().split()) == 2


def test_prune_deletes_only_what_no_given_config_uses(cli, monkeypatch):
    (outdated,) = solve_study({"draws": 1})
    upgrade(monkeypatch)
    write_config("keep.yaml", {"draws": 1}, keep_older_draws=True)
    assert str(outdated) not in cli("prune", "--config", "keep.yaml")
    default, given, unused = (solve_study({"draws": 1}, seed=seed)[0] for seed in range(3))
    part = default.with_name(".0-1.12345678.part.nc")
    part.touch()
    assert "give --config" in cli("prune", "--delete", code=2)
    write_config("config/config.yaml", {"draws": 1})
    write_config("other.yaml", {"draws": 1}, seed=1)
    listed = cli("prune", "--config", "other.yaml")
    assert f"{outdated}: solved by older code" in listed and f"{unused}: not used" in listed
    assert str(part) in listed and outdated.exists() and part.exists()
    cli("prune", "--config", "other.yaml", "--delete")
    assert {path for path in Path("results/solutions").rglob("*") if path.is_file()} == {
        default,
        given,
    }
    assert not solve_study({"draws": 1}) and not solve_study({"draws": 1}, seed=1)
