"""Meter a landfill's flares, and turn the logs into emission reductions.

The names in `__all__` are the public API. Each is imported on first use, so that reading
a counter does not wait for the libraries that a report needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

from flarefw import VERSION

if TYPE_CHECKING:
    from flaremeter.archive.merge import merge as merge
    from flaremeter.archive.pull import pull as pull
    from flaremeter.bench.selftest import selftest as selftest
    from flaremeter.collect.collector import Collector as Collector
    from flaremeter.collect.destinations import send_test_message as send_test_message
    from flaremeter.compliance.build import compliance_statement as compliance_statement
    from flaremeter.demos.pedreira import demo as demo
    from flaremeter.deploy.bundle import build_bundle as build_bundle
    from flaremeter.deploy.deployment import deploy_bundle as deploy_bundle
    from flaremeter.errors import DeviceError as DeviceError
    from flaremeter.errors import EvidenceError as EvidenceError
    from flaremeter.errors import FlaremeterError as FlaremeterError
    from flaremeter.errors import InDoubtError as InDoubtError
    from flaremeter.errors import InputError as InputError
    from flaremeter.errors import SiteError as SiteError
    from flaremeter.field.commands import maintain as maintain
    from flaremeter.field.commands import set_clock as set_clock
    from flaremeter.field.events import events as events
    from flaremeter.field.loop_check import loop_check as loop_check
    from flaremeter.field.scan import ports as ports
    from flaremeter.field.scan import scan as scan
    from flaremeter.field.status import status as status
    from flaremeter.field.status import watch as watch
    from flaremeter.link.register_map import register_map as register_map
    from flaremeter.planning.forecast import forecast as forecast
    from flaremeter.planning.grid_factor import grid_factor as grid_factor
    from flaremeter.project.check import check as check
    from flaremeter.project.check import init as init
    from flaremeter.project.model import load_site as load_site
    from flaremeter.reports.export import export as export
    from flaremeter.sim.process import simulate as simulate
    from flaremeter.workflows.claims import claims as claims
    from flaremeter.workflows.claims import withdraw_claim as withdraw_claim
    from flaremeter.workflows.importing import import_history as import_history
    from flaremeter.workflows.reporting import report as report
    from flaremeter.workflows.verifying import verify as verify

__version__ = VERSION
_HOMES = {
    "Collector": "collect.collector",
    "DeviceError": "errors",
    "EvidenceError": "errors",
    "FlaremeterError": "errors",
    "InDoubtError": "errors",
    "InputError": "errors",
    "SiteError": "errors",
    "build_bundle": "deploy.bundle",
    "check": "project.check",
    "claims": "workflows.claims",
    "compliance_statement": "compliance.build",
    "demo": "demos.pedreira",
    "deploy_bundle": "deploy.deployment",
    "events": "field.events",
    "export": "reports.export",
    "forecast": "planning.forecast",
    "grid_factor": "planning.grid_factor",
    "import_history": "workflows.importing",
    "init": "project.check",
    "load_site": "project.model",
    "loop_check": "field.loop_check",
    "maintain": "field.commands",
    "merge": "archive.merge",
    "ports": "field.scan",
    "pull": "archive.pull",
    "scan": "field.scan",
    "send_test_message": "collect.destinations",
    "selftest": "bench.selftest",
    "set_clock": "field.commands",
    "register_map": "link.register_map",
    "report": "workflows.reporting",
    "simulate": "sim.process",
    "status": "field.status",
    "verify": "workflows.verifying",
    "watch": "field.status",
    "withdraw_claim": "workflows.claims",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'flaremeter' has no attribute {name!r}")
    return getattr(importlib.import_module(f"flaremeter.{_HOMES[name]}"), name)
