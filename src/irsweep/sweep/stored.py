"""Reading a task's stored draws, one batch file at a time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from irsweep.errors import InputError
from irsweep.files.version import check_version
from irsweep.sweep.batches import damaged
from irsweep.sweep.store import Store
from irsweep.sweep.study import Task


def read_batch(path: Path, draws: range) -> xr.Dataset:
    """The whole file, so that every checksum in it is verified."""
    try:
        batch = xr.load_dataset(path, engine="netcdf4", decode_cf=False)
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        raise InputError(damaged(path, getattr(error, "strerror", None) or error)) from None
    check_version(batch.attrs, path)
    if "status" not in batch or not np.array_equal(batch["draw"], draws):
        raise InputError(damaged(path, "it does not hold the draws that its name says"))
    return batch


def stored_batches(store: Store, task: Task, draws: int) -> Iterator[tuple[Path, xr.Dataset]]:
    """The stored ones of the first `draws` draws, in order and each once."""
    reached = 0
    for batch in store.cover(task, draws)[0]:
        path = store.batch(task, batch)
        wanted = slice(max(reached - batch.start, 0), draws - batch.start)
        yield path, read_batch(path, batch).isel(draw=wanted)
        reached = batch.stop
