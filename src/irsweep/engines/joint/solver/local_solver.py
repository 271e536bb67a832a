"""The Python side of the local solver: compiled L-BFGS, bound to the arrays of one problem."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from irsweep.engines.joint.compilation.jit import entry_point, without_type_checks
from irsweep.engines.joint.kernels.objective import INFEASIBLE
from irsweep.engines.joint.kernels.system import System, normalise, point_size
from irsweep.engines.joint.kernels.utility import SmoothUtility
from irsweep.engines.joint.kernels.workspace import (
    Signals,
    Workspace,
    allocate_signals,
    allocate_workspace,
)
from irsweep.engines.joint.solver.lbfgs import LbfgsMemory, allocate_memory, maximise_each
from irsweep.engines.joint.solver.options import COARSE_SHARPNESS, SolverOptions
from irsweep.engines.joint.solver.preconditioner import Preconditioner, allocate_preconditioner
from irsweep.engines.joint.solver.target import Target
from irsweep.model.generation import draw_channels
from irsweep.model.problem import Problem
from irsweep.settings.point import Settings
from irsweep.settings.units import Real

# Two points whose objectives differ by less than this fraction of the best are taken to be the
# same local optimum.
DUPLICATE_TOLERANCE = 1e-3


class Population(NamedTuple):
    """Feasible points and their objectives, best first."""

    points: Real  # (count, size)
    values: Real  # (count,)

    @classmethod
    def ranked(cls, points: Real, values: Real) -> "Population":
        order = (-values).argsort(kind="stable")
        return cls(points[order], values[order])

    def distinct(self, within: float = 1.0) -> Real:
        """Return the points within a fraction of the best objective, without duplicates."""
        best = self.values[0]
        keep = self.values >= best * (1 - within)
        keep[1:] &= self.values[:-1] > self.values[1:] + DUPLICATE_TOLERANCE * best
        keep[0] = True
        return self.points[keep]

    def merged(self, other: "Population") -> "Population":
        points = np.concatenate([self.points, other.points])
        values = np.concatenate([self.values, other.values])
        return Population.ranked(points, values)


class SolverArrays(NamedTuple):
    """All that the compiled solver writes to, in the order of `maximise_each`'s parameters."""

    signals: Signals
    adjoints: Signals
    work: Workspace
    preconditioner: Preconditioner
    memory: LbfgsMemory


def allocate_arrays(system: System) -> SolverArrays:
    return SolverArrays(
        signals=allocate_signals(system),
        adjoints=allocate_signals(system),
        work=allocate_workspace(system),
        preconditioner=allocate_preconditioner(system),
        memory=allocate_memory(point_size(system)),
    )


def example_problem() -> Problem:
    """Return a problem to compile for. All problems give the kernels the same types."""
    settings = Settings()
    return Problem.of(draw_channels(settings, 0), settings)


@cache
def compiled_lbfgs() -> Callable[..., int]:
    """Return `maximise_each`, compiled or loaded from the cache."""
    problem = example_problem()
    solver = LocalSolver(problem, Target.of(problem))
    return entry_point(maximise_each, *solver.example_arguments(solver.utilities[COARSE_SHARPNESS]))


class LocalSolver:
    """Takes points of one problem to local optima of a target, and counts the evaluations.

    It maximises a function of the rates. The solvers of the objectives that involve the power
    replace `compiled` and `parameters`.
    """

    def __init__(self, problem: Problem, target: Target, system: System | None = None) -> None:
        self.system = normalise(problem) if system is None else system
        self.arrays = allocate_arrays(self.system)
        self.utilities = target.utilities()
        elements = problem.channels.sizes.elements
        self.free_phases = np.ones(elements) if problem.phases is None else np.zeros(elements)
        self.evaluations = 0
        self._unchecked: Callable[..., int] | None = None

    def compiled(self) -> Callable[..., int]:
        """Return the entry point, which has the signature of `maximise_each`."""
        return compiled_lbfgs()

    def parameters(self, utility: SmoothUtility) -> tuple[Any, ...]:
        """Return what the entry point takes as the parameters of its objective."""
        return utility

    def example_arguments(self, parameters: tuple[Any, ...]) -> tuple[Any, ...]:
        """Return arguments of the types that the entry point is compiled for."""
        options = SolverOptions(tight=False, sharpness=COARSE_SHARPNESS)
        points = np.zeros((1, 1))
        free_phases = values = np.zeros(1)
        return self.system, *self.arrays, parameters, points, free_phases, options, values

    def solve(
        self,
        points: Real,
        options: SolverOptions,
        free_phases: Real | None = None,
        utility: SmoothUtility | None = None,
    ) -> Population:
        """Run L-BFGS from each row of `points`, and return the results, best first.

        Parameters
        ----------
        points : (count, size) array
            The initial points, which are left unchanged.
        options : SolverOptions
        free_phases : (M,) array, optional
            1 for a phase that may move, and 0 for a fixed one. The default is the problem's.
        utility : SmoothUtility, optional
            What to maximise. The default is the target's utility at `options.sharpness`.
        """
        points = np.array(points, float, order="C")
        values = self.solve_in_place(points, options, free_phases=free_phases, utility=utility)
        return Population.ranked(points, values)

    def solve_in_place(
        self,
        points: Real,
        options: SolverOptions,
        free_phases: Real | None = None,
        utility: SmoothUtility | None = None,
    ) -> Real:
        """Do as `solve`, but overwrite the C-ordered `points` and return each row's objective."""
        if free_phases is None:
            free_phases = self.free_phases
        if utility is None:
            utility = self.utilities[options.sharpness]
        values = np.empty(len(points))
        run = self._unchecked or self.compiled()
        self.evaluations += run(
            self.system,
            *self.arrays,
            self.parameters(utility),
            points,
            free_phases,
            options,
            values,
        )
        if self._unchecked is None:  # Numba has now seen the types of this problem's arrays
            self._unchecked = without_type_checks(run)
        values[~np.isfinite(values)] = INFEASIBLE
        return values

    def rates(self, point: Real, options: SolverOptions) -> Real:
        """Return each user's rate in nats, as a run with these options would score the point."""
        self.solve(point[None], options._replace(max_iterations=0))
        return self.arrays.work.rates.copy()
