"""The joint engine: the safe problem first, and from there the tight one."""

from functools import partial

import numpy as np

from irsweep.engines.interface import Optimiser, Outcome
from irsweep.engines.joint.climber import compiled_climb
from irsweep.engines.joint.grid import onto_grid
from irsweep.engines.joint.search import Search
from irsweep.engines.joint.system import System
from irsweep.model.problem import Design, Problem, quantise, wrap
from irsweep.model.rates import sum_rate
from irsweep.settings.point import Settings
from irsweep.settings.units import Real

MARGIN = 1e-6  # share of the power held back, which is more than the certificate's own gap
SOLVER = "L-BFGS"


def load(settings: Settings) -> Optimiser:
    compiled_climb()
    return partial(optimise, effort=settings.effort)


def optimise(problem: Problem, effort: float = 1.0) -> Outcome:
    """The best design found. The trace is the best feasible rate after each stage of the search.

    A tight search begins with the whole safe search and keeps its design as a candidate, so tight
    is never below safe.
    """
    antennas, elements, dl_users, ul_users, primary_users = problem.channels.sizes
    if dl_users + ul_users == 0:
        phases = np.zeros(elements) if problem.phases is None else problem.phases
        silence = Design(np.empty((0, antennas), dtype=complex), np.empty(0), phases)
        return Outcome(silence, trace=np.zeros(1), solver=SOLVER)
    search = Search(problem, effort)
    designs, population = [], None
    for tight in (False, True) if problem.leakage == "tight" and primary_users else (False,):
        population = search.explore(tight, population)
        if search.bits is None:
            best = search.polish(population, tight)
        else:
            best = onto_grid(search, population, search.bits, tight)
        designs.append(design_of(problem, search.climber.system, best.points[0]))
    weights = np.append(problem.limits.dl_weights, problem.limits.ul_weights)
    return Outcome(
        max(designs, key=partial(sum_rate, problem)) if len(designs) > 1 else designs[0],
        trace=np.maximum.accumulate(search.trace) * weights.mean() / np.log(2),
        iterations=search.climber.evaluations,
        solver=SOLVER,
    )


def design_of(problem: Problem, system: System, point: Real) -> Design:
    limits = problem.limits
    beams = point[: system.power_at].copy().view(complex).reshape(-1, len(system.loop))
    phases = problem.phases
    if phases is None:
        phases = wrap(quantise(point[system.phase_at : system.share_at], limits.phase_bits))
    return Design(
        beamformers=beams * np.sqrt(limits.bs_power),
        uplink_power=point[system.power_at : system.phase_at] ** 2 * limits.ul_power,
        phases=phases,
        receivers=problem.receivers,
    ).scaled(1 - MARGIN)
