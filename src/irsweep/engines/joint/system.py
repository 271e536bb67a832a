"""A problem in the engine's units, the layout of its variables, and its scratch arrays.

Each noise power, tolerance and power limit is 1. A *row* is a single-antenna receiver: the K
downlink users, then the I primary users. A *stream* is one of the K beams or J uplink signals.
A point is one real vector: [w (2KN) | √p (J) | ψ (M) | β (I × (3 + J))], where β holds the
square roots of each primary user's multipliers.
"""

from typing import NamedTuple

import numpy as np

from irsweep.model.channels import Complex, unit_rows
from irsweep.model.leakage import SAFE_FACTOR
from irsweep.model.problem import Problem
from irsweep.settings.units import Real

HISTORY = 12  # pairs that L-BFGS keeps
NOMINAL, DIRECT, REFLECTED, UPLINK = range(4)  # columns of `radii`


class System(NamedTuple):
    bs_irs: Complex  # (N, M): Fᵀ
    bs_irs_gram: Complex  # (N, N): FᴴF
    ul_irs: Complex  # (J, M): h_R
    ul_bs: Complex  # (J, N): h_D
    loop: Complex  # (N, N): √η S
    row_bs: Complex  # (K + I, N): g_Dᴴ and l_Dᴴ
    row_ul: Complex  # (K + I, J): q and e
    row_irs: Complex  # (K + I, M): g_Rᴴ and l_Rᴴ
    radii: Real  # (I, 3 + J): 1, ε_D², ε_R², ε_j²
    directions: Complex  # (K, N) if fixed, else (0, N)
    receivers: Complex  # (J, N) if fixed, else (0, N)
    return_gain: float  # turns conj(bs_irs) into the link from the IRS to the base station
    safe_factor: float
    power_at: int  # offsets of √p, ψ and β in a point
    phase_at: int
    share_at: int


class Signals(NamedTuple):
    """The signals of a point. A second copy holds the gradient ∂f/∂conj(signal) of each."""

    beams: Complex  # (K, N)
    irs: Complex  # (n, M): each stream as it leaves the IRS
    rows: Complex  # (K + I, n): each stream at each row
    bs: Complex  # (J, N): each uplink stream at the antennas
    looped: Complex  # (K, N): each beam at the antennas
    beam_gram: Complex  # (K, K)
    irs_gram: Complex  # (n, n)


class Work(NamedTuple):
    """What one evaluation leaves behind for its gradient and for the preconditioner."""

    turn: Complex  # (M,): exp(jψ)
    loads: Real  # (1 + J + I,): C1, C2 and C4, each as a share of its limit
    prices: Real  # the objective's loss for each unit of load
    gains: Real  # (I, 3 + J): the factor on each Gram matrix
    slopes: Complex  # (max(I, 2), n, n): gradients of the largest eigenvalues
    squares: Complex  # (2, n, n)
    noise: Real  # (N,)
    noise_price: Real  # (N,)
    receivers: Complex  # (J, N)
    heard: Complex  # (J, J)
    row_bend: Real  # (K + I, n): curvature of the objective in each entry of `rows`
    ul_bend: Real  # (J, J): the same for `heard`
    unwanted: Real  # (n,): interference and noise of each user
    rates: Real  # (n,), in nats
    weights: Real  # (n,): the objective's gain for each nat


class Memory(NamedTuple):
    """The state of L-BFGS."""

    beam_metric: Complex  # (K, N, N): inverse curvature of each beam
    metric: Real  # inverse curvature of every other variable
    effective: Complex  # (K + I, N)
    steps: Real  # (HISTORY, size)
    changes: Real  # (HISTORY, size)
    scalars: Real  # (2, HISTORY)
    vectors: Real  # (5, size)


def _complex(array: Complex | Real) -> Complex:
    return np.array(array, dtype=complex, order="C")


