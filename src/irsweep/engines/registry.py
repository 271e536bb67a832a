"""The engines by name. Each is imported only when it is asked for."""

from irsweep.engines.interface import Optimiser
from irsweep.settings.point import EngineName, Settings


def load_engine(name: EngineName, settings: Settings) -> Optimiser:
    """An engine that is ready to solve: compiled, or with its conic solver chosen."""
    if name == "bcd":
        from irsweep.engines.bcd import descent

        return descent.load(settings)
    from irsweep.engines.joint import engine

    return engine.load(settings)
