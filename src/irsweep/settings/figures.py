"""The built-in figures. Each class holds a figure's settings, its caption and what it solves."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, create_model

from irsweep.settings.fields import NUMERIC, ONE_OR_MANY, Strict
from irsweep.settings.outlines import BASELINES, BuiltInFigure, Line, Outline, Run, versus
from irsweep.settings.point import Decibels, Leakage, PhaseBits, Users
from irsweep.settings.studies import AXIS, MAX_DRAWS, Count, Counts, Numbers


class Convergence(BuiltInFigure, name="convergence"):
    caption = "Sum rate as the engine proceeds. A draw that has stopped keeps its last value."
    audited = True

    cases: Annotated[tuple[dict[str, Any], ...], Field(min_length=1, max_length=10)] = (
        {"antennas": 6, "elements": 6, "dl_users": 2, "ul_users": 3, "primary_users": 2},
        {"antennas": 6, "elements": 6, "dl_users": 4, "ul_users": 5, "primary_users": 4},
        {"antennas": 10, "elements": 10, "dl_users": 4, "ul_users": 5, "primary_users": 4},
    )
    """The settings of each curve."""

    def outline(self, run: Run) -> Outline:
        label = "N={antennas}, M={elements}, K={dl_users}, J={ul_users}, I={primary_users}"
        lines = []
        for number, case in enumerate(self.cases, 1):
            values = run.settings.changed(case, "figures.convergence.cases").values()
            lines.append(Line("proposed", f"case_{number}", label.format(**values), case))
        return Outline(lines, kind="convergence")


class VersusPower(BuiltInFigure, name="sum_rate_vs_power"):
    caption = "Sum rate against the base station's power limit."
    audited = True

    values: Numbers = (-30, -15, 0, 10, 30, 40)
    """Values of `bs_power_dbm`."""

    def outline(self, run: Run) -> Outline:
        return versus("bs_power_dbm", self.values, run)


class VersusUsers(BuiltInFigure, name="sum_rate_vs_users"):
    caption = (
        "Sum rate against the number of downlink users, with a second number of uplink users "
        "for the proposed scheme."
    )
    audited = True

    values: Counts = (1, 2, 3, 4)
    """Values of `dl_users`."""
    second_ul_users: Users = 5
    """The second J for `proposed`."""

    def outline(self, run: Run) -> Outline:
        outline, users = versus("dl_users", self.values, run), self.second_ul_users
        second = Line("proposed", "{}_second_j", f"{{}}, J={users}", {"ul_users": users})
        return replace(outline, lines=[*outline.lines, second])


class VersusElements(BuiltInFigure, name="sum_rate_vs_elements"):
    caption = "Sum rate as either the IRS or the antenna array grows."
    audited = True

    values: Counts = (4, 7, 10)
    """Values of `elements`, and then of `antennas`."""
    fixed: Count = 4
    """The size of the array that does not grow."""

    def outline(self, run: Run) -> Outline:
        """One axis, which is M for the proposed scheme's first curves and N for all the others."""

        def growing(line: Line, setting: str, fixed: str, letter: str, suffix: str) -> Line:
            name, label = line.name + suffix, f"{line.label}, {letter} grows"
            changes = {fixed: self.fixed}
            return replace(line, name=name, label=label, sweeps=setting, changes=changes)

        return Outline(
            [growing(line, "elements", "antennas", "M", "_elements") for line in run.proposed()]
            + [growing(line, "antennas", "elements", "N", "") for line in run.compared()],
            {"size": self.values},
            options={"fixed": self.fixed},
        )


class VersusError(BuiltInFigure, name="sum_rate_vs_error"):
    caption = "Sum rate against the error in the primary users' channels."
    audited = True

    values: Numbers = (0, 0.03, 0.1)
    """Values of `csi_error`."""

    def outline(self, run: Run) -> Outline:
        return versus("csi_error", self.values, run)


class Outage(BuiltInFigure, name="outage"):
    caption = (
        "How often a primary user's interference is above a target level, over true channels "
        "sampled uniformly from the error balls."
    )
    audited = True

    values: Annotated[tuple[Decibels, ...], AXIS, ONE_OR_MANY] = tuple(range(-104, -69))
    """Target levels, in dBm."""
    samples: Annotated[int, Field(ge=1, le=1_000_000), NUMERIC] = 1000
    """True channels sampled for each draw."""

    def outline(self, run: Run) -> Outline:
        options = {"levels": sorted(set(self.values)), "samples": self.samples}
        return Outline(run.compared((*BASELINES, "non_robust")), kind="outage", options=options)


class Layout(BuiltInFigure, name="layout"):
    caption = "The sector, the IRS and the users of one draw."

    draw: Annotated[int, Field(ge=0, lt=MAX_DRAWS), NUMERIC] = 0
    """The draw to show."""

    def outline(self, run: Run) -> Outline:
        return Outline(kind="layout", options={"draw": self.draw}, most_draws=1)


class Engines(BuiltInFigure, name="engines"):
    caption = (
        "Sum rate against CPU time on the same draws. Each point of the joint engine is one effort."
    )
    engines = ("joint",)

    values: Numbers = (0.25, 1, 4)
    """Values of `effort`."""

    def outline(self, run: Run) -> Outline:
        """Algorithm 3 ignores `effort`, so its cells are one task."""
        forms: tuple[Leakage, ...] = ("tight", "safe")
        lines = [Line("proposed", f"joint_{c4}", f"Joint, {c4} C4", leakage=c4) for c4 in forms]
        outline = Outline(lines, {"effort": self.values}, "engines")
        if not run.bcd_draws:
            return outline
        paper = Line("proposed", "bcd", "Algorithm 3", engine="bcd")
        return replace(outline, lines=[*lines, paper], baseline="bcd", most_draws=run.bcd_draws)


class VersusLargeIrs(BuiltInFigure, name="sum_rate_vs_large_irs"):
    caption = "Sum rate for surfaces beyond the reach of Algorithm 3."
    engines = ("joint",)

    values: Counts = (16, 64, 256, 1024)
    """Values of `elements`."""

    def outline(self, run: Run) -> Outline:
        return versus("elements", self.values, run, ("zf_random", "no_irs"))


class VersusPhaseBits(BuiltInFigure, name="sum_rate_vs_phase_bits"):
    caption = "Sum rate with phases of a few bits, optimised on the grid."
    engines = ("joint",)

    values: Annotated[tuple[PhaseBits, ...], AXIS, ONE_OR_MANY] = (1, 2, 3, None)
    """Values of `phase_bits`."""

    def outline(self, run: Run) -> Outline:
        return versus("phase_bits", self.values, run, ("no_irs",))


class VersusIrsPosition(BuiltInFigure, name="sum_rate_vs_irs_position"):
    caption = "Sum rate as the IRS moves away from the base station."
    engines = ("joint",)

    values: Numbers = (5, 25, 50)
    """Values of `irs_distance_m`."""

    def outline(self, run: Run) -> Outline:
        return versus("irs_distance_m", self.values, run, ("zf_random", "no_irs"))


FIGURES = BuiltInFigure.declared
_sections: dict[str, Any] = {
    name: (figure, Field(default_factory=figure)) for name, figure in FIGURES.items()
}
Figures: Any = create_model("Figures", __base__=Strict, __module__=__name__, **_sections)
