"""Hermitian matrices as real vectors, in which tr(A X) is a dot product."""

from functools import cache

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

from irsweep.model.channels import Complex
from irsweep.settings.units import Real

_ROOT2 = np.sqrt(2)


@cache
def entries(size: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Row and column of each coordinate: the diagonal, then the upper triangle twice."""
    rows, columns = np.triu_indices(size, 1)
    diagonal = np.arange(size)
    return np.concatenate([diagonal, rows, rows]), np.concatenate([diagonal, columns, columns])


def pack(matrices: Complex) -> Real:
    """(..., n, n) to (..., n²): the diagonal, then √2 Re and √2 Im of the upper triangle."""
    size = matrices.shape[-1]
    rows, columns = entries(size)
    values, split = matrices[..., rows, columns], size * (size + 1) // 2
    packed = np.concatenate([values[..., :split].real, values[..., split:].imag], axis=-1)
    packed[..., size:] *= _ROOT2
    return packed


def pack_outer(vectors: Complex) -> Real:
    """pack(a aᴴ) for each vector a along the last axis."""
    return pack(vectors[..., :, None] * vectors[..., None, :].conj())


def unpack(packed: Real, size: int) -> Complex:
    rows, columns = np.triu_indices(size, 1)
    real, imaginary = np.split(packed[size:], 2)
    matrix = np.zeros((size, size), dtype=complex)
    matrix[rows, columns] = (real + 1j * imaginary) / _ROOT2
    return matrix + matrix.conj().T + np.diag(packed[:size])


def semidefinite(size: int) -> cp.Expression:
    """pack(X) of a new variable X ⪰ 0, with X = Y11 + Y22 + i(Y21 - Y12) for a free real Y ⪰ 0.

    CVXPY's own Hermitian variables tie the blocks of Y together, and Clarabel then stalls.
    """
    rows, columns = entries(size)
    imaginary = np.arange(size**2) >= size * (size + 1) // 2
    factor = np.where(rows == columns, 1.0, _ROOT2)
    first = (rows + size * imaginary) * 2 * size + columns
    second = (rows + size * ~imaginary) * 2 * size + columns + size
    selection = sparse.csr_array(
        (
            np.concatenate([factor, np.where(imaginary, -factor, factor)]),
            (np.tile(np.arange(size**2), 2), np.concatenate([first, second])),
        ),
        shape=(size**2, 4 * size**2),
    )
    return selection @ cp.vec(cp.Variable((2 * size, 2 * size), PSD=True), order="C")


def rank_one_gap(matrix: Complex) -> float:
    """1 - λmax / trace, which is 0 for rank one."""
    values = np.maximum(np.linalg.eigvalsh(matrix), 0)
    return float(1 - values[-1] / values.sum()) if values[-1] > 0 else 0.0
