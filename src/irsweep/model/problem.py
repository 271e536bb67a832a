"""The optimisation problem of one draw: the paper's (11), with its extensions."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from irsweep.model.channels import Channels, Complex
from irsweep.model.design import Design as Design
from irsweep.settings.point import SystemSettings
from irsweep.settings.units import Limits, Real

LeakageModel = Literal["nominal", "safe", "tight"]


@dataclass(frozen=True)
class Problem:
    """Maximise the objective under the constraints C1 to C5 and the rate floors.

    A scheme receives one. It fixes a variable by setting it with `dataclasses.replace`.

    Parameters
    ----------
    channels : Channels
    limits : Limits
        The power limits and the noise in W, the weights, the objective and the surface.
    leakage : {"tight", "safe", "nominal"}
        The form of C4: a bound near the true worst case, the paper's bound (12), or the leakage
        if the estimates are exact.
    phases : (M,) float array, optional
        Fixed phases, in rad.
    directions : (K, N) complex array, optional
        Fixed beam directions, as rows of norm 1. Their powers stay free.
    receivers : (J, N) complex array, optional
        Fixed receive beamformers.
    amplitudes : (M,) float array, optional
        Fixed linear gains of an active surface's elements.
    warm_start : Design, optional
        The engine's result for the same problem at another circuit power. The search for energy
        efficiency then starts from it, and is shorter. Other objectives do not read it.

    Examples
    --------
    >>> from dataclasses import replace
    >>> def mirror(problem, optimise, rng):
    ...     return optimise(replace(problem, phases=np.zeros(problem.channels.sizes.elements)))
    >>> irsweep.solve(irsweep.draw_channels(elements=3), scheme=mirror).design.phases
    array([0., 0., 0.])
    """

    channels: Channels
    limits: Limits
    leakage: LeakageModel = "tight"
    phases: Real | None = None
    directions: Complex | None = None
    receivers: Complex | None = None
    amplitudes: Real | None = None
    warm_start: Design | None = None

    @classmethod
    def of(
        cls, channels: Channels, settings: SystemSettings, leakage: LeakageModel = "tight"
    ) -> "Problem":
        """Return the problem that some settings pose on some channels, with every variable free.

        Parameters
        ----------
        channels : Channels
        settings : Settings
            Those that shape channels are not read.
        leakage : {"tight", "safe", "nominal"}
            The form of C4.

        Returns
        -------
        Problem

        Raises
        ------
        InputError
            If a list of settings does not fit the number of users, or if every weight is 0.

        Examples
        --------
        >>> settings = irsweep.Settings(bs_power_dbm=20)
        >>> irsweep.Problem.of(irsweep.draw_channels(), settings).limits.bs_power
        0.1
        """
        return cls(channels, settings.limits(*channels.sizes.user_counts), leakage)

    def realised(self, design: Design) -> Design:
        """Return a design with the amplitudes that a lossy surface gives it.

        Parameters
        ----------
        design : Design
            It is unchanged if it states its amplitudes, or if the surface is not lossy.

        Returns
        -------
        Design

        Examples
        --------
        >>> channels = irsweep.draw_channels(elements=2)
        >>> problem = irsweep.Problem.of(channels, irsweep.Settings(surface="lossy"))
        >>> design = irsweep.Design(np.eye(2, 8), np.zeros(3), phases=np.radians([-12.6, 167.4]))
        >>> problem.realised(design).amplitudes
        array([0.2, 1. ])
        """
        surface = self.limits.surface
        if surface.min_amplitude == 1:
            return design
        if design.amplitudes is None:
            design = replace(design, amplitudes=surface.amplitudes(design.phases))
        if design.uplink_amplitudes is None and design.uplink_phases is not None:
            design = replace(design, uplink_amplitudes=surface.amplitudes(design.uplink_phases))
        return design

    def downlink_only(self) -> "Problem":
        """Return the same problem with no uplink users.

        Returns
        -------
        Problem

        Examples
        --------
        >>> problem = irsweep.Problem.of(irsweep.draw_channels(), irsweep.Settings())
        >>> problem.downlink_only().channels.sizes.user_counts
        (2, 0, 2)
        """
        empty = np.empty(0)
        limits = replace(self.limits, ul_power=empty, ul_weights=empty, ul_min_rate=empty)
        return replace(self, channels=self.channels.without("J"), limits=limits, receivers=None)

    def uplink_only(self) -> "Problem":
        """Return the same problem with no downlink users.

        Returns
        -------
        Problem

        Examples
        --------
        >>> problem = irsweep.Problem.of(irsweep.draw_channels(), irsweep.Settings())
        >>> problem.uplink_only().channels.sizes.user_counts
        (0, 3, 2)
        """
        empty = np.empty(0)
        limits = replace(self.limits, dl_noise=empty, dl_weights=empty, dl_min_rate=empty)
        return replace(self, channels=self.channels.without("K"), limits=limits, directions=None)


def wrap(phases: Real) -> Real:
    """Return the same phases in [-π, π)."""
    return (phases + np.pi) % (2 * np.pi) - np.pi


def quantise(phases: Real, bits: int | None) -> Real:
    """Return the multiples of 2π / 2^bits that are nearest to some phases.

    Parameters
    ----------
    phases : float array
        In rad.
    bits : int or None
        The resolution, as in `problem.limits.phase_bits`. None leaves the phases as they are.

    Returns
    -------
    float array
        In rad, with the shape of `phases`.

    Examples
    --------
    >>> from irsweep.model.problem import quantise
    >>> np.degrees(quantise(np.radians([20, 100]), bits=2))
    array([ 0., 90.])
    """
    if bits is None:
        return phases
    step = 2 * np.pi / 2**bits
    return np.round(phases / step) * step
