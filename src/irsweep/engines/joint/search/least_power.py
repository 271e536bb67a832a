"""The search for the least power that meets the rate floors.

Its solver always meets the floors, and has a penalty on the limits (see kernels/least_power.py).
The method of multipliers then makes the best point keep them. If none does, the feasibility search
of rate_floors.py has the last word, so the draw is served if it is under any other objective.
"""

from collections.abc import Iterator

import numpy as np

from irsweep.engines.joint.compilation.linear_algebra import TINY
from irsweep.engines.joint.search.discrete_phases import finish_phases
from irsweep.engines.joint.search.multistart import (
    MIN_STARTS,
    POLISH_STAGES,
    SCREEN_TOLERANCE,
    WARM_ITERATIONS,
    MultiStartSearch,
    exact_options,
)
from irsweep.engines.joint.search.rate_floors import (
    CONSTRAINED_START_FRACTION,
    MIN_RETAINED_VALUE,
    PENALTY_FACTORS,
    FeasibilitySearch,
)
from irsweep.engines.joint.solver.local_solver import Population
from irsweep.engines.joint.solver.options import COARSE_SHARPNESS, SolverOptions
from irsweep.engines.joint.solver.power_solver import UNSERVED, PowerSolver
from irsweep.engines.joint.solver.target import Target
from irsweep.model.problem import Problem
from irsweep.settings.units import Real

LIMIT_MARGIN = 2e-5  # the solver aims this fraction below a limit, as it converges from above
ROUNDING = 1e-9  # a usage may exceed 1 by this much, so that a limit can equal the least power
FINAL_TOLERANCE = 1e-8  # small, since what a broken limit adds to the penalty is second order
MAX_DUALITY_GAP = 2e-4  # in ln P, which is 0.001 dB: the power that unused slack may cost

EXTRA_ROUNDS = 10  # of the last polishing stage, each with a larger penalty and margin
PENALTY_GROWTH = 3
MARGIN_GROWTH = 1.5
MIN_PROGRESS = 0.9  # a round must shrink the excess over the limits to this fraction of itself


class LeastPowerSearch:
    """The search for one problem, all of whose users have a floor."""

    def __init__(self, problem: Problem, effort: float, target: Target) -> None:
        self.solver = PowerSolver(problem, target)
        self.search = MultiStartSearch(
            problem, effort, target, start_fraction=CONSTRAINED_START_FRACTION, solver=self.solver
        )
        self.feasibility = FeasibilitySearch(problem, effort, target)

    @property
    def evaluations(self) -> int:
        return self.solver.evaluations + self.feasibility.search.solver.evaluations

    def candidates(self, forms: tuple[bool, ...]) -> Iterator[Real]:
        """Yield points that keep the limits. Those of an unserved draw miss the floors."""
        self._guess_power()
        population = None
        served = None  # the last point that kept the limits
        for tight in forms:
            for penalty_factor in PENALTY_FACTORS:
                self.solver.utilities = self.search.target.utilities(penalty_factor)
                population = self.search.explore(tight, population)
                penalised = finish_phases(self.search, population, tight)
                enforced = self._enforce_limits(self.search.finalists(penalised), tight)
                if enforced is None and served is None:
                    closest = self.feasibility.closest(tight)
                    yield closest.point
                    if not closest.meets_floors:
                        break
                    served = self.solver.solve(closest.point[None], exact_options(tight))
                if enforced is None and served is not None:
                    enforced = self._enforce_limits(served.points, tight)
                if enforced is not None:
                    served = enforced
                    yield enforced.points[0]
                    if enforced.values[0] > MIN_RETAINED_VALUE * penalised.values[0]:
                        break
                population = served

    def _guess_power(self) -> None:
        """Build the initial points for the power that a few brief runs need."""
        initial_points = self.search.initial_points
        options = SolverOptions(
            False, COARSE_SHARPNESS, max_iterations=WARM_ITERATIONS, tolerance=SCREEN_TOLERANCE
        )
        starts = initial_points.random(MIN_STARTS, self.search.fixed_phases)
        best = self.solver.solve(starts, options)
        if best.values[0] > UNSERVED:
            self.solver.rates(best.points[0], options)
            initial_points.aim_at_power(self.solver.power.streams.sum(), self.solver.power.limits)

    def _enforce_limits(self, points: Real, tight: bool) -> Population | None:
        """Polish by the method of multipliers. Return the best point that kept the limits, if any.

        The constraints are ln usage ≤ 0. With the weight μ, a multiplier λ is a shift of λ / μ.
        """
        solver, search = self.solver, self.search
        multipliers = np.zeros(len(solver.shifts))
        margin, penalty_factor = LIMIT_MARGIN, 1.0
        previous_excess = np.inf
        result = None
        for stage in POLISH_STAGES + POLISH_STAGES[-1:] * EXTRA_ROUNDS:
            is_last_stage = stage == POLISH_STAGES[-1]
            utility = solver.utilities[stage.sharpness]
            weight = penalty_factor * utility.penalty_weight
            options = search.polish_options(stage, tight)
            if is_last_stage:
                options = options._replace(tolerance=FINAL_TOLERANCE)
            solver.shifts[:] = margin + multipliers / weight
            polished = solver.solve(
                points,
                options._replace(final_sharpness=stage.sharpness),
                free_phases=search.polish_phases,
                utility=utility._replace(penalty_weight=weight),
            )
            points = polished.points[:1]
            # The multipliers are updated from the usages that the solver saw, with its smoothing.
            seen = solver.usage(points[0], options._replace(final_sharpness=stage.sharpness))
            log_usage = np.log(seen + TINY)
            multipliers = weight * np.maximum(log_usage + solver.shifts, 0)
            solver.shifts[:] = 0
            if polished.values[0] <= UNSERVED:
                if is_last_stage:
                    break
                continue

            scored = solver.solve(points, options._replace(max_iterations=0))
            excess = solver.arrays.work.usage.max() - 1
            if excess <= ROUNDING and (result is None or scored.values[0] > result.values[0]):
                result = scored
            if not is_last_stage:
                continue
            if excess <= ROUNDING:
                if -multipliers @ (log_usage + margin) < MAX_DUALITY_GAP:
                    break
            elif excess > MIN_PROGRESS * previous_excess:
                break
            else:
                margin *= MARGIN_GROWTH
            previous_excess = excess if excess > ROUNDING else np.inf
            penalty_factor *= PENALTY_GROWTH
        return result
