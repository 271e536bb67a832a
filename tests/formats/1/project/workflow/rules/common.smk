import sys
from contextlib import contextmanager
from pathlib import Path

from irsweep.errors import InputError
from irsweep.wiring import Wiring


@contextmanager
def clear_errors():
    try:
        yield
    except InputError as error:
        # Snakemake would print stack frames under any other exception.
        sys.exit(f"irsweep: error: {error}")


# irsweep reads the config files itself, to catch repeated keys and decimal commas.
with clear_errors():
    wiring = Wiring(workflow.config_settings.configfiles, workflow.config_settings.config)

if workflow.is_main_process:
    for note in wiring.plan.notes():
        logger.warning(note)

RESULTS = wiring.root
# Jobs use Snakemake's own interpreter. Snakemake ignores a Path when it compares parameters.
PYTHON = Path(sys.executable)
ENVIRONMENT = "../../environment.yml"


wildcard_constraints:
    engine="bcd|joint",
    study="[A-Za-z][A-Za-z0-9_-]*",
    task="[0-9a-f]+",
    channels="[0-9a-f]+",
    start=r"\d+",
    stop=r"\d+",


def memory(request):
    return lambda wildcards, attempt: request(wildcards).mem_mb(attempt)


def minutes(request):
    return lambda wildcards, attempt: request(wildcards).minutes(attempt)
