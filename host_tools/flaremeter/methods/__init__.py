"""The crediting methods. A module here that sets `METHOD` can be named in a site file.

Loading a site file imports them all, so they import numpy only where they use it.
"""

import importlib
import pkgutil

from flaremeter.methods.base import Method


def known_methods() -> dict[str, type[Method]]:
    modules = [
        importlib.import_module(f"{__name__}.{found.name}")
        for found in pkgutil.iter_modules(__path__)
    ]
    return {module.METHOD.name: module.METHOD for module in modules if hasattr(module, "METHOD")}
