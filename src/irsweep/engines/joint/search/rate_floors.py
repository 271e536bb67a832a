"""Rate floors (minimum rates): first find a design that meets them, then the best one that does.

The feasibility search maximises the least rate / floor. If that stays below 1, its design is the
answer. Otherwise the main search maximises the objective with a penalty on missed floors (see
kernels/utility.py). A finite penalty leaves the floors slightly missed, and the method of
multipliers then closes the gap (Hestenes, "Multiplier and gradient methods", Journal of
Optimization Theory and Applications 4(5), 1969).
"""

from typing import NamedTuple

import numpy as np

from irsweep.engines.joint.kernels.utility import RATE_OFFSET
from irsweep.engines.joint.search.discrete_phases import finish_phases
from irsweep.engines.joint.search.multistart import POLISH_STAGES, MultiStartSearch
from irsweep.engines.joint.solver.local_solver import LocalSolver, Population
from irsweep.engines.joint.solver.options import EXACT_SHARPNESS, SolverOptions
from irsweep.engines.joint.solver.target import NATS_PER_BIT, Target
from irsweep.model.problem import Problem
from irsweep.settings.units import Real

# The fractions of the usual number of initial points. With max-min fairness or rate floors each
# run of the solver is longer, but users that must be on leave fewer local optima.
CONSTRAINED_START_FRACTION = 0.5
FEASIBILITY_START_FRACTION = 0.25

FLOOR_MARGIN = 1e-4  # the solver aims this fraction above a floor, as it converges from below
ACCEPTED_MARGIN = FLOOR_MARGIN / 20  # enough to outlast the engine's final power back-off

# A mild penalty is quick, but can favour an optimum that is far from the floors. If the best point
# keeps less than this fraction of its value once it meets them, the search is repeated with the
# next factor on the penalty.
MIN_RETAINED_VALUE = 0.97
PENALTY_FACTORS = (1, 16)

EXTRA_ROUNDS = 6  # of the last polishing stage, each with twice the margin, while a floor is missed
GIVE_UP_BELOW = 0.97  # a rate below this fraction of its floor is not worth those rounds
MAX_LOG_SHIFT = 5  # bounds how far a multiplier raises a floor that cannot be met


class Closest(NamedTuple):
    """The point with the largest least rate / floor that was found."""

    point: Real
    meets_floors: bool


class FeasibilitySearch:
    """The search for a point that meets a target's floors. It stops early once it has one."""

    def __init__(self, problem: Problem, effort: float, target: Target) -> None:
        self.floors = target.floors
        self.search = MultiStartSearch(
            problem, effort, target.feasibility_target(), start_fraction=FEASIBILITY_START_FRACTION
        )
        self.explored: Population | None = None

    def closest(self, tight: bool) -> Closest:
        """Search under one form of the leakage bound, from the results of the forms before."""
        search = self.search
        # With discrete phases, meeting the floors before rounding proves nothing.
        good_enough = 1 + FLOOR_MARGIN if search.phase_bits is None else np.inf
        closest = self.explored = search.explore(tight, self.explored, good_enough)
        if closest.values[0] <= good_enough:
            closest = search.polish(finish_phases(search, closest, tight), tight)
        point = closest.points[0]
        options = SolverOptions(tight, POLISH_STAGES[-1].sharpness)
        if closest.values[0] > good_enough:
            return Closest(point, meets_floors=True)
        return Closest(point, meets_floors(search.solver, self.floors, point, options))


def search_above_floors(
    search: MultiStartSearch, population: Population, fallback: Population, tight: bool
) -> tuple[list[Real], Population]:
    """Return the best points found that meet the floors, and a population for the next search.

    The search starts from `population` too. The points of `fallback` are known to meet the floors.
    """
    points = []
    for penalty_factor in PENALTY_FACTORS:
        search.solver.utilities = search.target.utilities(penalty_factor)
        explored = search.explore(tight, population)
        penalised = finish_phases(search, explored, tight)
        enforced = enforce_floors(search, search.finalists(penalised), tight)
        if enforced is None:
            enforced = enforce_floors(search, fallback.points, tight)
        if enforced is not None:
            points.append(enforced.points[0])
            if enforced.values[0] > MIN_RETAINED_VALUE * penalised.values[0]:
                return points, explored
        population = fallback if enforced is None else enforced
    return points, population


def meets_floors(solver: LocalSolver, floors: Real, point: Real, options: SolverOptions) -> bool:
    """Return whether a point meets the floors when it is scaled exactly to its constraints."""
    rates = solver.rates(point, options._replace(final_sharpness=EXACT_SHARPNESS))
    return bool((rates >= floors * NATS_PER_BIT * (1 + ACCEPTED_MARGIN)).all())


def enforce_floors(search: MultiStartSearch, points: Real, tight: bool) -> Population | None:
    """Polish by the method of multipliers. Return the last point that met the floors, if any.

    The constraints are ln r ≥ ln floor. With the penalty weight μ, a multiplier λ is the same as
    raising the floor that the penalty sees by the factor exp(λ / μ).
    """
    solver = search.solver
    stages = POLISH_STAGES + POLISH_STAGES[-1:] * EXTRA_ROUNDS
    multipliers = np.zeros(len(search.target.floors))
    margin = FLOOR_MARGIN
    result = None
    for stage in stages:
        utility = solver.utilities[stage.sharpness]
        log_shift = np.minimum(margin + multipliers / utility.penalty_weight, MAX_LOG_SHIFT)
        shifted_floors = utility.floors * np.exp(log_shift)
        options = search.polish_options(stage, tight)
        polished = solver.solve(
            points,
            options,
            free_phases=search.polish_phases,
            utility=utility._replace(floors=shifted_floors),
        )
        points = polished.points[:1]
        is_last_stage = stage == POLISH_STAGES[-1]
        if meets_floors(solver, search.target.floors, points[0], options):
            result = Population(points, polished.values[:1])
            if is_last_stage:
                break
        # The multipliers are updated from the rates that the solver saw, with its smoothing.
        rates = solver.rates(points[0], options._replace(final_sharpness=stage.sharpness))
        if is_last_stage and (rates < GIVE_UP_BELOW * utility.floors).any():
            break
        shortfall = np.log(np.maximum(shifted_floors / (rates + RATE_OFFSET), 1))
        multipliers = utility.penalty_weight * shortfall
        if is_last_stage:
            margin *= 2
    return result
