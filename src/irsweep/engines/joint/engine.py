"""The joint engine's entry point: from a problem, through the search, to a design.

The search runs under the paper's safe bound on the leakage first. If the problem asks for the
tight bound, a second search starts from the results of the first.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from irsweep.engines.interface import Optimiser, Outcome
from irsweep.engines.joint.designs import best_design, design_of, point_of, silent_design
from irsweep.engines.joint.search.efficiency import EfficiencySearch
from irsweep.engines.joint.search.initial_points import (
    compiled_initialise_streams,
    compiled_read_patterns,
)
from irsweep.engines.joint.search.least_power import LeastPowerSearch
from irsweep.engines.joint.search.rate_objectives import RateSearch
from irsweep.engines.joint.search.single_link import SingleLink, is_discrete_single_link
from irsweep.engines.joint.solver.efficiency_solver import compiled_efficiency_solver
from irsweep.engines.joint.solver.local_solver import compiled_lbfgs
from irsweep.engines.joint.solver.power_solver import compiled_power_solver
from irsweep.engines.joint.solver.target import NATS_PER_BIT, Target
from irsweep.model.problem import Problem
from irsweep.model.users import for_all_users, with_users
from irsweep.settings.point import Settings

SOLVER = "L-BFGS"


def load(settings: Settings) -> Optimiser:
    """Return the optimiser, with its kernels compiled or loaded so that no draw pays for that."""
    compiled_lbfgs()
    compiled_initialise_streams()
    compiled_read_patterns()
    if settings.objective in _POWER_OBJECTIVES:
        _POWER_OBJECTIVES[settings.objective].compiled_solver()
    return partial(optimise, effort=settings.effort)


def optimise(problem: Problem, effort: float = 1.0) -> Outcome:
    """Return the best design that the search finds. The same problem gives the same design.

    Parameters
    ----------
    problem : Problem
        The channels, the limits, and any variables that are fixed. With the tight leakage bound,
        the design for the safe bound stays a candidate, so the result is never below it.
    effort : float
        Scales the numbers of initial points, moves and polishing iterations.

    Returns
    -------
    Outcome
        Its trace is the weighted sum rate, in bit/s/Hz, of the best design after each step of the
        search. Its iterations are the evaluations of the objective.
    """
    if is_discrete_single_link(problem):
        return _optimise_single_link(problem, effort)
    return _search(problem, effort)


def _optimise_single_link(problem: Problem, effort: float) -> Outcome:
    """Optimise the power for each candidate's phases, and search too if none is proven optimal."""
    candidates = SingleLink(problem).candidates()
    outcomes = [_search(replace(problem, phases=phases), effort) for phases in candidates.phases]
    if not candidates.include_optimum:
        outcomes.append(_search(problem, effort))
    designs = [outcome.design for outcome in outcomes]
    design, trace = best_design(problem, Target.of(problem), designs)
    evaluations = sum(outcome.iterations for outcome in outcomes)
    return Outcome(design, trace=trace, iterations=evaluations, solver=SOLVER)


def _search(problem: Problem, effort: float) -> Outcome:
    sizes = problem.channels.sizes
    if sizes.dl_users + sizes.ul_users == 0:
        return Outcome(silent_design(problem), trace=np.zeros(1), solver=SOLVER)
    search = _POWER_OBJECTIVES.get(problem.limits.objective)
    if search is None:
        return _maximise_rates(problem, effort, Target.of(problem))
    return search.optimise(problem, effort, Target.of(problem))


def _leakage_forms(problem: Problem) -> tuple[bool, ...]:
    """Return the value of `tight` for each form of the leakage bound that is searched."""
    if problem.leakage == "tight" and problem.channels.sizes.primary_users:
        return False, True
    return (False,)


def _maximise_rates(problem: Problem, effort: float, target: Target) -> Outcome:
    search = RateSearch(problem, effort, target)
    points = search.candidates(_leakage_forms(problem))
    designs = [design_of(problem, search.solver.system, point) for point in points]
    if target.is_weighted_sum:
        design = designs[0]
        if len(designs) > 1:
            design, _ = best_design(problem, target, designs)
        # The solver's objective is in nats, with the weights scaled to a mean of 1.
        trace = np.maximum.accumulate(search.search.trace) * target.weights.mean() / NATS_PER_BIT
    else:
        design, trace = best_design(problem, target, designs)
    return Outcome(design, trace=trace, iterations=search.evaluations, solver=SOLVER)


def _maximise_efficiency(problem: Problem, effort: float, target: Target) -> Outcome:
    search = EfficiencySearch(problem, effort, target)
    system = search.solver.system
    forms = _leakage_forms(problem)
    points = []
    if problem.warm_start is not None:
        points = search.candidates_near(point_of(problem, system, problem.warm_start), forms[-1])
    designs = [design_of(problem, system, point) for point in points or search.candidates(forms)]
    design, trace = best_design(problem, target, designs)
    return Outcome(design, trace=trace, iterations=search.evaluations, solver=SOLVER)


def _minimise_power(problem: Problem, effort: float, target: Target) -> Outcome:
    """A user with no floor gets no power, and is left out of the search."""
    has_floor = target.floors > 0
    if not has_floor.any():
        return Outcome(silent_design(problem), trace=np.zeros(1), solver=SOLVER)
    reduced = with_users(problem, has_floor)
    target = Target.of(reduced)
    search = LeastPowerSearch(reduced, effort, target)
    points = search.candidates(_leakage_forms(reduced))
    # Holding power back would miss the floors, which are met exactly.
    designs = [design_of(reduced, search.solver.system, point, backoff=0) for point in points]
    design, trace = best_design(reduced, target, designs)
    design = for_all_users(problem, has_floor, design)
    return Outcome(design, trace=trace, iterations=search.evaluations, solver=SOLVER)


class _PowerObjective(NamedTuple):
    """How an objective that involves the power is solved."""

    optimise: Callable[[Problem, float, Target], Outcome]
    compiled_solver: Callable[[], object]


_POWER_OBJECTIVES = {
    "min_power": _PowerObjective(_minimise_power, compiled_power_solver),
    "energy_efficiency": _PowerObjective(_maximise_efficiency, compiled_efficiency_solver),
}