def normalise(problem: Problem) -> System:
    channels, limits = problem.channels, problem.limits
    antennas, elements, dl_users, ul_users, primary_users = channels.sizes
    bs, ul, noise = np.sqrt(limits.bs_power), np.sqrt(limits.ul_power), np.sqrt(limits.bs_noise)
    row = np.concatenate([limits.dl_noise, limits.tolerance])[:, None] ** -0.5
    bs_irs = channels.bs_irs.T * bs
    radii = row[dl_users:] * np.column_stack(
        [
            np.zeros(primary_users),
            channels.radius_direct * bs * (dl_users > 0),
            channels.radius_reflected * (elements > 0),
            channels.radius_uplink * ul,
        ]
    )
    radii *= problem.leakage != "nominal"
    radii[:, NOMINAL] = 1
    free = np.empty((0, antennas), dtype=complex)
    power_at = 2 * dl_users * antennas
    return System(
        bs_irs=_complex(bs_irs),
        bs_irs_gram=_complex(bs_irs.conj() @ bs_irs.T),
        ul_irs=_complex(channels.ul_reflected * ul[:, None]),
        ul_bs=_complex(channels.ul_direct * ul[:, None] / noise),
        loop=_complex(channels.self_interference * np.sqrt(limits.si_cancellation) * bs / noise),
        row_bs=_complex(np.vstack([channels.dl_direct, channels.pu_direct]).conj() * row * bs),
        row_ul=_complex(np.vstack([channels.cross.T, channels.pu_uplink]) * row * ul),
        row_irs=_complex(np.vstack([channels.dl_reflected, channels.pu_reflected]).conj() * row),
        radii=np.ascontiguousarray(radii**2),
        directions=_complex(free if problem.directions is None else unit_rows(problem.directions)),
        receivers=_complex(free if problem.receivers is None else problem.receivers),
        return_gain=float(1 / (bs * noise)),
        safe_factor=1.0 if problem.leakage == "nominal" else SAFE_FACTOR,
        power_at=power_at,
        phase_at=power_at + ul_users,
        share_at=power_at + ul_users + elements,
    )


def point_size(system: System) -> int:
    return system.share_at + system.radii.size


def allocate(system: System) -> tuple[Signals, Signals, Work, Memory]:
    """Signals, their gradients, and the scratch space of the evaluation and of L-BFGS."""
    antennas, elements = system.bs_irs.shape
    rows, ul_users = system.row_ul.shape
    primary_users, size = len(system.radii), point_size(system)
    dl_users = rows - primary_users
    streams = dl_users + ul_users

    def zeros(*shape: int) -> Complex:
        return np.zeros(shape, dtype=complex)

    def signals() -> Signals:
        return Signals(
            beams=zeros(dl_users, antennas),
            irs=zeros(streams, elements),
            rows=zeros(rows, streams),
            bs=zeros(ul_users, antennas),
            looped=zeros(dl_users, antennas),
            beam_gram=zeros(dl_users, dl_users),
            irs_gram=zeros(streams, streams),
        )

    work = Work(
        turn=zeros(elements),
        loads=np.zeros(1 + ul_users + primary_users),
        prices=np.zeros(1 + ul_users + primary_users),
        gains=np.zeros(system.radii.shape),
        slopes=zeros(max(primary_users, 2), streams, streams),
        squares=zeros(2, streams, streams),
        noise=np.zeros(antennas),
        noise_price=np.zeros(antennas),
        receivers=zeros(ul_users, antennas),
        heard=zeros(ul_users, ul_users),
        row_bend=np.zeros((rows, streams)),
        ul_bend=np.zeros((ul_users, ul_users)),
        unwanted=np.zeros(streams),
        rates=np.zeros(streams),
        weights=np.zeros(streams),
    )
    memory = Memory(
        beam_metric=zeros(dl_users, antennas, antennas),
        metric=np.zeros(size),
        effective=zeros(rows, antennas),
        steps=np.zeros((HISTORY, size)),
        changes=np.zeros((HISTORY, size)),
        scalars=np.zeros((2, HISTORY)),
        vectors=np.zeros((5, size)),
    )
    return signals(), signals(), work, memory
