"""Compilation with `numba.njit`, and with Numba's own cache.

Fast math stays off. With it, each copy of an inlined kernel may order its sums differently, and
the process that compiles would round unlike those that load the cache.
"""

import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from irsweep.engines.joint.compilation.cache import cache_path, compilation_lock, report_unwritable
from irsweep.hashing import file_hash, json_hash

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK = threading.Lock()


def kernel(function: Function) -> Function:
    """Mark a function that only other compiled functions call."""
    return cast(Function, numba.njit(function, error_model="numpy"))


def callable_from_python(function: Callable[..., Any]) -> Any:
    """Return a function that compiles on its first call, and that can call kernels."""
    return numba.njit(function, error_model="numpy", nogil=True)


def entry_point(function: Function, *example: object) -> Function:
    """Compile for the types of `example`, or load what another process compiled for them."""
    types = tuple(map(numba.typeof, example))
    with _LOCK:
        return cast(Function, _once_per_process(function, types))


def without_type_checks(compiled: Function) -> Function:
    """Return the entry point as it is, since Numba's public API always checks the types."""
    return compiled


def load_or_compile(function: Callable[..., Any], types: tuple[Any, ...]) -> Any:
    """Return the function compiled for these Numba types, from the cache folder if it is there."""
    folder = cache_path(function, types, backend="portable")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        report_unwritable(folder.parent, error)
        return callable_from_python(function)
    # Numba would load damaged machine code, which could miscalculate.
    checksum_file = folder / "checksum"
    with compilation_lock(folder):
        intact = checksum_file.exists() and checksum_file.read_bytes() == _checksum(folder)
        if not intact:
            for file in _cached_files(folder):
                file.unlink(missing_ok=True)
        compiled = _compile_in(folder, function, types)
        if compiled.stats.cache_misses:
            checksum_file.write_bytes(_checksum(folder))
    return compiled


_once_per_process = cache(load_or_compile)


def _compile_in(folder: Path, function: Callable[..., Any], types: tuple[Any, ...]) -> Any:
    """Numba reads the cache folder from its config when it wraps a function, and keeps it."""
    config: Any = numba.config
    usual_folder = config.CACHE_DIR
    config.CACHE_DIR = str(folder)
    try:
        compiled = numba.njit(function, error_model="numpy", nogil=True, cache=True)
    finally:
        config.CACHE_DIR = usual_folder
    compiled.compile(types)
    return compiled


def _cached_files(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.nb[ci]"))


def _checksum(folder: Path) -> bytes:
    return json_hash([file_hash(file) for file in _cached_files(folder)]).encode()
