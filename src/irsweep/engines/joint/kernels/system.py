"""A problem in normalised units, and the order of its variables in a point.

The sizes are the paper's: N antennas, M elements, K downlink users, J uplink users and I primary
users. There are n = K + J data streams, downlink first. `rx` stands for the K + I single-antenna
receivers: the downlink users, and then the primary users. The channels are scaled so that each
noise power, interference tolerance and transmit power limit is 1.

A point is one real vector, which holds in this order:

w : 2KN entries
    The real and imaginary parts of the beamformers.
√p : J entries
    The square roots of the uplink powers.
t : 1 entry, only for energy efficiency
    The slack that keeps the powers below their limits (see efficiency.py).
ψ : M entries
    The phases, in rad.
θ, γ : M + 1 entries, only if the amplitudes of an active surface are optimised
    Element m has the amplitude a_m = a_max sech γ sech θ_m. The gain limit then always holds, and
    the common factor a_max sech γ is a smooth upper bound on the largest amplitude.
β : I (3 + J) entries
    The square roots of the multipliers in the tight leakage bound (see tight_leakage.py).
"""

import math
from typing import NamedTuple

import numpy as np

from irsweep.model.channels import Complex, triangular_factor, unit_rows
from irsweep.model.leakage import SAFE_FACTOR
from irsweep.model.problem import Problem
from irsweep.model.surfaces import amplitude_bound
from irsweep.settings.units import Real

# The 3 + J terms of a primary user's leakage: that of the estimated channels, and one for each
# error ball of the paper's (4) to (6). Uplink user j has the term UPLINK + j.
NOMINAL, DIRECT, REFLECTED, UPLINK = range(4)

CACHE_LINE_BYTES = 64
MIN_ALIGNED_SIZE = 512  # entries; aligning takes Python time, which a small array does not repay
MIN_REDUCTION = 3  # the reduced basis adds products, so it is used only if M > 3 (N + J)


class System(NamedTuple):
    """The constant data of one problem. A channel is named by its transmitter, then receiver."""

    bs_irs: Complex  # (N, M): Fᵀ
    bs_irs_gram: Complex  # (N, N): FᴴF
    irs_bs: Complex  # (N, M): F_ul, which the paper takes to be Fᴴ
    ul_irs: Complex  # (J, M): h_R
    reduced_channels: Complex  # (N + J, N + J): Fᵀ and h_R in a basis of their span; or empty
    ul_bs: Complex  # (J, N): h_D
    self_interference: Complex  # (N, N): √η S
    self_interference_transposed: Complex
    bs_rx: Complex  # (K + I, N): g_Dᴴ and l_Dᴴ
    ul_rx: Complex  # (K + I, J): q and e
    irs_rx: Complex  # (K + I, M): g_Rᴴ and l_Rᴴ
    irs_rx_gain: Real  # (K + I, M): their squared moduli
    squared_radii: Real  # (I, 3 + J): 1, ε_D², ε_R² and each ε_j²
    fixed_directions: Complex  # (K, N), or (0, N) if the beam directions are optimised
    fixed_combiners: Complex  # (J, N): the receive beamformers v_j, or (0, N) for MMSE
    amplitude_limits: Real  # (M,): a_max, or the amplitudes if they are fixed
    max_amplitude: float  # the largest of them
    non_unit_modulus: bool  # whether any amplitude can differ from 1
    lossy_min_amplitude: float  # β_min of a lossy surface, and 1 of any other
    lossy_rotation: complex  # exp(-jφ)
    lossy_exponent: float  # α
    irs_noise: float  # σ_v² of an active surface in W, and 0 of a passive one
    irs_power: float  # P_A of an active surface in W, and 1 of a passive one
    safe_factor: float  # the 3 of the paper's (12), or 1 for the nominal leakage
    power_start: int  # the index in a point at which √p starts
    phase_start: int  # the same for ψ
    amplitude_start: int  # for θ
    multiplier_start: int  # for β


