"""Our NetCDF files as xarray datasets."""

from pathlib import Path

import xarray as xr

from irsweep.errors import InputError
from irsweep.files.version import check_version


def open_results(path: str | Path) -> xr.Dataset:
    """A summary, solution or channel file, read into memory, with complex arrays joined."""
    try:
        dataset = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"Cannot open {path}: {error}. Check the path, or make it again."
        ) from None
    check_version(dataset.attrs, Path(path))
    for name, array in list(dataset.data_vars.items()):
        if "complex" in array.dims:
            joined = array.isel(complex=0) + 1j * array.isel(complex=1)
            dataset[name] = joined.assign_attrs(array.attrs)
    return dataset
