"""`irsweep plan` and `irsweep status`."""

from argparse import Namespace
from collections.abc import Callable

from irsweep.schemes.solving import Status
from irsweep.settings.config import load_project_config
from irsweep.settings.reading import parse_assignments
from irsweep.sweep.plan import Plan
from irsweep.sweep.progress import Work, count_work, find_troubles
from irsweep.sweep.running import is_running
from irsweep.sweep.study import Study

MAX_LINES = 30


def load_plan(arguments: Namespace) -> Plan:
    return Plan(load_project_config(arguments.config, parse_assignments(arguments.set)))


def _print_table(
    sweep: Plan, studies: list[Study], columns: dict[str, Callable[[Work], str]]
) -> None:
    rows = {f"{s.engine}/{s.name}": count_work(sweep, [s]) for s in studies if s.curves}
    rows["total, shared points once"] = count_work(sweep, studies)
    width = max(map(len, rows))
    print("study".ljust(width), *(title.rjust(11) for title in columns))
    for name, work in rows.items():
        print(name.ljust(width), *(cell(work).rjust(11) for cell in columns.values()))


def plan(arguments: Namespace) -> None:
    sweep = load_plan(arguments)
    _print_table(
        sweep,
        sweep.select(arguments.studies),
        {
            "points": lambda work: f"{work.points:,}",
            "solves": lambda work: f"{work.solves:,}",
            "done": lambda work: f"{work.done:,}",
            "jobs": lambda work: f"{work.jobs:,}",
            "core-hours": lambda work: f"{work.seconds / 3600:,.2f}",
            "disk (MB)": lambda work: f"{work.disk_bytes / 1e6:,.1f}",
        },
    )
    print("A point is counted once for each scheme. Solve jobs, core-hours and disk are estimates")
    print("for the work that is left.")
    for note in sweep.notes():
        print(note)


def status(arguments: Namespace) -> None:
    sweep = load_plan(arguments)
    studies, store = sweep.select(arguments.studies), sweep.store
    _print_table(
        sweep,
        studies,
        {
            "solves": lambda work: f"{work.solves:,}",
            "done": lambda work: f"{work.done:,}",
            "progress": lambda work: f"{100 * work.done // max(work.solves, 1)}%",
            "jobs left": lambda work: f"{work.jobs:,}",
        },
    )
    figures = sum(store.figure(study, "png").exists() for study in studies)
    state = "A run is in progress" if is_running(store.root) else "No run is in progress"
    print(f"{state} in {store.root}. Figures on disk: {figures} of {len(studies)}.")
    troubles = find_troubles(sweep, studies)
    counts = (f"{troubles.statuses[kind]:,} {kind.name.lower()}" for kind in Status)
    print("Stored draws:", ", ".join(counts))
    for line in troubles.lines[:MAX_LINES]:
        print(line)
    if len(troubles.lines) > MAX_LINES:
        print(f"... and {len(troubles.lines) - MAX_LINES} more")
