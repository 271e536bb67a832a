"""The order behind each file of a run, and which of those files must be made."""

from collections.abc import Iterable
from typing import Any

from irsweep.digests import code_digest
from irsweep.schemes.builtin import SCHEMES
from irsweep.settings.figures import FIGURES
from irsweep.sweep.results.folder import (
    CLAIMS,
    REPORT,
    channel_file,
    figure_files,
    map_files,
    summary_files,
)
from irsweep.sweep.results.packs import Pack
from irsweep.sweep.running import resources
from irsweep.sweep.running.orders import Order
from irsweep.sweep.running.plan import Plan
from irsweep.sweep.running.tracing import sites_of, trace_orders
from irsweep.sweep.studies.study import Study

_SUMMARY_CODE = (
    "sweep/results/*.py",
    "sweep/studies/*.py",
    "model/*.py",
    "schemes/acting.py",
    "report/captions.py",
    "files/solutions.py",
)
_REPORT_CODE = ("report/*.*", "sweep/results/*.py", "jobs.py")


class Steps:
    """Each method returns an order, after placing it and those that it depends on in `orders`."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.cores: int | None = None  # of a run on one machine
        self.orders: dict[str, Order] = {}  # by first output
        self.stale: set[str] = set()  # every output that is missing or not current

    def _place(self, order: Order) -> Order:
        self.orders[order.outputs[0]] = order
        if not (self.stale.isdisjoint(order.inputs) and order.is_done(self.plan.root)):
            self.stale.update(order.outputs)
        return order

    def _traces(self, source: object) -> list[str]:
        orders = trace_orders(source)
        return [(self.orders.get(o.outputs[0]) or self._place(o)).outputs[0] for o in orders]

    def _place_pack(self, file: str, pack: Pack) -> None:
        chosen, channels = self.plan.config.draw_time_limit_s, channel_file(file)
        limits = [
            task.method.time_limit(task.settings, task.sizes, chosen) for task, _ in pack.parts
        ]
        content = {"pack": pack.describe(), "time_limits": limits}
        traces = self._traces(pack.parts[0].task.source)
        self.orders[channels] = Order(
            "channels", traces, [channels], content, resources.generating(pack)
        )
        self.orders[file] = Order("solve", [channels], [file], content, resources.solving(pack))

    def pack(self, studies: Iterable[Study]) -> None:
        """Studies that are packed in one call share their jobs."""
        for file in self.plan.order([s for s in studies if not self._has(s)], self.cores):
            self._place_pack(file, self.plan.packs[file])
            self.stale.add(file)

    def allow_again(self, study: Study) -> None:
        """Orders for the stored packs of a study that today's code made, for a forced run."""
        files = set(self.summary(study).inputs) - set(self.summary(study).content["kept"])
        for file in files - self.orders.keys():
            description = self.plan.inventory.headers[file].description
            task = next(study.tasks[key] for key, *_ in description["parts"] if key in study.tasks)
            self._place_pack(file, Pack.described(description, task.source))

    def _has(self, study: Study) -> bool:
        return summary_files(study.path)[0] in self.orders

    def summary(self, study: Study) -> Order:
        outputs = summary_files(study.path)
        if self._has(study):
            return self.orders[outputs[0]]
        self.pack([study])
        segments = self.plan.segments([study])
        files = {segment.file: key for key, held in segments.items() for segment in held}
        kept = [
            file for file, key in files.items() if not self.plan.is_current(file, study.tasks[key])
        ]
        content = {
            "study": study.model_dump(mode="json"),
            "segments": segments,
            "kept": sorted(kept),
            "code": code_digest(*_SUMMARY_CODE),
        }
        request = resources.summarising(study)
        return self._place(Order("summarise", sorted(files), outputs, content, request))

    def figure(self, study: Study) -> Order:
        outputs = figure_files(study.path)
        return self.orders.get(outputs[0]) or self._place(
            Order("plot", self.summary(study).outputs[:1], outputs, _looks())
        )

    def site_map(self, study: Study) -> Order:
        """Of the site as it is configured if the study solves that, and else of its first point."""
        outputs, sites = map_files(study.path), sites_of([study])
        if outputs[0] in self.orders:
            return self.orders[outputs[0]]
        source = next((site for site in sites if site == study.source), sites[0])
        content = {
            "source": source.model_dump(mode="json"),
            "settings": study.settings.values(),
            "code": code_digest("report/*.py", "sites/*.py"),
        }
        return self._place(Order("site_map", self._traces(source), outputs, content))

    def audited(self) -> list[Study]:
        return [s for s in self.plan.studies if s.name in FIGURES and FIGURES[s.name].audited]

    def claims(self) -> Order:
        self.pack(self.audited())
        summaries = [self.summary(study).outputs[0] for study in self.audited()]
        return self.orders.get(CLAIMS) or self._place(
            Order("claims", summaries, [CLAIMS], _looks())
        )

    def report(self) -> Order:
        studies = self.plan.studies
        self.pack(studies)
        inputs = [
            *self.claims().outputs,
            *(self.summary(study).outputs[0] for study in studies),
            *(self.figure(study).outputs[1] for study in studies),
        ]
        config = self.plan.config.model_dump(mode="json", exclude={"results"})
        content = _looks() | {"config": config}
        return self.orders.get(REPORT) or self._place(Order("report", inputs, [REPORT], content))


def _looks() -> dict[str, Any]:
    return {"code": code_digest(*_REPORT_CODE), "looks": [s.look for s in SCHEMES.values()]}
