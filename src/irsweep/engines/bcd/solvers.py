"""The choice of conic solver, and its options."""

import re
from typing import Any

from irsweep.errors import InputError, MachineError

CLARABEL, MOSEK = "CLARABEL", "MOSEK"
_MACHINE_FAULTS = re.compile(r"licen[sc]|flexlm|err_space|err_thread|err_server", re.IGNORECASE)


def mosek_obstacle() -> str | None:
    """Why MOSEK cannot solve here, or None if it can.

    CVXPY counts an unlicensed MOSEK as available, so the licence is tried on an empty task.
    """
    try:
        import mosek
    except ImportError:
        return "the mosek package is not installed (pip install mosek)"
    try:
        with mosek.Task() as task:
            task.appendvars(1)
            task.optimize()
    except mosek.Error as error:
        return f"it has no working licence ({error.errno})"
    return None


def choose_solver(wanted: str) -> str:
    """`auto` is Clarabel on every machine, whatever licence it has.

    CVXPY takes longer to hand these subproblems to MOSEK than Clarabel takes to solve them.
    """
    if wanted != "mosek":
        return CLARABEL
    if obstacle := mosek_obstacle():
        raise InputError(
            f"solver is mosek, but {obstacle}. Put the licence at ~/mosek/mosek.lic or name it in "
            "MOSEKLM_LICENSE_FILE, wait for a free seat, or set solver to auto or clarabel."
        )
    return MOSEK


def raise_machine_fault(error: Exception) -> None:
    """A lost licence says nothing of the subproblem, so it must not become the draw's result."""
    if _MACHINE_FAULTS.search(cause := f"{getattr(error, 'errno', '')} {error}"):
        raise MachineError(
            f"MOSEK lost its licence or ran out of resources ({cause.strip()}). Nothing was stored "
            "for this draw. Run again when a seat is free, or set solver to clarabel."
        ) from None


def attempts(solver: str) -> list[dict[str, Any]]:
    """Options for Problem.solve, to be tried in turn. Each holds the solver to one thread."""
    if solver == MOSEK:
        one = {"MSK_IPAR_NUM_THREADS": 1}
        dual = {**one, "MSK_IPAR_INTPNT_SOLVE_FORM": "MSK_SOLVE_DUAL"}
        return [{"mosek_params": one}, {"mosek_params": dual}]
    # The outer loops stop at a change of 1%, and each step is checked against the true objective.
    usual = {"max_threads": 1, "tol_gap_abs": 1e-6, "tol_gap_rel": 1e-6, "tol_feas": 1e-7}
    return [
        {**usual, "max_step_fraction": 0.9, "iterative_refinement_enable": False},
        {**usual, "max_step_fraction": 0.9},
        {**usual, "max_step_fraction": 0.7, "equilibrate_enable": False},
    ]
