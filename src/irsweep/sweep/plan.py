"""The plan of a run: its distinct tasks, and the batches that are stored or still to solve."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from irsweep.errors import InputError, suggest
from irsweep.settings.config import Config
from irsweep.sweep.figure_studies import FIGURES
from irsweep.sweep.store import Store
from irsweep.sweep.studies import studies_of
from irsweep.sweep.study import Cell, Study, Task

MAX_BATCH_BYTES = 2e8  # of a batch's channels
MAX_BATCH_DRAWS = 20_000


class Plan:
    def __init__(self, config: Config) -> None:
        self.config, self.store = config, Store(Path(config.results))
        self.studies = studies_of(config)
        self.tasks: dict[str, Task] = {}
        self._wanted: dict[str, set[int]] = defaultdict(set)  # the draw counts asked of each task
        self._batches: dict[str, list[tuple[range, bool]]] = {}
        for study in self.studies:
            for cell in _checked_cells(study):
                self.tasks.setdefault(cell.task.key, cell.task)
                self._wanted[cell.task.key].add(study.draws)

    def select(self, names: Sequence[str]) -> list[Study]:
        """The studies with these names, or all of them."""
        known = [study.name for study in self.studies]
        for name in names:
            if name in FIGURES and name not in known:
                raise InputError(switched_off(name))
            if name not in known:
                raise InputError(f"There is no study '{name}'. {suggest(name, known)}")
        return [study for study in self.studies if not names or study.name in names]

    def notes(self) -> list[str]:
        return [
            f"{study.engine}/{study.name} leaves out {cell.place}: {cell.left_out}."
            for study in self.studies
            for cell in study.cells
            if cell.left_out
        ]

    @cached_property
    def batch_seconds(self) -> float:
        total = sum(task.cost[0] * max(self._wanted[key]) for key, task in self.tasks.items())
        return max(self.config.batch_seconds, total / self.config.max_jobs)

    def time_limit(self, task: Task) -> float:
        return self.config.draw_time_limit_s or default_time_limit(task.cost[0])

    def batches(self, task: Task, draws: int) -> list[tuple[range, bool]]:
        """The batches that hold a task's first `draws` draws, and whether each is stored."""
        if task.key not in self._batches:
            wanted = sorted(self._wanted[task.key])
            stored, gaps = self.store.cover(task, wanted[-1])
            new = [batch for gap in gaps for batch in self._split(task, gap, wanted)]
            marked = [(batch, True) for batch in stored] + [(batch, False) for batch in new]
            self._batches[task.key] = sorted(marked, key=lambda pair: pair[0].start)
        return [pair for pair in self._batches[task.key] if pair[0].start < draws]

    def _split(self, task: Task, gap: range, wanted: list[int]) -> list[range]:
        """Even batches, with a boundary at each study's draw count so that none solves too much."""
        fitting = min(
            self.batch_seconds / task.cost[0], MAX_BATCH_BYTES / task.sizes.bytes_per_draw
        )
        size = max(1, min(int(fitting), MAX_BATCH_DRAWS))
        batches = []
        for start, stop in pairwise([gap.start, *(n for n in wanted if n in gap[1:]), gap.stop]):
            count = math.ceil((stop - start) / size)
            edges = [start + (stop - start) * part // count for part in range(count + 1)]
            batches += [range(*pair) for pair in pairwise(edges)]
        return batches

    def inputs(self, study: Study) -> list[Path]:
        """The batch files that a study's summary reads."""
        tasks = {cell.task.key: cell.task for cell in study.solved_cells}
        return [
            self.store.batch(task, draws)
            for task in tasks.values()
            for draws, _ in self.batches(task, study.draws)
        ]


def _checked_cells(study: Study) -> list[Cell]:
    try:
        return study.solved_cells
    except InputError as error:
        if study.name not in FIGURES:
            raise
        hint = f"To leave this figure out, set figures: {{{study.name}: false}}."
        raise InputError(f"{error}\n{hint}") from None


def default_time_limit(estimate: float) -> float:
    return max(60.0, 100 * estimate)


def switched_off(figure: str) -> str:
    return f"{figure} is switched off. Enable figures.{figure}, and give its engine some draws."
