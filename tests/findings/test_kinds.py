"""docs/findings.md says where each finding's tonnes stand, and its kind must say the same."""

import importlib
import pkgutil
import re

import flaremeter.findings
from flaremeter.core.kind import Kind
from flaremeter.methods import known_methods
from support.cases import ROOT


def test_tonnes_in_doubt_are_in_the_reductions_and_tonnes_that_are_out_are_not():
    page = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    stated = dict(re.findall(r"^\| `(\w+)` \| (doubt|in|out) \|", page, re.MULTILINE))
    kinds = [kind for method in known_methods().values() for kind in method.findings]
    for found in pkgutil.iter_modules(flaremeter.findings.__path__, "flaremeter.findings."):
        declared = vars(importlib.import_module(found.name)).values()
        kinds += [value for value in declared if isinstance(value, Kind)]
    # A kind for what has been answered may stand beside the one that the page describes.
    in_reductions = {kind.code for kind in kinds if kind.in_reductions}
    codes = {kind.code for kind in kinds} & stated.keys()
    assert len(codes) > 30
    assert in_reductions & codes == {code for code in codes if stated[code] != "out"}
