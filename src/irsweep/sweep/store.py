"""The results folder: where each file lives, and which draws of a task are stored."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from irsweep.sweep.study import Study, Task

_BATCH = re.compile(r"(\d+)-(\d+)\.nc")


@dataclass(frozen=True)
class Store:
    root: Path

    def folder(self, task: Task) -> Path:
        return self.root / "solutions" / task.method.engine / task.key

    def batch(self, task: Task, draws: range) -> Path:
        return self.folder(task) / f"{draws.start}-{draws.stop}.nc"

    def channels(self, task: Task, draws: range) -> Path:
        return self.root / "channels" / task.channel_key / f"{draws.start}-{draws.stop}.nc"

    def summary(self, study: Study, suffix: str) -> Path:
        return self.root / "summary" / study.engine / f"{study.name}.{suffix}"

    def figure(self, study: Study, suffix: str) -> Path:
        return self.root / "figures" / study.engine / f"{study.name}.{suffix}"

    def cover(self, task: Task, draws: int) -> tuple[list[range], list[range]]:
        """Stored batches that serve the first `draws` draws, in order, and the gaps they leave."""
        try:
            names = os.listdir(self.folder(task))  # noqa: PTH208
        except FileNotFoundError:
            names = []
        matches = filter(None, map(_BATCH.fullmatch, names))
        batches = (range(int(match[1]), int(match[2])) for match in matches)
        stored, gaps, reached = [], [], 0
        for batch in sorted(batches, key=lambda batch: (batch.start, -batch.stop)):
            if max(batch.start, reached) >= draws:
                break
            if batch.start > reached:
                gaps.append(range(reached, batch.start))
            if batch.stop > reached:
                stored.append(batch)
                reached = batch.stop
        if reached < draws:
            gaps.append(range(reached, draws))
        return stored, gaps
