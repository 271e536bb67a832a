"""Arrays from .nc, .npz and MATLAB .mat files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from irsweep.errors import InputError
from irsweep.files.failures import reading
from irsweep.files.netcdf import NETCDF_LOCK, read_netcdf
from irsweep.files.table import SUFFIXES, Table
from irsweep.files.version import check_version

MAX_BYTES = 4 * 2**30  # of a file, and of its arrays once unpacked

# What our own .npz and .mat files hold beside their arrays.
ATTRIBUTES = ("format_version", "draw_axis", "settings", "method", "versions", "task")

Wanted = Callable[[str], bool]


def read_table(path: Path, names: Collection[str] | None = None) -> Table:
    """All arrays of a file, or those of `names` that it has."""
    readers = {".nc": _read_netcdf, ".npz": _read_npz, ".mat": _read_mat}
    if path.suffix.lower() not in readers:
        raise InputError(f"{path}: the file type is unknown. Use {', '.join(SUFFIXES)}.")
    with reading(path), NETCDF_LOCK:
        _check_size(path, path.stat().st_size)
        table = readers[path.suffix.lower()](
            path, lambda name: names is None or name in names or name in ATTRIBUTES
        )
    for name in table.arrays.keys() & ATTRIBUTES:
        if (array := table.arrays.pop(name)).size == 1:
            table.attributes[name] = array.item()
    check_version(table.attributes, path)
    return table


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path} holds {size / 2**30:.1f} GiB, and the limit is {MAX_BYTES // 2**30} GiB. "
            "Split it by draws."
        )


def _not_numeric(path: Path, name: str) -> InputError:
    return InputError(
        f"{path}: '{name}' is an object, cell array, struct or sparse matrix. Save each array as "
        "a plain numeric variable (for a MATLAB struct s: save(file, '-struct', 's'))."
    )


def _joined(array: Any) -> Any:
    """A compound of two numbers as a complex array."""
    if not array.dtype.names:
        return array
    real, imaginary = array.dtype.names
    return array[real] + 1j * array[imaginary]


def _read_netcdf(path: Path, wanted: Wanted) -> Table:
    def read(file: Any) -> Table:
        table = Table({}, attributes={name: file.getncattr(name) for name in file.ncattrs()})
        variables = {
            name: variable
            for name, variable in file.variables.items()
            if wanted(name) and (name == "draw" or name not in file.dimensions)
        }
        _check_size(path, 8 * sum(math.prod(variable.shape) for variable in variables.values()))
        for name, variable in variables.items():
            array, dimensions = variable[...], variable.dimensions
            if np.ma.is_masked(array):  # entries that were never written
                array = array.astype(float).filled(np.nan)
            array = _joined(np.asarray(array))
            if "complex" in dimensions:
                real, imaginary = np.moveaxis(array, dimensions.index("complex"), 0)
                array = real + 1j * imaginary
                dimensions = tuple(other for other in dimensions if other != "complex")
            table.arrays[name], table.dimensions[name] = array, dimensions
        return table

    return read_netcdf(path, read)


def _read_npz(path: Path, wanted: Wanted) -> Table:
    table = Table({})
    with zipfile.ZipFile(path) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        _check_size(path, sum(member.file_size for member in members.values()))
        for name in filter(wanted, members):
            with archive.open(members[name]) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                read = (
                    np.lib.format.read_array_header_1_0
                    if old
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = read(file)
                if dtype.hasobject:
                    raise _not_numeric(path, name)
                _check_size(path, math.prod(shape) * dtype.itemsize)
                file.seek(0)
                table.arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
    return table


def _read_mat(path: Path, wanted: Wanted) -> Table:
    import h5py
    from scipy.io import loadmat, whosmat

    if h5py.is_hdf5(path):
        return _read_mat_hdf5(path, wanted)
    found = [entry for entry in whosmat(path, appendmat=False) if wanted(entry[0])]
    _check_size(path, 8 * sum(math.prod(shape) for _, shape, _ in found))
    for name, _, kind in found:
        if kind in ("cell", "struct", "object", "sparse", "function", "opaque"):
            raise _not_numeric(path, name)
    names = [name for name, _, _ in found]
    arrays = loadmat(path, variable_names=names, appendmat=False)
    return Table({name: arrays[name] for name in names})


def _read_mat_hdf5(path: Path, wanted: Wanted) -> Table:
    """MATLAB v7.3: axes are reversed, and an empty array is stored as its shape."""
    import h5py

    table, total = Table({}), 0
    with h5py.File(path, "r", locking=False) as file:
        for name in file:
            if name.startswith("#") or not wanted(name):
                continue
            item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if not isinstance(item, h5py.Dataset) or item.dtype.hasobject or item.external:
                raise _not_numeric(path, name)
            total += item.nbytes
            _check_size(path, total)
            if item.attrs.get("MATLAB_empty"):
                table.arrays[name] = np.zeros((0, 0))
            elif item.attrs.get("MATLAB_class") == b"char":
                table.arrays[name] = np.array("".join(map(chr, item[()].ravel())))
            else:
                table.arrays[name] = _joined(np.asarray(item[()])).T
    return table
