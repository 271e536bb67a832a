"""The channels of one draw."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from irsweep.settings.units import Real

Complex = NDArray[np.complex128]


class Sizes(NamedTuple):
    """The paper's N, M, K, J and I."""

    antennas: int
    elements: int
    dl_users: int
    ul_users: int
    primary_users: int


AXES = dict(zip("NMKJI", Sizes._fields, strict=True))

# The paper's symbol, which files use: the field of Channels, and its axes.
SYMBOLS = {
    "F": ("bs_irs", "MN"),
    "S": ("self_interference", "NN"),
    "g_D": ("dl_direct", "KN"),
    "g_R": ("dl_reflected", "KM"),
    "h_D": ("ul_direct", "JN"),
    "h_R": ("ul_reflected", "JM"),
    "q": ("cross", "JK"),
    "l_D": ("pu_direct", "IN"),
    "l_R": ("pu_reflected", "IM"),
    "e": ("pu_uplink", "IJ"),
    "eps_D": ("radius_direct", "I"),
    "eps_R": ("radius_reflected", "I"),
    "eps_e": ("radius_uplink", "IJ"),
}


@dataclass(frozen=True)
class Channels:
    """Linear amplitude gains. A row is the paper's column vector, not conjugated.

    The `pu_` links are estimates, and each true link lies within its `radius_` of them.
    """

    bs_irs: Complex
    self_interference: Complex
    dl_direct: Complex
    dl_reflected: Complex
    ul_direct: Complex
    ul_reflected: Complex
    cross: Complex
    pu_direct: Complex
    pu_reflected: Complex
    pu_uplink: Complex
    radius_direct: Real
    radius_reflected: Real
    radius_uplink: Real

    @property
    def sizes(self) -> Sizes:
        elements, antennas = self.bs_irs.shape
        users = len(self.dl_direct), len(self.ul_direct), len(self.pu_direct)
        return Sizes(antennas, elements, *users)

    def without(self, axis: str) -> "Channels":
        """The same draw with no IRS ("M"), downlink ("K"), uplink ("J") or primary users ("I")."""
        cut = {
            field: getattr(self, field)[tuple(slice(0 if a == axis else None) for a in axes)]
            for field, axes in SYMBOLS.values()
        }
        return Channels(**cut)

    def with_error(self, csi_error: float) -> "Channels":
        """The same estimates with every radius set to ε = υ‖estimate‖, where υ² = csi_error."""
        relative = np.sqrt(csi_error)
        return replace(
            self,
            radius_direct=relative * np.linalg.norm(self.pu_direct, axis=1),
            radius_reflected=relative * np.linalg.norm(self.pu_reflected, axis=1),
            radius_uplink=relative * np.abs(self.pu_uplink),
        )


@dataclass(frozen=True)
class Effective:
    """Direct plus reflected channels for one setting of the IRS."""

    downlink: Complex  # (K, N): ĝ_k = g_D + Fᴴ Ψᴴ g_R
    uplink: Complex  # (J, N): ĥ_j = h_D + Fᴴ Ψ h_R
    cross: Complex  # (J, K): φ_jk = q + g_Rᴴ Ψ h_R
    pu_downlink: Complex  # (I, N): l̂_i = l_D + Fᴴ Ψᴴ l_R
    pu_uplink: Complex  # (I, J): ϑ_ij = e + l_Rᴴ Ψ h_R


def reflection(phases: Real) -> Complex:
    """The diagonal of Ψ. A NaN phase is an element that is not there."""
    return np.where(np.isnan(phases), 0, np.exp(1j * phases))


def effective_channels(channels: Channels, phases: Real) -> Effective:
    psi = reflection(phases)
    back = channels.bs_irs.conj()
    reflected_uplink = channels.ul_reflected * psi
    return Effective(
        downlink=channels.dl_direct + (channels.dl_reflected * psi.conj()) @ back,
        uplink=channels.ul_direct + reflected_uplink @ back,
        cross=channels.cross + reflected_uplink @ channels.dl_reflected.conj().T,
        pu_downlink=channels.pu_direct + (channels.pu_reflected * psi.conj()) @ back,
        pu_uplink=channels.pu_uplink + channels.pu_reflected.conj() @ reflected_uplink.T,
    )


def unit_rows(vectors: Complex) -> Complex:
    """Each vector along the last axis scaled to norm 1. A zero vector stays zero."""
    norms = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(norms > 0, norms, 1)
