"""Designs from a file that anyone's code may have written."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from irsweep.errors import InputError
from irsweep.files.reading import read_table
from irsweep.files.shapes import DRAWS, arrange
from irsweep.model.channels import AXES, Sizes
from irsweep.model.problem import Design
from irsweep.settings.reading import parse_yaml
from irsweep.settings.studies import DrawAxis

_AXES = {"w": "KN", "p": "J", "psi": "M", "v": "JN", "psi_ul": "M", "sum_rate": ""}


@dataclass(frozen=True)
class DesignFile:
    arrays: dict[str, NDArray[Any]]

    def __getitem__(self, position: int) -> Design:
        row = {name: array[position] for name, array in self.arrays.items()}
        return Design(row["w"], row["p"], row["psi"], row.get("v"), row.get("psi_ul"))

    def claimed_rate(self, position: int) -> float:
        """The sum rate that the file states, or NaN."""
        return self.arrays["sum_rate"][position] if "sum_rate" in self.arrays else np.nan


def stored_settings(path: Path) -> dict[str, Any]:
    """The settings that one of our own solution files was solved with."""
    attributes = read_table(path, ()).attributes
    ours = "format_version" in attributes and "settings" in attributes
    return parse_yaml(attributes["settings"], str(path)) if ours else {}


def read_designs(
    path: Path, sizes: Sizes, draws: int, draw_axis: DrawAxis | None = None
) -> DesignFile:
    """Reads w, p and psi, and v, psi_ul and sum_rate if they are there."""
    table = read_table(path, _AXES)
    letters = {DRAWS: draws, **dict(zip(AXES, sizes, strict=True))}
    claimed = table.arrays.pop("sum_rate", np.empty(0))
    arrays = arrange(path, table, _AXES, draw_axis, letters).arrays
    if claimed.size == draws and claimed.dtype.kind in "iuf":
        arrays["sum_rate"] = claimed.ravel()
    for name in ("w", "p", "psi", *(table.arrays.keys() & {"psi_ul"})):
        shape = sizes.shape(_AXES[name])
        if name not in arrays and 0 not in shape:
            hint = " Fill it with NaN for a design with no IRS." if name == "psi" else ""
            raise InputError(f"{path}: '{name}' is missing. Each draw needs {shape} of it.{hint}")
        arrays.setdefault(name, np.zeros((draws, *shape)))
    return DesignFile(arrays)
