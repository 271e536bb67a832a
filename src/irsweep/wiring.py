"""What the Snakemake rules ask of the package: files, parameters and resources for each job.

Every cluster job imports this again, so it loads no solver, xarray or matplotlib.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from irsweep.digests import canonical_json, code_digest, digest
from irsweep.errors import InputError
from irsweep.settings.config import load_project_config
from irsweep.sweep import resources
from irsweep.sweep.figure_studies import AUDITED, FIGURES
from irsweep.sweep.plan import Plan, switched_off
from irsweep.sweep.running import claim
from irsweep.sweep.study import Study, Task

_SUMMARY_CODE = ("sweep/cells.py", "sweep/export.py", "sweep/outage.py", "sweep/s[tu]*.py")

Wildcards = Any


class Wiring:
    def __init__(self, configfiles: Iterable[Path], overrides: Mapping[str, Any]) -> None:
        files, overrides = list(configfiles), dict(overrides)
        if "file" in overrides:  # for what Snakemake's own --configfile cannot decode
            files.append(Path(str(overrides.pop("file"))))
        self.plan = Plan(load_project_config(files, overrides))
        if not self.plan.studies:
            raise InputError("There is nothing to run. Enable a figure, or add a study.")
        self.root = self.plan.store.root.as_posix()
        self.names = list(dict.fromkeys(study.name for study in self.plan.studies))
        self.switched_off = {name: switched_off(name) for name in FIGURES if name not in self.names}
        self._studies = {(study.engine, study.name): study for study in self.plan.studies}
        self._by_channels = {task.channel_key: task for task in self.plan.tasks.values()}

    def claim_results(self) -> None:
        self._lock = claim(self.plan.store.root)

    def epoch(self) -> str:
        """A file as old as Snakemake's records of what each output was made from.

        Without those records a summary of other settings would pass for current. With this file as
        an input, it is made again.
        """
        path = Path(".snakemake/irsweep-epoch")
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.touch()
        return str(path)

    def outputs(self, name: str) -> list[str]:
        """A target's files. Its batches are among them, so that a deleted one is solved again."""
        studies, store = self.plan.select([name]), self.plan.store
        return [
            *(str(batch) for study in studies for batch in self.plan.inputs(study)),
            *(str(store.figure(study, suffix)) for study in studies for suffix in ("pdf", "png")),
            *(str(store.summary(study, suffix)) for study in studies for suffix in ("nc", "csv")),
        ]

    def summaries(self, names: Iterable[str] = AUDITED) -> list[str]:
        """By default, those that the claims are tested on."""
        return [str(self.plan.store.summary(s, "nc")) for s in self.plan.studies if s.name in names]

    def audited(self) -> str:
        return digest(self.summaries())

    def config(self) -> str:
        return self.plan.config.model_dump_json()

    def pictures(self) -> list[str]:
        return [str(self.plan.store.figure(study, "png")) for study in self.plan.studies]

    @staticmethod
    def _find(known: Mapping[Any, Any], key: Any) -> Any:
        if key not in known:
            raise InputError(
                f"{key} is not part of this config. If the config or the code was changed while "
                "the run went on, run again."
            )
        return known[key]

    def _task(self, wildcards: Wildcards) -> Task:
        return self._find(self.plan.tasks, wildcards.task)

    def _study(self, wildcards: Wildcards) -> Study:
        return self._find(self._studies, (wildcards.engine, wildcards.study))

    def channel_source(self, wildcards: Wildcards) -> str:
        task = self._find(self._by_channels, wildcards.channels)
        settings = task.source.used(task.settings)
        return canonical_json({"source": task.source.model_dump(), "settings": settings})

    def channel_request(self, wildcards: Wildcards) -> resources.Request:
        task = self._find(self._by_channels, wildcards.channels)
        return resources.generating(task, len(_draws(wildcards)))

    def channel_file(self, wildcards: Wildcards) -> list[str]:
        """None for a stored batch whose channels are gone, or Snakemake would solve it again."""
        store, batch = self.plan.store, (self._task(wildcards), _draws(wildcards))
        deleted = store.batch(*batch).exists() and not store.channels(*batch).exists()
        return [] if deleted else [str(store.channels(*batch))]

    def task(self, wildcards: Wildcards) -> str:
        return self._task(wildcards).model_dump_json()

    def time_limit(self, wildcards: Wildcards) -> str:
        """A resource, and not a parameter, so that a new limit solves nothing again."""
        return str(self.plan.time_limit(self._task(wildcards)))

    def solve_request(self, wildcards: Wildcards) -> resources.Request:
        return resources.solving(self._task(wildcards), len(_draws(wildcards)))

    def batch_files(self, wildcards: Wildcards) -> list[str]:
        return list(map(str, self.plan.inputs(self._study(wildcards))))

    def study(self, wildcards: Wildcards) -> str:
        return self._study(wildcards).model_dump_json()

    def summary_code(self, wildcards: Wildcards) -> str:
        keys = [cell.task.key for cell in self._study(wildcards).solved_cells]
        return digest([keys, code_digest(*_SUMMARY_CODE, "model/generation.py")])

    def summary_request(self, wildcards: Wildcards) -> resources.Request:
        return resources.summarising(self._study(wildcards))

    @staticmethod
    def report_code() -> str:
        return code_digest("report/*.*")


def _draws(wildcards: Wildcards) -> range:
    return range(int(wildcards.start), int(wildcards.stop))
