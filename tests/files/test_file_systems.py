"""Threads, refused locks and failing disks."""

import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

import irsweep
from irsweep.errors import MachineError
from irsweep.files.atomic import atomic_write, write_text
from irsweep.files.io_errors import DamagedFileError

STORED = ROOT / "tests/formats/1"
LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc or LD_PRELOAD")

# HDF5 starts here with its locks on.
AS_A_LIBRARY = """
from pathlib import Path
import netCDF4, xarray, irsweep
from irsweep.cli.main import main
from irsweep.files.datasets import write_dataset

assert len(irsweep.read_channels("c.nc")) == 2
assert main(["channels", "-o", "again.nc", "--draws", "2"]) == 0
xarray.testing.assert_identical(irsweep.open_results("again.nc"), irsweep.open_results("c.nc"))
summary = xarray.Dataset({"rate": ("curve", [1.5, 2])}, {"curve": ["a", "b"]})
summary.attrs["study"] = "long " * 50_000
write_dataset(summary, Path("summary.nc"))
xarray.testing.assert_identical(irsweep.open_results("summary.nc"), summary)
"""


def test_readers_in_threads_give_the_serial_results(tmp_path):
    def read(path):
        if path.suffix == ".nc":
            assert irsweep.open_results(path)["F"].shape[1:] == (3, 2)
        return irsweep.read_channels(path)[1].bs_irs

    files = [
        shutil.copy(STORED / f"channels.{suffix}", tmp_path / f"{n}.{suffix}")
        for n, suffix in enumerate(["nc"] * 4 + ["mat", "npz"])
    ]
    with ThreadPoolExecutor(4) as pool:
        arrays = list(pool.map(read, files * 3))
    assert all(np.array_equal(array, read(files[-1])) for array in arrays)


@pytest.mark.slow
@LINUX
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_file_system_without_flock(tmp_path):
    source = "#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }\n"
    (tmp_path / "no.c").write_text(source)
    subprocess.run(["cc", "-shared", "-fPIC", "no.c", "-o", "no.so"], cwd=tmp_path, check=True)
    env = os.environ | {"LD_PRELOAD": str(tmp_path / "no.so"), "HDF5_USE_FILE_LOCKING": "TRUE"}
    command = ["-m", "irsweep", "channels", "-o", "c.nc", "--draws", "2"]
    for arguments in (command, ["-c", AS_A_LIBRARY]):
        subprocess.run([sys.executable, *arguments], cwd=tmp_path, env=env, check=True)


@LINUX
@pytest.mark.parametrize("suffix", [".nc", ".npz", ".mat"])
def test_an_io_error_is_not_damage(tmp_path, suffix):
    path = tmp_path / f"c{suffix}"
    path.symlink_to("/proc/self/mem")  # reading its start gives EIO
    with pytest.raises(MachineError, match="Input/output error"):
        irsweep.read_channels(path)


@pytest.mark.parametrize("read", [irsweep.read_channels, irsweep.open_results])
def test_missing_and_damaged_files_are_told_apart(tmp_path, read):
    with pytest.raises(irsweep.InputError, match="There is no file"):
        read(tmp_path / "c.nc")
    (tmp_path / "c.nc").write_bytes((STORED / "channels.nc").read_bytes()[:3000])
    with pytest.raises(DamagedFileError):
        read(tmp_path / "c.nc")


@pytest.mark.parametrize(("code", "full"), [(errno.EIO, False), (errno.EDQUOT, True)])
def test_only_a_full_disk_is_called_full(tmp_path, monkeypatch, code, full):
    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(MachineError, match=os.strerror(code)) as plain:
        write_text(tmp_path / "a.txt", "text")
    with (
        pytest.raises(MachineError, match=os.strerror(code)) as hidden,
        atomic_write(tmp_path / "a"),
    ):
        raise RuntimeError("NetCDF: HDF error")
    assert [("quota is full" in str(caught.value)) for caught in (plain, hidden)] == [full] * 2
    assert not list(Path(tmp_path).iterdir())
