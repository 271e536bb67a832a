"""Decibels to linear units and back."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

Real = NDArray[np.float64]


def from_db(decibels: float) -> float:
    return 10.0 ** (decibels / 10)


def watts(dbm: float) -> float:
    return from_db(dbm - 30)


def to_db(ratio: ArrayLike) -> Real:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(ratio, dtype=float))


def to_dbm(power: ArrayLike) -> Real:
    return to_db(power) + 30


@dataclass(frozen=True)
class Surface:
    """What the elements can do. The defaults are the ideal surface.

    A passive element's amplitude follows from its phase. An active one's is free up to a limit.
    """

    min_amplitude: float = 1.0  # β_min
    offset: float = 0.0  # φ, in rad
    exponent: float = 1.0  # α
    max_amplitude: float | None = None  # marks an active surface
    noise: float = 0.0  # σ_v², in W, at each element before it amplifies
    power: float = np.inf  # P_A, in W

    @property
    def active(self) -> bool:
        return self.max_amplitude is not None

    def amplitudes(self, phases: Real) -> Real:
        """β_min + (1 - β_min) ((sin(ψ - φ) + 1) / 2)^α, and 0 where the phase is NaN."""
        rise = ((np.sin(phases - self.offset) + 1) / 2) ** self.exponent
        return np.where(np.isnan(phases), 0, self.min_amplitude + (1 - self.min_amplitude) * rise)


@dataclass(frozen=True)
class Limits:
    """The constants of the optimisation problem, in watts, with one entry a user."""

    bs_power: float
    ul_power: Real
    tolerance: Real
    dl_noise: Real
    bs_noise: float
    si_cancellation: float
    dl_weights: Real
    ul_weights: Real
    phase_bits: int | None
    objective: str = "sum_rate"
    dl_min_rate: Real = field(default_factory=lambda: np.zeros(1))  # bit/s/Hz; one may serve all
    ul_min_rate: Real = field(default_factory=lambda: np.zeros(1))
    surface: Surface = Surface()

    @property
    def weights(self) -> Real:
        """(K + J,): the downlink users, and then the uplink users."""
        return np.concatenate([self.dl_weights, self.ul_weights])

    @property
    def floors(self) -> Real:
        """(K + J,): the least rate of each user."""
        down, up = np.zeros_like(self.dl_weights), np.zeros_like(self.ul_weights)
        return np.concatenate([down + self.dl_min_rate, up + self.ul_min_rate])
