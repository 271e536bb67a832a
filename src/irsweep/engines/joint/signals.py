"""From a point to its signals, and from their gradients back to the point's. Linear in M."""

from irsweep.engines.joint.algebra import add_gram_gradient, gram
from irsweep.engines.joint.compiler import kernel
from irsweep.engines.joint.scratch import Signals, Work
from irsweep.engines.joint.surface import amplitude_slopes, reflect
from irsweep.engines.joint.system import System
from irsweep.model.channels import Complex
from irsweep.settings.units import Real


@kernel
def _reach_irs(system: System, point: Real, turn: Complex, beams: Complex, irs: Complex) -> None:
    """z_k = Ψ F w_k and z_j = √p_j Ψ h_R,j."""
    dl_users, antennas = beams.shape
    for k in range(dl_users):
        for m in range(len(turn)):
            irs[k, m] = 0.0
        for n in range(antennas):
            weight = beams[k, n]
            for m in range(len(turn)):
                irs[k, m] += weight * system.bs_irs[n, m]
        for m in range(len(turn)):
            irs[k, m] *= turn[m]
    for j in range(len(system.ul_irs)):
        amplitude = point[system.power_at + j]
        for m in range(len(turn)):
            irs[dl_users + j, m] = turn[m] * system.ul_irs[j, m] * amplitude


@kernel
def _reach_rows(system: System, point: Real, beams: Complex, irs: Complex, rows: Complex) -> None:
    """g_Dᴴ w_k + g_Rᴴ z_k and √p_j q_j + g_Rᴴ z_j, and the same with l and e."""
    dl_users, antennas = beams.shape
    for r in range(len(rows)):
        for s in range(len(irs)):
            total = 0j
            if s < dl_users:
                for n in range(antennas):
                    total += system.row_bs[r, n] * beams[s, n]
            else:
                total = system.row_ul[r, s - dl_users] * point[system.power_at + s - dl_users]
            for m in range(irs.shape[1]):
                total += system.row_irs[r, m] * irs[s, m]
            rows[r, s] = total


@kernel
def _reach_bs(system: System, point: Real, signals: Signals) -> None:
    """√p_j h_D,j + F_ul z_j, and √η S w_k."""
    dl_users, antennas = signals.beams.shape
    for n in range(antennas):
        for j in range(len(signals.bs)):
            total = 0j
            for m in range(signals.irs.shape[1]):
                total += system.irs_bs[n, m] * signals.irs[dl_users + j, m]
            direct = system.ul_bs[j, n] * point[system.power_at + j]
            signals.bs[j, n] = direct + total
        for k in range(dl_users):
            total = 0j
            for m in range(antennas):
                total += system.loop[n, m] * signals.beams[k, m]
            signals.looped[k, n] = total


@kernel
def propagate(system: System, point: Real, work: Work, signals: Signals) -> None:
    dl_users, antennas = signals.beams.shape
    for k in range(dl_users):
        for n in range(antennas):
            at = 2 * (k * antennas + n)
            signals.beams[k, n] = complex(point[at], point[at + 1])
    reflect(system, point, work)
    _reach_irs(system, point, work.turn, signals.beams, signals.irs)
    _reach_rows(system, point, signals.beams, signals.irs, signals.rows)
    _reach_bs(system, point, signals)
    gram(signals.beam_gram, signals.beams)
    gram(signals.irs_gram, signals.irs)


@kernel
def _back_to_irs(system: System, irs: Complex, slopes: Signals) -> None:
    """∂f/∂conj(z_s), through the rows, the base station and the Gram matrix."""
    dl_users, antennas = slopes.beams.shape
    streams, elements = irs.shape
    for s in range(streams):
        for m in range(elements):
            slopes.irs[s, m] = 0.0
        for r in range(len(slopes.rows)):
            factor = slopes.rows[r, s]
            for m in range(elements):
                slopes.irs[s, m] += factor * system.row_irs[r, m].conjugate()
        for n in range(antennas if s >= dl_users else 0):
            factor = slopes.bs[s - dl_users, n]
            for m in range(elements):
                slopes.irs[s, m] += factor * system.irs_bs[n, m].conjugate()
    add_gram_gradient(slopes.irs, slopes.irs_gram, irs)


@kernel
def _back_to_beams(system: System, beams: Complex, slopes: Signals, gradient: Real) -> None:
    """∂f/∂w_k. Expects slopes.irs to be taken before the phase shift."""
    dl_users, antennas = beams.shape
    for k in range(dl_users):
        for n in range(antennas):
            total = 0j
            for m in range(slopes.irs.shape[1]):
                total += system.bs_irs[n, m].conjugate() * slopes.irs[k, m]
            for r in range(len(slopes.rows)):
                total += system.row_bs[r, n].conjugate() * slopes.rows[r, k]
            for m in range(antennas):
                total += system.loop[m, n].conjugate() * slopes.looped[k, m]
            for t in range(dl_users):
                total += slopes.beam_gram[t, k] * beams[t, n]
            gradient[2 * (k * antennas + n)] = 2.0 * total.real
            gradient[2 * (k * antennas + n) + 1] = 2.0 * total.imag


@kernel
def _back_to_powers(system: System, slopes: Signals, gradient: Real) -> None:
    """Adds ∂f/∂√p_j. Expects slopes.irs to be taken before the phase shift."""
    dl_users, antennas = slopes.beams.shape
    for j in range(len(system.ul_irs)):
        total = 0.0
        for m in range(slopes.irs.shape[1]):
            total += (system.ul_irs[j, m].conjugate() * slopes.irs[dl_users + j, m]).real
        for r in range(len(slopes.rows)):
            total += (system.row_ul[r, j].conjugate() * slopes.rows[r, dl_users + j]).real
        for n in range(antennas):
            total += (system.ul_bs[j, n].conjugate() * slopes.bs[j, n]).real
        gradient[system.power_at + j] += 2.0 * total


@kernel
def backpropagate(
    system: System, work: Work, signals: Signals, slopes: Signals, gradient: Real
) -> None:
    """Adds the chain rule from `slopes` to `gradient`, with ∂f/∂ψ_m = 2 Im Σ_s conj(z_sm) ∂_sm."""
    _back_to_irs(system, signals.irs, slopes)
    if system.shaped:
        amplitude_slopes(system, signals, slopes, work, gradient)
    turn, phases = work.turn, gradient[system.phase_at : system.gain_at]
    for s in range(len(signals.irs)):
        for m in range(len(turn)):
            phases[m] += 2.0 * (signals.irs[s, m].conjugate() * slopes.irs[s, m]).imag
            slopes.irs[s, m] *= turn[m].conjugate()
    _back_to_beams(system, signals.beams, slopes, gradient)
    _back_to_powers(system, slopes, gradient)
