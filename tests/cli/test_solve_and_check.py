import json
import os
import pty
import subprocess
import sys
import termios
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import CASES
from scipy.io import loadmat, savemat

import irsweep
from irsweep.files.version import FORMAT_VERSION

SMALL = ["--set", "antennas=3", "elements=4", "ul_users=2"]


@pytest.mark.parametrize("engine", ["bcd", "joint"])
@pytest.mark.parametrize("scheme", ["proposed", "zf_random", "no_irs", "half_duplex", "non_robust"])
def test_solution_files_keep_the_contract(cli, engine, scheme):
    cli("channels", "-o", "c.nc", "--draws", 2, *SMALL)
    cli(
        "solve",
        "c.nc",
        "-o",
        "out dir/s.nc",
        "--engine",
        engine,
        "--scheme",
        scheme,
        "--set",
        "dl_weights=[0.3, 0.7]",
    )
    raw = xr.load_dataset("out dir/s.nc")
    shapes = {"w": (2, 2, 3, 2), "v": (2, 2, 3, 2), "p": (2, 2), "psi": (2, 4), "sum_rate": (2,)}
    assert {name: raw[name].shape for name in shapes} == shapes
    assert raw["w"].dims[0] == "draw" and raw["w"].dims[-1] == "complex"
    assert ("psi_ul" in raw) == (scheme == "half_duplex")
    assert bool(raw["psi"].isnull().all()) == (scheme == "no_irs")
    assert raw.attrs["format_version"] == FORMAT_VERSION
    assert json.loads(raw.attrs["method"])["leakage"] == ("safe" if engine == "bcd" else "tight")
    np.testing.assert_allclose(
        raw["sum_rate"], raw["rate_dl"].values @ [0.3, 0.7] + raw["rate_ul"].sum("ul_user")
    )
    cli("check", "c.nc", "out dir/s.nc", "-o", "checked.nc", code=int(scheme == "non_robust"))
    np.testing.assert_allclose(
        xr.load_dataset("checked.nc")["sum_rate"], raw["sum_rate"], rtol=1e-12
    )


@pytest.mark.parametrize("engine", ["bcd", "joint"])
@pytest.mark.parametrize("absent", ["dl_users", "ul_users", "primary_users", "elements"])
def test_empty_groups(cli, engine, absent):
    cli("channels", "-o", "c.npz", "--draws", 1, *SMALL, f"{absent}=0")
    cli("solve", "c.npz", "-o", "s.nc", "--engine", engine, "--scheme", "half_duplex")
    assert irsweep.open_results("s.nc")["sum_rate"] > 0
    assert "1 of 1 designs are feasible" in cli("check", "c.npz", "s.nc")


def test_solutions_as_mat(cli):
    cli("channels", "-o", "c.mat", "--draws", 3)
    cli("solve", "c.mat", "-o", "s.mat")
    solution = irsweep.solve(irsweep.draw_channels(2))
    assert np.array_equal(loadmat("s.mat")["w"][2], solution.design.beamformers)
    cli("check", "c.mat", "s.mat")


def test_check_judges_designs_from_other_code(cli):
    theirs = dict(np.load(CASES / "printed.expected.npz"))
    designs = {name: np.moveaxis(theirs[name], 0, -1) for name in ("w", "p", "psi")}
    savemat("theirs.mat", designs)
    assert "16 of 16" in cli(
        "check", CASES / "printed.npz", "theirs.mat", "--set", "tolerance_dbm=-89.99"
    )
    savemat("loud.mat", designs | {"p": 1.1 * designs["p"], "sum_rate": np.full(16, 99.0)})
    output = cli("check", CASES / "printed.npz", "loud.mat", code=1)
    assert "INFEASIBLE: C4: primary user" in output and "claims a sum rate of 99" in output
    savemat("nan.mat", designs | {"w": np.nan * designs["w"]})
    assert "(w) holds NaN" in cli("check", CASES / "printed.npz", "nan.mat", code=1)
    assert "'w' has shape" in cli("check", CASES / "crowded.npz", "theirs.mat", code=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--scheme", "zf"], "zf_random"),
        (["--set", "tolerance=-90"], "tolerance_dbm"),
        (["--set", "dl_weights=[1, 2, 3]"], "2 downlink users"),
        (["--set", "csi_error=0"], "has no effect"),
        (["--set", "oops"], "KEY=VALUE"),
        (["--engine", "bcd", "--leakage", "tight"], "only leakage safe"),
        (["--engine", "bcd", "--set", "phase_bits=2"], "continuous phases only"),
        (["--config", "absent.yaml"], "absent.yaml"),
        (["--scheme", "absent:scheme"], "names the module 'absent'"),
        (["-o", "s.txt"], "must end in"),
        (["-o", "c.nc"], "also an input"),
    ],
)
def test_bad_input_writes_nothing(cli, arguments, message):
    cli("channels", "-o", "c.nc", "--draws", 1)
    assert message in cli("solve", "c.nc", "-o", "s.nc", *arguments, code=2)
    assert [path.name for path in Path().iterdir()] == ["c.nc"]


def test_progress_shows_on_a_terminal_only(cli):
    assert "draw/s" not in cli("channels", "-o", "c.nc", "--draws", 3)
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(
        [sys.executable, "-m", "irsweep", "channels", "-o", "c.nc"], stderr=terminal, check=True
    )
    assert b"draw/s" in os.read(screen, 10_000)


def test_init_keeps_what_is_there(cli):
    cli("init", "project")
    Path("project/config/config.yaml").write_text("seed: 5")
    assert "already has" in cli("init", "project", code=2)
    assert Path("project/config/config.yaml").read_text() == "seed: 5"
    assert Path("project/slurm/config.yaml").is_file()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
@pytest.mark.parametrize("engine", ["bcd", "joint"])
def test_a_solve_keeps_to_one_thread(cli, engine):
    Path("counting.py").write_text(
        "import os\n"
        "def scheme(problem, optimise, rng):\n"
        "    outcome = optimise(problem)\n"
        "    print('threads:', len(os.listdir('/proc/self/task')), flush=True)\n"
        "    return outcome\n"
    )
    cli("channels", "-o", "c.nc", "--draws", 1)
    command = f"-m irsweep solve c.nc -o s.nc --scheme counting:scheme --engine {engine}"
    many = os.environ | dict.fromkeys(
        ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "4"
    )
    assert "threads: 1\n" in subprocess.check_output(
        [sys.executable, *command.split()], env=many, text=True
    )
