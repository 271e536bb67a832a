"""How kernels are compiled, and a cache of machine code that concurrent jobs can share."""

import contextlib
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from filelock import FileLock

from irsweep.digests import cache_folder, code_digest, digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate. Without the runtime they also skip counting references to their arrays.
_jit: Any = partial(numba.njit, fastmath=True, error_model="numpy", _nrt=False)
_config: Any = numba.config


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, _jit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True))


def machine_folder(function: Callable[..., Any]) -> Path:
    """A cache folder for this processor, toolchain and source.

    The name covers all that Numba itself checks, so a finished folder is never written again.
    """
    source = Path(function.__code__.co_filename)
    identity = [
        llvm.get_host_cpu_name(),
        llvm.get_host_cpu_features().flatten(),
        _config.CPU_NAME,
        numba.__version__,
        sys.version,
        code_digest("engines/joint/*.py"),
        str(source),
        source.stat().st_mtime,
        function.__name__,
    ]
    folder = cache_folder() / f"joint-{digest(identity)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        print(f"irsweep: compiling anew ({error}). Set IRSWEEP_CACHE.", file=sys.stderr)
        return Path(tempfile.mkdtemp(prefix="irsweep-"))
    return folder


def entry_point(function: Function, *example: object) -> Function:
    """Compile for the types of `example`, or load what another process compiled for them."""
    folder = machine_folder(function)
    usual, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
    try:
        compiled = _jit(function, cache=True)
    finally:
        _config.CACHE_DIR = usual
    with contextlib.ExitStack() as stack:
        if not (folder / "ready").exists():
            # Numba renames finished files into place, so the lock only saves repeated work.
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(folder / "lock", timeout=600))
            stack.callback((folder / "ready").touch)
        compiled.compile(tuple(numba.typeof(argument) for argument in example))
    return cast(Function, compiled)
