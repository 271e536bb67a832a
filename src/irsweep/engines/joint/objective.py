"""The objective of a point after it is scaled to meet its most loaded constraint.

Scaling all powers up raises every SINR, so the optimum has a load of exactly 1. Dividing the powers
by s = max(loads) is the same as multiplying the noise by s. The problem then has no constraint
left, and every point stands for a feasible design. `sharpness` smooths the maxima from above.
"""

import math

from irsweep.engines.joint.algebra import TINY, invert, power, soft_maximum
from irsweep.engines.joint.compiler import kernel
from irsweep.engines.joint.loads import (
    power_loads,
    safe_loads,
    safe_slopes,
    tight_loads,
    tight_slopes,
)
from irsweep.engines.joint.signals import backpropagate, propagate
from irsweep.engines.joint.system import Signals, System, Work
from irsweep.engines.joint.utility import Goal, utility
from irsweep.model.channels import Complex
from irsweep.settings.units import Real


@kernel
def _rate(work: Work, user: int, row: Complex, own: int, noise: float) -> None:
    """ln(1 + SINR) of a user that hears the amplitudes `row`."""
    unwanted = noise + TINY
    for s in range(len(row)):
        if s != own:
            unwanted += power(row[s])
    work.unwanted[user] = unwanted
    work.rates[user] = math.log1p(power(row[own]) / unwanted)


@kernel
def _rate_slopes(
    work: Work, user: int, row: Complex, own: int, slopes: Complex, bends: Real
) -> float:
    """The objective's loss for each unit of a user's noise.

    Writes the gradient in the received amplitudes, and the size of the curvature in them.
    """
    signal, unwanted = power(row[own]), work.unwanted[user]
    reward = work.weights[user] / (unwanted + signal)
    price = reward * signal / unwanted
    for s in range(len(row)):
        bends[s] = reward if s == own else price
        slopes[s] = row[s] * (reward if s == own else -price)
    return price


@kernel
def _mmse_receivers(received: Complex, noise: Real, scratch: Complex, out: Complex) -> None:
    """V = D⁻¹ H (I + Hᴴ D⁻¹ H)⁻¹, for the noise D and the received signals H."""
    users, antennas = received.shape
    for j in range(users):
        for t in range(j + 1):
            total = 0j
            for n in range(antennas):
                total += received[j, n].conjugate() * received[t, n] * (1.0 / noise[n])
            scratch[j, t] = total
            scratch[t, j] = total.conjugate()
        scratch[j, j] += 1.0
    invert(scratch)
    for j in range(users):
        for n in range(antennas):
            total = 0j
            for t in range(users):
                total += received[t, n] * scratch[t, j]
            out[j, n] = total * (1.0 / noise[n])


@kernel
def _uplink_rates(system: System, signals: Signals, work: Work, scale: float) -> None:
    """The receivers, what each hears of each user, and the rates."""
    dl_users, antennas = signals.beams.shape
    ul_users = len(signals.bs)
    for n in range(antennas):
        work.noise[n] = scale
        for k in range(dl_users):
            work.noise[n] += power(signals.looped[k, n])
    receivers = system.receivers
    if len(receivers) == 0:
        receivers = work.receivers
        _mmse_receivers(signals.bs, work.noise, work.heard, receivers)
    for j in range(ul_users):
        heard, noise = work.heard[j], 0.0
        for n in range(antennas):
            work.receivers[j, n] = receivers[j, n]
            noise += power(receivers[j, n]) * work.noise[n]
        for t in range(ul_users):
            total = 0j
            for n in range(antennas):
                total += receivers[j, n].conjugate() * signals.bs[t, n]
            heard[t] = total
        _rate(work, dl_users + j, heard, j, noise)


@kernel
def _uplink_slopes(signals: Signals, slopes: Signals, work: Work) -> float:
    """The uplink's loss for each unit of scale. Writes the gradient in its signals.

    MMSE receivers are optimal, so the gradient may treat them as fixed.
    """
    dl_users, antennas = signals.beams.shape
    ul_users, receivers = len(signals.bs), work.receivers
    for n in range(antennas):
        work.noise_price[n] = 0.0
        for j in range(ul_users):
            slopes.bs[j, n] = 0.0
    for j in range(ul_users):
        heard = work.heard[j]
        price = _rate_slopes(work, dl_users + j, heard, j, heard, work.ul_bend[j])
        for t in range(ul_users):
            factor = heard[t]
            for n in range(antennas):
                slopes.bs[t, n] += factor * receivers[j, n]
        for n in range(antennas):
            work.noise_price[n] += price * power(receivers[j, n])
    loss = 0.0
    for n in range(antennas):
        loss += work.noise_price[n]
        for k in range(dl_users):
            slopes.looped[k, n] = -work.noise_price[n] * signals.looped[k, n]
    return loss


@kernel
def evaluate(
    system: System,
    signals: Signals,
    slopes: Signals,
    work: Work,
    goal: Goal,
    point: Real,
    gradient: Real,
    tight: bool,
    sharpness: int,
    floor: float,
) -> tuple[float, float]:
    """The objective and the scale s. Writes the gradient."""
    dl_users, ul_users = len(signals.beams), len(signals.bs)
    propagate(system, point, work.turn, signals)
    power_loads(system, point, work.loads)
    if tight:
        tight_loads(system, point, signals, work, sharpness, floor)
    else:
        safe_loads(system, signals, work, sharpness)
    scale = soft_maximum(work.loads, sharpness, work.prices)

    _uplink_rates(system, signals, work, scale)
    for k in range(dl_users):
        _rate(work, k, signals.rows[k], k, scale)
    value = utility(goal, work.rates, work.weights)

    loss = _uplink_slopes(signals, slopes, work)
    for k in range(dl_users):
        loss += _rate_slopes(work, k, signals.rows[k], k, slopes.rows[k], work.row_bend[k])
    for c in range(len(work.prices)):
        work.prices[c] *= loss
    for index in range(len(gradient)):
        gradient[index] = 0.0
    for s in range(dl_users + ul_users):
        for t in range(dl_users + ul_users):
            slopes.irs_gram[s, t] = 0.0
            if s < dl_users and t < dl_users:
                slopes.beam_gram[s, t] = -work.prices[0] if s == t else 0.0
    for j in range(ul_users):
        gradient[system.power_at + j] = -2.0 * work.prices[1 + j] * point[system.power_at + j]
    if tight:
        tight_slopes(system, point, signals, slopes, work, gradient, floor)
    else:
        safe_slopes(system, point, signals, slopes, work, gradient)
    backpropagate(system, work.turn, signals, slopes, gradient)
    return value, scale
