"""The objectives, as functions of the users' rates r and weights ω.

Each is a power mean (Σ_s c_s (r_s / u_s)^p)^(1/p), up to a constant factor. Its declaration gives
the value that the evaluator reports, and the p, c and u from which `joint` takes the gradient.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from irsweep.settings.units import Real


@dataclass(frozen=True)
class Objective:
    formula: Callable[[Real, Real], float]  # of the rates and weights of the users that count
    order: float  # p
    weights_are_units: bool = False  # u = ω and c = 1, in place of c = ω and u = 1

    @property
    def fair(self) -> bool:
        """Whether one user with no rate makes it 0."""
        return self.order <= 0

    def value(self, rates: Real, weights: Real) -> float:
        """In bit/s/Hz. A user of weight 0 is left out."""
        counted = weights > 0
        return float(self.formula(rates[counted], weights[counted])) if counted.any() else 0.0


OBJECTIVES = {
    "sum_rate": Objective(lambda r, w: (w * r).sum(), order=1),
    "proportional_fair": Objective(lambda r, w: np.prod(r ** (w / w.sum())), order=0),
    "max_min": Objective(lambda r, w: (r / w).min(), order=-np.inf, weights_are_units=True),
}
