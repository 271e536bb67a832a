"""Dense algebra for matrices too small to repay a call to BLAS."""

import math

from irsweep.engines.joint.compiler import kernel
from irsweep.model.channels import Complex
from irsweep.settings.units import Real

TINY = 1e-150


@kernel
def power(value: complex) -> float:
    """|value|²."""
    return value.real * value.real + value.imag * value.imag


@kernel
def dot(left: Real, right: Real) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@kernel
def add_scaled(out: Real, base: Real, factor: float, vector: Real) -> None:
    """out = base + factor · vector."""
    for index in range(len(out)):
        out[index] = base[index] + factor * vector[index]


@kernel
def accumulate(out: Real, factor: float, vector: Real) -> None:
    """out += factor · vector."""
    for index in range(len(out)):
        out[index] += factor * vector[index]


@kernel
def gram(out: Complex, rows: Complex) -> None:
    """out[s, t] = rows[s]ᴴ rows[t]."""
    for s in range(len(rows)):
        for t in range(s + 1):
            total = 0j
            for m in range(rows.shape[1]):
                total += rows[s, m].conjugate() * rows[t, m]
            out[s, t] = total
            out[t, s] = total.conjugate()


@kernel
def add_gram_gradient(out: Complex, slope: Complex, rows: Complex) -> None:
    """out += ∂ tr(slope · gram(rows)) / ∂conj(rows), for a Hermitian slope."""
    for s in range(len(rows)):
        for t in range(len(rows)):
            factor = slope[t, s]
            for m in range(rows.shape[1]):
                out[s, m] += factor * rows[t, m]


@kernel
def invert(matrix: Complex) -> None:
    """Invert a Hermitian positive definite matrix in place, by Gauss-Jordan elimination."""
    size = len(matrix)
    for k in range(size):
        pivot = 1.0 / max(matrix[k, k].real, TINY)
        matrix[k, k] = 1.0
        for column in range(size):
            matrix[k, column] *= pivot
        for row in range(size):
            if row != k:
                factor = matrix[row, k]
                matrix[row, k] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[k, column]


@kernel
def _square(out: Complex, matrix: Complex, size: int, factor: float) -> float:
    """out = factor · matrix² for a Hermitian matrix. Returns the trace."""
    trace = 0.0
    for s in range(size):
        for t in range(s + 1):
            total = 0j
            for m in range(size):
                total += matrix[s, m] * matrix[t, m].conjugate()
            out[s, t] = total * factor
            out[t, s] = total.conjugate() * factor
        trace += out[s, s].real
    return trace


@kernel
def soft_largest_eigenvalue(
    matrix: Complex, sharpness: int, slope: Complex, squares: Complex
) -> float:
    """(tr Xʳ)^(1/r) ≥ λmax(X) with r = 2^sharpness + 1, by repeated squaring.

    The gradient goes to the leading block of `slope`, which may be `matrix` itself.
    """
    size = len(matrix)
    trace = 0.0
    for s in range(size):
        trace += matrix[s, s].real
    if trace < TINY:
        for s in range(size):
            for t in range(size):
                slope[s, t] = 0.0
        return 0.0
    # X^(2^k) = exp(log_scale) · squares[k % 2] / trace
    log_scale = math.log(trace)
    source = matrix
    for k in range(sharpness):
        trace = _square(squares[k % 2], source, size, 1.0 / (trace * trace))
        source = squares[k % 2]
        log_scale = 2.0 * log_scale + math.log(trace)
    overlap = 0.0
    for s in range(size):
        for t in range(size):
            overlap += (source[s, t].conjugate() * matrix[s, t]).real
    value = math.exp((log_scale + math.log(overlap / trace)) / ((1 << sharpness) + 1))
    factor = value / overlap
    for s in range(size):
        for t in range(size):
            slope[s, t] = source[s, t] * factor
    return value


@kernel
def soft_maximum(values: Real, sharpness: int, slopes: Real) -> float:
    """(Σ vʳ)^(1/r) ≥ max v with r = 2^sharpness + 1. The gradient goes to `slopes`."""
    largest = TINY
    for value in values:
        largest = max(largest, value)
    total = TINY
    for index in range(len(values)):
        ratio = values[index] / largest
        slope = ratio
        for _ in range(sharpness):
            slope = slope * slope if slope > 1e-30 else 0.0
        slopes[index] = slope
        total += slope * ratio
    root = total ** (1.0 / ((1 << sharpness) + 1))
    for index in range(len(values)):
        slopes[index] *= root / total
    return largest * root
