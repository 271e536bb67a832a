"""How much of a plan is done, and what went wrong so far."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from irsweep.errors import InputError
from irsweep.schemes.solving import Status
from irsweep.sweep.plan import Plan
from irsweep.sweep.resources import channel_bytes, solution_bytes
from irsweep.sweep.study import Study, Task


@dataclass
class Work:
    points: int = 0  # pairs of a point and a scheme
    solves: int = 0
    done: int = 0
    jobs: int = 0  # this and the rest count only what is left
    seconds: float = 0.0
    disk_bytes: int = 0


@dataclass
class Troubles:
    statuses: Counter[Status] = field(default_factory=Counter)
    lines: list[str] = field(default_factory=list)


def _needs(studies: list[Study]) -> list[tuple[Task, int]]:
    """Each distinct task, with the most draws that these studies ask of it."""
    needs = {
        cell.task.key: (cell.task, study.draws)
        for study in sorted(studies, key=lambda study: study.draws)
        for cell in study.solved_cells
    }
    return list(needs.values())


def count_work(plan: Plan, studies: list[Study]) -> Work:
    work, channel_files = Work(), {}
    for task, draws in _needs(studies):
        new = [batch for batch, stored in plan.batches(task, draws) if not stored]
        left = sum(map(len, new))
        work.points += 1
        work.solves += draws
        work.done += draws - left
        work.jobs += len(new)
        work.seconds += left * task.cost[0]
        for batch in new:
            work.disk_bytes += solution_bytes(task, len(batch))
            channel_files[plan.store.channels(task, batch)] = channel_bytes(task, len(batch))
    work.disk_bytes += sum(size for path, size in channel_files.items() if not path.exists())
    return work


def find_troubles(plan: Plan, studies: list[Study]) -> Troubles:
    """The status of every stored draw, and a line for each batch that needs a look."""
    from irsweep.sweep.stored import stored_batches

    troubles = Troubles()
    for task, draws in _needs(studies):
        try:
            for path, batch in stored_batches(plan.store, task, draws):
                status = batch["status"].values
                troubles.statuses.update(map(Status, status))
                for at in np.flatnonzero(status >= Status.SOLVER_FAILURE)[:1]:
                    what = f"{Status(status[at]).name.lower()}. {batch['message'].values[at]}"
                    troubles.lines.append(f"{path}, draw {batch['draw'].values[at]}: {what}")
        except InputError as error:
            troubles.lines.append(str(error))
    logs = plan.store.root / "logs"
    current = {*(study.name for study in studies), "claims", "report"}
    current.update(key for task, _ in _needs(studies) for key in (task.key, task.channel_key))
    troubles.lines += [
        f"{log}: {line}"
        for log in sorted(logs.rglob("*.log"))
        if log.stem in current or log.parent.name in current
        for line in log.read_text(errors="replace").splitlines()
        if line.startswith(("irsweep: error", "Traceback"))
    ]
    return troubles
