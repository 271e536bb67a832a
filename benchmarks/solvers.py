"""What CVXPY spends on handing the subproblems of `bcd` to MOSEK, against Clarabel's whole solve.

    python benchmarks/solvers.py [--draws 3] [--size 8]

It needs the mosek package, but no licence. The hand-over ends before MOSEK's own work begins.
"""

import argparse
import time
from collections import Counter
from typing import Any
from unittest import mock

import cvxpy as cp
from cvxpy.reductions.solvers.conic_solvers.mosek_conif import MOSEK

import irsweep


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--size", type=int, default=8, help="antennas and elements")
    arguments = parser.parse_args()
    seconds: Counter[str] = Counter()
    twins: dict[cp.Problem, cp.Problem] = {}  # a problem is kept compiled for one solver only
    solve = cp.Problem.solve

    def timed(name: str, function: Any, *values: Any, **options: Any) -> Any:
        start = time.process_time()
        result = function(*values, **options)
        seconds[name] += time.process_time() - start
        return result

    def both(problem: cp.Problem, **options: Any) -> Any:
        if problem not in twins:  # compiling is left out on both sides
            twins[problem] = cp.Problem(problem.objective, problem.constraints)
            twins[problem].get_problem_data(cp.MOSEK)
            problem.get_problem_data(cp.CLARABEL)
        with mock.patch.object(MOSEK, "bar_data", bar_data):
            timed("hand-over to MOSEK", twins[problem].get_problem_data, cp.MOSEK)
        return timed("hand-over to Clarabel, and its solve", solve, problem, **options)

    def bar_data(*values: Any, original: Any = MOSEK.bar_data) -> Any:
        return timed("bar_data, a part of the hand-over to MOSEK", original, *values)

    subproblems = 0
    with mock.patch.object(cp.Problem, "solve", both):
        for draw in range(arguments.draws):
            channels = irsweep.draw_channels(draw, antennas=arguments.size, elements=arguments.size)
            solution = irsweep.solve(channels, engine="bcd", solver="clarabel")
            subproblems += solution.outcome.subproblems
    print(f"{subproblems} subproblems")
    for name, total in seconds.items():
        print(f"{total:8.2f} s  {name}")


if __name__ == "__main__":
    main()
