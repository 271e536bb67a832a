"""The study behind each built-in figure."""

from collections.abc import Callable
from typing import Any

from irsweep.model.channels import AXES
from irsweep.schemes.method import Method
from irsweep.settings.config import Config
from irsweep.settings.point import EngineName, Leakage
from irsweep.sweep.study import Axis, Curve

BASELINES = ("zf_random", "no_irs", "half_duplex")
JOINT_ONLY = (
    "engines",
    "sum_rate_vs_large_irs",
    "sum_rate_vs_phase_bits",
    "sum_rate_vs_irs_position",
)
AUDITED = (
    "outage",
    "sum_rate_vs_power",
    "sum_rate_vs_users",
    "sum_rate_vs_elements",
    "sum_rate_vs_error",
    "convergence",
)

Fields = dict[str, Any]  # of a Study


class Curves:
    """Makes the curves of one engine."""

    def __init__(self, config: Config, engine: EngineName, leakage: Leakage | None = None) -> None:
        self.config, self.engine = config, engine
        self.leakage = leakage or (config.leakage if engine == "joint" else None)

    def one(self, scheme: str, **fields: Any) -> Curve:
        custom = self.config.custom_schemes
        method = Method.named(self.engine, scheme, self.leakage, custom)
        named = custom.get(scheme) or (method.built_in and method.built_in.look)
        label = (named and named.label) or scheme
        return Curve(**{"name": scheme, "label": label, "method": method, **fields})

    def proposed(self) -> list[Curve]:
        """For `joint`, under both forms of C4."""
        if self.engine == "bcd":
            return [self.one("proposed")]
        other: Leakage = "safe" if self.leakage == "tight" else "tight"
        second = Curves(self.config, self.engine, other)
        return [
            self.one("proposed"),
            second.one("proposed", name=f"proposed_{other}", label=f"Proposed, {other} C4"),
        ]

    def compared(self, baselines: tuple[str, ...] = BASELINES) -> list[Curve]:
        return [*self.proposed(), *map(self.one, [*baselines, *self.config.custom_schemes])]


def _versus(
    setting: str, baselines: tuple[str, ...] = BASELINES
) -> Callable[[Any, Curves], Fields]:
    def fields(figure: Any, curves: Curves) -> Fields:
        axis = Axis(name=setting, values=figure.values)
        return {"axes": [axis], "curves": curves.compared(baselines), "baseline": "no_irs"}

    return fields


def _convergence(figure: Any, curves: Curves) -> Fields:
    def case(number: int, changes: dict[str, Any]) -> Curve:
        settings = curves.config.changed(figure.settings | changes, "figures.convergence.cases")
        sizes = ", ".join(f"{letter}={getattr(settings, name)}" for letter, name in AXES.items())
        return curves.one("proposed", name=f"case_{number}", label=sizes, changes=changes)

    cases = [case(*numbered) for numbered in enumerate(figure.cases, 1)]
    return {"kind": "convergence", "curves": cases}


def _versus_users(figure: Any, curves: Curves) -> Fields:
    fields, users = _versus("dl_users")(figure, curves), figure.second_ul_users
    second = curves.one(
        "proposed",
        name="proposed_second_j",
        label=f"Proposed, J={users}",
        changes={"ul_users": users},
    )
    return fields | {"curves": [*fields["curves"], second]}


def _versus_elements(figure: Any, curves: Curves) -> Fields:
    """One axis, which is M for the proposed scheme's first curves and N for all the others."""

    def growing(curve: Curve, setting: str, fixed: str, letter: str, suffix: str) -> Curve:
        names = {"name": curve.name + suffix, "label": f"{curve.label}, {letter} grows"}
        return curve.model_copy(
            update=names | {"sweeps": setting, "changes": {fixed: figure.fixed}}
        )

    return {
        "axes": [Axis(name="size", values=figure.values)],
        "curves": [growing(c, "elements", "antennas", "M", "_elements") for c in curves.proposed()]
        + [growing(c, "antennas", "elements", "N", "") for c in curves.compared()],
        "options": {"fixed": figure.fixed},
    }


def _outage(figure: Any, curves: Curves) -> Fields:
    return {
        "kind": "outage",
        "curves": curves.compared((*BASELINES, "non_robust")),
        "options": {"levels": sorted(set(figure.values)), "samples": figure.samples},
    }


def _layout(figure: Any, curves: Curves) -> Fields:
    return {"kind": "layout", "draws": 1, "options": {"draw": figure.draw}}


def _engines(figure: Any, curves: Curves) -> Fields:
    """Algorithm 3 ignores `effort`, so its cells are one task. Both engines get the same draws."""
    config = curves.config
    both = [
        Curves(config, "joint", leakage).one(
            "proposed", name=f"joint_{leakage}", label=f"Joint, {leakage} C4"
        )
        for leakage in ("tight", "safe")
    ]
    fields = {
        "kind": "engines",
        "axes": [Axis(name="effort", values=figure.values)],
        "curves": both,
    }
    if not config.draws.bcd:
        return fields
    paper = Curves(config, "bcd").one("proposed", name="bcd", label="Algorithm 3")
    draws = min(config.draws.bcd, config.draws.joint)
    return fields | {"curves": [*both, paper], "baseline": "bcd", "draws": draws}


FIGURES: dict[str, Callable[[Any, Curves], Fields]] = {
    "convergence": _convergence,
    "sum_rate_vs_power": _versus("bs_power_dbm"),
    "sum_rate_vs_users": _versus_users,
    "sum_rate_vs_elements": _versus_elements,
    "sum_rate_vs_error": _versus("csi_error"),
    "outage": _outage,
    "layout": _layout,
    "engines": _engines,
    "sum_rate_vs_large_irs": _versus("elements", ("zf_random", "no_irs")),
    "sum_rate_vs_phase_bits": _versus("phase_bits", ("no_irs",)),
    "sum_rate_vs_irs_position": _versus("irs_distance_m", ("zf_random", "no_irs")),
}
