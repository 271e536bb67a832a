"""What one draw costs, for sizing batches and jobs. Fitted to `benchmarks/engines.py`."""

from irsweep.model.channels import Sizes
from irsweep.settings.point import EngineName, Settings

BCD_MAX_SECONDS = 600


def estimate(engine: EngineName, settings: Settings, sizes: Sizes) -> tuple[float, float]:
    """CPU seconds, and bytes of memory beyond the interpreter's."""
    antennas, elements, dl_users, ul_users, primary_users = sizes
    streams, rows = dl_users + ul_users, dl_users + primary_users
    if engine == "bcd":
        # An n × n Hermitian variable puts a dense block of order 2n² into each Newton system.
        cones = (dl_users + 2) / 4
        seconds = 0.1 + 0.6 * cones**1.5 * (antennas / 8) ** 4 + 0.15 * ((elements + 1) / 9) ** 4.3
        return seconds, 400 * (8 * cones**2 * antennas**4 + (elements + 1) ** 4)
    per_element = streams * (antennas + rows + streams)
    small = dl_users * antennas**3 / 8 + (primary_users + 1) * streams**3
    seconds = 0.005 + settings.effort * (0.005 + 4e-6 * per_element * elements + 1e-5 * small)
    starts = 24 * max(settings.effort, 1)
    memory = 16 * (
        starts * 3 * ((rows + 2) * elements + antennas**2) + (4 * antennas + 30) * elements
    )
    floors = any(settings.dl_min_rate + settings.ul_min_rate)
    seconds *= 1.4 if floors or settings.objective != "sum_rate" else 1
    if settings.built_surface().active:
        # The surface's noise has a full covariance at the antennas.
        seconds = 1.4 * seconds + settings.effort * 2e-6 * antennas**2 * (elements + antennas)
    return seconds * (2.5 if settings.phase_bits else 1), memory
