"""Memory, run time and disk, estimated from a job's engine and size."""

from irsweep.model.channels import Sizes
from irsweep.settings.sites import KINDS
from irsweep.sweep.results.packs import Pack
from irsweep.sweep.running.orders import Request
from irsweep.sweep.studies.study import Study
from irsweep.sweep.studies.traced import Traced


def _widest(pack: Pack) -> Sizes:
    return Sizes(*map(max, zip(*(task.sizes for task, _ in pack.parts), strict=True)))


def solution_bytes(pack: Pack) -> int:
    antennas, elements, dl_users, ul_users, primary_users = _widest(pack)
    users = dl_users + ul_users + primary_users
    row = 400 + 16 * (users * (antennas + 3) + (2 + primary_users) * elements)
    return 100_000 + pack.rows * row


def _channel_bytes(pack: Pack) -> int:
    return 50_000 + pack.rows * _widest(pack).bytes_per_draw


def _file_bytes(source: object, sizes: Sizes) -> int:
    if isinstance(source, Traced):
        positions = sum(getattr(source.site, kind).size for kind in KINDS)
        return 16 * (positions + sizes.antennas) * (sizes.elements + positions)
    return getattr(source, "draws", 0) * sizes.bytes_per_draw


def generating(pack: Pack) -> Request:
    size = _channel_bytes(pack) + _file_bytes(pack.parts[0].task.source, _widest(pack))
    return Request(4 * size + 3000 * pack.rows, 0.001 * pack.rows + size / 2e7)


def solving(pack: Pack) -> Request:
    held = 3 * (_channel_bytes(pack) + solution_bytes(pack)) + 8000 * pack.rows
    return Request(max(task.cost[1] for task, _ in pack.parts) + held, pack.seconds)


def summarising(study: Study) -> Request:
    cells = study.solved_cells
    users = max((sum(task.sizes[2:]) for task in study.tasks.values()), default=0)
    sampled = study.options.get("samples", 0) * 3e-6
    columns = users + 20 + len(study.options.get("levels", ()))
    memory = 3e8 + 10_000 * len(cells) + study.draws * (30 * len(cells) + 24 * columns)
    return Request(memory, 0.5 + len(cells) * (1e-3 + study.draws * (2e-5 + sampled)))
