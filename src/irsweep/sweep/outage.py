"""Outage: how often the leakage through sampled true channels is above a level."""

import numpy as np
import xarray as xr

from irsweep.model.channels import Channels
from irsweep.model.evaluation import SLACK, time_slots
from irsweep.model.leakage import Emission, sample_errors
from irsweep.model.problem import Design
from irsweep.model.streams import Link, Streams
from irsweep.settings.units import Real, watts
from irsweep.sweep.study import Task

CHUNK = 1000  # samples drawn at a time


def outage_shares(
    channels: Channels, design: Design, levels: Real, samples: int, rng: np.random.Generator
) -> Real:
    """For each row of `levels` (level, I), in W: the share of (sample, primary user) above it.

    In half duplex a primary user is in outage if either slot is above the level.
    """
    emissions = [Emission.of(channels, slot) for slot in time_slots(design)]
    above = np.zeros(len(levels))
    for start in range(0, samples, CHUNK):
        errors = sample_errors(channels, rng, min(CHUNK, samples - start))
        leakage = np.max([emission.leakage(errors) for emission in emissions], axis=0)
        above += (leakage > levels[:, None, :] * (1 + SLACK)).sum(axis=(1, 2))
    return above / (samples * max(channels.sizes.primary_users, 1))


def batch_outage(task: Task, batch: xr.Dataset, levels_dbm: list[float], samples: int) -> Real:
    """(draw, level + 1). The last level is each primary user's own tolerance."""
    tolerance = task.settings.limits(*task.sizes[2:]).tolerance
    levels = np.vstack(
        [np.outer([watts(level) for level in levels_dbm], np.ones_like(tolerance)), tolerance]
    )
    numbers = batch["draw"].values.tolist()
    beams, powers, phases = batch["w"].values @ [1, 1j], batch["p"].values, batch["psi"].values
    second = batch["psi_ul"].values if "psi_ul" in batch else [None] * len(numbers)
    shares = np.empty((len(numbers), len(levels)))
    for at, channels in enumerate(task.source.load(task.settings, numbers)):
        design = Design(beams[at], powers[at], phases[at], uplink_phases=second[at])
        rng = Streams(task.settings.seed, numbers[at]).open(Link.TRUE_CHANNELS)
        shares[at] = outage_shares(channels, design, levels, samples, rng)
    return shares
