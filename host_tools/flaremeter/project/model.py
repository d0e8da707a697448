"""A site file, with the tables that never reach a controller."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from flaremeter.errors import SiteError
from flaremeter.project.answers import Adjustment, Reply, read_adjustments, read_replies
from flaremeter.project.compliance import Compliance, read_compliance
from flaremeter.project.crediting import Crediting, read_crediting
from flaremeter.project.limits import Limits, read_limits
from flaremeter.project.registration import Registration, read_registration
from flaremeter.site.instruments import Instrument, read_instruments
from flaremeter.site.model import Site, SiteLike, read_site
from flaremeter.site.table import Table
from flaremeter.site.toml_text import parse_toml
from flaremeter.text import decode


@dataclass(frozen=True)
class Project(Site):
    source: bytes  # the file as it was read
    register: list[Instrument]
    adjustments: list[Adjustment]
    replies: list[Reply]
    credits: Crediting | None  # None at a site with no [method]
    compliance: Compliance
    limits: Limits = field(default_factory=Limits, kw_only=True)
    registration: Registration = field(default_factory=Registration, kw_only=True)
    # Not from the file: another controller in the report meters the electricity for this one.
    electricity_elsewhere: bool = field(default=False, kw_only=True)

    @property
    def text(self) -> str:
        return decode(self.source, str(self.path))

    @property
    def crediting(self) -> Crediting:
        if self.credits is None:
            raise SiteError(str(self.path), ["method: missing; a report needs a table, [method]"])
        return self.credits

    @property
    def instruments(self) -> list[Instrument]:
        """Those in service, also at a site with no [method]."""
        return [item for item in self.register if item.in_service]


def load_project(site: SiteLike) -> Project:
    """Read a site file, or pass one through. Raises SiteError with all of its mistakes."""
    if isinstance(site, Project):
        return site
    return Table.read(site.path if isinstance(site, Site) else Path(site), _read_project)


def project_from_text(text: str, path: Path) -> Project:
    """For a site file that is kept inside something else. `path` only names it."""
    root = Table(parse_toml(text, str(path)), "", [])
    root.source = text.encode()
    return _read_project(root, path)


def _read_project(root: Table, path: Path) -> Project:
    plant, declared = read_site(root, path)
    register = read_instruments(root.tables("instruments"), declared)
    project = Project(
        **vars(plant),
        source=root.source,
        register=register,
        adjustments=read_adjustments(root, plant, declared),
        replies=read_replies(root, plant),
        credits=read_crediting(root, plant, register),
        compliance=read_compliance(root, plant),
        limits=read_limits(root.table("limits")),
    )
    parameters = project.credits.method.parameters if project.credits else ()
    registration = read_registration(root, parameters)
    root.finish(str(path))
    return replace(project, registration=registration)


load_site = load_project  # its name in the public API
