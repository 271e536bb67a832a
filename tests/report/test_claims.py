"""Verdicts on synthetic data whose answers are known."""

import numpy as np
import pytest
import xarray as xr

from irsweep.report.claims import audit
from irsweep.report.verdicts import FAILS, HOLDS, UNDECIDED, judge
from irsweep.settings.config import Config
from irsweep.sweep.studies.from_config import studies_of

DRAWS = 200
AXES = {
    "users": [1, 2, 3, 4],
    "power": [-30, -20, -10, 0, 10, 30, 40],
    "elements": [4, 6, 8, 10],
    "error": [0, 0.02, 0.05, 0.1],
}
CONFIG = Config(
    figures={f"sum_rate_vs_{name}": {"values": values} for name, values in AXES.items()}
)


@pytest.mark.parametrize(
    ("mean", "spread", "draws", "verdict"),
    [
        (1, 1, 100, HOLDS),
        (-1, 1, 100, FAILS),
        (0, 0.01, 100, FAILS),
        (0.1, 5, 20, UNDECIDED),
        (9, 0.1, 4, UNDECIDED),
    ],
)
def test_verdicts(mean, spread, draws, verdict):
    assert (
        judge(np.random.default_rng(0).normal(mean, spread, draws), least=0.05).verdict == verdict
    )


def test_one_draw_refutes_a_claim_about_every_draw():
    gaps = np.zeros(1000)
    assert judge(gaps, most=1e-3, always=True).verdict == HOLDS
    gaps[7] = 0.01
    assert judge(gaps, most=1e-3).verdict == HOLDS
    assert judge(gaps, most=1e-3, always=True).verdict == FAILS


def test_a_claim_on_the_boundary_is_decided_one_time_in_twenty():
    samples = np.random.default_rng(0).normal(size=(2000, 10))
    decided = [judge(row, least=0).verdict != UNDECIDED for row in samples]
    assert np.mean(decided) == pytest.approx(0.05, abs=0.015)


def synthetic(name, **variables):
    """A bcd summary. Each variable maps a curve to its true values, and others are 0."""
    study = next(study for study in studies_of(CONFIG) if study.name == name)
    rng, curves = np.random.default_rng(0), [curve.name for curve in study.curves]
    dims = ("curve", *(axis.name for axis in study.axes), "draw")
    data = {}
    for variable, truth in variables.items():
        values = np.array(
            [np.broadcast_to(truth.get(curve, 0.0), study.shape[1:]) for curve in curves]
        )
        values = values[..., None] + np.zeros(DRAWS)
        if variable == "sum_rate":  # draws differ far more than schemes, so only pairing can tell
            values += 500 + 100 * rng.normal(size=DRAWS) + 0.05 * rng.normal(size=values.shape)
        data[f"{variable}_by_draw"] = (dims, values)
    coords = {"curve": curves, **{axis.name: list(axis.values) for axis in study.axes}}
    return xr.Dataset(
        data, coords, {"name": name, "engine": "bcd", "study": study.model_dump_json()}
    )


def test_each_claim_reads_the_right_curves():
    rising = np.arange(4.0)
    table = audit(
        [
            synthetic(
                "outage",
                sum_rate={"proposed": 2, "no_irs": 2, "half_duplex": 3},
                outage_at_tolerance={"non_robust": 0.5, "no_irs": 0.01},
                rank_gap_W={"half_duplex": 0.5},
            ),
            synthetic("sum_rate_vs_power", sum_rate={"proposed": [0, 1, 2, 3, 4, 4, 4]}),
            synthetic(
                "sum_rate_vs_users", sum_rate={"proposed": rising, "proposed_second_j": rising + 1}
            ),
            synthetic(
                "sum_rate_vs_elements",
                sum_rate={"proposed": 2 * rising, "proposed_elements": rising},
            ),
            synthetic("sum_rate_vs_error", sum_rate={"proposed": -rising, "no_irs": -2 * rising}),
            synthetic(
                "convergence",
                iterations={"case_1": 3, "case_2": 30, "case_3": 40},
                largest_fall={"case_2": 0.1},
                rank_gap_W={},
                rank_gap_Theta={"case_3": 0.2},
            ),
        ]
    ).set_index("claim")
    expected = {
        "proposed beats zf_random": (2, HOLDS),
        "proposed beats no_irs": (0, FAILS),
        "proposed beats half_duplex": (-1, FAILS),
        "Robust schemes have no outage at the tolerance": (1, FAILS),
        "non_robust has outage at the tolerance": (50, HOLDS),
        "The rate of proposed grows with power": (4, HOLDS),
        "The rate of proposed grows with power above 10 dBm": (0, FAILS),
        "The rate of proposed grows with K": (3, HOLDS),
        "The rate of no_irs grows with K": (0, FAILS),
        "The rate of proposed grows with J": (1, HOLDS),
        "The rate of proposed grows with N": (6, HOLDS),
        "The rate of proposed grows with M": (3, HOLDS),
        "Elements help more than antennas": (-3, FAILS),
        "proposed gains more from N than no_irs": (6, HOLDS),
        "The rate of proposed falls with υ²": (3, HOLDS),
        "zf_random is less sensitive to υ²": (3, HOLDS),
        "no_irs is less sensitive to υ²": (-3, FAILS),
        "Convergence is monotone": (0.1, FAILS),
        "The SDR is rank one in the convergence cases": (0, HOLDS),
        "The SDR is rank one for half_duplex": (0.5, FAILS),
        "The penalty makes Θ rank one": (0.2, FAILS),
        "Case 1 converges within 10 rounds": (3, HOLDS),
        "Case 1 takes about 10 rounds": (3, FAILS),
        "Case 2 takes about 30 rounds": (30, HOLDS),
        "Users add more rounds than antennas and elements": (17, HOLDS),
    }
    for claim, (effect, verdict) in expected.items():
        row = table.loc[claim]
        assert (row["effect"], row["verdict"], row["draws"]) == (
            pytest.approx(effect, abs=0.03),
            verdict,
            DRAWS,
        ), claim
