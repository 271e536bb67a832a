"""A site is traced in parts, so that a change of one array leaves the other parts as they are."""

from irsweep.digests import code_digest, digest
from irsweep.settings.fields import Strict
from irsweep.settings.sites import Panel, Site, Stage, Station

_CODE = ("arrays", "links", "positions", "tracer")


def tracing_code() -> str:
    return code_digest(*(f"sites/{name}.py" for name in _CODE))


class Trace(Strict):
    """The links of a surface, or else those of the base station, or else those between users."""

    stage: Stage
    scene_content: str
    code: str
    station: Station | None = None
    surface: Panel | None = None

    @property
    def file(self) -> str:
        """In the results folder. It is named by all that decides its content."""
        kind = "surface" if self.surface else "station" if self.station else "users"
        values = self.model_dump(mode="json", exclude={"stage": {"scene"}})
        return f"traces/{kind}-{digest(values)}.npz"


def traces_of(site: Site, scene_content: str, code: str) -> list[Trace]:
    """Those of the surfaces, that of the base station, and that of the users."""
    stage = Stage(**{name: getattr(site, name) for name in Stage.model_fields})
    users = Trace(stage=stage, scene_content=scene_content, code=code)
    station = users.model_copy(update={"station": site.base_station})
    surfaces = (site.surfaces[name] for name in sorted(site.surfaces))
    return [*(station.model_copy(update={"surface": one}) for one in surfaces), station, users]
