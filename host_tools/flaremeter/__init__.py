"""Meter a landfill's flares, and turn the logs into emission reductions.

The names in `__all__` are the public API. Each is imported on first use, so that reading
a counter does not wait for the libraries that a report needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

from flarefw import VERSION

if TYPE_CHECKING:
    from flaremeter.archive.pull import pull as pull
    from flaremeter.errors import DeviceError as DeviceError
    from flaremeter.errors import EvidenceError as EvidenceError
    from flaremeter.errors import FlaremeterError as FlaremeterError
    from flaremeter.errors import InputError as InputError
    from flaremeter.errors import SiteError as SiteError
    from flaremeter.sim.process import simulate as simulate
    from flaremeter.site import load_site as load_site

__version__ = VERSION
_HOMES = {
    "DeviceError": "errors",
    "EvidenceError": "errors",
    "FlaremeterError": "errors",
    "InputError": "errors",
    "SiteError": "errors",
    "load_site": "site",
    "pull": "archive.pull",
    "simulate": "sim.process",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'flaremeter' has no attribute {name!r}")
    return getattr(importlib.import_module(f"flaremeter.{_HOMES[name]}"), name)