def aligned_zeros(*shape: int) -> Complex:
    """Return complex zeros that start on a cache line, if the array is large.

    No SIMD load then straddles two lines. That pays with many antennas: at N = 64 a draw takes
    about 20% more CPU without it.
    """
    size = math.prod(shape)
    if size < MIN_ALIGNED_SIZE:
        return np.zeros(shape, complex)
    padded = np.zeros(size + CACHE_LINE_BYTES // np.dtype(complex).itemsize, complex)
    start = (-padded.ctypes.data % CACHE_LINE_BYTES) // padded.itemsize
    return padded[start : start + size].reshape(shape)


def _aligned_copy(array: Complex | Real) -> Complex:
    copy = aligned_zeros(*array.shape)
    copy[...] = array
    return copy


def _squared_radii(problem: Problem, primary_scale: Real) -> Real:
    """Return `System.squared_radii`. An error that no signal passes through gets radius 0."""
    channels, limits = problem.channels, problem.limits
    sizes = channels.sizes
    radii = np.zeros((sizes.primary_users, UPLINK + sizes.ul_users))
    if problem.leakage != "nominal":
        if sizes.dl_users:
            radii[:, DIRECT] = channels.radius_direct * np.sqrt(limits.bs_power)
        if sizes.elements:
            radii[:, REFLECTED] = channels.radius_reflected
        radii[:, UPLINK:] = channels.radius_uplink * np.sqrt(limits.ul_power)
        radii *= primary_scale
    radii[:, NOMINAL] = 1
    return radii**2


def _reduced_channels(bs_irs: Complex, ul_irs: Complex, non_unit_modulus: bool) -> Complex:
    """Return the channels into the IRS in an orthonormal basis of their span, if that saves work.

    Unit-modulus reflection keeps inner products, so the Gram matrix of the reflected streams can
    be taken in N + J dimensions in place of M. That pays on large surfaces: at M = 1,024 a draw
    takes about 16% more CPU without it.
    """
    dimensions = len(bs_irs) + len(ul_irs)
    if non_unit_modulus or bs_irs.shape[1] <= MIN_REDUCTION * dimensions:
        return np.empty((dimensions, 0), complex)
    return triangular_factor(np.concatenate([bs_irs, ul_irs]).T).T


def normalise(problem: Problem, slack: bool = False) -> System:
    """Return the problem in units in which each noise power, tolerance and power limit is 1.

    `slack` gives its points the variable t.
    """
    channels, limits = problem.channels, problem.limits
    antennas, elements, dl_users, ul_users, _ = channels.sizes
    bs_amplitude = np.sqrt(limits.bs_power)
    ul_amplitudes = np.sqrt(limits.ul_power)
    bs_noise_amplitude = np.sqrt(limits.bs_noise)
    rx_scale = np.concatenate([limits.dl_noise, limits.tolerance])[:, None] ** -0.5

    bs_irs = channels.bs_irs.T * bs_amplitude
    ul_irs = channels.ul_reflected * ul_amplitudes[:, None]
    bs_rx = np.concatenate([channels.dl_direct, channels.pu_direct]).conj() * rx_scale
    ul_rx = np.concatenate([channels.cross.T, channels.pu_uplink]) * rx_scale
    irs_rx = np.concatenate([channels.dl_reflected, channels.pu_reflected]).conj() * rx_scale
    residual_gain = np.sqrt(limits.si_cancellation) * bs_amplitude / bs_noise_amplitude
    self_interference = channels.self_interference * residual_gain

    not_fixed = np.empty((0, antennas), dtype=complex)
    directions = not_fixed if problem.directions is None else unit_rows(problem.directions)
    combiners = not_fixed if problem.receivers is None else problem.receivers

    surface = limits.surface
    active = surface.active and elements > 0
    non_unit_modulus = bool(active or surface.min_amplitude < 1)
    amplitude_limits = np.full(elements, amplitude_bound(surface), dtype=float)
    if active and problem.amplitudes is not None:
        amplitude_limits = np.array(problem.amplitudes, dtype=float)
    amplitude_variables = elements + 1 if active and problem.amplitudes is None else 0

    power_start = 2 * dl_users * antennas
    phase_start = power_start + ul_users
    if slack:
        phase_start += 1
    amplitude_start = phase_start + elements
    return System(
        bs_irs=_aligned_copy(bs_irs),
        bs_irs_gram=_aligned_copy(bs_irs.conj() @ bs_irs.T),
        irs_bs=_aligned_copy(channels.return_link / bs_noise_amplitude),
        ul_irs=_aligned_copy(ul_irs),
        reduced_channels=_aligned_copy(_reduced_channels(bs_irs, ul_irs, non_unit_modulus)),
        ul_bs=_aligned_copy(channels.ul_direct * ul_amplitudes[:, None] / bs_noise_amplitude),
        self_interference=_aligned_copy(self_interference),
        self_interference_transposed=_aligned_copy(self_interference.T),
        bs_rx=_aligned_copy(bs_rx * bs_amplitude),
        ul_rx=_aligned_copy(ul_rx * ul_amplitudes),
        irs_rx=_aligned_copy(irs_rx),
        irs_rx_gain=np.ascontiguousarray(np.abs(irs_rx) ** 2),
        squared_radii=_squared_radii(problem, rx_scale[dl_users:]),
        fixed_directions=_aligned_copy(directions),
        fixed_combiners=_aligned_copy(combiners),
        amplitude_limits=amplitude_limits,
        max_amplitude=float(amplitude_limits.max(initial=0)),
        non_unit_modulus=non_unit_modulus,
        lossy_min_amplitude=float(surface.min_amplitude),
        lossy_rotation=complex(np.exp(-1j * surface.offset)),
        lossy_exponent=float(surface.exponent),
        irs_noise=float(surface.noise if active else 0),
        irs_power=float(surface.power if active else 1),
        safe_factor=1.0 if problem.leakage == "nominal" else SAFE_FACTOR,
        power_start=power_start,
        phase_start=phase_start,
        amplitude_start=amplitude_start,
        multiplier_start=amplitude_start + amplitude_variables,
    )


def point_size(system: System) -> int:
    """Return the number of real variables in a point."""
    return system.multiplier_start + system.squared_radii.size
