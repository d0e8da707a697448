"""The fleet's page. It only reads what the collector already knows."""

import datetime
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import flask
import jinja2
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from flaremeter.collect.figures import RANGES_DAYS, Figures
from flaremeter.collect.fleet_snapshot import FleetSnapshot
from flaremeter.collect.metrics import exposition
from flaremeter.collect.troubles import Level
from flaremeter.field.panel import duration, line_cells, signal
from flaremeter.reports import page as report_page

_USUAL_RANGE_DAYS = 7
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'unsafe-inline'; img-src data:"
    ),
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
        page = templates.get_template("fleet.html")
        return page.render(fleet=fleet, counts=counts, total=_total(fleet))

    @app.get("/site")
    def site() -> str:
        fleet = snapshot()
        found = {site.record.key: site for site in fleet.sites}.get(flask.request.args["file"])
        if found is None:
            flask.abort(404, "The fleet has no such site.")
        days = flask.request.args.get("days", _USUAL_RANGE_DAYS, type=int)
        if days not in RANGES_DAYS:
            flask.abort(404, f"The plots show {', '.join(map(str, RANGES_DAYS))} days.")
        return templates.get_template("site.html").render(fleet=fleet, site=found, days=days)

    @app.get("/charts.js")
    def charts_script() -> flask.Response:
        """It is large, so a browser keeps it and only asks whether it has changed."""
        own = [templates.get_template(name).render() for name in ("charts.js", "fleet.js")]
        script = "\n;".join([report_page.plotting_library(), *own])
        response = flask.Response(script, content_type="text/javascript; charset=utf-8")
        response.headers["Cache-Control"] = "no-cache"
        response.add_etag()
        response.make_conditional(flask.request)
        return response

    @app.get("/metrics")
    def metrics() -> flask.Response:
        return flask.Response(exposition(snapshot()), content_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.after_request
    def guard(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    return app


class _Total(NamedTuple):
    """Of the sites that have figures for the latest month."""

    day: datetime.date
    reductions_tco2e: float
    in_doubt_tco2e: float
    site_count: int
    stale_count: int  # of those sites, the ones that lack their latest records


def _total(fleet: FleetSnapshot) -> _Total | None:
    known = [(s.figures, s.behind) for s in fleet.sites if isinstance(s.figures, Figures)]
    if not known:
        return None
    # At the turn of a month, a site in an earlier time zone is still in the month before.
    day = max(figures.today for figures, _ in known)
    counted = [pair for pair in known if pair[0].today >= day.replace(day=1)]
    return _Total(
        day,
        sum(figures.reductions_tco2e for figures, _ in counted),
        sum(figures.in_doubt_tco2e for figures, _ in counted),
        len(counted),
        sum(is_behind for _, is_behind in counted),
    )


def _templates() -> jinja2.Environment:
    environment = report_page.templates(__name__)
    environment.globals |= {"Level": Level, "RANGES_DAYS": RANGES_DAYS}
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
