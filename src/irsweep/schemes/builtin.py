"""The paper's five schemes. A baseline is the same problem with some variables fixed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from irsweep.engines.interface import Optimiser, Outcome, hold_last
from irsweep.model.channels import Complex, effective_channels, unit_rows
from irsweep.model.problem import Design, Problem, quantise, wrap

Scheme = Callable[[Problem, Optimiser, np.random.Generator], Outcome | Design]


def proposed(problem: Problem, optimise: Optimiser, rng: np.random.Generator) -> Outcome:
    return optimise(problem)


def zf_random(problem: Problem, optimise: Optimiser, rng: np.random.Generator) -> Outcome:
    """Baseline 1: random phases and zero-forcing in both directions. Only the powers are free."""
    phases = rng.uniform(-np.pi, np.pi, problem.channels.sizes.elements)
    phases = wrap(quantise(phases, problem.limits.phase_bits))
    effective = effective_channels(problem.channels, phases)
    directions, receivers = zero_forcing(effective.downlink), zero_forcing(effective.uplink)
    return optimise(replace(problem, phases=phases, directions=directions, receivers=receivers))


def zero_forcing(channels: Complex) -> Complex:
    """Unit rows u_k with h_rᴴ u_k = 0 for every other row h_r."""
    return unit_rows(np.linalg.pinv(unit_rows(channels).conj()).T)


def no_irs(problem: Problem, optimise: Optimiser, rng: np.random.Generator) -> Outcome:
    """Baseline 2: Ψ = 0."""
    outcome = optimise(replace(problem, channels=problem.channels.without("M")))
    absent = np.full(problem.channels.sizes.elements, np.nan)
    return replace(outcome, design=replace(outcome.design, phases=absent))


def half_duplex(problem: Problem, optimise: Optimiser, rng: np.random.Generator) -> Outcome:
    """Baseline 3: two equal slots, each with its own phases."""
    down, up = optimise(problem.downlink_only()), optimise(problem.uplink_only())
    length = max(len(down.trace), len(up.trace))
    return replace(
        down,
        design=replace(
            down.design, uplink_power=up.design.uplink_power, uplink_phases=up.design.phases
        ),
        trace=(hold_last(down.trace, length) + hold_last(up.trace, length)) / 2,
        iterations=down.iterations + up.iterations,
        converged=down.converged and up.converged,
        subproblems=down.subproblems + up.subproblems,
        failed_subproblems=down.failed_subproblems + up.failed_subproblems,
        phase_rank_gap=np.fmax(down.phase_rank_gap, up.phase_rank_gap),
    )


def non_robust(problem: Problem, optimise: Optimiser, rng: np.random.Generator) -> Outcome:
    """Takes the estimates for the true channels, so C4 needs no bound and no factor of 3."""
    return optimise(replace(problem, leakage="nominal"))


SCHEMES: dict[str, Scheme] = {
    scheme.__name__: scheme for scheme in (proposed, zf_random, no_irs, half_duplex, non_robust)
}
