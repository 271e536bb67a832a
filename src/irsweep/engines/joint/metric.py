"""The preconditioner: a block-diagonal estimate of the objective's curvature.

Each beam has an N × N block, made of the interference, self-interference and leakage that it
causes, at their current prices. A fixed variable gets zero inverse curvature, so it never moves.
"""

import math

from irsweep.engines.joint.algebra import TINY, invert, power
from irsweep.engines.joint.compiler import kernel
from irsweep.engines.joint.scratch import Memory, Signals, Work
from irsweep.engines.joint.system import DIRECT, NOMINAL, REFLECTED, UPLINK, System
from irsweep.model.channels import Complex
from irsweep.settings.units import Real

PRICE_FLOOR = 0.1  # share of the total price that a slack constraint is given
SHARE_BEND = 8.0  # curvature in β, relative to the primary user's price


@kernel
def _price_of_ball(work: Work, ball: int) -> float:
    """Σ_i price_i · gain_i,ball."""
    total, first = 0.0, 1 + len(work.heard)
    for i in range(len(work.gains)):
        total += work.prices[first + i] * work.gains[i, ball]
    return total


@kernel
def _price_of_reflection(system: System, work: Work) -> float:
    """The price of the power that leaves the IRS: through C4, and through C5 if there is one."""
    own = work.prices[-1] / system.irs_power if system.irs_noise > 0.0 else 0.0
    return own + _price_of_ball(work, REFLECTED)


@kernel
def _add_outer(out: Complex, weight: float, row: Complex) -> None:
    """out += weight · rowᴴ row."""
    for n in range(len(row)):
        left = weight * row[n].conjugate()
        for m in range(len(row)):
            out[n, m] += left * row[m]


@kernel
def _confine(block: Complex, direction: Complex) -> None:
    """block = u uᴴ / (uᴴ block u): the inverse along one direction only."""
    bend = TINY
    for n in range(len(direction)):
        for m in range(len(direction)):
            bend += (direction[n].conjugate() * block[n, m] * direction[m]).real
    for n in range(len(direction)):
        for m in range(len(direction)):
            block[n, m] = direction[n] * direction[m].conjugate() * (1.0 / bend)


@kernel
def _beam_blocks(system: System, work: Work, memory: Memory) -> None:
    rows, antennas = memory.effective.shape
    for r in range(rows):
        for n in range(antennas):
            total = system.row_bs[r, n]
            for m in range(len(work.turn)):
                total += system.row_irs[r, m] * work.turn[m] * system.bs_irs[n, m]
            memory.effective[r, n] = total
    direct, mean_gain = work.prices[0] + _price_of_ball(work, DIRECT), 0.0
    for m in range(len(work.turn)):
        mean_gain += work.gain[m] / len(work.turn)
    reflected = mean_gain * _price_of_reflection(system, work)
    for k in range(len(memory.beam_metric)):
        block = memory.beam_metric[k]
        for n in range(antennas):
            for m in range(antennas):
                block[n, m] = reflected * system.bs_irs_gram[n, m]
        for r in range(rows):
            _add_outer(block, work.row_bend[r, k], memory.effective[r])
        for n in range(antennas):
            _add_outer(block, work.noise_price[n], system.loop[n])
        for n in range(antennas):
            block[n, n] += direct + 1e-12 * block[n, n].real
        if len(system.directions):
            _confine(block, system.directions[k])
        else:
            invert(block)


@kernel
def _power_bend(system: System, signals: Signals, work: Work, j: int, amplitude: float) -> float:
    """The curvature in √p_j: each signal of the stream is √p_j times a channel."""
    stream = len(signals.beams) + j
    bend = _price_of_reflection(system, work) * signals.irs_gram[stream, stream].real
    for r in range(len(signals.rows)):
        bend += work.row_bend[r, stream] * power(signals.rows[r, stream])
    for t in range(len(signals.bs)):
        heard = 0j
        for n in range(signals.bs.shape[1]):
            heard += work.receivers[t, n].conjugate() * signals.bs[j, n]
        bend += work.ul_bend[t, j] * power(heard)
    return bend / (amplitude**2 + TINY) + work.prices[1 + j] + _price_of_ball(work, UPLINK + j)


