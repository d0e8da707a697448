"""Every kind of finding that the product declares."""

import importlib
import pkgutil

import flaremeter.claim
import flaremeter.findings
from flaremeter.core.kind import Kind
from flaremeter.methods import known_methods


def report_codes():
    """Of the checks, the claim and the methods. Imported files have their own table."""
    kinds = [kind for method in known_methods().values() for kind in method.findings]
    for package in (flaremeter.findings, flaremeter.claim):
        for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            declared = vars(importlib.import_module(found.name)).values()
            kinds += [value for value in declared if isinstance(value, Kind)]
    return {kind.code for kind in kinds}
