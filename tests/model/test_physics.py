"""The laws of docs/physics.md, on a single reflected link."""

from dataclasses import replace

import numpy as np
import pytest

import irsweep
from irsweep.model.channels import effective_channels
from irsweep.model.problem import quantise

SIZES = [64, 128, 256, 512, 1024]


def link(elements, draw):
    channels = irsweep.draw_channels(
        draw, elements=elements, antennas=1, dl_users=1, ul_users=0, primary_users=0
    )
    return replace(channels, dl_direct=0 * channels.dl_direct)


def power(channels, phases):
    return np.abs(effective_channels(channels, phases).downlink.item()) ** 2


def aligned(channels):
    return -np.angle(channels.dl_reflected[0].conj() * channels.bs_irs[:, 0])


def exponent(phases_of, draws):
    """The slope of log mean power against log M, with each draw's path loss divided out."""
    means = []
    for elements in SIZES:
        links = [link(elements, draw) for draw in range(draws)]
        means.append(
            np.mean([power(c, phases_of(c)) / np.mean(np.abs(c.dl_reflected) ** 2) for c in links])
        )
    return np.polyfit(np.log(SIZES), np.log(means), 1)[0]


def test_aligned_phases_give_m_squared():
    assert exponent(aligned, 30) == pytest.approx(2, abs=0.03)


def test_random_phases_give_m():
    rng = np.random.default_rng(0)
    assert exponent(lambda c: rng.uniform(-np.pi, np.pi, len(c.bs_irs)), 300) == pytest.approx(
        1, abs=0.1
    )


def loss(bits):
    return (2**bits / np.pi * np.sin(np.pi / 2**bits)) ** 2


@pytest.mark.parametrize("bits", [1, 2, 3, 4])
def test_rounded_phases_lose_the_known_factor(bits):
    links = [link(4096, draw) for draw in range(10)]
    kept = [power(c, quantise(aligned(c), bits)) / power(c, aligned(c)) for c in links]
    assert np.mean(kept) == pytest.approx(loss(bits), rel=0.02)


@pytest.mark.parametrize("bits", [None, 1, 2, 3])
def test_the_joint_engine_reaches_these_laws(bits):
    links = [link(1024, draw) for draw in range(3)]
    kept = [
        power(c, irsweep.solve(c, phase_bits=bits).design.phases) / power(c, aligned(c))
        for c in links
    ]
    assert np.mean(kept) == pytest.approx(loss(bits) if bits else 1, rel=0.08 if bits else 1e-3)


@pytest.mark.parametrize(
    ("settings", "law"),
    [
        ({"surface": "lossy"}, 2),
        ({"surface": "active", "irs_noise_dbm": -30, "irs_power_dbm": 60}, 1),
    ],
)
def test_a_lossy_surface_gives_m_squared_and_a_noisy_active_one_m(settings, law):
    sizes = SIZES[::2]
    rates = [
        [irsweep.solve(link(m, draw), **settings).sum_rate for draw in range(3)] for m in sizes
    ]
    snr = np.log(2 ** np.array(rates) - 1).mean(axis=1)
    assert np.polyfit(np.log(sizes), snr, 1)[0] == pytest.approx(law, abs=0.05)