@kernel
def _phase_bend(system: System, signals: Signals, slopes: Signals, work: Work, m: int) -> float:
    """The curvature in ψ_m: the amplitude of the objective's first harmonic, and Gauss-Newton."""
    harmonic, bend = 0j, 0.0
    for s in range(len(signals.irs)):
        harmonic += signals.irs[s, m].conjugate() * slopes.irs[s, m] * work.turn[m]
        for r in range(len(signals.rows)):
            bend += work.row_bend[r, s] * power(system.row_irs[r, m]) * power(signals.irs[s, m])
    harmonic *= 1.0 / (work.gain[m] + TINY)  # slopes.irs has been through conj(Ψ) already
    # The reflected error ball does not depend on the phases, but is part of slopes.irs.
    for s in range(len(signals.irs)):
        for t in range(len(signals.irs)):
            harmonic -= signals.irs[s, m].conjugate() * slopes.irs_gram[t, s] * signals.irs[t, m]
    return bend + power(harmonic) ** 0.5


@kernel
def _surface_metric(
    system: System, signals: Signals, slopes: Signals, work: Work, metric: Real, free: Real
) -> None:
    """An element bends about as much in θ as in ψ, and γ as much as all of them together."""
    phases, tuned = metric[system.phase_at : system.gain_at], system.share_at > system.gain_at
    mean = TINY
    for m in range(len(phases)):
        phases[m] = _phase_bend(system, signals, slopes, work, m) if free[m] or tuned else 0.0
        mean += phases[m] / len(phases)
    if tuned:
        metric[system.share_at - 1] = 1.0 / (mean * len(phases))
    for m in range(len(phases)):
        if tuned:
            metric[system.gain_at + m] = 1.0 / (phases[m] + 0.5 * mean)
        # An element that is turned down needs less damping, or it could never find its phase.
        level = math.sqrt(work.gain[m] / work.gain[-1]) if tuned else 1.0
        phases[m] = free[m] / (phases[m] + 0.5 * mean * max(level, 1e-3))


@kernel
def refresh_metric(
    system: System,
    signals: Signals,
    slopes: Signals,
    work: Work,
    memory: Memory,
    point: Real,
    free: Real,
) -> None:
    """Estimate the curvature at the point that was evaluated last, whose scale is near 1."""
    dl_users, ul_users = len(signals.beams), len(signals.bs)
    total = 1e-30
    for price in work.prices:
        total += price
    for c in range(len(work.prices)):
        work.prices[c] = max(work.prices[c], PRICE_FLOOR * total)
    balls = system.radii.shape[1]
    for i in range(len(system.radii)):
        price = work.prices[1 + ul_users + i]
        for s in range(dl_users + ul_users):
            work.row_bend[dl_users + i, s] = price * work.gains[i, NOMINAL]
        for b in range(balls):
            memory.metric[system.share_at + i * balls + b] = 1.0 / (SHARE_BEND * price)
    _beam_blocks(system, work, memory)
    for j in range(ul_users):
        at = system.power_at + j
        memory.metric[at] = 1.0 / _power_bend(system, signals, work, j, point[at])
    _surface_metric(system, signals, slopes, work, memory.metric, free)


@kernel
def apply_metric(memory: Memory, vector: Real, out: Real) -> None:
    """out = (inverse curvature) · vector."""
    dl_users, antennas, _ = memory.beam_metric.shape
    for index in range(len(vector)):
        out[index] = memory.metric[index] * vector[index]
    for k in range(dl_users):
        beam = vector[2 * k * antennas : 2 * (k + 1) * antennas]
        for n in range(antennas):
            total = 0j
            for m in range(antennas):
                total += memory.beam_metric[k, n, m] * complex(beam[2 * m], beam[2 * m + 1])
            out[2 * (k * antennas + n)] = total.real
            out[2 * (k * antennas + n) + 1] = total.imag
