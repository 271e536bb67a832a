"""Starting points, and the moves between local optima.

Local optima differ in two discrete ways that ascent cannot cross. A stream with no power has no
gradient, so it stays off. And the residual self-interference is separate at each antenna, so the
beams null it at some *quiet* antennas, which serve the uplink, and give up the others.
"""

import numpy as np

from irsweep.engines.joint.system import (
    DIRECT,
    REFLECTED,
    UPLINK,
    System,
    amplitudes_of,
    point_size,
)
from irsweep.model.channels import Complex
from irsweep.model.problem import Problem
from irsweep.model.service import Flags
from irsweep.model.surfaces import common_amplitude
from irsweep.settings.units import Real

QUIET_LEVEL = 10.0  # self-interference over noise below which an antenna counts as quiet
OFF_LEVEL = 1e-4  # share of its starting power below which a stream counts as off
DEEPEST = 3.0  # θ of an element that is 20 dB below the strongest


class Starts:
    """Builds points from phases, the streams that are on, and the antennas that are quiet."""

    def __init__(self, problem: Problem, system: System, needed: Flags) -> None:
        """The `needed` streams are on in every point."""
        self.system, self.needed, self.rng = system, needed, np.random.default_rng(0)
        self.problem = problem
        self.amplitude = common_amplitude(problem) if system.irs_noise else 1.0
        self.streams, self.antennas = len(needed), len(system.loop)
        self.ul_users = len(system.ul_irs)
        self.dl_users = self.streams - self.ul_users
        sizes = [2 * self.antennas] * self.dl_users + [1] * self.ul_users
        self.owner = np.repeat(np.arange(self.streams), sizes)
        self.first_entry = np.cumsum([0, *sizes[:-1]])
        self.shapes_loop = bool(self.dl_users and self.ul_users and not len(system.directions))
        radii = system.safe_factor * system.radii.sum(axis=0)
        radii[REFLECTED] += (system.irs_noise > 0) / system.irs_power
        radii[REFLECTED] *= self.amplitude**2
        self.beam_cost = (1 + radii[DIRECT]) * np.eye(self.antennas)
        self.beam_cost = self.beam_cost + radii[REFLECTED] * system.bs_irs_gram
        reflected = radii[REFLECTED] * (np.abs(system.ul_irs) ** 2).sum(axis=1)
        self.ul_cost = 1 + radii[UPLINK:] + reflected

    def build(self, setting: Real, on: Flags, quiet: Flags) -> Real:
        """A point for each row [ψ | θ, γ], where each stream that is on has a load near 1."""
        system, dl_users = self.system, self.dl_users
        turn = np.exp(1j * setting[:, : len(system.ceiling)])
        if system.shaped:
            turn *= amplitudes_of(self.problem, setting)
        turned = system.row_irs * turn[:, None, :]
        from_bs = system.row_bs + turned @ system.bs_irs.T
        from_users = (system.row_ul + turned @ system.ul_irs.T)[:, dl_users:]
        leaking = from_bs[:, dl_users:]
        cost = self.beam_cost + system.safe_factor * leaking.conj().mT @ leaking
        if self.shapes_loop:
            cost = cost + (system.loop.conj().T * quiet[:, None, :]) @ system.loop
        beams = self._directions(cost, from_bs[:, :dl_users], on[:, :dl_users])
        loads = ((beams.conj() @ cost) * beams).real.sum(axis=2, keepdims=True)
        beams = np.ascontiguousarray(beams / np.sqrt(np.where(loads > 0, loads, 1)))
        ul_loads = self.ul_cost + system.safe_factor * (np.abs(from_users) ** 2).sum(axis=1)
        points = np.zeros((len(on), point_size(system)))
        points[:, : system.power_at] = beams.reshape(len(beams), -1).view(float)
        points[:, system.power_at : system.phase_at] = ul_loads**-0.5
        points[:, : system.phase_at] *= on[:, self.owner]
        points[:, system.phase_at : system.share_at] = setting
        return points

    def _directions(self, cost: Complex, wanted: Complex, on: Flags) -> Complex:
        """The fixed directions, or zero-forcing regularised by the cost of each direction."""
        if len(self.system.directions):
            return self.system.directions[None]
        matrix = cost + (wanted.conj().mT * on[:, None, :]) @ wanted
        matrix += 1e-13 * matrix * np.eye(self.antennas)
        return np.linalg.solve(matrix, wanted.conj().mT).mT

    def first(self, count: int, phases: Real | None) -> Real:
        """Everyone on, each direction alone, and then random choices."""
        uplink = np.arange(self.streams) >= self.dl_users
        on = self.rng.random((count, self.streams)) < 0.9
        on[:3] = [uplink | ~uplink, uplink, ~uplink]
        on |= self.needed
        on[~on.any(axis=1)] = True
        loud_share = self.rng.uniform(0.25, 0.9, (count, 1))
        quiet = self.rng.random((count, self.antennas)) > loud_share
        quiet[~(on & uplink).any(axis=1)] = False
        if phases is None:
            phases = self.rng.uniform(-np.pi, np.pi, (count, self.system.bs_irs.shape[1]))
        return self.build(self._with_gains(np.atleast_2d(phases), count), on, quiet)

    def _with_gains(self, phases: Real, count: int) -> Real:
        """Adds θ and γ: within the budgets, and away from 0, where they have no gradient."""
        system, elements = self.system, phases.shape[1]
        if system.share_at == system.gain_at:
            return phases
        common = np.arccosh(system.peak / self.amplitude) + self.rng.uniform(0.3, 1, (count, 1))
        own = np.full((count, elements), 0.5)
        return np.hstack([np.broadcast_to(phases, own.shape), own, common])

    def revived(self, points: Real) -> Real:
        """The points with no element so far down that its gradient could not bring it back."""
        if self.system.share_at == self.system.gain_at:
            return points
        points, own = points.copy(), slice(self.system.gain_at, self.system.share_at - 1)
        points[:, own] = points[:, own].clip(-DEEPEST, DEEPEST)
        return points

    def state(self, points: Real) -> tuple[Flags, Flags]:
        """The streams that are on and the antennas that are quiet, in points of load 1."""
        system = self.system
        powers = np.add.reduceat(points[:, : system.phase_at] ** 2, self.first_entry, axis=1)
        costs = np.concatenate([np.full(self.dl_users, self.beam_cost[0, 0].real), self.ul_cost])
        beams = np.ascontiguousarray(points[:, : system.power_at]).view(complex)
        looped = beams.reshape(len(points), self.dl_users, self.antennas) @ system.loop.T
        on = (powers * costs > OFF_LEVEL) | self.needed
        return on, (np.abs(looped) ** 2).sum(axis=1) < QUIET_LEVEL

    def neighbours(self, point: Real, count: int) -> Real:
        """Up to `count` points with one stream or antenna switched, or one swapped for another."""
        system = self.system
        (on,), (quiet,) = self.state(point[None])
        state = np.concatenate([on, quiet])
        single, is_stream = np.eye(len(state), dtype=bool), np.arange(len(state)) < len(on)
        duplex = self.shapes_loop and on[: self.dl_users].any() and on[self.dl_users :].any()
        movable = np.concatenate([~self.needed, np.full(self.antennas, duplex)])
        going, coming = np.nonzero(
            np.outer(state & movable, ~state) & (is_stream[:, None] == is_stream)
        )
        swaps = self.rng.permutation(len(going))[:count]
        chosen = np.vstack(
            [self.rng.permutation(single[movable]), single[going[swaps]] | single[coming[swaps]]]
        )[:count]
        if not len(chosen):
            return np.empty((0, len(point)))
        new_on, new_quiet = on ^ chosen[:, : len(on)], quiet ^ chosen[:, len(on) :]
        # A beam that comes on needs room: give up one more antenna.
        room = (new_on & ~on)[:, : self.dl_users].any(axis=1)
        lots = self.rng.random(new_quiet.shape) * new_quiet
        new_quiet &= ~(room[:, None] & (lots == lots.max(axis=1, keepdims=True)))
        points = self.build(point[None, system.phase_at : system.share_at], new_on, new_quiet)
        kept = new_on & on
        kept[:, : self.dl_users] &= ~chosen[:, len(on) :].any(axis=1, keepdims=True)
        points[:, : system.phase_at] = np.where(
            kept[:, self.owner], point[: system.phase_at], 0.6 * points[:, : system.phase_at]
        )
        return points[new_on.any(axis=1)]
