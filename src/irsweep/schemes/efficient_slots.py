"""The energy efficiency of half duplex, which is the two slots' rates over their joint power."""

import math
from collections.abc import Sequence
from dataclasses import replace

from irsweep.engines.interface import Optimiser, Outcome
from irsweep.model.power import slot_power
from irsweep.model.problem import Problem
from irsweep.model.rates import sum_rate

MAX_TURNS = 8
MAX_LOSS = 3e-4  # the share of the efficiency that one more turn may be expected to gain


def most_efficient_slots(slots: Sequence[Problem], optimise: Optimiser) -> list[Outcome]:
    """Return an outcome for each of two time slots, which are optimised in turn.

    Each turn maximises the whole ratio, with the other slot's rate and power held. At a fixed
    point, each slot maximises its rate less its power times that ratio, which is Dinkelbach's
    condition for the joint optimum.
    """
    outcomes: list[Outcome | None] = [None, None]
    rates = [0.0, 0.0]
    consumed = [0.0, 0.0]  # so the first turn treats its slot as if both were alike
    efficiency = 0.0
    evaluations = [0, 0]
    for turn in range(MAX_TURNS):
        own, other = turn % 2, 1 - turn % 2
        slot = slots[own]
        consumption = slot.limits.consumption
        with_other = replace(consumption, circuit_power=consumption.circuit_power + consumed[other])
        limits = replace(slot.limits, consumption=with_other, other_rate=rates[other])
        earlier = outcomes[own]
        warm_start = None if earlier is None else earlier.design
        outcome = optimise(replace(slot, limits=limits, warm_start=warm_start))
        evaluations[own] += outcome.iterations
        rate = sum_rate(slot, outcome.design)
        power = slot_power(slot, slot.realised(outcome.design)).consumed
        before, efficiency = efficiency, (rate + rates[other]) / (power + consumed[other])
        if earlier is not None and efficiency <= before:
            break
        outcomes[own], rates[own], consumed[own] = outcome, rate, power
        if turn and _is_settled(slots[other], before, efficiency, total_rate=sum(rates)):
            break
    return [
        replace(outcome, iterations=count)
        for outcome, count in zip(outcomes, evaluations, strict=True)
        if outcome
    ]


def _is_settled(slot: Problem, before: float, now: float, total_rate: float) -> bool:
    """Tell whether a slot that was optimised for the efficiency `before` still suits that of `now`.

    The efficiency is the price of power. If it is off by the fraction δ, each stream loses about
    δ² / 2 nats times its weight, as in water-filling.
    """
    lost_bits = slot.limits.weights.sum() * (now - before) ** 2 / (2 * math.log(2))
    return bool(lost_bits <= MAX_LOSS * total_rate * now**2)
