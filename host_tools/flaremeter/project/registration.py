"""`[project]`: what a registry's form asks for, and no meter knows. No figure depends on it."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from flaremeter.methods.base import Parameter
from flaremeter.site.table import Table


@dataclass(frozen=True)
class Registration:
    """Whatever is left out is a marked blank in the monitoring report."""

    title: str | None = None  # as registered, where that is not the site's name
    registry: str | None = None
    id: str | None = None  # the project's number there
    proponent: str | None = None
    location: str | None = None
    description: str | None = None
    prepared_by: str | None = None
    report_version: str | None = None
    report_date: datetime.date | None = None
    sources: Mapping[str, str] = field(default_factory=dict)  # of parameters' values, by their keys


def read_registration(root: Table, parameters: Sequence[Parameter]) -> Registration:
    table = root.table("project")

    def text_or_number(key: str) -> str | None:
        value = table.get(key, (str, int), "text in quotes", False)
        return None if value is None else str(value)

    sources = table.table("sources")
    if not parameters:  # with no method, there are no keys to hold them against
        sources.excuse()
    return Registration(
        title=table.text("title"),
        registry=table.text("registry"),
        id=text_or_number("id"),
        proponent=table.text("proponent"),
        location=table.text("location"),
        description=table.text("description"),
        prepared_by=table.text("prepared_by"),
        report_version=text_or_number("report_version"),
        report_date=table.date("report_date"),
        sources={each.key: text for each in parameters if (text := sources.text(each.key))},
    )
