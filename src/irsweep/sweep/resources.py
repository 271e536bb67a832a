"""Memory, run time and disk, estimated from a job's engine and size."""

import math
from typing import NamedTuple

from irsweep.sweep.study import Study, Task

BASE_MB = 1000  # the interpreter with its libraries, a first compilation, and Snakemake itself


class Request(NamedTuple):
    """What a job asks of a cluster. Each retry doubles both."""

    memory_bytes: float
    seconds: float

    def mem_mb(self, attempt: int) -> int:
        return math.ceil(BASE_MB + self.memory_bytes / 1e6) * 2 ** (attempt - 1)

    def minutes(self, attempt: int) -> int:
        return math.ceil(5 + 3 * self.seconds / 60) * 2 ** (attempt - 1)


def solution_bytes(task: Task, draws: int) -> int:
    antennas, elements, dl_users, ul_users, primary_users = task.sizes
    users = dl_users + ul_users + primary_users
    return 80_000 + draws * (300 + 16 * (users * (antennas + 3) + (1 + primary_users) * elements))


def channel_bytes(task: Task, draws: int) -> int:
    return 50_000 + draws * task.sizes.bytes_per_draw


def _file_bytes(task: Task) -> int:
    return getattr(task.source, "draws", 0) * task.sizes.bytes_per_draw


def generating(task: Task, draws: int) -> Request:
    size = channel_bytes(task, draws) + _file_bytes(task)
    return Request(4 * size + 3000 * draws, 0.002 * draws + size / 2e7)


def solving(task: Task, draws: int) -> Request:
    seconds, memory = task.cost
    held = 3 * (channel_bytes(task, draws) + solution_bytes(task, draws)) + 8000 * draws
    return Request(memory + held, seconds * draws)


def summarising(study: Study) -> Request:
    cells = study.solved_cells
    users = max((sum(cell.task.sizes[2:]) for cell in cells), default=0)
    sampled = study.options.get("samples", 0) * 3e-6
    memory = 3e8 + study.draws * (
        30 * len(cells) + 24 * (users + 20 + len(study.options.get("levels", ())))
    )
    return Request(memory, len(cells) * (0.1 + study.draws * (1e-3 + sampled)))
