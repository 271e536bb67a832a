"""What the Snakemake rules ask of the package. A project's Snakefile includes `SNAKEFILE`."""

from typing import TYPE_CHECKING, Any

from irsweep.digests import PACKAGE

if TYPE_CHECKING:
    from irsweep.wiring.job import JobWiring

# A wheel carries the project's files, and an editable install finds them in its checkout.
TEMPLATE = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parents[1]
SNAKEFILE = str(TEMPLATE / "workflow" / "Snakefile")


def connect(workflow: Any, config: dict[str, Any]) -> "JobWiring":
    """Snakemake's main process plans. A job that reads the Snakefile again only follows orders."""
    from irsweep.wiring.host import Host, clear_errors
    from irsweep.wiring.job import JobWiring

    host = Host(workflow)
    with clear_errors():
        if not workflow.is_main_process and (briefing := host.briefing()):
            return JobWiring(**briefing)
        from irsweep.wiring.planner import Planner

        return Planner(host, config)


def __getattr__(name: str) -> Any:
    if name != "Wiring":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from irsweep.wiring.released import Wiring

    return Wiring
