"""What every entry point does first and last."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

from irsweep.errors import InputError, InputWarning

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)


def run(command: Callable[[], int | None]) -> int:
    """Run on one thread, and turn the user's mistakes into a message and exit code 2.

    The libraries read these variables when they load, so `command` does its own imports.
    """
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    import_module("irsweep.files.netcdf")  # it switches HDF5's file locks off
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has no Greek letters
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(200_000)  # the usual threshold adds a fifth to the time of the imports
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            return command() or 0
    except InputError as error:
        print(f"irsweep: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader of our output has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _show_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    text = warnings.formatwarning(message, category, filename, lineno)
    sys.stderr.write(f"irsweep: warning: {message}\n" if category is InputWarning else text)
