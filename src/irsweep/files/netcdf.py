"""NetCDF from any thread and on any file system. Import this before netCDF4 or h5py."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")

# The C libraries are not thread-safe, even on separate files. Hold this from open to close.
NETCDF_LOCK = threading.RLock()

# Some file systems refuse flock. Our files appear whole, by a rename, so none needs it.
os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"


def read_netcdf(path: Path, read: Callable[[Any], Result]) -> Result:
    """`read` applied to the open netCDF4.Dataset. Call it inside `failures.reading`."""
    with NETCDF_LOCK:
        import netCDF4

        try:
            with netCDF4.Dataset(path) as file:
                return read(file)
        except (OSError, RuntimeError):
            # HDF5 may have started before its locks were switched off, or met an I/O error, and
            # it reports both as damage. Python's own read needs no lock and names its errors.
            with netCDF4.Dataset("memory", memory=path.read_bytes()) as file:
                return read(file)
