"""The look of every figure: one IEEE column wide, with embedded fonts, and legible in grey."""

import textwrap
from typing import Any

from irsweep.schemes.builtin import SCHEMES
from irsweep.sweep.studies.study import Study

WIDTH = 3.5  # inches

RC: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 9,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 3.0,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.3,
    "pdf.fonttype": 42,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "savefig.dpi": 300,
}

OTHERS = [("#CC79A7", "D"), ("#8C564B", "P"), ("#56B4E9", "*"), ("#7F7F7F", "h"), ("#6A3D9A", "<")]
DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]

RATE_LABEL = "Mean sum rate (bit/s/Hz)"
ENGINES = {"bcd": "Algorithm 3 (bcd)", "joint": "joint"}

_AXES = {
    "bs_power_dbm": r"Base station power limit $P_\mathrm{max}^\mathrm{DL}$ (dBm)",
    "ul_power_dbm": "Uplink power limit (dBm)",
    "tolerance_dbm": "Interference tolerance (dBm)",
    "dl_users": "Number of downlink users $K$",
    "ul_users": "Number of uplink users $J$",
    "primary_users": "Number of primary users $I$",
    "antennas": "Number of antennas $N$",
    "elements": "Number of IRS elements $M$",
    "size": "Number of IRS elements $M$ or antennas $N$",
    "csi_error": r"Normalised channel error $\upsilon^2$ (%)",
    "phase_bits": "Phase resolution (bits)",
    "irs_distance_m": "Distance from base station to IRS (m)",
    "reflected_gain_db": r"Reflected path gain $c_\mathrm{R}$ (dB)",
    "rician_factor_db": "Rician factor (dB)",
}
_UNITS = {"dbm": "dBm", "db": "dB", "dbi": "dBi", "m": "m", "degrees": "degrees"}


def axis_label(setting: str) -> str:
    *words, last = setting.split("_")
    name = f"{' '.join(words)} ({_UNITS[last]})" if last in _UNITS else " ".join([*words, last])
    return _AXES.get(setting, name)


def plain(text: str, width: int) -> str:
    """A user's text, wrapped, and never read as mathematics."""
    return "\n".join(textwrap.wrap(text, width)).replace("$", r"\$")


def line_styles(study: Study, per_curve: int = 1) -> list[dict[str, Any]]:
    """A scheme keeps its colour and marker. Its further lines differ in dashes and fill."""
    schemes = [curve.method.scheme for curve in study.curves for _ in range(per_curve)]
    custom = [scheme for scheme in dict.fromkeys(schemes) if scheme not in SCHEMES]
    styles = []
    for at, scheme in enumerate(schemes):
        if scheme in SCHEMES:
            _, colour, marker = SCHEMES[scheme].look
        else:
            colour, marker = OTHERS[custom.index(scheme) % len(OTHERS)]
        repeat = schemes[:at].count(scheme)
        if len(set(schemes)) == 1 and repeat:  # no other scheme to confuse it with
            colour, marker = OTHERS[(repeat - 1 + len(custom)) % len(OTHERS)]
        fill = "white" if repeat % 2 else colour
        dashes = DASHES[repeat % len(DASHES)]
        styles.append(
            {"color": colour, "marker": marker, "linestyle": dashes, "markerfacecolor": fill}
        )
    return styles
