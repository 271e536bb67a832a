import sys
from pathlib import Path

from irsweep.wiring import connect

wiring = connect(workflow, config)

RESULTS = wiring.root
# Jobs use Snakemake's own interpreter. Snakemake ignores a Path when it compares parameters.
PYTHON = Path(sys.executable)
ENVIRONMENT = "../../environment.yml"


wildcard_constraints:
    irsweep_results=wiring.root_pattern,
