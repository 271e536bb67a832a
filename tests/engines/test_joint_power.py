"""`min_power` and `energy_efficiency` against known optima, and for any scheme and surface."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import random_settings
from power_optima import best_efficiency, least_power
from scipy.optimize import minimize, minimize_scalar

import irsweep
from irsweep import Problem, Settings
from irsweep.engines.joint.designs import design_of, point_of
from irsweep.engines.joint.engine import optimise
from irsweep.engines.joint.kernels.system import normalise
from irsweep.engines.joint.solver import local_solver
from irsweep.model.evaluation import evaluate
from irsweep.model.generation import draw_channels
from irsweep.schemes.builtin import SCHEMES
from irsweep.schemes.method import Method
from irsweep.schemes.solving import Solver

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("power")]  # their solvers compile once

ONE_LINK = {"antennas": 1, "dl_users": 1, "ul_users": 0, "primary_users": 0}


@pytest.mark.parametrize("link", ["dl", "ul"])
@pytest.mark.parametrize(("antennas", "users"), [(1, 2), (2, 3), (4, 3)])
def test_the_least_power_without_a_surface_is_the_known_optimum(link, antennas, users):
    sizes = {"dl_users": 0, "ul_users": 0, f"{link}_users": users, "primary_users": 0}
    rng = np.random.default_rng(antennas)
    served = []
    for draw, limit in enumerate(np.linspace(-40, 40, 9)):
        channels = irsweep.draw_channels(draw, antennas=antennas, elements=0, **sizes)
        settings = {
            "bs_power_dbm" if link == "dl" else "ul_power_dbm": limit,
            f"{link}_min_rate": rng.uniform(0.05, 1.2 * antennas / users, users),
        }
        best = least_power(Problem.of(channels, Settings(**settings)))
        found = irsweep.solve(channels, objective="min_power", **settings).evaluation
        assert found.feasible and found.served == np.isfinite(best)
        assert not found.served or abs(10 * np.log10(found.objective_value / best)) < 0.001
        served.append(found.served)
    assert 0 < sum(served) < len(served)


def test_the_least_power_of_one_link_falls_with_the_square_of_the_elements():
    """Wu and Zhang's law. With Rayleigh hops, the mean gain is M + M(M - 1)π²/16 times one's."""
    far = {"blockage_db": 300, "rician_factor_db": "rayleigh", "dl_positions_m": [48, 2]}
    mean_gains = []
    for elements in (64, 256):
        gains = []
        for draw in range(30):
            channels = irsweep.draw_channels(draw, elements=elements, **ONE_LINK, **far)
            power = irsweep.solve(channels, objective="min_power", dl_min_rate=1).evaluation
            co_phased = (abs(channels.dl_reflected) @ abs(channels.bs_irs)).item() ** 2
            assert power.objective_value == pytest.approx(1e-13 / co_phased, rel=1e-4)
            gains.append(1 / power.objective_value)
        mean_gains.append(np.mean(gains))
    assert np.log(mean_gains[1] / mean_gains[0]) / np.log(4) == pytest.approx(2, abs=0.08)


def test_the_least_power_needs_a_floor():
    with pytest.raises(irsweep.InputError, match="needs a rate floor"):
        irsweep.solve(irsweep.draw_channels(), objective="min_power")


@pytest.mark.parametrize("sizes", [(2, 1, 0), (1, 1, 1), (0, 1, 2)])
@pytest.mark.parametrize("circuit_power_dbm", [-15, 10, 35])
def test_the_efficiency_is_that_of_brute_force(sizes, circuit_power_dbm):
    system = dict(zip(["elements", "dl_users", "ul_users"], sizes, strict=True))
    channels = irsweep.draw_channels(3, **ONE_LINK | system, reflected_gain_db=-40)
    settings = {"circuit_power_dbm": circuit_power_dbm, "amplifier_efficiency": 0.4}
    found = irsweep.solve(channels, objective="energy_efficiency", **settings).evaluation
    best = best_efficiency(Problem.of(channels, Settings(**settings)))
    assert found.objective_value == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("circuit_power_dbm", [-20, 0, 20])
@pytest.mark.parametrize("draw", range(3))
def test_half_duplex_shares_one_price_of_power(draw, circuit_power_dbm):
    channels = irsweep.draw_channels(draw, **ONE_LINK | {"ul_users": 1}, elements=0)
    gains = np.abs([channels.dl_direct.item(), channels.ul_direct.item()]) ** 2 / [1e-13, 1e-14]
    circuit = 10 ** (circuit_power_dbm / 10 - 3)

    def loss(log_powers):
        powers = np.exp(log_powers)
        return -np.log(np.log2(1 + gains * powers).mean() / (powers.mean() + circuit))

    best = minimize(
        loss, np.log([circuit] * 2) - 3, bounds=[(-60, 0), (-60, np.log(0.01))], tol=1e-12
    )
    settings = {"objective": "energy_efficiency", "circuit_power_dbm": circuit_power_dbm}
    found = irsweep.solve(channels, scheme="half_duplex", **settings).evaluation
    assert found.objective_value == pytest.approx(np.exp(-best.fun), rel=1e-3)


def solved(settings, scheme):
    channels = draw_channels(settings, 0)
    return channels, Solver(Method.named("joint", scheme), settings).solve(channels, 0)


VARIANTS = [
    {},
    {"surface": "lossy"},
    {"surface": "active", "irs_power_dbm": -20},
    {"surface": "active", "irs_max_gain_db": None},
    {"phase_bits": 1},
]


def random_case(seed):
    """Return settings with at least one user, and a scheme that exists for them."""
    values = random_settings(seed) | VARIANTS[seed % len(VARIANTS)]
    scheme = list(SCHEMES)[seed % len(SCHEMES)]
    users = values["dl_users"], values["ul_users"]
    if not sum(users):
        return random_case(seed + 1000)
    if scheme == "zf_random" and max(users) > values["antennas"]:
        scheme = "proposed"
    return Settings(**values), scheme


@pytest.mark.parametrize("seed", range(35))
def test_the_least_power_serves_what_the_sum_rate_serves_with_no_more_power(seed):
    settings, scheme = random_case(seed)
    floors = settings.changed({"dl_min_rate": 0.2, "ul_min_rate": 0.1})
    _, for_rate = solved(floors, scheme)
    _, least = solved(floors.changed({"objective": "min_power"}), scheme)
    assert least.evaluation.feasible, least.message
    assert least.evaluation.served >= for_rate.evaluation.served
    assert least.evaluation.objective_value == least.evaluation.transmit_power
    if for_rate.evaluation.served:
        assert least.evaluation.transmit_power <= 1.001 * for_rate.evaluation.transmit_power


@pytest.mark.parametrize("seed", range(35))
def test_the_efficiency_is_never_below_the_best_scaled_sum_rate_design(seed):
    settings, scheme = random_case(seed)
    settings = settings.changed({"circuit_power_dbm": seed - 20, "element_power_dbm": -20})
    channels, for_rate = solved(settings, scheme)
    _, best = solved(settings.changed({"objective": "energy_efficiency"}), scheme)
    assert best.evaluation.feasible, best.message
    problem = replace(Problem.of(channels, settings), channels=channels.without("I"))
    problem = replace(problem, limits=replace(problem.limits, tolerance=np.empty(0)))

    def loss(decibels):
        scaled = for_rate.design.scaled(10 ** (decibels / 10))
        return -evaluate(problem, scaled).energy_efficiency

    scaled = -min(minimize_scalar(loss, bounds=(-80, 0), method="bounded").fun, loss(0))
    # These two schemes solve in steps, each of which has the guarantee only for itself.
    slack = 1e-3 if scheme in ("half_duplex", "assumed_ideal") else 1e-6
    assert best.evaluation.objective_value >= (1 - slack) * scaled


@pytest.mark.parametrize("objective", ["sum_rate", "max_min", "min_power", "energy_efficiency"])
def test_every_run_of_the_solver_has_the_types_of_its_first(objective, monkeypatch):
    """Only the first is checked. Here all are, so other types would compile a second signature."""
    used = set()

    def still_checked(compiled):
        used.add(compiled)
        return compiled

    monkeypatch.setattr(local_solver, "without_type_checks", still_checked)
    for seed in range(35):
        settings, scheme = random_case(seed)
        floor = 1 if objective == "min_power" else seed % 2
        changes = {"objective": objective, "dl_min_rate": floor, "ul_min_rate": floor}
        solved(settings.changed(changes), scheme)
    assert used and all(len(compiled.signatures) == 1 for compiled in used)


def efficiency_problem(variant, circuit_power_dbm):
    settings = Settings(
        objective="energy_efficiency", circuit_power_dbm=circuit_power_dbm, **variant
    )
    return Problem.of(draw_channels(settings, 1), settings).downlink_only()


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_design_survives_the_way_to_a_point_and_back(variant):
    settings = Settings(objective="energy_efficiency", **variant)
    problem = Problem.of(draw_channels(settings, 0), settings)
    system = normalise(problem, slack=True)
    design = optimise(problem).design
    again = design_of(problem, system, point_of(problem, system, design), backoff=0)
    for name in ("beamformers", "uplink_power", "phases", "moduli"):
        np.testing.assert_allclose(getattr(again, name), getattr(design, name), rtol=1e-7)


@pytest.mark.parametrize("variant", [*VARIANTS, {"dl_min_rate": 0.5}])
def test_a_warm_start_reaches_the_efficiency_of_a_whole_search_with_less_work(variant):
    earlier = optimise(efficiency_problem(variant, circuit_power_dbm=-15)).design
    problem = efficiency_problem(variant, circuit_power_dbm=-5)
    cold = optimise(problem)
    warm = optimise(replace(problem, warm_start=earlier))
    best = evaluate(problem, cold.design).energy_efficiency
    found = evaluate(problem, warm.design)
    assert found.feasible and found.served
    assert evaluate(problem, earlier).energy_efficiency < 0.95 * best
    assert found.energy_efficiency == pytest.approx(best, rel=2e-3)
    assert warm.iterations < cold.iterations / 2


def test_the_efficiency_of_half_duplex_serves_what_its_sum_rate_serves():
    """A warm start on its floors can miss them once the solver guesses its multipliers anew."""
    floors = {"scheme": "half_duplex", "dl_min_rate": 2, "ul_min_rate": 1.5}
    efficiency = {"objective": "energy_efficiency", "circuit_power_dbm": 10}
    served = []
    for draw in range(100, 160):
        channels = irsweep.draw_channels(draw)
        served.append(irsweep.solve(channels, **floors).evaluation.served)
        assert irsweep.solve(channels, **floors, **efficiency).evaluation.served == served[-1]
    assert any(served)
