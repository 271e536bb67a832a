"""Fit the constants of engines/cost.py to measured CPU times, and compare the estimates with them.

python benchmarks/costs.py [--seconds 0.6]
"""

import argparse
from typing import Any
from unittest import mock

import numpy as np
from engines import GROWTH, SEED, row, table
from scipy.optimize import least_squares

import irsweep
from irsweep import Settings
from irsweep.engines import cost
from irsweep.schemes.method import Method
from irsweep.settings.units import Real

SIZES: list[dict[str, Any]] = [
    {},
    *({name: size} for name, sizes in GROWTH.items() for size in sizes),
    {"dl_users": 8, "ul_users": 12},
]
CHANGES: list[dict[str, Any]] = [
    {"scheme": "no_irs"},
    {"effort": 0.25},
    {"effort": 4},
    {"phase_bits": 2},
    {"objective": "proportional_fair"},
    {"objective": "max_min"},
    {"dl_min_rate": 1, "ul_min_rate": 1},
    {"surface": "lossy"},
    {"surface": "active"},
]
CASES = [(sizes, {}) for sizes in SIZES] + [
    (sizes, changes) for changes in CHANGES for sizes in ({}, {"elements": 256}, {"antennas": 32})
]


def measured(sizes: dict[str, Any], changes: dict[str, Any], seconds: float) -> float:
    """The mean CPU time of as many draws as fill `seconds`."""
    times: list[float] = []
    while not times or sum(times) < seconds:
        channels = irsweep.draw_channels(len(times), seed=SEED, **sizes)
        times.append(irsweep.solve(channels, draw=len(times), **changes).cpu_seconds)
    return float(np.mean(times))


def main(seconds: float) -> None:
    irsweep.solve(irsweep.draw_channels(0))
    times, questions = np.array([measured(*case, seconds) for case in CASES]), []
    for sizes, changes in CASES:
        settings = sizes | changes
        method = Method.named("joint", settings.pop("scheme", "proposed"), None)
        questions.append((method, Settings(**settings), irsweep.draw_channels(0, **sizes).sizes))

    def ratios(constants: Real) -> Real:
        with mock.patch.object(cost, "JOINT", cost.Constants(*constants)):
            return np.array([method.cost(*rest)[0] for method, *rest in questions]) / times

    def errors(logarithms: Real) -> Real:
        """A slight pull toward today's constants holds those that the times do not determine."""
        pull = 0.02 * (logarithms - np.log(cost.JOINT))
        return np.append(np.log(ratios(np.exp(logarithms))), pull)

    fitted = np.exp(least_squares(errors, np.log(cost.JOINT)).x)
    table("Case", "CPU (ms)", "Estimate / measured, today", "With the fit")
    results = zip(CASES, times, ratios(np.array(cost.JOINT)), ratios(fitted), strict=True)
    for (sizes, changes), time, today, fit in results:
        title = ", ".join(f"{name} {value}" for name, value in (sizes | changes).items())
        row(title or "default", f"{1e3 * time:.1f}", f"{today:.2f}", f"{fit:.2f}")
    pairs = zip(cost.Constants._fields, fitted, strict=True)
    print(f"\nJOINT = Constants({', '.join(f'{name}={value:.2g}' for name, value in pairs)})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.6, help="of CPU for each case")
    main(parser.parse_args().seconds)
