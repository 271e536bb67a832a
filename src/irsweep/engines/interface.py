"""What an engine takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from irsweep.model.problem import Design, Problem
from irsweep.settings.units import Real


@dataclass(frozen=True)
class Outcome:
    """A design, and how the engine came to it."""

    design: Design
    trace: Real = field(default_factory=lambda: np.empty(0))  # sum rate at the start, then a round
    iterations: int = 0
    converged: bool = True
    solver: str = ""
    subproblems: int = 0
    failed_subproblems: int = 0
    beam_rank_gap: Real | None = None  # (K,): 1 - λmax / trace of each W_k
    phase_rank_gap: float = np.nan  # the same of Θ


Optimiser = Callable[[Problem], Outcome]


def hold_last(trace: Real, length: int) -> Real:
    """A trace continued at its final value."""
    return np.pad(trace, (0, length - len(trace)), mode="edge")
