"""The stored draws that went wrong."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from irsweep.schemes.solving import Status
from irsweep.sweep.results.inventory import Segment
from irsweep.sweep.results.packs import opened, read_rows


@dataclass
class Troubles:
    statuses: Counter[Status] = field(default_factory=Counter)
    lines: list[str] = field(default_factory=list)  # one for the first bad draw of each segment


def find_troubles(root: Path, segments: Mapping[str, Sequence[Segment]]) -> Troubles:
    by_file, troubles = defaultdict(list), Troubles()
    for key, held in segments.items():
        for segment in held:
            by_file[segment.file].append((key, segment))
    for file, held_here in by_file.items():
        with opened(root / file) as stored:
            every = stored["status"][:]
            for key, (_, row, start, stop) in held_here:
                status = every[row : row + stop - start]
                troubles.statuses.update(map(Status, status.tolist()))
                for at in np.flatnonzero(status >= Status.SOLVER_FAILURE)[:1]:
                    (message,) = read_rows(stored, "message", slice(row + at, row + at + 1))
                    troubles.lines.append(
                        f"{Status(status[at]).name.lower()}: {message or 'a subproblem failed'}. "
                        f"See it with: irsweep replay {shlex.quote(str(root / file))} "
                        f"--task {key} --draw {start + at}"
                    )
    return troubles
