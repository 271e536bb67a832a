"""The choice of backend, and its just-in-time compiler.

A *kernel* is a compiled function that only other compiled functions call. An *entry point* is one
that Python calls.
"""

import os
import warnings

import numba

PORTABLE_VARIABLE = "IRSWEEP_PORTABLE"

# The releases on which the fast backend has been tested, as in pyproject.toml. With any other, it
# is not even tried, because LLVM ends the process on code that it does not accept.
OLDEST_NUMBA = (0, 62)
NEWEST_NUMBA = (0, 68)


def reason_for_portable() -> str | None:
    """Return why the fast backend is not used here, or None if it is."""
    if os.environ.get(PORTABLE_VARIABLE, "0") not in ("", "0"):
        return f"{PORTABLE_VARIABLE} is set"
    release = tuple(int(number) for number in numba.__version__.split(".")[:2])
    if not OLDEST_NUMBA <= release <= NEWEST_NUMBA:
        return f"its fast kernels have not been tested with Numba {numba.__version__}"
    try:
        from irsweep.engines.joint.compilation.fast.self_test import self_test

        self_test()
    except Exception as error:  # private classes can change in any way
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        return f"its fast kernels do not work with this build of Numba ({cause})"
    return None


_reason = reason_for_portable()
PORTABLE = _reason is not None

if PORTABLE:
    from irsweep.engines.joint.compilation.portable.compiler import (
        callable_from_python,
        entry_point,
        kernel,
        without_type_checks,
    )

    warnings.warn(
        f"The joint engine uses its portable kernels, because {_reason}. They are slower, and "
        "their results differ only through rounding.",
        RuntimeWarning,
        stacklevel=1,
    )
else:
    from irsweep.engines.joint.compilation.fast.compiler import (
        callable_from_python,
        entry_point,
        kernel,
        without_type_checks,
    )

__all__ = ["PORTABLE", "callable_from_python", "entry_point", "kernel", "without_type_checks"]
