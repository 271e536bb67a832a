"""The search among local optima, in four steps.

1. Multistart: run the solver briefly from many random points, and converge the most promising.
2. With many users, greedy user selection: grow sets of users one user at a time.
3. Local search: switch or swap one user or nulled antenna of the best point, while that gains.
4. Polishing: converge the best point with ever less smoothing.

The counts below are those at effort 1. Each trades CPU time for the chance of a better optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from irsweep.engines.joint.search.initial_points import InitialPoints
from irsweep.engines.joint.search.neighbourhood import Neighbourhood, supersets
from irsweep.engines.joint.solver.local_solver import LocalSolver, Population
from irsweep.engines.joint.solver.options import (
    COARSE_SHARPNESS,
    EXACT_SHARPNESS,
    SAFE_SHARPNESS,
    TIGHT_SHARPNESS,
    SolverOptions,
)
from irsweep.engines.joint.solver.target import Target
from irsweep.model.problem import Problem
from irsweep.settings.units import Real


class Budget(NamedTuple):
    """The size of a search under one form of the leakage bound."""

    starts: int  # random initial points
    start_iterations: int  # that each gets before they are compared
    neighbours: int  # per round of the local search


# The tight search has dearer evaluations and more variables, and inherits the safe one's results.
SAFE_BUDGET = Budget(starts=24, start_iterations=20, neighbours=20)
TIGHT_BUDGET = Budget(starts=16, start_iterations=30, neighbours=10)

# Screening only has to rank points, and refining to tell local optima apart.
SCREEN_TOLERANCE = 1e-2
SCREEN_WINDOW = 0.2  # a point that is more than this fraction below the best is dropped
WARM_ITERATIONS = 8  # screening iterations for a point that is built from an optimised one
ALWAYS_REFINED = 2  # the best points, which are refined even if they serve the same users
REFINE_ITERATIONS = 50
REFINE_TOLERANCE = 1e-4

# Multistart
MIN_STARTS = 3  # all users, only the uplink, and only the downlink
REFINED_STARTS = 6
INHERITED_POINTS = 3  # taken over from an earlier search

# Greedy user selection
FEW_USERS = 6  # with up to this many optional users, the other steps reach every set of them
FIRST_KEPT_SETS = 16  # more are kept in the first round, as one user says little about a set
KEPT_SETS = 6
SCREENED_SETS = 12
REFINED_SETS = 4

# Local search
LOCAL_ROUNDS, MIN_LOCAL_ROUNDS = 5, 2
MIN_NEIGHBOURS = 5
REFINED_NEIGHBOURS = 3
MIN_IMPROVEMENT = 1.001  # a smaller factor may be the same optimum, converged a little further


class PolishStage(NamedTuple):
    sharpness: int
    iterations: int


POLISH_STAGES = (
    PolishStage(sharpness=5, iterations=40),
    PolishStage(sharpness=7, iterations=80),
    PolishStage(sharpness=9, iterations=120),
    PolishStage(sharpness=11, iterations=60),
)
MIN_POLISH_ITERATIONS = 20  # so that a low effort still converges
POLISH_TOLERANCE = 1e-6
POLISHED_POINTS = 2  # less smoothing can change the order of two close optima
POLISH_WINDOW = 0.01  # how close, as a fraction of the best objective


def exact_options(tight: bool) -> SolverOptions:
    """Return the options that score a point as it is, scaled exactly to its constraints."""
    return SolverOptions(tight, POLISH_STAGES[-1].sharpness, final_sharpness=EXACT_SHARPNESS)


class MultiStartSearch:
    """The search for one problem and target.

    `effort` scales every count, and `start_fraction` only that of the random initial points. The
    default `solver` is that of the rates' objectives. In each method, `tight` selects the tight
    bound on the leakage in place of the safe one.
    """

    def __init__(
        self,
        problem: Problem,
        effort: float,
        target: Target,
        start_fraction: float = 1.0,
        solver: LocalSolver | None = None,
    ) -> None:
        required = target.required_streams
        self.target = target
        self.effort = effort
        self.start_fraction = start_fraction
        self.solver = solver or LocalSolver(problem, target)
        self.initial_points = InitialPoints(problem, self.solver, required)
        self.neighbourhood = Neighbourhood(self.initial_points)
        self.fixed_phases = problem.phases
        self.surface = problem.limits.surface
        self.phase_bits = problem.limits.phase_bits if self.solver.free_phases.any() else None
        # The phases that may move while polishing. Discrete ones are final by then.
        self.polish_phases = self.solver.free_phases
        if self.phase_bits is not None:
            self.polish_phases = np.zeros_like(self.polish_phases)
        optional_users = int((~required).sum())
        self.user_factor = max(1.0, optional_users / FEW_USERS)  # lengthens the local search
        self.trace: list[float] = []  # the best objective after each step

    def scaled(self, count: float, minimum: int = 1) -> int:
        """Return a count times the effort, rounded up."""
        return max(minimum, math.ceil(count * self.effort))

    def _record(self, population: Population) -> None:
        """Add the best objective to the trace, unless its phases have yet to be rounded."""
        if self.phase_bits is None:
            self.trace.append(population.values[0])

    def explore(
        self, tight: bool, inherited: Population | None = None, good_enough: float = math.inf
    ) -> Population:
        """Return the points that steps 1 to 3 find, with continuous phases.

        The best of the `inherited` points compete too, and take the place of step 2. Step 3 is
        skipped if an objective is already above `good_enough`.
        """
        budget = TIGHT_BUDGET if tight else SAFE_BUDGET
        count = self.scaled(budget.starts * self.start_fraction, minimum=MIN_STARTS)
        starts = self.initial_points.random(count, self.fixed_phases)
        if inherited is None:  # the trace begins with the first initial point
            self._record(self.solver.solve(starts[:1], SolverOptions(tight, COARSE_SHARPNESS)))
        population = self.screen_and_refine(
            starts,
            tight,
            iterations=budget.start_iterations,
            survivors=self.scaled(REFINED_STARTS * self.start_fraction),
        )
        if inherited is not None:
            points = inherited.distinct()[: self.scaled(INHERITED_POINTS)]
            options = SolverOptions(
                tight, TIGHT_SHARPNESS, max_iterations=REFINE_ITERATIONS, tolerance=REFINE_TOLERANCE
            )
            population = population.merged(self.solver.solve(points, options))
        elif self.user_factor > 1:
            population = population.merged(self.select_users(population.points[0], tight))
        if population.values[0] > good_enough:
            return population
        self._record(population)
        population = self.local_search(population, tight)
        self._record(population)
        return population

    def screen_and_refine(
        self,
        points: Real,
        tight: bool,
        iterations: int,
        survivors: int,
        free_phases: Real | None = None,
    ) -> Population:
        """Give every point a few `iterations`, and return the `survivors` best ones, converged."""
        options = SolverOptions(
            tight, COARSE_SHARPNESS, max_iterations=iterations, tolerance=SCREEN_TOLERANCE
        )
        screened = self.solver.solve(points, options, free_phases).distinct(SCREEN_WINDOW)
        screened = self.initial_points.clip_attenuation(screened)

        # Early objectives mislead, so a point that serves a new set of users goes first.
        preferred, repeats, seen = [], [], []
        for rank, pattern in enumerate(self.initial_points.patterns(screened)):
            users = pattern[: self.initial_points.streams]
            if rank >= ALWAYS_REFINED and users in seen:
                repeats.append(rank)
            else:
                preferred.append(rank)
                seen.append(users)
        chosen = (preferred + repeats)[:survivors]

        sharpness = TIGHT_SHARPNESS if tight else SAFE_SHARPNESS
        options = SolverOptions(
            tight, sharpness, max_iterations=REFINE_ITERATIONS, tolerance=REFINE_TOLERANCE
        )
        return self.solver.solve(screened[chosen], options, free_phases)

    def select_users(self, point: Real, tight: bool) -> Population:
        """Add one user at a time to each of the best few sets, for as long as that gains.

        Among many users the best set can be small and share no user with the next best, so that no
        local move leads there. Each set costs one evaluation, with the phases of `point`.
        """
        population = Population(np.empty((0, len(point))), np.empty(0))
        user_sets = supersets(self.initial_points.required[None])
        kept = self.scaled(FIRST_KEPT_SETS)
        while len(user_sets):
            points = self.initial_points.for_user_sets(user_sets, point)
            values = self.solver.solve_in_place(points, SolverOptions(tight, COARSE_SHARPNESS))
            best = (-values).argsort(kind="stable")[:kept]
            population = population.merged(Population(points[best], values[best]))
            if values[best[0]] < population.values[0]:
                break
            user_sets = supersets(user_sets[best])
            kept = self.scaled(KEPT_SETS)
        refined = self.screen_and_refine(
            population.points[: self.scaled(SCREENED_SETS)],
            tight,
            iterations=WARM_ITERATIONS,
            survivors=self.scaled(REFINED_SETS),
        )
        return refined.merged(population)

    def local_search(
        self, population: Population, tight: bool, free_phases: Real | None = None
    ) -> Population:
        """Add optimised neighbours of the best point to the population, while that gains.

        After a round with no gain, the next round starts from the next best point.
        """
        budget = TIGHT_BUDGET if tight else SAFE_BUDGET
        count = self.scaled(budget.neighbours, minimum=MIN_NEIGHBOURS)
        patience = math.sqrt(self.effort * self.user_factor)
        failures = 0
        for _ in range(self.scaled(LOCAL_ROUNDS * self.user_factor, minimum=MIN_LOCAL_ROUNDS)):
            optima = population.distinct()
            neighbours = self.neighbourhood.sample(optima[min(failures, len(optima) - 1)], count)
            if len(neighbours) == 0:
                break
            refined = self.screen_and_refine(
                neighbours,
                tight,
                iterations=WARM_ITERATIONS,
                survivors=self.scaled(REFINED_NEIGHBOURS),
                free_phases=free_phases,
            )
            improved = refined.values[0] > MIN_IMPROVEMENT * population.values[0]
            failures = 0 if improved else failures + 1
            population = population.merged(refined)
            if failures >= patience:
                break
        return population

    def finalists(self, population: Population) -> Real:
        """Return the points that are worth polishing."""
        return population.distinct(POLISH_WINDOW)[: self.scaled(POLISHED_POINTS)]

    def polish_options(self, stage: PolishStage, tight: bool) -> SolverOptions:
        """Return the options of a stage, whose result is scaled exactly to its constraints."""
        return SolverOptions(
            tight,
            stage.sharpness,
            max_iterations=self.scaled(stage.iterations, minimum=MIN_POLISH_ITERATIONS),
            tolerance=POLISH_TOLERANCE,
            final_sharpness=EXACT_SHARPNESS,
        )

    def polish(self, population: Population, tight: bool) -> Population:
        """Return the population with its best point converged under little smoothing."""
        points = self.finalists(population)
        for stage in POLISH_STAGES:
            options = self.polish_options(stage, tight)
            polished = self.solver.solve(points, options, self.polish_phases)
            population = population.merged(polished)
            points = polished.points[:1]
        self.trace.append(population.values[0])
        return population
