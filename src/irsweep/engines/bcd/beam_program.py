"""The semidefinite program of Algorithm 1, in units that a solver can handle.

The variables x are the packed covariances W_k, unless the directions are fixed, and then one power
for each stream of fixed shape. Each is relative to what C1, C2 and C4 allow it alone. The paper's
LMIs for C4b and C4c bound λmax(ΣW_k) and λmax(B), which all primary users share. B is written in a
basis of its range, so its LMI does not grow with M.
"""

from functools import lru_cache

import cvxpy as cp
import numpy as np

from irsweep.engines.bcd.feasibility import budgets
from irsweep.engines.bcd.hermitian import entries, pack, pack_outer, semidefinite, unpack
from irsweep.engines.bcd.surrogate import AffineRates, Surrogate
from irsweep.model.channels import Complex, effective_channels, triangular_factor
from irsweep.model.problem import Design, Problem
from irsweep.settings.units import Real


class _Compiled:
    """The CVXPY problem of one shape. `bounds` holds the order of each LMI."""

    def __init__(
        self, antennas: int, matrices: int, scalars: int, rows: int, bounds: tuple[int, ...]
    ) -> None:
        covariances = [semidefinite(antennas) for _ in range(matrices)]
        powers = [cp.Variable(scalars, nonneg=True)] if scalars else []
        x = cp.hstack(covariances + powers)
        self.loads = cp.Parameter((rows, x.size))
        self.lmis: list[dict[str, cp.Parameter]] = []
        load, constraints = self.loads @ x, []
        for order in bounds:
            largest, lmi = cp.Variable(), {"load": cp.Parameter(rows)}
            slack = largest * pack(np.eye(order, dtype=complex))
            if matrices:
                lmi["gains"] = cp.Parameter(order**2)
                slack -= cp.multiply(lmi["gains"], _resize(antennas, order) @ sum(covariances))
            if scalars:
                lmi["shapes"] = cp.Parameter((order**2, scalars))
                slack -= lmi["shapes"] @ powers[0]
            constraints.append(slack == semidefinite(order))
            load += lmi["load"] * largest
            self.lmis.append(lmi)
        self.surrogate = Surrogate(x, matrices + scalars, [*constraints, load <= 1])


_compile = lru_cache(maxsize=16)(_Compiled)


