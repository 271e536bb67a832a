"""The joint engine on the sum rate, against closed forms, brute force and stored references."""

import subprocess
import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from helpers import CASE_NAMES, drawn, load_case, random_settings
from power_control import optimum, power_control

from irsweep.engines.joint.engine import optimise
from irsweep.model.channels import SYMBOLS
from irsweep.model.evaluation import evaluate
from irsweep.model.rates import sum_rate

# The default settings, in W. The base station's limit is 1 W.
UL_POWER, TOLERANCE, DL_NOISE, BS_NOISE = 0.01, 1e-12, 1e-13, 1e-14
SI_CANCELLATION = 10**-8.5


def mean_rate(problems, effort=1.0):
    evaluations = [evaluate(problem, optimise(problem, effort).design) for problem in problems]
    assert all(evaluation.feasible for evaluation in evaluations)
    return np.mean([evaluation.sum_rate for evaluation in evaluations])


@pytest.mark.parametrize("leakage", ["safe", "tight"])
@pytest.mark.parametrize("name", CASE_NAMES)
def test_reaches_the_best_known_rates(name, leakage):
    problems, expected = load_case(name, leakage)
    rate = mean_rate(problems)
    assert rate >= 0.99 * expected[f"best_{leakage}"].mean()
    if leakage == "tight" and "bcd" in expected:
        least_gain = {"printed": 1.20, "strong_irs": 1.35}[name]
        assert rate >= least_gain * expected["bcd"].mean()


def test_two_bit_phases_keep_93_percent():
    problems, expected = load_case("strong_irs", phase_bits=2)
    assert mean_rate(problems) >= 0.93 * expected["best_tight"].mean()


@pytest.mark.parametrize(("bits", "elements"), [(1, 6), (2, 3)])
def test_grid_search_matches_exhaustive_search(bits, elements):
    grid = 2 * np.pi * np.arange(2**bits) / 2**bits
    sizes = {"antennas": 2, "elements": elements, "ul_users": 2, "reflected_gain_db": -30}
    rates, best_rates = [], []
    for draw in range(5):
        problem = drawn(draw, phase_bits=bits, **sizes)
        rates.append(mean_rate([problem]))
        grid_rates = []
        for phases in product(grid, repeat=elements):
            fixed = replace(problem, phases=np.array(phases))
            grid_rates.append(sum_rate(problem, optimise(fixed).design))
        best_rates.append(max(grid_rates))
    assert np.mean(rates) >= 0.99 * np.mean(best_rates)


@pytest.mark.parametrize("seed", range(45))
def test_feasible_deterministic_and_tight_never_below_safe(seed):
    phase_bits = 1 + seed % 8 if seed % 3 == 2 else None
    settings = random_settings(seed) | {"phase_bits": phase_bits}
    safe = drawn(leakage="safe", **settings)
    tight = drawn(leakage="tight", **settings)
    outcome = optimise(tight)
    safe_evaluation = evaluate(safe, optimise(safe).design)
    evaluation = evaluate(tight, outcome.design)
    assert safe_evaluation.feasible and evaluation.feasible
    assert (safe_evaluation.leakage_safe <= safe.limits.tolerance).all()
    assert (evaluation.leakage_upper <= tight.limits.tolerance).all()
    assert evaluation.sum_rate >= safe_evaluation.sum_rate
    assert outcome.trace[-1] == pytest.approx(evaluation.sum_rate, abs=1e-3)
    again = optimise(tight).design
    assert np.array_equal(again.beamformers, outcome.design.beamformers)
    assert np.array_equal(again.phases, outcome.design.phases)


@pytest.mark.parametrize("draw", range(3))
def test_single_user_closed_form(draw):
    """One antenna and no primary user: full power, and every path in phase."""
    problem = drawn(
        draw, antennas=1, dl_users=1, ul_users=0, primary_users=0, reflected_gain_db=-40
    )
    channels = problem.channels
    reflected = np.abs(channels.dl_reflected * channels.bs_irs.T).sum()
    amplitude = abs(channels.dl_direct.item()) + reflected
    assert mean_rate([problem]) == pytest.approx(np.log2(1 + amplitude**2 / DL_NOISE), rel=1e-5)


