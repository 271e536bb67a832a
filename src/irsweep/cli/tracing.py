"""A site's channels for a command that runs outside the workflow."""

import os
import sys
from pathlib import Path

from irsweep.jobs import carry_out
from irsweep.sites.findings import findings
from irsweep.sweep.running.tracing import trace_orders, tracing_note
from irsweep.sweep.studies.traced import Traced


def traced_in(root: Path, source: Traced) -> Traced:
    """Trace what the results folder lacks, and store it there as the workflow would."""
    orders = [order for order in trace_orders(source) if not order.is_done(root)]
    for line in tracing_note(orders):
        print(line, file=sys.stderr)
    for order in orders:
        order.write(root)
        carry_out(root, order.outputs[0], spent=sum(os.times()[:4]))
    source = source.stored_in(root)
    print(*findings(source.site, source.pool()), sep="\n", file=sys.stderr)
    return source
