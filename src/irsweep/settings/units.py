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

    @property
    def weights(self) -> Real:
        """(K + J,): the downlink users, and then the uplink users."""
        return np.concatenate([self.dl_weights, self.ul_weights])

    @property
    def floors(self) -> Real:
        """(K + J,): the least rate of each user."""
        down, up = np.zeros_like(self.dl_weights), np.zeros_like(self.ul_weights)
        return np.concatenate([down + self.dl_min_rate, up + self.ul_min_rate])
