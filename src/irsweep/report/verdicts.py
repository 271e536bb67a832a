"""From one number a draw to a verdict on a claim."""

from dataclasses import dataclass

import numpy as np

from irsweep.settings.units import Real
from irsweep.sweep.results.statistics import describe

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "too few draws"
MIN_DRAWS = 5


@dataclass(frozen=True)
class Judgement:
    effect: float
    ci_low: float
    ci_high: float
    draws: int
    verdict: str


def judge(
    effects: Real, least: float = -np.inf, most: float = np.inf, always: bool = False
) -> Judgement:
    """The claim is that the mean effect lies in [least, most].

    It holds if the whole 95% interval is inside, and does not if the whole interval is outside.
    With `always` the claim is about every draw, and one draw outside refutes it.
    """
    draws = int(np.isfinite(effects).sum())
    mean, low, high = describe(effects)[:3]
    verdict = UNDECIDED
    if always and ((effects < least) | (effects > most)).any():
        verdict = FAILS
    elif draws >= MIN_DRAWS and (always or (least <= low and high <= most)):
        verdict = HOLDS
    elif draws >= MIN_DRAWS and (high < least or low > most):
        verdict = FAILS
    return Judgement(mean, low, high, draws, verdict)
