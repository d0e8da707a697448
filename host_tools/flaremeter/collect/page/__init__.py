"""The fleet's page. It only reads what the collector already knows, and has no script."""

import datetime
from collections import Counter
from collections.abc import Callable

import flask
import jinja2
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from flaremeter.collect.figures import Figures
from flaremeter.collect.fleet_snapshot import FleetSnapshot
from flaremeter.collect.metrics import exposition
from flaremeter.collect.troubles import Level
from flaremeter.field.panel import duration, line_cells, signal
from flaremeter.reports.page import drawing

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    "X-Content-Type-Options": "nosniff",
}


def make_app(snapshot: Callable[[], FleetSnapshot]) -> flask.Flask:
    """Its links are relative, so that a reverse proxy can put it under any path."""
    app = flask.Flask(__name__, static_folder=None)
    templates = _templates()

    @app.get("/")
    def overview() -> str:
        fleet = snapshot()
        counts = Counter(site.level for site in fleet.sites)
        return templates.get_template("fleet.html").render(fleet=fleet, counts=counts)

    @app.get("/site")
    def site() -> str:
        fleet = snapshot()
        found = {site.record.key: site for site in fleet.sites}.get(flask.request.args["file"])
        if found is None:
            flask.abort(404, "The fleet has no such site.")
        return templates.get_template("site.html").render(fleet=fleet, site=found)

    @app.get("/metrics")
    def metrics() -> flask.Response:
        return flask.Response(exposition(snapshot()), content_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.after_request
    def guard(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    return app


def _templates() -> jinja2.Environment:
    folders = (__name__, "flaremeter.reports.page")  # the report's has the style that both share
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name, ".") for name in folders]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"Level": Level, "size": (drawing.WIDTH, drawing.HEIGHT)}
    environment.tests["figures"] = lambda value: isinstance(value, Figures)
    environment.filters |= {
        "cells": line_cells,
        "signal": signal,
        "duration": lambda seconds: duration(max(0, seconds)),
        "number": _number,
        "stamp": lambda time: f"{time.day} {time:%b %Y, %H:%M}",
        "here": lambda time_s: datetime.datetime.fromtimestamp(time_s).astimezone(),
        "units": lambda text: text.replace("m3", "m³").replace("deg", "°"),
        "prose": _prose,
    }
    return environment


def _number(value: float, digits: int) -> str:
    return f"{value:z,.{digits}f}"


def _prose(text: str) -> list[tuple[bool, str]]:
    """The parts of a sentence, and whether each stands in backquotes."""
    return [(bool(index % 2), part) for index, part in enumerate(text.split("`"))]