def _resize(size: int, order: int) -> Real:
    """The map on packed matrices that crops, or pads with zeros, from `size` to `order`."""

    def labels(n: int) -> Real:
        rows, columns = entries(n)
        return np.column_stack([rows, columns, np.arange(n * n) >= n * (n + 1) // 2])

    return (labels(order)[:, None] == labels(size)).all(axis=2).astype(float)


class BeamProgram:
    """Problem (W_k, p_j) for the phases and receivers of `design`."""

    def __init__(self, problem: Problem, design: Design, receivers: Complex) -> None:
        self.problem, channels = problem, problem.channels
        self.antennas, _, self.dl_users, self.ul_users, _ = channels.sizes
        self.effective = effective_channels(channels, design.phases)
        self.matrices = self.dl_users if problem.directions is None else 0
        # In the right singular basis of F, the map from W to F W Fᴴ only scales entries.
        left, self.singular, right = np.linalg.svd(
            channels.bs_irs, full_matrices=len(channels.bs_irs) < self.antennas
        )
        # Each axis is shrunk by what the error balls charge for it, relative to the cheapest.
        balls = np.square([channels.radius_direct, channels.radius_reflected]) / budgets(problem)
        direct, reflected = balls.max(axis=1, initial=0)
        gains = np.pad(self.singular, (0, self.antennas - len(self.singular))) ** 2
        self.axis_cost = 1 / problem.limits.bs_power + direct + reflected * gains
        self.shrink = np.sqrt(self.axis_cost.min() / self.axis_cost)
        self.left, self.basis = left, right.conj().T * self.shrink
        self.owner = np.repeat(
            np.arange(self.dl_users + self.ul_users),
            [self.antennas**2 if self.matrices else 1] * self.dl_users + [1] * self.ul_users,
        )
        self.unit = self._units()[self.owner]
        self.rates = self._rates(receivers)
        self.surrogate = self._constrain()

    def _row(self, forms: Complex, uplink: Real) -> Real:
        """Rows of coefficients of Σ_k tr(form W_k) + Σ_j uplink_j p_j, with x in watts."""
        directions = self.problem.directions
        if directions is None:
            beams = np.tile(pack(self.basis.conj().T @ forms @ self.basis), self.dl_users)
        else:
            beams = np.einsum("kn,rnm,km->rk", directions.conj(), forms, directions).real
        return np.hstack([beams, uplink])

    def _units(self) -> Real:
        """(K + J,): about the most power, in W, that each stream could have alone."""
        channels, limits, budget = self.problem.channels, self.problem.limits, budgets(self.problem)
        reflected = channels.radius_reflected[:, None] ** 2
        uplink = np.abs(self.effective.pu_uplink) ** 2 + channels.radius_uplink**2
        uplink += reflected * np.linalg.norm(channels.ul_reflected, axis=1) ** 2
        ul_cost = 1 / limits.ul_power + (uplink / budget[:, None]).max(axis=0, initial=0)
        directions = self.problem.directions
        if directions is None:
            return 1 / np.append([self.axis_cost.min()] * self.dl_users, ul_cost)
        nominal = np.abs(self.effective.pu_downlink.conj() @ directions.T) ** 2 / budget[:, None]
        balls = np.abs(directions @ (self.basis / self.shrink).conj()) ** 2 @ self.axis_cost
        dl_cost = np.maximum(balls + nominal.max(axis=0, initial=0), self.axis_cost.min())
        return 1 / np.append(dl_cost, ul_cost)

    def _rates(self, receivers: Complex) -> AffineRates:
        channels, limits, effective = self.problem.channels, self.problem.limits, self.effective
        loop = channels.self_interference
        looped = (
            limits.si_cancellation * (loop.conj().T * np.abs(receivers[:, None, :]) ** 2) @ loop
        )
        total = self.unit * self._row(
            np.concatenate([_outer(effective.downlink), looped]),
            np.abs(np.vstack([effective.cross.T, receivers.conj() @ effective.uplink.T])) ** 2,
        )
        own = self.owner == np.arange(len(total))[:, None]
        return AffineRates(
            signal=total * own,
            interference=total * ~own,
            noise=np.append(limits.dl_noise, [limits.bs_noise] * self.ul_users),
            weights=np.append(limits.dl_weights, limits.ul_weights),
        )

    def _constrain(self) -> Surrogate:
        """C1, C2 and C4, each as load ≤ 1."""
        channels, limits, budget = self.problem.channels, self.problem.limits, budgets(self.problem)
        forms = np.zeros((1 + self.ul_users, self.antennas, self.antennas), dtype=complex)
        forms[0] = np.eye(self.antennas) / limits.bs_power
        own = np.eye(1 + self.ul_users, self.ul_users, -1) / limits.ul_power
        uplink = np.abs(self.effective.pu_uplink) ** 2 + channels.radius_uplink**2
        leakage = self._row(_outer(self.effective.pu_downlink), uplink) / budget[:, None]
        loads = self.unit * np.vstack([self._row(forms, own), leakage])
        bounds = self._eigenvalue_bounds()
        compiled = _compile(
            self.antennas,
            self.matrices,
            self.dl_users + self.ul_users - self.matrices,
            len(loads),
            tuple(len(gains) for _, gains, _ in bounds),
        )
        compiled.loads.value = loads
        scalar_units = self.unit[self.matrices * self.antennas**2 :]
        for lmi, (radii, gains, shapes) in zip(compiled.lmis, bounds, strict=True):
            rows, columns = entries(len(gains))
            terms = {
                "gains": gains[rows] * gains[columns] * self.unit[0] * bool(self.matrices),
                "shapes": pack_outer(shapes).T * scalar_units,
            }
            size = max(np.abs(term).max(initial=1e-300) for term in terms.values())
            lmi["load"].value = np.append(np.zeros(len(forms)), radii**2 * size / budget)
            for name in terms.keys() & lmi.keys():
                lmi[name].value = terms[name] / size
        return compiled.surrogate

    def _eigenvalue_bounds(self) -> list[tuple[Real, Real, Complex]]:
        """(radii, d, a) for each term ε² λmax(diag(d) ΣW_k diag(d) + Σ_s x_s a_s a_sᴴ) of C4."""
        channels, directions = self.problem.channels, self.problem.directions
        silent = np.zeros((self.ul_users, self.antennas), dtype=complex)
        if directions is None:
            direct = self.shrink[: self.antennas * bool(self.dl_users)], silent
            rank = len(self.singular) * bool(self.dl_users)
            span = np.hstack([self.left[:, :rank], channels.ul_reflected.T])
            triangle = triangular_factor(span)
            # QR keeps the singular vectors as the first columns, up to a sign each.
            triangle[:rank] /= np.diagonal(triangle)[:rank, None]
            reflected = (
                np.pad(self.singular[:rank] * self.shrink[:rank], (0, len(triangle) - rank)),
                triangle[:, rank:].T,
            )
        else:
            at_bs = triangular_factor(directions.T).T
            direct = np.zeros(at_bs.shape[1]), np.pad(at_bs, ((0, self.ul_users), (0, 0)))
            at_irs = np.hstack([channels.bs_irs @ directions.T, channels.ul_reflected.T])
            triangle = triangular_factor(at_irs)
            reflected = np.zeros(len(triangle)), triangle.T
        terms = [(channels.radius_direct, *direct), (channels.radius_reflected, *reflected)]
        return [term for term in terms if term[0].any() and len(term[1])]

    def point(self, design: Design) -> Real:
        """The x of a design."""
        if self.matrices:
            beams = pack_outer(design.beamformers @ self.basis.conj() / self.shrink**2).ravel()
        else:
            beams = np.linalg.norm(design.beamformers, axis=1) ** 2
        return np.append(beams, design.uplink_power) / self.unit

    def read(self, x: Real) -> tuple[Complex, Real]:
        """The covariances (K, N, N) and uplink powers of an x."""
        beams, uplink = np.split(x * self.unit, [len(x) - self.ul_users])
        if self.problem.directions is not None:
            return np.maximum(beams, 0)[:, None, None] * _outer(self.problem.directions), uplink
        blocks = [unpack(row, self.antennas) for row in beams.reshape(-1, self.antennas**2)]
        rotated = np.reshape(blocks, (-1, self.antennas, self.antennas))
        return self.basis @ rotated @ self.basis.conj().T, uplink


def _outer(vectors: Complex) -> Complex:
    return vectors[:, :, None] * vectors[:, None, :].conj()