@pytest.mark.parametrize("draw", range(4))
def test_brute_force_on_a_tiny_system(draw):
    """One of everything. For each phase and power ratio, the worst case is a scan over y."""
    problem = drawn(
        draw, antennas=1, elements=1, dl_users=1, ul_users=1, primary_users=1, reflected_gain_db=-30
    )
    F, S, g_D, g_R, h_D, h_R, q, l_D, l_R, e, eps_D, eps_R, eps_e = (
        getattr(problem.channels, field).item() for field, _ in SYMBOLS.values()
    )
    # The axes are the phase, the uplink power for w = 1, and two angles of the unit vector y.
    psi = np.exp(1j * np.linspace(-np.pi, np.pi, 90))[:, None, None, None]
    p = np.logspace(-9, 7, 65)[:, None, None]
    polar = np.linspace(0, np.pi / 2, 40)[:, None]
    azimuth = np.linspace(-np.pi, np.pi, 24)
    y_dl = np.cos(polar)
    y_ul = np.sin(polar) * np.exp(1j * azimuth) * np.sqrt(p)

    bs_to_primary = l_D.conjugate() + l_R.conjugate() * psi * F
    ul_to_primary = e + l_R.conjugate() * psi * h_R
    nominal = abs(bs_to_primary * y_dl + ul_to_primary * y_ul)
    error = eps_D * y_dl + eps_R * abs(F * y_dl + h_R * y_ul) + eps_e * abs(y_ul)
    leakage = ((nominal + error) ** 2).max(axis=(2, 3), keepdims=True)
    scale = np.maximum(leakage / TOLERANCE, np.maximum(1, p / UL_POWER))

    dl_signal = abs(g_D.conjugate() + g_R.conjugate() * psi * F) ** 2
    co_channel = p * abs(q + g_R.conjugate() * psi * h_R) ** 2
    dl_sinr = dl_signal / (co_channel + DL_NOISE * scale)
    ul_signal = p * abs(h_D + F.conjugate() * psi * h_R) ** 2
    ul_sinr = ul_signal / (SI_CANCELLATION * abs(S) ** 2 + BS_NOISE * scale)
    best = np.log2((1 + dl_sinr) * (1 + ul_sinr)).max()
    assert mean_rate([problem]) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("decibels", [-60, 90])
def test_units_of_the_channels_do_not_matter(decibels):
    levels = {"tolerance_dbm": -90, "dl_noise_dbm": -100, "bs_noise_dbm": -110}
    limits = drawn(**{name: level + decibels for name, level in levels.items()}).limits
    gain = 10 ** (decibels / 20)
    for draw in range(4):
        problem = drawn(draw)
        scaled = {}
        for symbol, (field, axes) in SYMBOLS.items():
            # A reflected path has two hops, and each takes half of the gain in dB.
            is_irs_link = "M" in axes or symbol == "eps_R"
            scaled[field] = getattr(problem.channels, field) * (gain**0.5 if is_irs_link else gain)
        other = replace(problem, channels=replace(problem.channels, **scaled), limits=limits)
        assert mean_rate([other]) == pytest.approx(mean_rate([problem]), rel=1e-3)


def test_more_effort_finds_more_rate():
    problems, _ = load_case("loose")
    assert mean_rate(problems, 0.1) < mean_rate(problems, 1) < mean_rate(problems, 8)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux reports it")
def test_4096_elements_fit_in_a_gigabyte():
    script = (
        "import irsweep\n"
        "assert irsweep.solve(irsweep.draw_channels(elements=4096)).evaluation.feasible\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 1e6


@pytest.mark.slow
def test_concurrent_processes_compile_once(tmp_path, monkeypatch):
    (tmp_path / "tiny.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.setenv("IRSWEEP_CACHE", str(tmp_path / "cache"))
    script = (
        "import tiny; from irsweep.engines.joint.compilation.jit import entry_point\n"
        "double = entry_point(tiny.double, 1.0)\n"
        "print(double(2.0), len(double.stats.cache_misses))"
    )
    jobs = [
        subprocess.Popen(
            [sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE, text=True
        )
        for _ in range(3)
    ]
    assert sorted(job.communicate()[0] for job in jobs) == ["4.0 0\n", "4.0 0\n", "4.0 1\n"]


@pytest.mark.parametrize("users", [8, 12])
def test_power_control_reaches_the_enumerated_optimum(users):
    for seed in range(20, 35):
        problem, gains = power_control(users, seed)
        rate = evaluate(problem, optimise(problem).design).sum_rate
        assert rate == pytest.approx(optimum(gains), abs=0.01)
