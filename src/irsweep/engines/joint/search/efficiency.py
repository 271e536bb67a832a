"""The search for the highest energy efficiency.

It begins with the designs of the highest sum rate, each scaled down to its most efficient power.
They stay candidates, so the result is never below them. They also tell at which power to build the
initial points of a search that follows the efficiency itself, and that often serves other users.

A warm start has been through all that at another price of power, so it needs only a local search.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from irsweep.engines.joint.search.multistart import MultiStartSearch, exact_options
from irsweep.engines.joint.search.rate_floors import (
    ACCEPTED_MARGIN,
    CONSTRAINED_START_FRACTION,
    enforce_floors,
    meets_floors,
    search_above_floors,
)
from irsweep.engines.joint.search.rate_objectives import RateSearch, polished
from irsweep.engines.joint.solver.efficiency_solver import EfficiencySolver
from irsweep.engines.joint.solver.local_solver import Population
from irsweep.engines.joint.solver.options import SolverOptions
from irsweep.engines.joint.solver.target import Target
from irsweep.model.problem import Problem
from irsweep.settings.units import Real

# The best scale is sought on a grid that is refined around its best entry, to 0.0003 dB at the end.
MAX_BACKOFF_DB = 160
GRID_SIZE = 17
GRID_ROUNDS = 6
STRICT_PENALTY = 1e16  # a weight at which no gain in efficiency pays for a missed floor


class EfficiencySearch:
    """The search for one problem."""

    def __init__(self, problem: Problem, effort: float, target: Target) -> None:
        self.has_floors = target.floors.any()
        for_sum_rate = replace(problem, limits=replace(problem.limits, objective="sum_rate"))
        self.rate_search = RateSearch(for_sum_rate, effort, Target.of(for_sum_rate))
        self.solver = EfficiencySolver(problem, target)
        start_fraction = CONSTRAINED_START_FRACTION if self.has_floors else 1.0
        self.search = MultiStartSearch(
            problem, effort, target, start_fraction=start_fraction, solver=self.solver
        )

    @property
    def evaluations(self) -> int:
        return self.solver.evaluations + self.rate_search.evaluations

    def candidates(self, forms: tuple[bool, ...]) -> Iterator[Real]:
        """Yield points that keep the limits. Some may miss the floors."""
        slack_index = self.solver.system.phase_start - 1
        population = None
        fallback = None  # the last scaled points, which meet the floors
        for tight in forms:
            options = exact_options(tight)
            for rate_point in self.rate_search.points(tight):
                point = np.insert(rate_point, slack_index, 0.0)
                if not meets_floors(self.solver, self.search.target.floors, point, options):
                    yield point
                    continue
                fallback = self._at_best_scale(point, options)
                yield fallback.points[0]
                population = fallback if population is None else population.merged(fallback)
            if population is None or fallback is None:
                continue
            if self.search.initial_points.is_at_full_power:
                self._aim_at_power_of(population, options)
                if not self.search.target.required_streams.all():
                    selected = self.search.select_users(population.points[0], tight)
                    population = population.merged(selected)

            if self.has_floors:
                points, population = search_above_floors(self.search, population, fallback, tight)
                yield from points
            else:
                population = self.search.explore(tight, population)
                yield polished(self.search, population, tight).points[0]

    def candidates_near(self, point: Real, tight: bool) -> list[Real]:
        """Return the optima near a warm start, or none if the solver finds it below its floors."""
        options = exact_options(tight)
        point = self.solver.solve(point[None], options).points[0]
        if not meets_floors(self.solver, self.search.target.floors, point, options):
            return []
        scaled = self._at_best_scale(point, options)
        self._aim_at_power_of(scaled, options)
        population = self.search.local_search(scaled, tight, self.search.polish_phases)
        if not self.has_floors:
            return [self.search.polish(population, tight).points[0]]
        enforced = enforce_floors(self.search, self.search.finalists(population), tight)
        if enforced is None:
            return [scaled.points[0]]
        return [scaled.points[0], enforced.points[0]]

    def _aim_at_power_of(self, population: Population, options: SolverOptions) -> None:
        power = self.solver.transmit_power(population.points[0], options)
        self.search.initial_points.aim_at_power(power, self.solver.power.limits)

    def _at_best_scale(self, point: Real, options: SolverOptions) -> Population:
        """Return a point of full power, scaled down to where it is most efficient."""
        utility = self.solver.utilities[options.sharpness]
        floors = utility.floors * (1 + ACCEPTED_MARGIN)
        strict = utility._replace(floors=floors, penalty_weight=STRICT_PENALTY)
        low, high = 0.0, float(MAX_BACKOFF_DB)
        for _ in range(GRID_ROUNDS):
            backoffs_db = np.linspace(low, high, GRID_SIZE)
            points = np.tile(point, (GRID_SIZE, 1))
            points[:, self.solver.system.phase_start - 1] = np.sqrt(10 ** (backoffs_db / 10) - 1)
            values = self.solver.solve_in_place(points, options, utility=strict)
            best = int(values.argmax())
            low, high = backoffs_db[max(best - 1, 0)], backoffs_db[min(best + 1, GRID_SIZE - 1)]
        return Population(points[best][None], values[best][None])
