"""A small calculation through every private part of Numba that this backend uses."""

import numba
import numpy as np

from irsweep.engines.joint.compilation.fast.compiler import load_or_compile, without_type_checks
from irsweep.engines.joint.compilation.fast.routines import as_matrix, inner, scaled_copy
from irsweep.engines.joint.compilation.fast.simd import COMPLEX_WIDTH
from irsweep.engines.joint.compilation.flags import CONJUGATE
from irsweep.model.channels import Complex


def _doubled_norm_squared(vector: Complex) -> complex:
    scaled_copy(vector, 2.0, vector)
    row = as_matrix(vector, 1, len(vector))[0]
    return inner(row, row, CONJUGATE)


def self_test() -> None:
    """Raise an exception unless a kernel compiles, goes through the cache, and gives its result.

    After the first time this only loads a small file.
    """
    vector = np.full(COMPLEX_WIDTH + 1, 1 + 2j)  # one full SIMD vector and a masked one
    expected = np.vdot(2 * vector, 2 * vector)
    types = (numba.typeof(vector),)
    # The second call reads back what the first one stored.
    for _ in range(2):
        compiled = without_type_checks(load_or_compile(_doubled_norm_squared, types))
        result = compiled(vector.copy())
        if result != expected:
            raise ArithmeticError(f"a test kernel gives {result} in place of {expected}")
