"""A scheme of your own. examples/own_scheme.yaml adds it to the figures."""

from dataclasses import replace

import numpy as np

from irsweep import Optimiser, Outcome, Problem
from irsweep.model.problem import quantise


def aligned(problem: Problem, optimise: Optimiser, rng: np.random.Generator) -> Outcome:
    """Point the IRS at the strongest downlink user, and let the engine do the rest."""
    channels = problem.channels
    user = np.linalg.norm(channels.dl_direct, axis=1).argmax()
    beam = channels.dl_direct[user]
    reflected = channels.dl_reflected[user].conj() * (channels.bs_irs @ beam)
    phases = quantise(-np.angle(reflected), problem.limits.phase_bits)
    return optimise(replace(problem, phases=phases))
