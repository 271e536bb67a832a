"""Fair objectives and floors in the joint engine, against references that it did not produce."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from helpers import drawn, load_case, random_settings

from irsweep.engines.joint.engine import optimise
from irsweep.model.evaluation import evaluate
from irsweep.model.objectives import OBJECTIVES


def solved(problem):
    scores = evaluate(problem, optimise(problem).design)
    assert scores.feasible
    return scores


@pytest.mark.parametrize(
    ("name", "objective"),
    [("printed", "max_min"), ("strong_irs", "max_min"), ("printed", "proportional_fair")],
)
def test_reaches_the_best_known_values(name, objective):
    problems, known = load_case(name, kind=objective, objective=objective)
    assert np.mean([solved(p).objective_value for p in problems]) >= 0.99 * known["best"].mean()


def test_serves_every_draw_known_to_be_servable_and_comes_closest_on_the_others():
    problems, known = load_case("printed", kind="min_rate", dl_min_rate=1, ul_min_rate=1)
    scores, servable = np.array([solved(p) for p in problems]), known["best"] > 0
    assert all(score.served for score in scores[servable])
    assert sum(score.sum_rate for score in scores[servable]) >= 0.99 * known["best"].sum()
    least = [min(*score.dl_rates, *score.ul_rates) for score in scores[~servable]]
    assert sum(least) >= 0.99 * load_case("printed", kind="max_min")[1]["best"][~servable].sum()


def max_min_by_bisection(problem):
    """Downlink alone under the safe C4. Each step finds the least load that reaches the SINRs."""
    channels, limits = problem.channels, problem.limits
    users, antennas = channels.dl_direct.shape
    leaks = channels.pu_direct.conj() * np.sqrt(3 / limits.tolerance)[:, None]
    radii = channels.radius_direct * np.sqrt(3 / limits.tolerance)
    cost = leaks.conj().T @ leaks + (radii @ radii + 1 / limits.bs_power) * np.eye(antennas)
    whiten = np.linalg.inv(np.linalg.cholesky(cost)).conj().T
    gains = channels.dl_direct.conj() @ whiten / np.sqrt(limits.dl_noise)[:, None]
    sizes, unit = np.linalg.norm(gains, axis=1), np.linalg.norm(whiten, 2)
    x, spectral = cp.Variable((antennas, users), complex=True), cp.Variable()
    noise, roots = cp.Variable(), cp.Parameter(users, nonneg=True)
    cones = [
        cp.sigma_max(whiten / unit @ x) <= spectral,
        cp.norm(whiten / np.sqrt(limits.bs_power) @ x, "fro") <= 1,
    ]
    for leak, radius in zip(leaks, radii, strict=True):
        cones.append(cp.norm(cp.hstack([leak @ whiten @ x, radius * unit * spectral])) <= 1)
    for k in range(users):
        heard = gains[k] / sizes[k] @ x
        unwanted = [heard[r] for r in range(users) if r != k] + [noise / sizes[k]]
        cones.append(roots[k] * cp.norm(cp.hstack(unwanted)) <= cp.real(heard[k]))
    program = cp.Problem(cp.Maximize(noise), cones)  # the most noise that the SINRs can bear
    low, high = 0, (np.log2(1 + (len(radii) + 1) * sizes**2) / limits.dl_weights).min()
    while high - low > 1e-3 * high:
        middle = (low + high) / 2
        roots.value = np.sqrt(2 ** (middle * limits.dl_weights) - 1)
        low, high = (middle, high) if program.solve(solver=cp.CLARABEL) >= 1 else (low, middle)
    return low


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("draw", "weights"), [(0, [1, 1]), (1, [1, 2]), (2, [1, 0.5, 1])])
def test_max_min_is_the_optimum_of_a_bisection_over_cone_programs(draw, weights):
    sizes = {"elements": 0, "ul_users": 0, "dl_users": len(weights)}
    problem = drawn(draw, "safe", objective="max_min", dl_weights=weights, **sizes)
    assert solved(problem).objective_value == pytest.approx(max_min_by_bisection(problem), rel=5e-3)


@pytest.mark.parametrize("floor", [0, 1.5])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_two_users_on_separate_antennas_match_a_scan_of_the_power_split(objective, floor):
    sizes = {"antennas": 2, "elements": 0, "ul_users": 0, "primary_users": 0}
    problem = drawn(objective=objective, dl_weights=[3, 1], dl_min_rate=[0, floor], **sizes)
    direct = np.diag(np.sqrt([40, 3])) * 1e-13**0.5
    problem = replace(problem, channels=replace(problem.channels, dl_direct=direct))
    split = np.linspace(0, 1, 100_001)
    first, second = np.log2(1 + 40 * split), np.log2(1 + 3 * (1 - split))
    values = {
        "sum_rate": 3 * first + second,
        "proportional_fair": first**0.75 * second**0.25,
        "max_min": np.minimum(first / 3, second),
    }[objective]
    scores = solved(problem)
    assert scores.served
    assert scores.objective_value == pytest.approx(values[second >= floor].max(), rel=1e-3)


@pytest.mark.parametrize("seed", range(24))
def test_any_system_is_feasible_and_tight_never_below_safe(seed):
    settings = random_settings(seed) | {
        "objective": list(OBJECTIVES)[seed % 3],
        "phase_bits": 2 if seed % 4 == 3 else None,
        "dl_min_rate": [0, 0.02, 0.5, 0.1, 0][seed % 5],
        "ul_min_rate": [0, 0.02, 0, 0.1, 2][seed % 5],
    }
    safe, tight = (solved(drawn(leakage=form, **settings)) for form in ("safe", "tight"))
    assert tight.served >= safe.served
    assert not safe.served or tight.objective_value >= safe.objective_value
