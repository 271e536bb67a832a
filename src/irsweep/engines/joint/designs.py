"""The solver's points as designs in physical units and back, and the choice among designs."""

from dataclasses import replace

import numpy as np

from irsweep.engines.joint.kernels.system import System, point_size
from irsweep.engines.joint.solver.target import Target
from irsweep.model.power import slot_power
from irsweep.model.problem import Design, Problem, quantise, wrap
from irsweep.model.rates import user_rates
from irsweep.settings.units import Real

POWER_BACKOFF = 1e-6  # fraction of the power held back, which is more than the certificate's gap


def _active_amplitudes(problem: Problem, system: System, point: Real) -> Real:
    """Return an active surface's amplitudes, which are a_max sech γ sech θ unless fixed."""
    if problem.amplitudes is not None:
        return problem.amplitudes
    gamma_index = system.multiplier_start - 1
    theta = point[system.amplitude_start : gamma_index]
    return system.max_amplitude / np.cosh(theta) / np.cosh(point[gamma_index])


def design_of(
    problem: Problem, system: System, point: Real, backoff: float = POWER_BACKOFF
) -> Design:
    """Return the design, in physical units, that a point of scale 1 stands for."""
    limits = problem.limits
    antennas = len(system.self_interference)
    beams = point[: system.power_start].copy().view(complex).reshape(-1, antennas)
    ul_amplitudes = point[system.power_start : system.power_start + len(limits.ul_power)]
    phases = problem.phases
    if phases is None:
        phases = point[system.phase_start : system.amplitude_start]
        phases = wrap(quantise(phases, limits.phase_bits))
    design = Design(
        beamformers=beams * np.sqrt(limits.bs_power),
        uplink_power=ul_amplitudes**2 * limits.ul_power,
        phases=phases,
        receivers=problem.receivers,
        amplitudes=_active_amplitudes(problem, system, point) if system.irs_noise else None,
    )
    return design.scaled(1 - backoff)


def point_of(problem: Problem, system: System, design: Design) -> Real:
    """Return the point of a design, with the problem's fixed phases and no multipliers."""
    limits = problem.limits
    beams = np.ravel(design.beamformers / np.sqrt(limits.bs_power)).astype(complex).view(float)
    ul_amplitudes = np.sqrt(design.uplink_power / limits.ul_power)
    point = np.zeros(point_size(system))
    point[: system.power_start + len(ul_amplitudes)] = np.concatenate([beams, ul_amplitudes])
    phases = design.phases if problem.phases is None else problem.phases
    point[system.phase_start : system.amplitude_start] = phases
    if system.multiplier_start > system.amplitude_start:
        amplitudes = np.maximum(design.moduli, np.finfo(float).tiny ** 0.5)  # so θ stays finite
        largest = amplitudes.max()
        gamma_index = system.multiplier_start - 1
        point[system.amplitude_start : gamma_index] = np.arccosh(largest / amplitudes)
        point[gamma_index] = np.arccosh(max(1.0, system.max_amplitude / largest))
    return point


def silent_design(problem: Problem) -> Design:
    """Return the design in which nothing is sent."""
    sizes = problem.channels.sizes
    design = Design(
        beamformers=np.zeros((sizes.dl_users, sizes.antennas), dtype=complex),
        uplink_power=np.zeros(sizes.ul_users),
        phases=np.zeros(sizes.elements) if problem.phases is None else problem.phases,
    )
    if problem.limits.surface.active:
        return replace(design, amplitudes=np.zeros(sizes.elements))
    return design


def best_design(problem: Problem, target: Target, designs: list[Design]) -> tuple[Design, Real]:
    """Return the best design by the evaluator's rates, and the trace of the best one so far."""
    rates = [np.concatenate(user_rates(problem, design)) for design in designs]
    merits = []
    for design, design_rates in zip(designs, rates, strict=True):
        power = slot_power(problem, design) if target.objective.of_power else None
        merits.append(target.merit(design_rates, power))
    best = 0
    best_rates = []
    for index, merit in enumerate(merits):
        if merit > merits[best]:
            best = index
        best_rates.append(rates[best])
    return designs[best], np.array(best_rates) @ problem.limits.weights
