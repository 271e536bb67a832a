"""Compilation through our own pipelines, with one checksummed cache file per entry point."""

import hashlib
import pickle
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

from irsweep.engines.joint.compilation.cache import cache_path, compilation_lock, report_unwritable
from irsweep.engines.joint.compilation.fast.pipeline import EntryPointPipeline, KernelPipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate. Without Numba's runtime (NRT) they do not count references to arrays.
_jit: Any = partial(
    numba.njit, fastmath=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False
)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LOCK = threading.Lock()


def kernel(function: Function) -> Function:
    """Mark a function that only other compiled functions call."""
    return cast(Function, _jit(function, no_cpython_wrapper=True, pipeline_class=KernelPipeline))


def callable_from_python(function: Callable[..., Any]) -> Any:
    """Return a function that compiles on its first call, and that can call kernels."""
    return _jit(function, nogil=True, pipeline_class=EntryPointPipeline)


def entry_point(function: Function, *example: object) -> Function:
    """Compile for the types of `example`, or load what another process compiled for them."""
    types = tuple(map(numba.typeof, example))
    with _LOCK:
        return cast(Function, _once_per_process(function, types))


def without_type_checks(compiled: Function) -> Function:
    """Return an entry point that takes its arguments to have the types of the calls so far.

    Numba would find the types of about 80 arrays in each call of the local solver, which is
    about 5% of a default draw. An array of another type would be misread, so the checks stay for a
    function that has been called with several types.
    """
    # The overloads are an OrderedDict, whose own `values` would hash all of those types again.
    first, *others = dict.values(cast(Any, compiled).overloads)
    return compiled if others else cast(Function, first.entry_point)


def load_or_compile(function: Callable[..., Any], types: tuple[Any, ...]) -> Any:
    """Return the function compiled for these Numba types, from the cache folder if it is there."""
    compiled = callable_from_python(function)
    processor = compiled.targetctx.codegen().magic_tuple()
    path = cache_path(function, types, [processor, llvmlite.__version__]).with_suffix(".nbc")
    if _load(compiled, path):
        return compiled
    with compilation_lock(path):
        if not _load(compiled, path):  # another job may have compiled it in the meantime
            compiled.compile(types)
            _save(compiled.overloads[types], path)
    return compiled


_once_per_process = cache(load_or_compile)


def _load(compiled: Any, path: Path) -> bool:
    """Return whether the file was loaded. Damaged machine code could miscalculate, so it is not."""
    try:
        content = path.read_bytes()
    except OSError:
        return False
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if hashlib.sha256(payload).digest() != checksum:
        return False
    with global_compiler_lock:
        compiled.targetctx.refresh()
        compiled.add_overload(CompileResult._rebuild(compiled.targetctx, *pickle.loads(payload)))
    return True


def _save(result: Any, path: Path) -> None:
    """The file appears by a rename, so no other job can read half of it."""
    with global_compiler_lock:
        payload = serialize.dumps(result._reduce())
    partial_file = path.with_suffix(f".{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial_file.write_bytes(hashlib.sha256(payload).digest() + payload)
        partial_file.replace(path)
    except OSError as error:
        report_unwritable(path.parent, error)
        with suppress(OSError):
            partial_file.unlink()
